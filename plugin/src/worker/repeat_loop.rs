//! Breaks the feedback loop that Aligned makes with a loudspeaker.
//!
//! Aligned's notes come back a third of a second after they were played, so each passes for a new
//! strike and is sent again. A player may repeat a key just as evenly. To tell the two apart without
//! losing a note, two notes of a long series are sent a little late. Only an echo is then late too.

use std::collections::VecDeque;
use std::ops::Range;

/// The time from a note's onset to its echo's: Aligned's latency, the host's buffers and the air.
const ROUND_TRIP_SECONDS: Range<f64> = 0.28..0.40;
/// Each round trip of a series is this close to the mean of those before it.
const TOLERANCE_SECONDS: f64 = 0.008;
/// These repeats of a series are sent this much later.
const DELAYED_REPEATS: [u32; 2] = [12, 14];
const DELAY_SECONDS: f64 = 0.018;
/// A series that has this many repeats has followed both delays, and is a loop.
const LOOP_REPEATS: u32 = 15;
/// No note is sent for this long after a break, since the synth's release could start the loop again.
const SKIPPED_SECONDS: f64 = 1.0;
/// The user is warned for this long after a break.
const WARNING_SECONDS: f64 = 15.0;

/// What to do with a note-on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Send {
        delay_seconds: f64,
    },
    /// End every note, and do not send this one.
    Break,
    /// Do not send the note, since it may be an echo of one from before the break.
    Skip,
}

struct Sent {
    note: u8,
    seconds: f64,
    /// The mean time, in this note's series, from the sending of one note to the onset of the next.
    round_trip: f64,
    repeats: u32,
}

#[derive(Default)]
pub struct RepeatLoop {
    /// The notes that may still come back, oldest first.
    sent: VecDeque<Sent>,
    break_seconds: Option<f64>,
}

impl RepeatLoop {
    /// Takes each note-on, in order of time.
    pub fn judge(&mut self, note: u8, seconds: f64) -> Action {
        if self.was_broken_within(SKIPPED_SECONDS, seconds) {
            return Action::Skip;
        }
        self.sent.retain(|sent| seconds - sent.seconds < ROUND_TRIP_SECONDS.end);
        let (round_trip, repeats) = self.longest_series(note, seconds).unwrap_or_default();
        if repeats == LOOP_REPEATS {
            self.break_seconds = Some(seconds);
            return Action::Break;
        }
        let own_delay = if DELAYED_REPEATS.contains(&repeats) { DELAY_SECONDS } else { 0.0 };
        // Notes stay in order, so one that closely follows a delayed note waits for it.
        let delay_seconds =
            own_delay.max(self.sent.back().map_or(0.0, |last| last.seconds - seconds));
        self.sent.push_back(Sent { note, seconds: seconds + delay_seconds, round_trip, repeats });
        Action::Send { delay_seconds }
    }

    pub fn should_warn(&self, seconds: f64) -> bool {
        self.was_broken_within(WARNING_SECONDS, seconds)
    }

    fn was_broken_within(&self, span: f64, seconds: f64) -> bool {
        self.break_seconds.is_some_and(|broken| seconds < broken + span)
    }

    /// Returns the mean round trip and the repeats of the longest series that the note continues.
    fn longest_series(&self, note: u8, seconds: f64) -> Option<(f64, u32)> {
        let continued = |sent: &Sent| {
            let round_trip = seconds - sent.seconds;
            let is_even = (round_trip - sent.round_trip).abs() < TOLERANCE_SECONDS;
            let repeats = if is_even { sent.repeats + 1 } else { 1 };
            let mean = sent.round_trip + (round_trip - sent.round_trip) / f64::from(repeats);
            (sent.note == note && ROUND_TRIP_SECONDS.contains(&round_trip))
                .then_some((mean, repeats))
        };
        self.sent.iter().filter_map(continued).max_by_key(|(_, repeats)| *repeats)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PERIOD: f64 = 0.32;

    #[test]
    fn a_note_that_returns_a_little_unevenly_after_each_sending_is_stopped_within_six_seconds() {
        let (mut guard, mut seconds) = (RepeatLoop::default(), 0.0);
        let mut onset_errors = [0.0, 0.005, -0.005].into_iter().cycle();
        while let Action::Send { delay_seconds } = guard.judge(60, seconds) {
            seconds += delay_seconds + PERIOD + onset_errors.next().unwrap();
            assert!(seconds < 6.0 && !guard.should_warn(seconds));
        }
        assert!(guard.should_warn(seconds + 1.0) && !guard.should_warn(seconds + 20.0));
        assert_eq!(guard.judge(64, seconds + 2.0 * PERIOD), Action::Skip);
        assert_eq!(guard.judge(64, seconds + 1.1), Action::Send { delay_seconds: 0.0 });
    }

    #[test]
    fn a_chord_that_a_sequencer_repeats_at_the_same_pace_loses_no_note_and_is_seldom_late() {
        let (mut guard, mut late) = (RepeatLoop::default(), 0);
        for repeat in 0..200 {
            for (note, spread) in [(60, 0.0), (64, 0.002), (67, 0.005)] {
                let action = guard.judge(note, f64::from(repeat) * PERIOD + spread);
                let Action::Send { delay_seconds } = action else { panic!("{action:?}") };
                assert!(delay_seconds < 0.02);
                late += usize::from(delay_seconds > 0.0);
            }
        }
        assert!((1..60).contains(&late), "{late} of 600");
    }
}
