//! Reads a note's end and its key's release from the acoustic model's own outputs, where there is
//! no note model. The thresholds are those that were released with each contract.

use super::forecast::KeyPosition;
use crate::Timing;
use crate::decode::history::History;
use crate::decode::timing::aligned::COMMIT_DELAY;
use crate::shared::activations::SOUNDING_LAG;

/// In Aligned, a note ends this many frames after its probability of sounding falls below this
/// value, on contracts 1 and 2. A model that was not trained on real releases detects the end early.
const ALIGNED_END: [(usize, f32); 2] = [(2, 0.45), (1, 0.42)];
/// In Aligned, a key has come up when its probability of being down is below the first value in the
/// settled frame, and below the second in the newest frame that has a lagged estimate.
const ALIGNED_KEY_DOWN: [f32; 2] = [0.7, 0.65];
/// In Live, a note ends when its probability of sounding falls below this, on contracts 1 and 2. It
/// is lower than Aligned's, since a note that has been ended cannot be taken up again.
const LIVE_SOUNDING: [f32; 2] = [0.25, 0.3];
const LIVE_KEY_DOWN: f32 = 0.5;
/// The model needs this long after an onset to be sure that the key sounds.
const SETTLING_FRAMES: f64 = 5.0;
/// Under the pedal, `key_down` drifts lower for a key that stays down. So once a key has been held
/// for this many frames, the threshold for its release falls in proportion.
const LONG_HOLD_FRAMES: f64 = 40.0;

/// Returns whether the key's note is silent in the frame that is being settled, and the key's
/// position there.
pub fn judge(
    timing: Timing,
    key: usize,
    frames_held: f64,
    history: &History,
) -> (bool, KeyPosition) {
    let contract = usize::from(history.ago(0).touch.is_some());
    let position = |is_likely_up: bool, down: f32, threshold: f32| {
        let share = (LONG_HOLD_FRAMES / frames_held).min(1.0) as f32;
        match (is_likely_up, down < share * threshold) {
            (false, _) => KeyPosition::Down,
            (true, false) => KeyPosition::LikelyUp,
            (true, true) => KeyPosition::Up,
        }
    };
    match timing {
        Timing::Live if frames_held < SETTLING_FRAMES => (false, KeyPosition::Down),
        Timing::Live => {
            let down = history.mean(0..3, |frame| frame.key_down(key)[0]);
            let is_silent = history.sounding(key) < LIVE_SOUNDING[contract];
            (is_silent, position(down < LIVE_KEY_DOWN, down, LIVE_KEY_DOWN))
        }
        Timing::Aligned => {
            let ((late_frames, sounding), [likely, sure]) =
                (ALIGNED_END[contract], ALIGNED_KEY_DOWN);
            let [settled, newest] = [COMMIT_DELAY, SOUNDING_LAG + 1]
                .map(|ago| history.lagged_mean(ago, |frame| frame.key_down(key)[1]));
            let is_silent = history.sounded_at(key, COMMIT_DELAY + late_frames) < sounding;
            (is_silent, position(settled < likely, newest, sure))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::KEYS;
    use crate::shared::activations::{Activations, Touch};

    /// Judges in Live, after frames in which every key sounds and is down with these probabilities.
    fn live(frames: &[(f32, f32)], frames_held: f64) -> (bool, KeyPosition) {
        let mut history = History::default();
        for &(sounds, down) in frames {
            let (key_down, velocity) = ([[down; KEYS]; 2], [64.0; KEYS]);
            let touch = Some(Touch { key_down, pedal: [0.0; 2], velocity, velocity_per_db: 2.0 });
            history.push(&Activations { sounding: [[sounds; _]; _], touch, ..Activations::SILENT });
        }
        judge(Timing::Live, 40, frames_held, &history)
    }

    #[test]
    fn a_note_ends_when_it_is_no_longer_heard_but_not_in_its_first_50_ms() {
        let has_ended = |sounds, held| live(&[(sounds, 1.0); 3], held).0;
        assert_eq!([has_ended(0.25, 5.0), has_ended(0.35, 5.0)], [true, false]);
        assert!(!has_ended(0.0, 4.0));
    }

    #[test]
    fn one_silent_frame_neither_ends_a_note_nor_releases_its_key() {
        assert_eq!(live(&[(1.0, 1.0), (1.0, 1.0), (0.0, 0.0)], 20.0), (false, KeyPosition::Down));
    }

    #[test]
    fn a_key_is_not_released_in_its_first_50_ms_and_needs_more_evidence_after_a_long_hold() {
        use KeyPosition::{Down, LikelyUp, Up};
        let cases = [
            (0.0, 4.0, Down),
            (0.6, 20.0, Down),
            (0.4, 20.0, Up),
            (0.4, 80.0, LikelyUp),
            (0.2, 80.0, Up),
        ];
        for (down, held, wanted) in cases {
            assert_eq!(live(&[(1.0, down); 3], held).1, wanted, "{down} after {held} frames");
        }
    }
}
