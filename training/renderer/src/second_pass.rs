//! Records the inputs of the engine's second-pass nets for a clip, with their training targets.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::training::{
    ENDING_INPUTS, ENDING_LAG, EndingOdds, Nets, Subject, VELOCITY_INPUTS, run_second_pass,
};

use crate::clip::{Clip, Origin};
use crate::engine::FRAMES_PER_SECOND;
use crate::random::Random;
use crate::score::LOWEST_PITCH;

/// An onset matches a note if it lies within `TOLERANCE_FRAMES` of it, and the note begins less
/// than `EARLIEST_FRAMES` after the frame in which the net is run.
const TOLERANCE_FRAMES: f64 = 4.0;
const EARLIEST_FRAMES: f64 = 2.0;
/// The shares of the examples that are kept, since those of one note are much alike. The endings'
/// share falls once a note is `LONG_FRAMES` old.
const VELOCITY_SHARE: f32 = 0.3;
const ENDING_SHARE: f32 = 0.3;
const LONG_FRAMES: f64 = 30.0;
/// The decoder has dropped a note by this many frames after its end.
const OVER_FRAMES: f64 = 15.0;

/// Two values that `write` describes, followed by the net's inputs.
type Row = Vec<f32>;

struct Recorder<'a> {
    clip: &'a Clip,
    random: Random,
    velocities: Vec<Row>,
    endings: Vec<Row>,
}

fn frames(seconds: f32) -> f64 {
    f64::from(seconds) * FRAMES_PER_SECOND
}

impl<'a> Recorder<'a> {
    fn new(clip: &'a Clip, seed: u64) -> Self {
        let (velocities, endings) = Default::default();
        Self { clip, random: Random::new(!seed), velocities, endings }
    }

    /// Returns the index of the labelled note that matches `subject`, if there is one.
    fn note(&self, subject: Subject) -> Option<usize> {
        self.clip.score.notes.iter().position(|note| {
            let onset = frames(note.onset);
            (note.pitch - LOWEST_PITCH) as usize == subject.key
                && (onset - subject.onset).abs() <= TOLERANCE_FRAMES
                && (0.0..subject.frame as f64 + EARLIEST_FRAMES).contains(&onset)
        })
    }
}

impl Nets for Recorder<'_> {
    fn velocity(&mut self, subject: Subject, inputs: &[f32; VELOCITY_INPUTS]) -> f32 {
        if let Some(note) = self.note(subject).filter(|_| self.random.chance(VELOCITY_SHARE)) {
            self.velocities.push([&[subject.velocity, note as f32], &inputs[..]].concat());
        }
        0.0
    }

    fn ending(&mut self, subject: Subject, inputs: &[f32; ENDING_INPUTS]) -> EndingOdds {
        let (score, now) = (&self.clip.score, (subject.frame + 1) as f64);
        let share = ENDING_SHARE * (LONG_FRAMES / (now - subject.onset)).min(1.0) as f32;
        if let Some(note) = self.note(subject).filter(|_| self.random.chance(share)) {
            let [release, end] =
                [score.notes[note].release, score.end_of(note)].map(|time| now - frames(time));
            // Mixes are left out, since several pianos with separate pedals end notes unlike one.
            if end < ENDING_LAG as f64 + OVER_FRAMES && !matches!(self.clip.origin, Origin::Mix) {
                let release = if score.lacks_releases { f64::NAN } else { release };
                self.endings.push([&[release as f32, end as f32], &inputs[..]].concat());
            }
        }
        [[0.0; _]; _]
    }
}

/// Writes two tables in little-endian, each as two `u32` (columns, rows) and then its rows as
/// `f32`. `write_notes` and `write_playing` follow. A row ends with the net's inputs, and begins
/// with:
///
/// - for a velocity, the ConvNet's velocity, and the note's index;
/// - for an ending, the frames since the key came up, or NaN, and since the sound ended.
pub fn write(clip: &Clip, seed: u64, out: &mut impl Write) -> Result<()> {
    let mut recorder = Recorder::new(clip, seed);
    run_second_pass(&clip.audio, &mut recorder)?;
    for (rows, inputs) in
        [(recorder.velocities, VELOCITY_INPUTS), (recorder.endings, ENDING_INPUTS)]
    {
        for count in [2 + inputs, rows.len()] {
            out.write_all(&(count as u32).to_le_bytes())?;
        }
        rows.iter().flatten().try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
    }
    clip.write_notes(out)?;
    clip.write_playing(out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::score::Score;

    /// Returns each table's first two columns, for a note that is struck at frame 100, released at
    /// 120 and damped at 150.
    fn known(onset: f64, frame: u64, lacks_releases: bool) -> [Option<[f32; 2]>; 2] {
        let mut score = Score { pedal: vec![(0.0, 1.5)], lacks_releases, ..Score::default() };
        score.strike(1.0, 0.2, 60, 80.0);
        let clip = Clip::of_score(score.playable(2.0));
        let mut recorder = Recorder::new(&clip, 0);
        let subject = Subject { key: 39, frame, onset, probability: 0.5, velocity: 70.0 };
        for _ in 0..100 {
            recorder.velocity(subject, &[0.0; _]);
            recorder.ending(subject, &[0.0; _]);
        }
        let first =
            |rows: Vec<Row>| rows.first().map(|row| [row[0], (row[1] * 10.0).round() / 10.0]);
        [recorder.velocities, recorder.endings].map(first)
    }

    #[test]
    fn an_example_near_a_note_gets_its_targets_and_any_other_is_left_out() {
        let [velocity, ending] = known(102.0, 139, false);
        assert_eq!(velocity, Some([70.0, 0.0]));
        assert_eq!(ending.unwrap().map(f32::round), [20.0, -10.0]);
        assert_eq!(known(106.0, 139, false), [None, None]);
        assert_eq!(known(97.5, 97, false), [None, None]);
    }

    #[test]
    fn a_score_without_releases_labels_only_the_end_of_the_sound() {
        let [release, end] = known(100.0, 139, true)[1].unwrap();
        assert!(release.is_nan() && end == -10.0);
    }
}
