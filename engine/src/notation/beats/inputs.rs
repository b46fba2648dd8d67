//! Describes each chord for the beat model: its rhythm, weight, harmony and likeness to others.
//! `training/trainer/beats/inputs.py` computes the same inputs, and a fixture keeps the two alike.

use std::array::from_fn;

use super::chords::{CHORD_SECONDS, Chord, Strike};
use crate::notation::metre::Metre;

pub const INPUTS: usize = 103;
pub const HINTS: usize = 2 * GAP_POINTS + 5;
/// A gap is encoded by how near it lies to each of this many points, half an octave apart.
const GAP_POINTS: usize = 12;
const LONGEST_GAP_SECONDS: f64 = 4.0;
/// A value's local mean is taken over this many chords on each side.
const NEIGHBOURS: usize = 8;
/// A chord is compared with this many chords on each side.
const REACH: usize = 24;
const LAG_BINS: usize = 20;
const LAG_BINS_PER_OCTAVE: f64 = 4.0;
const SHORTEST_LAG_SECONDS: f64 = 0.15;
/// Accompaniment figures commonly repeat after this many chords.
const PATTERN_LENGTHS: [usize; 6] = [2, 3, 4, 6, 8, 12];
const HARMONY_SECONDS: [f64; 4] = [0.25, 0.5, 1.0, 2.0];
/// Note ends are counted between these times, which are relative to the chord.
const END_WINDOWS_SECONDS: [f64; 4] = [-0.1, 0.0, 0.1, 0.25];
/// The intervals above the bass: octaves, fifths, thirds, those of inversions, and dissonances.
const INTERVAL_GROUPS: [&[u8]; 5] = [&[0], &[7], &[3, 4], &[5, 8, 9], &[1, 2, 6, 10, 11]];

/// Returns the inputs of the model's trunk for each chord.
pub fn describe(strikes: &[Strike], chords: &[Chord]) -> Vec<[f32; INPUTS]> {
    let seconds: Vec<_> = chords.iter().map(|chord| chord.seconds).collect();
    let each = |value: &dyn Fn(&Chord) -> f64| chords.iter().map(value).collect::<Vec<_>>();
    let notes = |chord: &Chord| strikes[chord.strikes.clone()].iter();
    let greatest = |value: &dyn Fn(&Strike) -> f64| {
        each(&|chord| notes(chord).map(value).fold(f64::MIN, f64::max))
    };
    let low = each(&|chord| chord.lowest.pitch.into());
    let high = each(&|chord| chord.highest.pitch.into());
    let size = each(&|chord| (chord.strikes.len() as f64).ln());
    let (loudest, bass_velocity) =
        (greatest(&|note| note.velocity), each(&|chord| chord.lowest.velocity));
    let length = |note: &Strike, kind: usize| {
        (note.end_seconds[kind] - note.onset_seconds).clamp(0.04, LONGEST_GAP_SECONDS).log2()
    };
    let longest = [0, 1].map(|kind| greatest(&|note| length(note, kind)));
    let ends = [0, 1].map(|kind| {
        let mut ends: Vec<_> = strikes.iter().map(|note| note.end_seconds[kind]).collect();
        ends.sort_by(f64::total_cmp);
        ends
    });
    let changes = harmonic_changes(strikes, chords);

    let describe_chord = |(at, chord): (usize, &Chord)| {
        let [before, after] = log_gaps(&seconds, at);
        let mut row = [before, after].map(|gap| nearness(gap, -4.5)).concat();
        row.extend([after / 2.0, (2.0 * (after - before)).tanh()]);
        row.extend([size[at], above_local_mean(&size, at)]);
        row.extend([(low[at] - 55.0) / 16.0, (high[at] - 70.0) / 16.0]);
        row.extend([&low, &high].map(|pitches| above_local_mean(pitches, at) / 8.0));
        row.extend([&loudest, &bass_velocity].map(|values| above_local_mean(values, at) / 12.0));
        for kind in 0..2 {
            row.extend([chord.lowest, chord.highest].map(|note| length(&note, kind) / 2.0));
            row.push(above_local_mean(&longest[kind], at));
            let ended = END_WINDOWS_SECONDS
                .map(|offset| ends[kind].partition_point(|end| *end < chord.seconds + offset));
            let held_over = chord.strikes.start.saturating_sub(ended[2]);
            let counts = ended.array_windows().map(|[a, b]| b - a).chain([held_over]);
            row.extend(counts.map(|count| (count as f64).ln_1p()));
        }
        row.extend(changes.iter().map(|change| change[at]));
        row.extend(changes.iter().map(|change| 3.0 * above_local_mean(change, at)));
        row.extend(INTERVAL_GROUPS.map(|group| {
            let mut intervals = notes(chord).map(|note| note.pitch - chord.lowest.pitch);
            f64::from(intervals.any(|interval| interval > 0 && group.contains(&(interval % 12))))
        }));
        row.extend([at == 0, at + 1 == chords.len()].map(f64::from));
        add_surroundings([&seconds, &low, &high, &size], at, &mut row);
        from_fn(|input| row[input] as f32)
    };
    chords.iter().enumerate().map(describe_chord).collect()
}

/// Returns the inputs that tell the model's head which beat and metre to follow at one chord.
pub fn hints(seconds: &[f64], at: usize, beat_seconds: f64, metre: Metre) -> [f32; HINTS] {
    let octaves = beat_seconds.log2();
    let mut row = log_gaps(seconds, at).map(|gap| nearness(gap - octaves, -4.0)).concat();
    row.push(octaves);
    row.extend([2, 3, 4].map(|beats| f64::from(metre.beats() == beats)));
    row.push(metre.is_compound().into());
    from_fn(|input| row[input] as f32)
}

fn log_gap(seconds: f64) -> f64 {
    seconds.clamp(0.02, LONGEST_GAP_SECONDS).log2()
}

/// Returns the binary logarithms of the gaps before and after a chord.
fn log_gaps(seconds: &[f64], at: usize) -> [f64; 2] {
    [at.wrapping_sub(1), at + 1].map(|other| {
        log_gap(seconds.get(other).map_or(f64::INFINITY, |other| (other - seconds[at]).abs()))
    })
}

fn nearness(value: f64, lowest: f64) -> [f64; GAP_POINTS] {
    let place = (2.0 * (value - lowest)).clamp(0.0, (GAP_POINTS - 1) as f64);
    from_fn(|point| (1.0 - (place - point as f64).abs()).max(0.0))
}

fn above_local_mean(values: &[f64], at: usize) -> f64 {
    let near = &values[at.saturating_sub(NEIGHBOURS)..values.len().min(at + NEIGHBOURS + 1)];
    values[at] - near.iter().sum::<f64>() / near.len() as f64
}

/// Returns how much the pitch classes from each chord on differ from those before it, in each
/// window.
fn harmonic_changes(strikes: &[Strike], chords: &[Chord]) -> [Vec<f64>; HARMONY_SECONDS.len()] {
    let mut sums = vec![[0.0; 12]];
    for chord in chords {
        let mut sum = sums[sums.len() - 1];
        for note in &strikes[chord.strikes.clone()] {
            sum[note.pitch_class()] += 0.2 + note.held_seconds().clamp(0.0, 1.0);
        }
        sums.push(sum);
    }
    let index_at = |seconds: f64| chords.partition_point(|chord| chord.seconds < seconds);
    let dot = |a: [f64; 12], b: [f64; 12]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let change = |at: usize, window: f64| {
        let first = index_at(chords[at].seconds - window).min(at.saturating_sub(1));
        let end = index_at(chords[at].seconds + window - CHORD_SECONDS);
        let [before, after] = [(first, at), (at, end)]
            .map(|(first, end)| from_fn(|class| sums[end][class] - sums[first][class]));
        1.0 - dot(before, after) / ((dot(before, before) * dot(after, after)).sqrt() + 1e-6)
    };
    HARMONY_SECONDS.map(|window| (0..chords.len()).map(|at| change(at, window)).collect())
}

/// Compares a chord with the chords before it and after it.
fn add_surroundings([seconds, low, high, size]: [&[f64]; 4], at: usize, row: &mut Vec<f64>) {
    let mut lags = [0.0; LAG_BINS];
    for direction in [-1, 1] {
        // These are the times until the bass is replaced, and until the top voice moves.
        let (mut bass_seconds, mut top_seconds) = (f64::INFINITY, f64::INFINITY);
        let (mut first_steps, mut likeness) = ([0.0; 2], [0.0; REACH + 1]);
        for (offset, likeness) in likeness.iter_mut().enumerate().skip(1) {
            let other = at.wrapping_add_signed(direction * offset as isize);
            let Some(time) = seconds.get(other) else { break };
            let distance = (time - seconds[at]).abs();
            let (low_step, high_step) = (low[other] - low[at], high[other] - high[at]);
            if offset == 1 {
                first_steps = [low_step, high_step];
            }
            if low_step <= 2.0 {
                bass_seconds = bass_seconds.min(distance);
            }
            if high_step >= -4.0 {
                top_seconds = top_seconds.min(distance);
            }
            let size_step = size[other] - size[at];
            *likeness = (-low_step.abs() / 6.0 - high_step.abs() / 12.0 - size_step.abs()).exp();
            let place = LAG_BINS_PER_OCTAVE * (distance / SHORTEST_LAG_SECONDS).log2();
            if (0.0..LAG_BINS as f64).contains(&place) {
                lags[place as usize] += likeness.powi(2);
            }
        }
        row.extend([bass_seconds, top_seconds].map(|seconds| log_gap(seconds) / 2.0));
        row.extend(first_steps.map(|step| (step / 6.0).tanh()));
        row.extend(PATTERN_LENGTHS.map(|length| likeness[length]));
    }
    row.extend(lags.map(f64::ln_1p));
}
