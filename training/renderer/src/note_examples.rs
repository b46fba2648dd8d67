//! Labels the note model's examples for a clip, and keeps a random sample of them.

use overhear_engine::internals::training::NoteExamples;

use crate::clip::{Clip, Origin};
use crate::engine::FRAMES_PER_SECOND;
use crate::random::Random;
use crate::score::LOWEST_PITCH;

/// An onset matches a labelled note if it lies within this many frames of it.
const TOLERANCE_FRAMES: f64 = 4.0;
/// The share of the endings' examples that is kept, since those of one note are much alike. It falls
/// once a note is `LONG_FRAMES` old.
const ENDING_SHARE: f32 = 0.2;
const LONG_FRAMES: f64 = 30.0;
/// A note has faded once the ConvNet's probability that it sounds has stayed below this. A few of
/// its later examples teach the net that such a note has ended. Which are kept must not depend on
/// the labels, or the net would learn wrong odds.
const FADED: f32 = 0.2;
const FADED_SHARE: f32 = 0.02;
/// A note that was never played should end as soon as its key is silent, or a synth would hold it
/// on. Only this share of such examples is kept: with all of them, doubtful true notes end too soon.
const FALSE_SHARE: f32 = 0.4;

/// Two known values, followed by the net's inputs.
type Row = Vec<f32>;

pub struct Labeller<'a> {
    clip: &'a Clip,
    random: Random,
    /// Each row begins with the ConvNet's velocity, and the labelled note's index.
    pub velocities: Vec<Row>,
    /// Each row begins with the frames since the key came up, or NaN, and since the sound ended.
    pub endings: Vec<Row>,
}

fn frames(seconds: f32) -> f64 {
    f64::from(seconds) * FRAMES_PER_SECOND
}

impl<'a> Labeller<'a> {
    pub fn new(clip: &'a Clip, seed: u64) -> Self {
        let (velocities, endings) = Default::default();
        Self { clip, random: Random::new(!seed), velocities, endings }
    }

    /// Returns the index of the labelled note that matches, if there is one.
    fn note(&self, key: usize, onset: f64) -> Option<usize> {
        self.clip.score.notes.iter().position(|note| {
            (note.pitch - LOWEST_PITCH) as usize == key
                && note.onset >= 0.0
                && (frames(note.onset) - onset).abs() <= TOLERANCE_FRAMES
        })
    }

    /// Returns the frame in which the key's last labelled note before `now` ends, or 0.
    fn end_of_sound(&self, key: usize, now: f64) -> f64 {
        let score = &self.clip.score;
        let last = score.notes.iter().rposition(|note| {
            (note.pitch - LOWEST_PITCH) as usize == key && frames(note.onset) < now
        });
        last.map_or(0.0, |note| frames(score.end_of(note)))
    }
}

impl NoteExamples for Labeller<'_> {
    fn velocity(&mut self, key: usize, onset: f64, velocity: f32, inputs: &[f32]) {
        if let Some(note) = self.note(key, onset) {
            self.velocities.push([&[velocity, note as f32], inputs].concat());
        }
    }

    fn ending(
        &mut self,
        (key, onset): (usize, f64),
        frame: u64,
        sounding: f32,
        inputs: &dyn Fn() -> Vec<f32>,
    ) {
        let (score, now) = (&self.clip.score, (frame + 1) as f64);
        let share = ENDING_SHARE * (LONG_FRAMES / (now - onset)).min(1.0) as f32;
        let share = if sounding < FADED { FADED_SHARE * share } else { share };
        // Mixes are left out, since several pianos with separate pedals end notes unlike one.
        if !self.random.chance(share) || matches!(self.clip.origin, Origin::Mix) {
            return;
        }
        let [release, end] = match self.note(key, onset) {
            Some(note) => {
                [score.notes[note].release, score.end_of(note)].map(|time| now - frames(time))
            }
            None if self.random.chance(FALSE_SHARE) => {
                [f64::NAN, now - self.end_of_sound(key, now).max(onset)]
            }
            None => return,
        };
        let release = if score.lacks_releases { f64::NAN } else { release };
        self.endings.push([vec![release as f32, end as f32], inputs()].concat());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::score::Score;

    /// Offers an example 2,000 times, for a note that is struck at frame 100, released at 120 and
    /// damped at 150. Returns the rows of the velocities and of the endings.
    fn rows(onset: f64, frame: u64, sounding: f32, lacks_releases: bool) -> [Vec<Row>; 2] {
        let mut score = Score { pedal: vec![(0.0, 1.5)], lacks_releases, ..Score::default() };
        score.strike(1.0, 0.2, 60, 80.0);
        let clip = Clip::of_score(score.playable(3.0));
        let mut labeller = Labeller::new(&clip, 0);
        for _ in 0..2000 {
            labeller.velocity(39, onset, 70.0, &[]);
            labeller.ending((39, onset), frame, sounding, &Vec::new);
        }
        [labeller.velocities, labeller.endings]
    }

    #[test]
    fn an_example_near_a_note_gets_its_targets() {
        let [velocities, endings] = rows(102.0, 139, 1.0, false);
        assert_eq!(velocities[0], [70.0, 0.0]);
        assert_eq!([endings[0][0].round(), endings[0][1].round()], [20.0, -10.0]);
    }

    #[test]
    fn a_false_note_has_no_velocity_or_release_and_ends_when_its_key_is_silent() {
        for (onset, frame, since_end) in [(60.0, 79, 20.0), (106.0, 139, -10.0), (170.0, 199, 30.0)]
        {
            let [velocities, endings] = rows(onset, frame, 1.0, false);
            assert!(velocities.is_empty() && endings[0][0].is_nan());
            assert_eq!(endings[0][1].round(), since_end);
        }
    }

    #[test]
    fn a_score_without_releases_labels_only_the_end_of_the_sound() {
        let row = &rows(100.0, 139, 1.0, true)[1][0];
        assert!(row[0].is_nan() && row[1].round() == -10.0);
    }

    #[test]
    fn a_note_that_the_convnet_still_hears_after_its_end_gives_many_more_examples_than_a_faded_one()
    {
        let [stuck, over] = [0.9, 0.0].map(|sounding| rows(100.0, 200, sounding, false)[1].len());
        assert!(stuck > 80 && over < 10, "{stuck} and {over}");
    }
}
