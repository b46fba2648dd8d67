//! Breaks a feedback loop, in which a synth's sound keeps its own notes on or starts them again.
//!
//! A piano's sound always decays unless a key is struck. So notes that stay as loud for seconds,
//! with no certain strike among them, are not the piano's. Nor is one note whose own partials do.
//! A synth may decay as a piano does, so a decay counts only while no loudspeaker is known to be heard.

use std::collections::VecDeque;

use crate::KEYS;
use crate::decode::candidate::Candidate;

/// A loop is broken after this many frames without a certain strike. A chord that is really held
/// under a louder synth lasts as long, and a loop still ends within ten seconds.
pub const LONGEST_FRAMES: usize = 850;
/// The level is the highest in each of three windows of this many frames, which evens out beats.
const WINDOW_FRAMES: usize = 200;
/// A string's level falls by more than this from the first window to the last.
const LEAST_DECAY_DB: i8 = 3;
/// Notes that have fallen this far are no longer heard, whether the piano or a synth sounds them.
const FADED_DB: i8 = 55;
/// A pause of this many frames with no note on shows that there is no loop.
const PAUSE_FRAMES: usize = 50;
/// After a break, the echoes of the notes that were already sent arrive within this many frames.
const MUTED_FRAMES: usize = 30;
/// A strike is certain if its log odds are above the first, and its echo rate is below the second.
const CERTAIN_LOG_ODDS: f32 = 3.0;
const LEAST_ECHO_RATE: f32 = 0.25;

#[derive(Default)]
pub struct LoopBreaker {
    /// The loudest partial of the notes that were on in each frame since the last certain strike or
    /// pause, newest first.
    levels_db: VecDeque<Option<i8>>,
    /// The highest level since that strike or pause.
    peak_db: Option<i8>,
    /// Each key's loudest partial in the three windows, newest first.
    partials_db: VecDeque<[i8; KEYS]>,
    muted_frames: usize,
}

impl LoopBreaker {
    /// Takes a frame's partials, the keys whose notes are on, and the keys whose notes are still
    /// heard after `LONGEST_FRAMES`. Returns whether to end all the notes.
    pub fn step(
        &mut self,
        partials_db: &[i8; KEYS],
        on: &[usize],
        old: &[usize],
        hears_synth: bool,
    ) -> bool {
        let level_db = on.iter().map(|key| partials_db[*key]).max();
        self.partials_db.truncate(3 * WINDOW_FRAMES - 1);
        self.partials_db.push_front(*partials_db);
        self.muted_frames = self.muted_frames.saturating_sub(1);
        self.peak_db = self.peak_db.filter(|_| !self.levels_db.is_empty()).max(level_db);
        self.levels_db.truncate(LONGEST_FRAMES - 1);
        self.levels_db.push_front(level_db);
        if self.levels_db.iter().take(PAUSE_FRAMES).all(Option::is_none) {
            self.levels_db.clear();
        }
        let is_held_on = |key: &usize| is_steady(|ago| Some(self.partials_db.get(ago)?[*key]));
        let is_loop = self.levels_db.len() == LONGEST_FRAMES
            && (hears_synth || is_steady(|ago| self.levels_db[ago]))
            || old.iter().any(is_held_on);
        if is_loop {
            self.levels_db.clear();
            self.muted_frames = MUTED_FRAMES;
        }
        is_loop
    }

    /// Returns whether the notes have rung for as long as a loop may, and have faded away. A synth
    /// that decays could otherwise keep them on far below hearing.
    pub fn has_faded(&self) -> bool {
        let level_db = self.levels_db.iter().take(PAUSE_FRAMES).flatten().max().copied();
        self.levels_db.len() == LONGEST_FRAMES
            && self.levels_db[0].is_some()
            && level_db < self.peak_db.map(|peak_db| peak_db.saturating_sub(FADED_DB))
    }

    /// Takes a note that the decoder has chosen. Returns false if it would restart a broken loop.
    pub fn admits(&mut self, note: &Candidate) -> bool {
        let is_certain =
            note.corrected_log_odds() > CERTAIN_LOG_ODDS && note.echo_rate < LEAST_ECHO_RATE;
        if is_certain {
            self.levels_db.clear();
        }
        // Aligned may be transcribing a file, in which no note is an echo of one that it sent.
        is_certain || self.muted_frames == 0 || note.live_age.is_none()
    }
}

/// Returns whether a level, given by how many frames ago it was measured, has failed to decay.
fn is_steady(level_db: impl Fn(usize) -> Option<i8>) -> bool {
    let [last, middle, first] = [0, 1, 2].map(|window| {
        let frames = window * WINDOW_FRAMES..(window + 1) * WINDOW_FRAMES;
        frames.filter_map(&level_db).max().unwrap_or(i8::MIN)
    });
    last.min(middle) > first.saturating_sub(LEAST_DECAY_DB)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Advances by a frame with one young note at this level, or with none.
    fn step(breaker: &mut LoopBreaker, level_db: Option<i8>) -> bool {
        breaker.step(
            &[level_db.unwrap_or(i8::MIN); KEYS],
            level_db.map(|_| 0).as_slice(),
            &[],
            false,
        )
    }

    #[test]
    fn an_old_note_that_has_not_decayed_breaks_the_loop_even_among_certain_strikes() {
        let is_broken = |db_per_second: usize| {
            let mut breaker = LoopBreaker::default();
            (0..1000).any(|frame| {
                let mut partials_db = [-20; KEYS];
                partials_db[0] -= (db_per_second * frame / 100) as i8;
                breaker.admits(&note(6.0, 0.0));
                breaker.step(
                    &partials_db,
                    &[0, 1],
                    (frame >= LONGEST_FRAMES).then_some(0).as_slice(),
                    false,
                )
            })
        };
        assert_eq!([is_broken(0), is_broken(2)], [true, false]);
    }

    fn note(log_odds: f32, echo_rate: f32) -> Candidate {
        Candidate { log_odds, echo_rate, live_age: Some(3.0), ..Candidate::default() }
    }

    /// Returns the second of the first break in 30 s. `struck` begins four times a second.
    fn broken_at(level_db: impl Fn(f32) -> Option<f32>, struck: Option<Candidate>) -> Option<f32> {
        let mut breaker = LoopBreaker::default();
        (0..3000).map(|frame| (frame, frame as f32 / 100.0)).find_map(|(frame, seconds)| {
            struck.filter(|_| frame % 25 == 0).inspect(|note| _ = breaker.admits(note));
            step(&mut breaker, level_db(seconds).map(|level_db| level_db as i8)).then_some(seconds)
        })
    }

    #[test]
    fn a_steady_sound_is_ended_within_ten_seconds_and_not_in_the_first_eight() {
        let with_vibrato = |seconds: f32| Some(-20.0 + 4.0 * (7.0 * seconds).sin());
        assert!((8.0..10.0).contains(&broken_at(with_vibrato, None).unwrap()));
    }

    #[test]
    fn a_string_that_decays_slowly_and_beats_is_never_ended() {
        let beating = |seconds: f32| Some(-20.0 - 1.2 * seconds + 5.0 * (4.0 * seconds).sin());
        assert_eq!(broken_at(beating, None), None);
    }

    #[test]
    fn a_decaying_sound_is_ended_too_if_the_synth_is_known_to_be_heard() {
        let mut breaker = LoopBreaker::default();
        let is_broken = |frame: &i16| breaker.step(&[(-frame / 30) as i8; KEYS], &[0], &[], true);
        assert!((800..1000).contains(&(0..3000).find(is_broken).unwrap()));
    }

    #[test]
    fn a_sound_has_faded_once_it_is_both_old_and_inaudible() {
        let faded_at = |frames_per_db: i16| {
            let mut breaker = LoopBreaker::default();
            (0..3000).find(|frame| {
                step(&mut breaker, Some(-(frame / frames_per_db).min(120) as i8));
                breaker.has_faded()
            })
        };
        assert!((840..860).contains(&faded_at(10).unwrap()));
        assert!((2200..2350).contains(&faded_at(40).unwrap()));
    }

    #[test]
    fn a_quiet_synth_is_ended_within_ten_seconds_of_the_chord_that_covered_it() {
        let level_db = |seconds: f32| Some(if seconds < 12.0 { -2.0 * seconds } else { -40.0 });
        assert!((12.0..22.0).contains(&broken_at(level_db, None).unwrap()));
    }

    #[test]
    fn certain_strikes_keep_steady_playing_on_but_echoes_and_doubtful_notes_do_not() {
        let is_broken = |note| broken_at(|_| Some(-20.0), Some(note)).is_some();
        let notes = [note(6.0, 0.0), note(6.0, 0.9), note(1.0, 0.0)];
        assert_eq!(notes.map(is_broken), [false, true, true]);
    }

    #[test]
    fn doubtful_notes_with_pauses_between_them_are_no_loop() {
        let with_pauses = |seconds: f32| (seconds % 4.0 < 3.0).then_some(-20.0);
        assert_eq!(broken_at(with_pauses, Some(note(1.0, 0.0))), None);
    }

    #[test]
    fn just_after_a_break_only_a_certain_note_is_admitted() {
        let mut breaker = LoopBreaker::default();
        while !step(&mut breaker, Some(-20)) {}
        assert!(!breaker.admits(&note(6.0, 0.9)) && breaker.admits(&note(6.0, 0.0)));
        (0..MUTED_FRAMES).for_each(|_| _ = step(&mut breaker, None));
        assert!(breaker.admits(&note(6.0, 0.9)));
    }
}
