use std::ops::Range;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::decode::history::History;
use crate::decode::timing::{self, aligned::CANDIDATE_DELAY};
use crate::shared::activations::{Activations, Detail, SOUNDING_LAG, STREAMS, Touch};
use crate::shared::active_key::CHANNELS;
use crate::{KEYS, Timing};

const VELOCITY_PER_DB: f32 = 1.5;

/// The trainer writes the fixture when it ships a bundle.
#[test]
fn the_note_model_matches_pytorch() {
    let weights = Weights::new(include_bytes!("../../../../models/notes.safetensors")).unwrap();
    let model = NoteModel::read(&weights).unwrap();
    let fixture =
        serde_json::from_str::<[Vec<f32>; 4]>(include_str!("../../../fixtures/notes.json"));
    for (period, wanted) in (2..).zip(fixture.unwrap()) {
        let sawtooth = |at: usize| (at % period) as f32 / period as f32;
        let mut found = vec![model.velocity(&std::array::from_fn(sawtooth))];
        found.extend(model.ending(&std::array::from_fn(sawtooth)).as_flattened());
        let is_near = found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-2);
        assert!(is_near && found.len() == wanted.len(), "{found:?} for {wanted:?}");
    }
}

/// A key, and the frames in which it is held and sounds.
type Played = (usize, Range<usize>);

/// Returns a ConvNet's outputs over a spectrum of noise. Each key's level falls by `decay_db` a frame.
fn activations(notes: &[Played], frame: usize, gain_db: f32, decay_db: f32) -> Activations {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(frame as u64 % 30);
    let mut plane = |_| std::array::from_fn(|_| gain_db + rng.random_range(-120.0..-30.0));
    let (spectrum_db, channels) =
        (Arc::new(std::array::from_fn(&mut plane)), Arc::new([[0.5; KEYS]; CHANNELS]));
    let mut out = Activations {
        level_db: [gain_db - 35.0; KEYS],
        partials_db: [(gain_db - 30.0 - decay_db * frame as f32) as i8; KEYS],
        reference_db: gain_db - 20.0,
        detail: Some(Detail { spectrum_db, channels }),
        ..Activations::SILENT
    };
    for (key, span) in notes {
        let row = frame.checked_sub(span.start).and_then(|age| out.onset.get_mut(age));
        row.into_iter().for_each(|keys| keys[*key] = 1.0);
        for (keys, lag) in out.sounding.iter_mut().zip([0, SOUNDING_LAG]) {
            keys[*key] += f32::from(span.contains(&frame.wrapping_sub(lag)));
        }
    }
    out.touch = Some(Touch {
        key_down: out.sounding,
        pedal: [0.0; 2],
        velocity: [60.0 + VELOCITY_PER_DB * gain_db; KEYS],
        velocity_per_db: VELOCITY_PER_DB,
    });
    let active_keys = frame.is_multiple_of(STREAMS).then(|| out.find_active_keys()).flatten();
    Activations { active_keys, ..out }
}

/// Makes a note of every candidate. Returns each note's inputs for its velocity, and the context.
fn play(
    timing: Timing,
    frames: impl Iterator<Item = Activations>,
) -> (Vec<[f32; VELOCITY_INPUTS]>, Context) {
    let (mut finder, mut history) = (timing::rules(timing).0, History::default());
    let (mut context, mut attacks) = (Context::new(timing), Vec::new());
    for activations in frames {
        history.push(&activations);
        context.follow(&history);
        for note in finder.candidates(&history) {
            attacks.push(velocity_inputs::compute(&note, &context).unwrap());
            context.add(&note);
            finder.mark_sent(&note);
        }
    }
    (attacks, context)
}

fn steady(notes: &[Played], frames: usize) -> impl Iterator<Item = Activations> {
    (0..frames).map(|frame| activations(notes, frame, 0.0, 0.0))
}

#[test]
fn a_gain_changes_no_input() {
    let notes = [(20, 4..30), (32, 4..30), (20, 40..60), (32, 41..60)];
    for timing in [Timing::Live, Timing::Aligned] {
        let [usual, quiet] = [0.0, -24.0].map(|gain_db| {
            let frames = (0..70).map(|frame| activations(&notes, frame, gain_db, 0.0));
            let (attacks, context) = play(timing, frames);
            assert_eq!(attacks.len(), notes.len());
            [attacks.as_flattened(), &ending_inputs::compute(32, &context).unwrap()].concat()
        });
        assert!(usual.iter().zip(quiet).all(|(a, b)| (a - b).abs() < 0.01), "{timing:?}");
    }
}

#[test]
fn playing_is_forgotten_after_16_seconds_but_a_note_that_rings_for_longer_is_not() {
    let last_attack = |earlier_key: usize, frame: usize| {
        let notes = [(earlier_key, 0..9), (40, frame..frame + 9)];
        let (mut attacks, context) = play(Timing::Live, steady(&notes, frame + 1));
        assert!(ending_inputs::compute(earlier_key, &context).is_some());
        attacks.pop().unwrap()
    };
    assert_ne!(last_attack(41, 1590), last_attack(70, 1590));
    assert_eq!(last_attack(41, 1620), last_attack(70, 1620));
}

#[test]
fn the_inputs_show_whether_each_hand_has_been_playing_legato_or_staccato() {
    let encoded = |first_key: usize, frames_held: usize| {
        let scale = (0..6).map(|at| (first_key + at % 3, 30 * at..30 * at + frames_held));
        let notes: Vec<Played> = scale.chain([(40, 180..230)]).collect();
        let inputs = ending_inputs::compute(40, &play(Timing::Aligned, steady(&notes, 223)).1);
        let inputs = inputs.unwrap();
        let views = inputs[ENDING_INPUTS - articulation::INPUTS..].as_chunks().0;
        let signs = |&[longer, outlasted, overlap, _, _]: &[f32; 5]| {
            [longer, outlasted, overlap].map(|value| value.partial_cmp(&0.0).unwrap() as i8)
        };
        views.iter().map(signs).collect::<Vec<_>>()
    };
    assert_eq!(encoded(38, 45), [[1; 3]; 3]);
    assert_eq!(encoded(38, 9), [[-1; 3]; 3]);
    assert_eq!(encoded(10, 9), [[0; 3], [0; 3], [-1; 3]], "that was the other hand");
}

#[test]
fn the_inputs_show_whether_a_long_note_has_decayed() {
    let [held, decayed] = [0.0, 0.05].map(|decay_db| {
        let frames = (0..400).map(|frame| activations(&[(40, 0..400)], frame, 0.0, decay_db));
        ending_inputs::compute(40, &play(Timing::Live, frames).1).unwrap()
    });
    assert!(held.iter().zip(decayed).any(|(held, decayed)| *held == 0.0 && decayed > 1.5));
}

#[test]
fn every_key_struck_again_and_again_from_the_first_frame_gives_bounded_inputs() {
    let notes: Vec<Played> =
        (0..KEYS * 8).map(|at| (at % KEYS, at / KEYS * 6..at / KEYS * 6 + 6)).collect();
    for timing in [Timing::Live, Timing::Aligned] {
        let (attacks, context) = play(timing, steady(&notes, 48 + CANDIDATE_DELAY));
        assert_eq!(attacks.len(), notes.len());
        let endings = (0..KEYS).flat_map(|key| ending_inputs::compute(key, &context).unwrap());
        assert!(attacks.into_iter().flatten().chain(endings).all(|value| value.abs() < 100.0));
    }
}
