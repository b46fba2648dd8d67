//! Composes a part for each player of an ensemble: a random chorale, or an arranged piano piece.

use overhear_engine::Instrument;

use crate::compose;
use crate::library::Corpus;
use crate::random::Random;
use crate::score::Score;

const MAJOR_SCALE: [i32; 7] = [0, 2, 4, 5, 7, 9, 11];

pub fn parts(
    instruments: &[Instrument],
    corpora: &[Corpus],
    seconds: f32,
    random: &mut Random,
) -> Vec<Score> {
    let mut parts = match random.chance(0.6) {
        true => chorale(instruments, seconds, random),
        false => arrangement(instruments, corpora, seconds, random),
    };
    let looseness = random.between(0.008, 0.035);
    for (part, instrument) in parts.iter_mut().zip(instruments) {
        part.notes.iter_mut().for_each(|note| note.onset += random.normal(looseness));
        part.notes.retain(|note| instrument.notes().contains(&(note.pitch as u8)));
        *part = std::mem::take(part).playable(seconds);
        if instrument.voices() == 1 {
            articulate(part, random);
        }
    }
    parts
}

/// Makes a part monophonic, with each note slurred or detached. A repeated note is always detached.
pub fn articulate(part: &mut Score, random: &mut Random) {
    let detached_share = random.between(-0.3, 0.8);
    part.notes.dedup_by(|next, kept| next.onset - kept.onset < 0.07);
    for index in 1..part.notes.len() {
        let (next, note) = (part.notes[index], &mut part.notes[index - 1]);
        if note.release > next.onset - 0.08 {
            let is_detached = next.pitch == note.pitch || random.chance(detached_share);
            let gap = if is_detached { random.log_between(0.02, 0.1) } else { 0.0 };
            note.release = (next.onset - gap).max(note.onset + 0.05);
        }
        note.damped = note.release;
    }
}

/// Composes a chorale. Each voice moves to a nearby note of each chord, at times by passing notes.
pub fn chorale(instruments: &[Instrument], seconds: f32, random: &mut Random) -> Vec<Score> {
    let (beat, mut tonic) = (random.log_between(0.3, 1.1), random.integer(0, 11));
    let centres: Vec<f32> =
        instruments.iter().map(|one| f32::from(one.usual_note()) + random.normal(3.0)).collect();
    let mut parts = vec![Score::default(); instruments.len()];
    let (mut time, mut velocity) = (random.exponential(0.5), random.between(60.0, 100.0));
    while time < seconds {
        tonic += if random.chance(0.12) { *random.pick(&[5, 7, 9, 2]) } else { 0 };
        velocity = (velocity + random.normal(4.0)).clamp(45.0, 115.0);
        let (degree, ends_phrase) =
            (*random.pick(&[0, 0, 1, 2, 3, 3, 4, 4, 5, 6]), random.chance(0.12));
        let chord: Vec<i32> = (0..3 + usize::from(random.chance(0.2)))
            .map(|third| tonic + MAJOR_SCALE[(degree + 2 * third) % 7])
            .collect();
        let (length, mut taken) =
            (beat * if ends_phrase { 2.0 } else { random.between(0.93, 1.07) }, Vec::<i32>::new());
        for ((part, instrument), centre) in parts.iter_mut().zip(instruments).zip(&centres) {
            let last = part.notes.last().map_or(*centre, |note| note.pitch as f32);
            let options = instrument
                .notes()
                .map(i32::from)
                .filter(|pitch| chord.iter().any(|member| (pitch - member) % 12 == 0));
            let costs = options.map(|pitch| {
                let doubling: f32 = taken
                    .iter()
                    .map(|other| {
                        if *other == pitch {
                            7.0
                        } else {
                            2.0 * f32::from((other - pitch) % 12 == 0)
                        }
                    })
                    .sum();
                (
                    pitch,
                    0.6 * (pitch as f32 - last).abs()
                        + 0.4 * (pitch as f32 - centre).abs()
                        + doubling
                        + random.normal(1.5),
                )
            });
            let Some((pitch, _)) = costs.min_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            taken.push(pitch);
            let force = velocity + random.normal(6.0);
            match part.notes.last_mut() {
                Some(held)
                    if held.pitch == pitch
                        && held.release > time - 0.01
                        && time - held.onset < 1.0
                        && random.chance(0.35) =>
                {
                    held.release = time + length
                }
                _ if random.chance(0.04) => {}
                _ => {
                    let count =
                        if ends_phrase { 1 } else { *random.pick(&[1, 1, 1, 1, 1, 1, 2, 2, 2, 4]) };
                    let (each, direction, mut pitch) =
                        (length / count as f32, *random.pick(&[-1, 1]), pitch);
                    for step in 0..count {
                        part.strike(time + step as f32 * each, each, pitch, force);
                        let is_in_scale =
                            MAJOR_SCALE.contains(&(pitch + direction - tonic).rem_euclid(12));
                        pitch += if is_in_scale { direction } else { 2 * direction };
                    }
                }
            }
        }
        time += length + if ends_phrase { random.exponential(0.4) } else { 0.0 };
    }
    parts
}

/// Arranges a piano excerpt. Each note goes to the free player whose register is nearest.
fn arrangement(
    instruments: &[Instrument],
    corpora: &[Corpus],
    seconds: f32,
    random: &mut Random,
) -> Vec<Score> {
    let (slower, mut parts) =
        (random.log_between(1.0, 2.5), vec![Score::default(); instruments.len()]);
    for note in compose::excerpt(corpora, seconds, random).playable(seconds).notes {
        let (onset, length) =
            (slower * note.onset, (slower * (note.release - note.onset)).clamp(0.1, 2.8));
        let free = instruments.iter().zip(&mut parts).filter(|(instrument, part)| {
            let is_busy = part
                .notes
                .iter()
                .rev()
                .nth(instrument.voices() - 1)
                .is_some_and(|last| onset < last.onset + 0.11);
            !is_busy && instrument.notes().contains(&(note.pitch as u8))
        });
        if let Some((_, part)) =
            free.min_by_key(|(instrument, _)| note.pitch.abs_diff(instrument.usual_note().into()))
        {
            part.strike(onset, length, note.pitch, 40.0 + 0.6 * note.velocity);
        }
    }
    parts
}
