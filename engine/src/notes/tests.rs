//! Tests keys and the pedal on synthetic activations.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::model::{ENDING_CLASSES, NoteModel};
use super::*;
use crate::decode::prior::RnnNade;
use crate::shared::activations::{Activations, Detail, SOUNDING_LAG, Touch};
use crate::shared::{HOP, RATE};
use crate::{Decoder, Event, PedalEvent, decode};

const TIMINGS: [Timing; 2] = [Timing::Live, Timing::Aligned];

fn defaults() -> Options<'static> {
    Options {
        decode: decode::Options {
            decoder: Decoder::Threshold,
            prior: RnnNade::shipped(),
            thresholds: decode::Thresholds {
                aligned: 0.0,
                live: 0.0,
                early_slope: 0.45,
                late_slope: 0.2,
            },
            sensitivity: 0.5,
            prior_weight: 0.0,
            beam_width: 1,
        },
        model: None,
        thresholds: Thresholds::DEFAULT,
        lowest_note: 0,
        highest_note: 127,
        transpose: 0,
        channels: [1; 16],
        shortest_frames: 3.0,
        fixed_velocity: None,
        velocity_gain_db: 0.0,
        treble_db_per_key: 0.0,
        has_pedal: true,
        has_decay: true,
    }
}

/// A key, with the frames of its strike, its release and its sound's end.
type Played = (usize, [usize; 3]);

/// Returns one frame's outputs of a model that is never wrong about the keys.
fn activations(notes: &[Played], pedal: impl Fn(usize) -> f32, frame: usize) -> Activations {
    let (mut out, times) = (Activations::SILENT, [frame, frame.saturating_sub(SOUNDING_LAG)]);
    let (key_down, velocity) = ([[0.0; _]; 2], [70.0; _]);
    let mut touch = Touch { key_down, pedal: times.map(pedal), velocity, velocity_per_db: 2.0 };
    for &(key, [onset, release, end]) in notes {
        if let Some(keys) = frame.checked_sub(onset).and_then(|age| out.onset.get_mut(age)) {
            keys[key] = 1.0;
        }
        for (lag, then) in times.iter().enumerate() {
            touch.key_down[lag][key] += f32::from((onset..release).contains(then));
            out.sounding[lag][key] += f32::from((onset..end).contains(then));
        }
    }
    Activations { touch: Some(touch), ..out }
}

/// A note's channel and pitch, and its range of samples.
type Span = ((u8, u8), Range<u64>);

/// Plays the key and pedal events into a synth, and also collects the reported note-ons and
/// note-offs.
#[derive(Default)]
struct Synth {
    reported: Vec<Span>,
    played: Vec<Span>,
    held: Vec<Span>,
    pedal: Vec<PedalEvent>,
    reported_on: BTreeMap<(u8, u8), u64>,
    /// Each voice's onset, and whether its key is down.
    voices: BTreeMap<(u8, u8), (u64, bool)>,
    velocities: Vec<u8>,
    now: u64,
}

impl Synth {
    fn wait_until(&mut self, sample: u64) {
        assert!(std::mem::replace(&mut self.now, sample) <= sample, "time went back");
    }

    fn damp(&mut self) {
        let sustained = self.pedal.last().filter(|last| last.is_down).map(|last| last.channel);
        let damped =
            self.voices.extract_if(.., |id, (_, is_held)| !*is_held && sustained != Some(id.0));
        self.played.extend(damped.map(|(id, (onset, _))| (id, onset..self.now)));
    }
}

impl Observer for Synth {
    fn event(&mut self, Event { sample, channel, note, velocity, .. }: Event) {
        self.wait_until(sample);
        let id = (channel, note);
        if velocity == 0 {
            self.reported.push((id, self.reported_on.remove(&id).unwrap()..sample));
            return;
        }
        assert!(self.reported_on.insert(id, sample).is_none());
        self.velocities.push(velocity);
        if let Some((onset, is_held)) = self.voices.insert(id, (sample, true)) {
            assert!(!is_held, "a key was struck while it was down");
            self.played.push((id, onset..sample));
        }
    }

    fn key_release(&mut self, Event { sample, channel, note, velocity, .. }: Event) {
        self.wait_until(sample);
        let (onset, is_held) = self.voices.get_mut(&(channel, note)).unwrap();
        assert!(std::mem::take(is_held) && velocity == 0);
        self.held.push(((channel, note), *onset..sample));
        self.damp();
    }

    fn pedal(&mut self, event: PedalEvent) {
        self.wait_until(event.sample);
        let down = self.pedal.last().filter(|last| last.is_down);
        assert_eq!(down.map(|down| down.channel), (!event.is_down).then_some(event.channel));
        self.pedal.push(event);
        self.damp();
    }
}

/// Runs a tracker, and checks that the synth played exactly the notes that were reported.
fn track<'a>(timing: Timing, frames: impl Iterator<Item = (Activations, Options<'a>)>) -> Synth {
    let mut tracker = NoteTracker::new(timing);
    let (mut history, mut clock, mut synth) =
        (History::default(), Clock::new(RATE), Synth::default());
    for (activations, options) in frames {
        history.push(&activations);
        clock.samples += HOP as u64;
        tracker.advance(&history, &mut SentNotes::default(), &clock, None, &options, &mut synth);
    }
    tracker.cut_off(&clock, &mut synth);
    for spans in [&mut synth.reported, &mut synth.played, &mut synth.held] {
        spans.sort_by_key(|(id, samples)| (samples.start, *id, samples.end));
    }
    assert_eq!(synth.played, synth.reported, "{timing:?}");
    assert!(synth.voices.is_empty() && synth.pedal.len().is_multiple_of(2));
    synth
}

fn play(timing: Timing, notes: &[Played], pedal: impl Fn(usize) -> f32) -> Synth {
    track(timing, (0..400).map(|frame| (activations(notes, &pedal, frame), defaults())))
}

/// Asserts that each sample lies within 50 ms of its frame.
#[track_caller]
fn assert_at(samples: impl IntoIterator<Item = u64>, frames: impl IntoIterator<Item = usize>) {
    let found: Vec<usize> = samples.into_iter().map(|sample| sample as usize / HOP).collect();
    let wanted: Vec<usize> = frames.into_iter().collect();
    let is_near = found.iter().zip(&wanted).all(|(found, wanted)| found.abs_diff(*wanted) <= 5);
    assert!(is_near && found.len() == wanted.len(), "{found:?} for {wanted:?}");
}

fn ends(spans: &[Span]) -> impl Iterator<Item = u64> {
    spans.iter().map(|(_, samples)| samples.end)
}

const ARPEGGIO: [Played; 3] = [(30, [20, 60, 200]), (34, [50, 90, 200]), (37, [80, 120, 200])];

#[test]
fn keys_come_up_while_the_pedal_holds_their_notes() {
    for timing in TIMINGS {
        let synth = play(timing, &ARPEGGIO, |frame| f32::from((35..200).contains(&frame)));
        assert_at(ends(&synth.held), [60, 90, 120]);
        assert_at(ends(&synth.reported), [200; 3]);
        assert_at(synth.pedal.iter().map(|event| event.sample), [35, 200]);
    }
}

#[test]
fn aligned_leaves_out_a_press_of_under_150_ms_that_holds_nothing() {
    let presses = |pedal: Range<usize>| {
        let synth =
            play(Timing::Aligned, &[(40, [20, 200, 200])], |frame| pedal.contains(&frame).into());
        synth.pedal.len() / 2
    };
    assert_eq!([presses(50..63), presses(50..70)], [0, 1]);
}

#[test]
fn a_note_is_ended_after_nine_seconds_only_if_its_sound_should_decay_and_does_not() {
    for timing in TIMINGS {
        for (db_per_second, has_decay, end) in [(0, true, 870), (2, true, 1500), (0, false, 1500)] {
            let frames = (0..1600).map(|frame| {
                let outputs =
                    activations(&[(40, [20, 60, 1500])], |then| (then < 1500).into(), frame);
                let partials_db = [-20 - (db_per_second * frame / 100) as i8; _];
                (Activations { partials_db, ..outputs }, Options { has_decay, ..defaults() })
            });
            assert_at(ends(&track(timing, frames).reported), [end]);
        }
    }
}

/// Returns a note model that adds 5 to each velocity. It is sure that each key came up long ago, and
/// that each note has long been silent or still sounds.
fn constant_model(is_silent: bool) -> NoteModel {
    let mut odds = [[0.0; ENDING_CLASSES]; 2];
    odds[0][ENDING_CLASSES - 1] = 20.0;
    odds[1][if is_silent { ENDING_CLASSES - 1 } else { 0 }] = 20.0;
    NoteModel::constant(5.0, odds)
}

#[test]
fn the_note_model_alone_ends_notes_and_releases_keys_and_corrects_velocities() {
    for (timing, is_silent) in TIMINGS.iter().flat_map(|t| [(*t, true), (*t, false)]) {
        let model = constant_model(is_silent);
        let frames = (0..400).map(|frame| {
            let mut out = activations(&[(40, [20, 150, 200])], |_| 1.0, frame);
            let spectrum_db = [[-60.0; _]; _].into();
            out.detail = Some(Detail { spectrum_db, channels: [[0.0; _]; _].into() });
            out.active_keys = frame.is_multiple_of(3).then(|| out.find_active_keys()).flatten();
            (out, Options { model: Some(&model), ..defaults() })
        });
        let synth = track(timing, frames);
        assert_at(ends(&synth.held), [24]);
        let end = ends(&synth.reported).next().unwrap() as usize / HOP;
        assert!(if is_silent { end < 35 } else { end > 370 }, "{end} in {timing:?}");
        assert_eq!(synth.velocities, [75]);
    }
}

#[test]
fn a_note_ends_with_the_convnets_outputs_once_the_note_model_has_no_inputs() {
    let model = constant_model(false);
    for timing in TIMINGS {
        let frames = (0..400).map(|frame| {
            let out = activations(&[(40, [20, 200, 200])], |_| 0.0, frame);
            let active_keys = (frame < 100 && frame.is_multiple_of(3)).then(Default::default);
            (Activations { active_keys, ..out }, Options { model: Some(&model), ..defaults() })
        });
        assert_at(ends(&track(timing, frames).reported), [200]);
    }
}

#[test]
fn the_pedal_is_not_pressed_before_a_note_sounds() {
    for timing in TIMINGS {
        assert!(play(timing, &[], |_| 1.0).pedal.is_empty());
        let synth = play(timing, &ARPEGGIO, |frame| f32::from(frame < 200));
        assert_at(synth.pedal.iter().map(|event| event.sample), [20, 200]);
    }
}

#[test]
fn a_long_held_key_that_the_model_doubts_outlasts_a_change_of_pedal() {
    let (bass, notes) = (15, [(15, [20, 300, 300]), (50, [40, 60, 200])]);
    for timing in TIMINGS {
        let frames = (0..400).map(|frame| {
            let mut out = activations(&notes, |then| f32::from((30..200).contains(&then)), frame);
            for keys in &mut out.touch.as_mut().unwrap().key_down {
                keys[bass] *= if frame > 120 { 0.4 } else { 1.0 };
            }
            (out, defaults())
        });
        assert_at(ends(&track(timing, frames).reported), [300, 200]);
    }
}

#[test]
fn a_doubtful_pedal_does_not_cut_a_ringing_chord() {
    let missed: fn(usize) -> f32 = |_| 0.0;
    let lost_early = |frame| f32::from((35..100).contains(&frame));
    let wavering = |frame| f32::from(frame % 30 < 15 && frame < 190);
    for (timing, pedal) in
        TIMINGS.iter().flat_map(|t| [missed, lost_early, wavering].map(|p| (t, p)))
    {
        assert_at(ends(&play(*timing, &ARPEGGIO, pedal).reported), [200; 3]);
    }
}

#[test]
fn a_doubtful_pedal_neither_smears_a_dry_passage_nor_chatters_through_it() {
    let scale: Vec<Played> =
        (0..12).map(|step| (30 + step, [20, 32, 32].map(|frame| frame + 25 * step))).collect();
    for (timing, probability) in TIMINGS.iter().flat_map(|t| [0.5, 0.8, 1.0].map(|p| (t, p))) {
        let synth = play(*timing, &scale, |_| probability);
        assert_at(ends(&synth.reported), scale.iter().map(|(_, [.., end])| *end));
        assert!(synth.pedal.len() <= 2, "{:?}", synth.pedal);
    }
}

#[test]
fn a_flickering_pedal_output_moves_the_pedal_at_most_every_80_ms() {
    for timing in TIMINGS {
        let synth =
            play(timing, &[(30, [5, 400, 400])], |frame| f32::from(frame % 8 < 4 && frame < 300));
        let gaps = synth.pedal.windows(2).map(|pair| pair[1].sample - pair[0].sample);
        assert!(gaps.min().unwrap() >= 8 * HOP as u64 - 16);
    }
}

#[test]
fn a_change_that_ends_notes_lifts_the_pedal() {
    for changed in [
        Options { channels: [2; 16], ..defaults() },
        Options { transpose: 1, ..defaults() },
        Options { has_pedal: false, ..defaults() },
    ] {
        let options = |frame| if frame < 150 { defaults() } else { changed };
        let frames = (0..190).map(|frame| (activations(&ARPEGGIO, |_| 1.0, frame), options(frame)));
        let synth = track(Timing::Live, frames);
        assert_at(ends(&synth.reported).chain([synth.pedal[1].sample]), [150; 4]);
    }
}

#[test]
fn notes_outside_the_range_still_keep_the_pedal_down_for_the_others() {
    let notes = [(30, [20, 40, 200]), (34, [30, 50, 200]), (50, [60, 80, 100])];
    for timing in TIMINGS {
        let [all, high] = [0, 70].map(|lowest_note| {
            let frames =
                (0..300).map(|frame| activations(&notes, |then| (then < 200).into(), frame));
            track(timing, frames.map(|outputs| (outputs, Options { lowest_note, ..defaults() })))
        });
        assert_eq!(high.reported, all.reported[2..]);
    }
}

#[test]
fn a_chord_in_the_very_first_frame_is_sent() {
    for timing in TIMINGS {
        let synth = play(timing, &[(30, [0, 50, 50]), (34, [0, 50, 50])], |_| 0.0);
        assert_at(synth.reported.iter().map(|(_, samples)| samples.start), [0, 0]);
    }
}

#[test]
fn without_touch_every_key_comes_up_with_its_note_off() {
    let frame = |frame| Activations { touch: None, ..activations(&ARPEGGIO, |_| 1.0, frame) };
    for timing in TIMINGS {
        let synth = track(timing, (0..300).map(|number| (frame(number), defaults())));
        assert!(
            synth.reported.len() == 3 && synth.held == synth.reported && synth.pedal.is_empty()
        );
    }
}

#[test]
fn the_models_velocity_is_sent_as_it_is_and_follows_its_own_curve_with_the_gain() {
    for (timing, velocity_gain_db, wanted) in
        [(Timing::Live, 0.0, 70), (Timing::Aligned, -15.0, 40)]
    {
        let options = Options { velocity_gain_db, treble_db_per_key: 1.0, ..defaults() };
        let frames = (0..150).map(|frame| (activations(&ARPEGGIO, |_| 0.0, frame), options));
        assert_eq!(track(timing, frames).velocities, [wanted; 3]);
    }
}

#[test]
fn any_keys_and_pedal_played_into_a_synth_give_exactly_the_sounding_notes() {
    let (mut rung_on, mut pedallings) = (0, 0);
    for seed in 0..60 {
        let mut rng = Pcg64::seed_from_u64(seed);
        let mut note = |_| {
            let (onset, held, rings) =
                (rng.random_range(0..500), rng.random_range(1..40), rng.random_range(0..100));
            let end = usize::saturating_sub(onset + held + rings, 10);
            (rng.random_range(30..42), [onset, onset + held, end])
        };
        let notes: Vec<Played> = (0..70).map(&mut note).collect();
        let pedal: Vec<f32> = (0..60).map(|_| rng.random::<f32>().sqrt()).collect();
        let mut options = defaults();
        let frames = (0..500).map(|frame| {
            match rng.random_range(0..600) {
                0 => options.transpose = rng.random_range(-1..=1),
                1 => options.channels[0] = rng.random_range(1..=2),
                2 => options.highest_note = rng.random_range(56..66),
                3 => options.shortest_frames = rng.random_range(0.0..30.0),
                4 => options.has_pedal = rng.random_bool(0.7),
                5 => options.decode.decoder = [Decoder::Hmm, Decoder::Hashed][frame % 2],
                _ => {}
            }
            (activations(&notes, |frame| pedal[frame / 9], frame), options)
        });
        let synth = track(TIMINGS[seed as usize % 2], frames);
        rung_on += synth
            .held
            .iter()
            .zip(&synth.reported)
            .filter(|(held, reported)| held != reported)
            .count();
        pedallings += synth.pedal.len() / 2;
    }
    assert!(rung_on > 500 && pedallings > 100, "{rung_on} and {pedallings}");
}
