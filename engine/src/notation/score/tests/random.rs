//! Checks what must hold for every score, on seeded random playing in random bars.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::super::played::{join_trills, played_notes};
use super::super::sheet::{Beam, Mark, Measure, Part};
use super::*;
use crate::notation::{Key, Metre, PedalPress};

const SEEDS: u64 = 150;

fn pick<T: Copy>(random: &mut Pcg64, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

fn random_bars(random: &mut Pcg64, start_seconds: f64) -> Bars {
    let odd = Metre::new(random.random_range(1..20), 1 << random.random_range(0..8)).unwrap();
    let metre = if random.random_bool(0.7) { pick(random, Metre::COMMON) } else { odd };
    let (usual_seconds, mut seconds) =
        (pick(random, &[0.15, 0.4, 0.7, 1.5, 4.0]), start_seconds - 2.0);
    let mut next_beat = |_| {
        seconds += usual_seconds * random.random_range(0.7..1.4);
        seconds
    };
    let beats = (0..30).map(&mut next_beat).collect();
    let upbeat = random.random_range(0..metre.beats());
    let downbeats = vec![upbeat, upbeat + random.random_range(1..8)];
    Bars::new(beats, downbeats, metre, pick(random, &Key::all().collect::<Vec<_>>())).unwrap()
}

/// Returns one to three passages of chords, runs, trills, repeated keys and long silences.
fn random_score(seed: u64) -> (Performance, Vec<(std::ops::Range<usize>, Bars)>, Score) {
    let random = &mut Pcg64::seed_from_u64(seed);
    let (mut notes, mut presses, mut passages, mut now) = (Vec::new(), Vec::new(), Vec::new(), 0.0);
    for _ in 0..random.random_range(1..=3) {
        let (first, bars) = (notes.len(), random_bars(random, now));
        for _ in 0..random.random_range(0..12) {
            let (gap, held) = (
                pick(random, &[0.0, 0.02, 0.07, 0.13, 0.3, 1.1]),
                pick(random, &[0.0, 0.1, 0.5, 5.0]),
            );
            let (key, spread) = (random.random_range(12..100), pick(random, &[1, 2, 12, 28]));
            for step in 0..random.random_range(1..10) {
                now += gap * random.random_range(0.8..1.2);
                notes.push(Note {
                    onset_seconds: now,
                    end_seconds: now + held * random.random_range(0.3..1.5),
                    note: key + if spread == 2 { step % 2 } else { random.random_range(0..spread) },
                    velocity: random.random_range(1..128),
                    channel: pick(random, &[1, 1, 1, 2, 3]),
                });
            }
            let down = now - random.random_range(0.0..1.0);
            presses.push(PedalPress::new(down, down + random.random_range(0.0..2.0), 1));
        }
        passages.push((first..notes.len(), bars));
    }
    let (mut performance, mut settings) = (Performance::new(notes), Settings::default());
    performance.pedal = random.random_bool(0.7).then_some(presses);
    settings.ensemble = random.random_bool(0.2).then(|| "guitar,cello".parse().unwrap());
    let score = Score::new(&performance, &passages, &settings).unwrap();
    (performance, passages, score)
}

fn voices(score: &Score) -> impl Iterator<Item = (&Measure, &Vec<Symbol>)> {
    let bars = score.parts.iter().flat_map(|part| score.measures.iter().zip(&part.bars));
    bars.flat_map(|(measure, bar)| {
        bar.staves.iter().flat_map(|staff| &staff.voices).map(move |voice| (measure, voice))
    })
}

fn key_of(Head { pitch, .. }: &Head) -> i32 {
    12 * (pitch.octave + 1) + [0, 2, 4, 5, 7, 9, 11][pitch.letter as usize] + pitch.alter
}

/// Returns the length in quarter notes that a reader sees in a symbol's value.
fn drawn_quarters(symbol: &Symbol) -> Option<f64> {
    let value = symbol.value?;
    let dotted = 0.5f64.powi(value.halvings.into()) * if value.is_dotted { 1.5 } else { 1.0 };
    Some(if symbol.triplet.is_some() { dotted / 1.5 } else { dotted })
}

fn assert_bars_add_up(score: &Score) {
    assert!(score.parts.iter().all(|part| part.bars.len() == score.measures.len()));
    for (measure, voice) in voices(score) {
        let full = measure.metre.bar_quarters();
        let drawn: f64 = voice.iter().map(|symbol| drawn_quarters(symbol).unwrap_or(full)).sum();
        assert!((drawn - quarters(measure.length)).abs() < 1e-9, "{voice:?}");
        assert_eq!(voice.iter().map(|symbol| symbol.length).sum::<i64>(), measure.length);
        assert_eq!(quarters(measure.length) < full, measure.is_upbeat);
        assert!(quarters(measure.length) <= full);
    }
}

fn assert_brackets_and_beams_close(score: &Score) {
    for (_, voice) in voices(score) {
        let (mut triplet_length, mut open_beams) = (0, 0);
        for symbol in voice {
            assert_eq!(symbol.triplet.is_some_and(|at| !at.is_first), triplet_length > 0);
            triplet_length += symbol.triplet.map_or(0, |_| symbol.length);
            if let Some(last) = symbol.triplet.filter(|at| at.is_last) {
                let unit_quarters = 0.5f64.powi(last.unit.halvings.into());
                assert_eq!(quarters(std::mem::take(&mut triplet_length)), 2.0 * unit_quarters);
            }
            let count =
                |kinds: [Beam; 2]| symbol.beams.iter().filter(|beam| kinds.contains(beam)).count();
            assert_eq!(count([Beam::Continue, Beam::End]), open_beams);
            open_beams = count([Beam::Begin, Beam::Continue]);
        }
        assert_eq!((triplet_length, open_beams), (0, 0));
    }
}

fn assert_ties_and_lines_close(part: &Part) {
    let (mut tied, mut are_open) = (BTreeMap::new(), [false; 2]);
    for bar in &part.bars {
        for (staff, voices) in bar.staves.iter().map(|staff| &staff.voices).enumerate() {
            for (voice, symbols) in voices.iter().enumerate() {
                for symbol in symbols {
                    let pitches: Vec<_> = symbol.heads.iter().map(|head| head.pitch).collect();
                    let tied_from = tied.remove(&(staff, voice));
                    assert_eq!(
                        tied_from,
                        symbol.is_tied_to_last.then(|| (symbol.start, pitches.clone()))
                    );
                    if symbol.is_tied_to_next {
                        tied.insert((staff, voice), (symbol.start + symbol.length, pitches));
                    }
                }
            }
        }
        for (_, mark) in bar.marks.iter().filter(|(_, mark)| !matches!(mark, Mark::Dynamic(_))) {
            let is_open =
                &mut are_open[usize::from(matches!(mark, Mark::PedalDown | Mark::PedalUp))];
            assert_eq!(mark.is_end(), *is_open);
            *is_open = !*is_open;
        }
    }
    assert!(tied.is_empty() && are_open == [false; 2]);
}

#[test]
fn random_playing_makes_a_well_formed_score_that_loses_no_note() {
    for seed in 0..SEEDS {
        println!("seed {seed}");
        let (performance, passages, score) = random_score(seed);
        assert_bars_add_up(&score);
        assert_brackets_and_beams_close(&score);
        score.parts.iter().for_each(assert_ties_and_lines_close);

        let struck = voices(&score).flat_map(|(_, voice)| voice).filter(|at| !at.is_tied_to_last);
        let heads = struck.flat_map(|symbol| symbol.graces.iter().chain(&symbol.heads));
        let mut written: Vec<_> = heads.map(|head| (key_of(head), head.has_trill)).collect();
        let all = played_notes(&performance);
        let played: Vec<_> = passages
            .iter()
            .flat_map(|(range, _)| join_trills(all[range.clone()].to_vec()))
            .collect();
        let mut wanted: Vec<_> =
            played.iter().map(|at| (at.note.note.into(), at.is_trill())).collect();
        written.sort_unstable();
        wanted.sort_unstable();
        assert_eq!(written, wanted);

        // Each note of the performance is written itself, or lies in a trill on its neighbour.
        let mut sources = Vec::new();
        for played in &played {
            let reach = if played.is_trill() { 2 } else { 0 };
            let keys = played.note.note..=played.note.note + reach;
            assert!(played.sources.iter().all(|at| keys.contains(&performance.notes[*at].note)));
            sources.extend(played.sources.iter().copied());
        }
        sources.sort_unstable();
        assert!(sources.into_iter().eq(0..performance.notes.len()));
    }
}
