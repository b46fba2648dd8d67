//! Chooses what a training clip plays: mostly real music, and drills for what is rare in it.

use crate::library::Corpus;
use crate::random::Random;
use crate::score::{HIGHEST_PITCH, LOWEST_PITCH, Score};

/// The ranges from which an excerpt's time stretch and transposition are drawn.
struct Variation {
    stretch: (f32, f32),
    semitones: (i32, i32),
}

/// The benchmarks' music uses these ranges, so a change here changes their figures.
const USUAL: Variation = Variation { stretch: (0.8, 1.25), semitones: (-5, 5) };
const WIDE: Variation = Variation { stretch: (0.75, 1.2), semitones: (-7, 6) };

pub fn training_score(corpora: &[Corpus], seconds: f32, random: &mut Random) -> Score {
    let is_drill = random.chance(0.33);
    let mut score = if is_drill {
        drills(seconds, random)
    } else {
        // Most misses are in dense playing, so the busiest of a few excerpts is taken.
        let excerpts = (0..=random.index(3)).map(|_| varied(corpora, seconds, &WIDE, random));
        let mut busiest = excerpts.max_by_key(|score| score.notes.len()).unwrap_or_default();
        // A pianist plays some inner notes far softer than a score or a model's labels show.
        let faint_share = random.between(-0.05, 0.12);
        for note in &mut busiest.notes {
            if random.chance(faint_share) {
                note.velocity *= random.between(0.5, 0.85);
            }
        }
        busiest
    };
    // A sequencer strikes a chord's keys simultaneously, so only the spectrum can separate them.
    let spread = if is_drill && random.chance(0.4) { 0.0 } else { random.between(0.002, 0.012) };
    for note in &mut score.notes {
        note.onset += random.normal(spread);
    }
    score.playable(seconds)
}

/// Returns an excerpt of a random piece, with its key, tempo and velocities varied.
pub fn excerpt(corpora: &[Corpus], seconds: f32, random: &mut Random) -> Score {
    varied(corpora, seconds, &USUAL, random)
}

fn varied(corpora: &[Corpus], seconds: f32, variation: &Variation, random: &mut Random) -> Score {
    let Variation { stretch: (shortest, longest), semitones: (lowest, highest) } = *variation;
    let corpus = random.pick_weighted(corpora, |corpus| corpus.share);
    let mut score = random.pick(&corpus.pieces).clone();
    let (start, stretch) = (random.pick(&score.notes).onset, random.log_between(shortest, longest));
    let lead_in =
        if random.chance(0.5) { random.between(-2.0, 0.0) } else { random.exponential(0.7) };
    let moved = |time: f32| (time - start) * stretch + lead_in;
    let (transpose, louder) = (random.integer(lowest, highest), random.normal(6.0));
    let unevenness = random.between(2.0, 7.0);
    score.notes.retain(|note| note.onset >= start && moved(note.onset) < seconds);
    for note in &mut score.notes {
        (note.onset, note.release) = (moved(note.onset), moved(note.release));
        note.pitch += transpose;
        note.velocity += louder + random.normal(unevenness);
    }
    score.pedal = score.pedal.iter().map(|(down, up)| (moved(*down), moved(*up))).collect();
    score.pedal.retain(|(down, up)| *up > 0.0 && *down < seconds);
    score
}

fn drills(seconds: f32, random: &mut Random) -> Score {
    let mut score = Score::default();
    let (sparse, mut time) = (random.chance(0.55), random.exponential(0.5));
    while time < seconds {
        let start = time;
        let root = random.integer(LOWEST_PITCH, HIGHEST_PITCH);
        let velocity = random.between(25.0, 115.0);
        let length = match random.index(14) {
            0 | 1 if !sparse => repeats(&mut score, time, root, velocity, random),
            2 | 3 => {
                let seconds = 0.05 + random.exponential(0.4);
                for pitch in [root, root + 12] {
                    score.strike(time, seconds, pitch, velocity + random.normal(5.0));
                }
                0.0
            }
            4 | 5 => triad(&mut score, time, velocity, random),
            13 if random.chance(0.4) => swell(&mut score, time, root, random),
            kind => {
                let others = if sparse && kind < 11 { 0 } else { random.integer(0, 4) };
                chord(&mut score, time, root, others, velocity, random)
            }
        };
        time += length
            + if sparse { 0.15 + random.exponential(0.4) } else { 0.06 + random.exponential(0.15) };
        if random.chance(0.3) && score.pedal.last().is_none_or(|(_, up)| *up < start) {
            score.pedal.push((start, time + random.exponential(0.8)));
        }
    }
    score
}

/// Returns a drill of what is rare in `drills`: the lowest keys, fast low repeats and long notes.
pub fn bass_and_held_notes(seconds: f32, random: &mut Random) -> Score {
    let (mut score, mut time) = (Score::default(), random.exponential(0.5));
    while time < seconds {
        let velocity = random.between(35.0, 115.0);
        time += match random.index(5) {
            0 => {
                let (pitch, gap) = (random.integer(26, 62), random.between(0.065, 0.11));
                let (count, legato) = (random.integer(5, 20), random.between(0.4, 0.8));
                for step in 0..count {
                    let onset = time + step as f32 * gap;
                    score.strike(onset, gap * legato, pitch, velocity + random.normal(5.0));
                }
                count as f32 * gap
            }
            1 => {
                let (mut pitch, held) = (random.integer(36, 84), random.between(1.0, 3.5));
                for _ in 0..random.integer(1, 4) {
                    score.strike(time, held, pitch, velocity + random.normal(5.0));
                    pitch += random.integer(3, 9);
                }
                held
            }
            _ => {
                let held = random.between(0.15, 0.7);
                score.strike(time, held, random.integer(LOWEST_PITCH, 35), velocity);
                held
            }
        };
        time += random.exponential(0.25);
    }
    score.playable(seconds)
}

/// Adds `root` and `others` further notes. Returns 0, since the next figure need not wait for them.
fn chord(
    score: &mut Score,
    time: f32,
    root: i32,
    others: i32,
    velocity: f32,
    random: &mut Random,
) -> f32 {
    const SHARED_PARTIALS: [i32; 8] = [-24, -19, -12, -12, 12, 12, 19, 24];
    let seconds = 0.05 + random.exponential(0.5);
    score.strike(time, seconds, root, velocity);
    for _ in 0..others {
        let interval = if random.chance(0.45) {
            *random.pick(&SHARED_PARTIALS)
        } else {
            random.integer(-11, 17)
        };
        score.strike(time, seconds, root + interval, velocity + random.normal(12.0));
    }
    0.0
}

/// Adds a close triad with no octave. Music doubles so many notes that the ConvNet would otherwise
/// expect one.
fn triad(score: &mut Score, time: f32, velocity: f32, random: &mut Random) -> f32 {
    let (mut pitch, seconds) = (random.integer(38, 88), 0.15 + random.exponential(0.5));
    for _ in 0..3 {
        score.strike(time, seconds, pitch, velocity + random.normal(4.0));
        pitch += random.integer(3, 5);
    }
    0.0
}

/// Adds a crescendo or a diminuendo, on one key or a scale. Returns its length in seconds.
fn swell(score: &mut Score, time: f32, root: i32, random: &mut Random) -> f32 {
    let (soft, loud) = (random.between(20.0, 45.0), random.between(90.0, 122.0));
    let (first, last) = if random.chance(0.7) { (soft, loud) } else { (loud, soft) };
    let (steps, gap) = (random.integer(5, 14), random.log_between(0.2, 0.6));
    let (interval, legato) = (*random.pick(&[0, 0, 2, -2]), random.between(0.4, 1.0));
    for step in 0..=steps {
        let velocity = first + (last - first) * step as f32 / steps as f32;
        score.strike(time + step as f32 * gap, gap * legato, root + interval * step, velocity);
    }
    steps as f32 * gap
}

/// Adds a repeated key, a trill or a tremolo. Returns its length in seconds.
fn repeats(score: &mut Score, time: f32, root: i32, velocity: f32, random: &mut Random) -> f32 {
    let interval = *random.pick(&[0, 0, 0, 1, 2, 12]);
    let gap = random.log_between(if interval == 0 { 0.085 } else { 0.06 }, 0.25);
    let (count, legato) = (random.integer(3, 12), random.between(0.4, 1.0));
    for step in 0..count {
        let pitch = root + interval * (step % 2);
        score.strike(time + step as f32 * gap, gap * legato, pitch, velocity + random.normal(7.0));
    }
    (count - 1) as f32 * gap
}
