use super::*;
use crate::shared::activations::{AGES, Activations};

const KEY: usize = 40;

fn steady(frame: &Activations) -> History {
    let mut history = History::default();
    (0..30).for_each(|_| history.push(frame));
    history
}

fn candidate(age: usize, probability: f32, mut frame: Activations) -> Option<Candidate> {
    frame.onset[age][KEY] = probability;
    LiveOnsets::default().candidates(&steady(&frame)).pop()
}

/// Strikes the key in the frames `onsets`. Returns the frame and the onset of each candidate.
fn offers(onsets: &[usize], is_each_sent: bool) -> Vec<(usize, f64)> {
    let (mut live, mut history, mut found) = (LiveOnsets::default(), History::default(), vec![]);
    for now in 0..40usize {
        let mut activations = Activations::SILENT;
        let ages = onsets.iter().filter_map(|onset| now.checked_sub(*onset));
        ages.filter(|age| *age < AGES).for_each(|age| activations.onset[age][KEY] = 1.0);
        history.push(&activations);
        for candidate in live.candidates(&history) {
            found.push((now, candidate.onset));
            if is_each_sent {
                live.mark_sent(&candidate);
            }
        }
    }
    found
}

#[test]
fn an_unsent_onset_is_offered_in_every_frame_for_80_ms() {
    assert_eq!(offers(&[10], false), Vec::from_iter((10..=18).map(|now| (now, 10.5))));
}

#[test]
fn a_sent_onset_is_not_offered_again() {
    assert_eq!(offers(&[10], true), [(10, 10.5)]);
}

#[test]
fn a_key_can_repeat_after_50_ms_but_not_after_40() {
    assert_eq!(offers(&[10, 15], true), [(10, 10.5), (15, 15.5)]);
    assert_eq!(offers(&[10, 14], true), [(10, 10.5)]);
}

#[test]
fn a_weak_onset_is_not_a_candidate() {
    let is_offered = |probability| candidate(2, probability, Activations::SILENT).is_some();
    assert_eq!([0.19, 0.21].map(is_offered), [false, true]);
}

#[test]
fn probability_that_is_spread_over_ages_is_one_onset_at_the_mean_age() {
    let mut spread = Activations::SILENT;
    spread.onset[1][KEY] = 0.125;
    let found = candidate(5, 0.375, spread).unwrap();
    assert_eq!((found.log_odds, found.live_age, found.onset), (0.0, Some(4.0), 25.5));
}

#[test]
fn the_threshold_falls_steeply_until_a_note_is_50_ms_old_and_then_gently() {
    let thresholds = Thresholds { aligned: 0.0, live: 0.0, early_slope: 0.5, late_slope: 0.25 };
    let bonus = |age| thresholds.age_bonus(&candidate(age, 0.5, Activations::SILENT).unwrap());
    assert_eq!([0, 3, 5, 8].map(bonus), [-1.5, 0.0, 1.0, 1.75]);
}

#[test]
fn an_event_is_sent_3_ms_after_its_decision_whenever_it_was_played() {
    let clock = Clock { samples: 44_100, ..Clock::new(44_100) };
    let [early, late] = [92.5, 99.5].map(|played| Live.moment(&clock, 99, played).sample);
    assert_eq!([early, late, Live.cut_off_sample(&clock), Live.final_sample(&clock)], [44_232; 4]);
}
