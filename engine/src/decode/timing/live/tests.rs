use super::*;
use crate::shared::activations::{AGES, Activations, Touch};

const KEY: usize = 40;

/// Returns a frame of a model on contract 2, in which every key has these probabilities.
fn frame(sounds: f32, was_sounding: f32, key_down: f32) -> Activations {
    let (key_down, velocity) = ([[key_down; KEYS]; 2], [64.0; KEYS]);
    Activations {
        sounding: [[sounds; KEYS], [was_sounding; KEYS]],
        touch: Some(Touch { key_down, pedal: [0.0; 2], velocity, velocity_per_db: 2.0 }),
        ..Activations::SILENT
    }
}

fn steady(frame: &Activations) -> History {
    let mut history = History::default();
    (0..30).for_each(|_| history.push(frame));
    history
}

fn candidate(age: usize, probability: f32, mut frame: Activations) -> Option<Candidate> {
    frame.onset[age][KEY] = probability;
    LiveOnsets::default().candidates(&steady(&frame)).pop()
}

fn bonus(age: usize, frame: Activations) -> f32 {
    candidate(age, 0.5, frame).unwrap().age_bonus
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
    for frame in [Activations::SILENT, frame(1.0, 0.0, 1.0)] {
        let bonuses: Vec<f32> = (0..=8).map(|age| bonus(age, frame.clone())).collect();
        let steps: Vec<f32> = bonuses.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(steps[..5].iter().all(|step| *step > 0.3), "{steps:?}");
        assert!(steps[5..].iter().all(|step| (0.1..0.25).contains(step)), "{steps:?}");
        assert_eq!(bonuses[3], 0.0);
    }
}

#[test]
fn a_note_ends_when_it_is_no_longer_heard_but_not_in_its_first_50_ms() {
    let has_ended = |sounds, held| Live.has_ended(&steady(&frame(sounds, 1.0, 1.0)), KEY, held);
    assert_eq!([has_ended(0.25, 5.0), has_ended(0.35, 5.0)], [true, false]);
    assert!(!has_ended(0.0, 4.0));
}

#[test]
fn one_silent_frame_neither_ends_a_note_nor_releases_its_key() {
    let mut history = steady(&frame(1.0, 1.0, 1.0));
    history.push(&frame(0.0, 1.0, 0.0));
    assert!(!Live.has_ended(&history, KEY, 20.0));
    assert!(Live.key_position(&history, KEY, 20.0) == KeyPosition::Down);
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
        let found = Live.key_position(&steady(&frame(1.0, 1.0, down)), KEY, held);
        assert!(found == wanted, "{down} after {held} frames");
    }
}

#[test]
fn an_event_is_sent_3_ms_after_its_decision_whenever_it_was_played() {
    let clock = Clock { samples: 44_100, ..Clock::new(44_100) };
    let [early, late] = [92.5, 99.5].map(|played| Live.moment(&clock, 99, played).sample);
    assert_eq!([early, late, Live.cut_off_sample(&clock), Live.final_sample(&clock)], [44_232; 4]);
}
