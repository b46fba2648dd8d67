use std::ops::Range;

use rand::{RngExt, SeedableRng};

use super::ending::ENDING_CLASSES;
use super::*;
use crate::KEYS;
use crate::acoustic::Model;
use crate::acoustic::convnet::STREAMS;
use crate::shared::activations::CHANNELS;
use crate::shared::activations::{ENDING_LAG, Ending, SOUNDING_LAG, Touch};

const VELOCITY_PER_DB: f32 = 1.5;
const SUBJECT: Subject = Subject { key: 0, frame: 0, onset: 0.0, probability: 0.5, velocity: 0.0 };

/// The trainer writes the fixtures when it exports.
#[test]
fn each_net_matches_pytorch() {
    fn check<const N: usize>(fixture: &str, mut run_net: impl FnMut(&[f32; N]) -> Vec<f32>) {
        for (period, wanted) in (2..).zip(serde_json::from_str::<[Vec<f32>; 4]>(fixture).unwrap()) {
            let found = run_net(&std::array::from_fn(|at| (at % period) as f32 / period as f32));
            let is_near = found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-2);
            assert!(is_near && found.len() == wanted.len(), "{found:?} for {wanted:?}");
        }
    }
    let mut nets = ShippedNets::get();
    check(include_str!("../../../fixtures/velocity.json"), |x| vec![nets.velocity(SUBJECT, x)]);
    check(include_str!("../../../fixtures/ending.json"), |x| nets.ending(SUBJECT, x).concat());
}

/// Returns fixed outputs, and records its inputs.
#[derive(Default)]
struct Scripted {
    /// The frames in which every key may have come up, with their odds, and that in which it falls silent.
    releases: Vec<(u64, f32)>,
    end: u64,
    calls: Vec<(&'static str, Subject, Vec<f32>)>,
}

impl Scripted {
    fn calls_of(&self, net: &str) -> impl Iterator<Item = (&Subject, &Vec<f32>)> {
        self.calls.iter().filter(move |(name, ..)| *name == net).map(|(_, subject, x)| (subject, x))
    }
}

impl Nets for Scripted {
    fn velocity(&mut self, subject: Subject, inputs: &[f32; VELOCITY_INPUTS]) -> f32 {
        self.calls.push(("velocity", subject, inputs.into()));
        5.0
    }

    fn ending(&mut self, subject: Subject, inputs: &[f32; ENDING_INPUTS]) -> EndingOdds {
        self.calls.push(("ending", subject, inputs.into()));
        [&self.releases[..], &[(self.end, 1.0)]].map(|moments| {
            let mut odds = [1e-9; ENDING_CLASSES];
            for (frame, share) in moments {
                let class = (subject.frame + 1).saturating_sub(*frame) as usize;
                odds[class.min(ENDING_CLASSES - 1)] += share;
            }
            odds.map(f32::ln)
        })
    }
}

/// A key, the frames in which it sounds, and the probability of its onset.
type Played = (usize, Range<usize>, f32);

/// Returns each frame's corrected activations, over a spectrum of noise. Every third frame is
/// skipped.
fn run(notes: &[Played], frames: usize, gain_db: f32, nets: &mut impl Nets) -> Vec<Activations> {
    run_with_keys(notes, frames, gain_db, false, nets)
}

/// Works like `run`. If `are_held` is true, each key is down for as long as it sounds.
fn run_with_keys(
    notes: &[Played],
    frames: usize,
    gain_db: f32,
    are_held: bool,
    nets: &mut impl Nets,
) -> Vec<Activations> {
    let (mut rng, mut pass) = (rand_pcg::Pcg64::seed_from_u64(0), SecondPass::default());
    let correct = |frame: usize| {
        let mut plane = |_| std::array::from_fn(|_| gain_db + rng.random_range(-120.0..-30.0));
        let spectrum_db: Spectrum = std::array::from_fn(&mut plane);
        let mut activations = Activations {
            level_db: [gain_db - 35.0; KEYS],
            reference_db: gain_db - 20.0,
            channels: Some([[0.5; KEYS]; CHANNELS].into()),
            touch: Some(Touch {
                key_down: [[0.0; KEYS]; 2],
                pedal: [0.0; 2],
                velocity: [60.0 + VELOCITY_PER_DB * gain_db; KEYS],
                velocity_per_db: VELOCITY_PER_DB,
            }),
            ..Activations::SILENT
        };
        for (key, span, probability) in notes {
            let row = frame.checked_sub(span.start).and_then(|age| activations.onset.get_mut(age));
            row.into_iter().for_each(|keys| keys[*key] = *probability);
            for (keys, lag) in activations.sounding.iter_mut().zip([0, SOUNDING_LAG]) {
                keys[*key] += f32::from(span.contains(&frame.wrapping_sub(lag)));
            }
        }
        if let Some(touch) = activations.touch.as_mut().filter(|_| are_held) {
            touch.key_down = activations.sounding;
        }
        match frame % STREAMS {
            2 => pass.skip(&spectrum_db, &mut activations),
            at => pass.step(&spectrum_db, at == 0, &mut activations, nets),
        }
        activations
    };
    (0..frames).map(correct).collect()
}

#[test]
fn only_keys_that_have_just_been_struck_get_another_velocity_at_both_ends_and_in_the_first_frame() {
    let notes = [(0, 1..20, 0.9), (39, 12..20, 0.9), (50, 0..20, 0.9), (87, 7..20, 0.9)];
    let frames = run(&notes, 13, 0.0, &mut ShippedNets::get());
    let corrected = |frame: usize| -> Vec<usize> {
        let velocities = frames[frame].touch.as_ref().unwrap().velocity;
        assert!(velocities.iter().all(|velocity| velocity.is_finite()));
        (0..KEYS).filter(|key| velocities[*key] != 60.0).collect()
    };
    assert_eq!([corrected(0), corrected(12)], [vec![50], vec![0, 39, 87]]);
}

#[test]
fn a_gain_changes_no_nets_inputs() {
    let notes = [(20, 4..30, 0.9), (32, 4..30, 0.6), (20, 40..60, 0.9), (32, 41..60, 0.5)];
    let [mut usual, mut quiet] = [Scripted::default(), Scripted::default()];
    run(&notes, 70, 0.0, &mut usual);
    run(&notes, 70, -24.0, &mut quiet);
    for net in ["velocity", "ending"] {
        let [usual, quiet] = [&usual, &quiet]
            .map(|nets| nets.calls_of(net).flat_map(|(_, x)| x).collect::<Vec<_>>());
        assert!(!usual.is_empty() && usual.len() == quiet.len());
        assert!(usual.iter().zip(quiet).all(|(a, b)| (*a - b).abs() < 1e-3), "{net}");
    }
}

#[test]
fn playing_is_forgotten_after_16_seconds() {
    let last_inputs = |earlier_key: usize, frame: usize| {
        let mut nets = Scripted::default();
        run(&[(earlier_key, 0..9, 1.0), (40, frame..frame + 9, 0.5)], frame + 1, 0.0, &mut nets);
        nets.calls_of("velocity").last().unwrap().1.clone()
    };
    assert_ne!(last_inputs(40, 1590), last_inputs(70, 1590));
    assert_eq!(last_inputs(40, 1620), last_inputs(70, 1620));
}

#[test]
fn the_ending_nets_inputs_show_whether_each_hand_has_been_playing_legato_or_staccato() {
    let encoded = |first_key: usize, frames_held: usize| {
        let scale = (0..6).map(|at| (first_key + at % 3, 30 * at..30 * at + frames_held, 1.0));
        let (notes, mut nets) = (scale.chain([(40, 180..230, 1.0)]), Scripted::default());
        run_with_keys(&notes.collect::<Vec<_>>(), 223, 0.0, true, &mut nets);
        let (_, inputs) = nets.calls_of("ending").filter(|(x, _)| x.key == 40).last().unwrap();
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

/// Returns the first frame in which key 40's ending meets `condition`.
fn first(frames: &[Activations], condition: impl Fn(Ending) -> bool) -> usize {
    frames.iter().position(|activations| activations.endings[40].is_some_and(&condition)).unwrap()
        - ENDING_LAG
}

#[test]
fn a_key_comes_up_and_a_note_falls_silent_in_the_frame_that_the_net_predicts() {
    for end in 80..83 {
        let mut nets = Scripted { releases: vec![(30, 1.0)], end, ..<_>::default() };
        let frames = run(&[(40, 10..82, 1.0)], 160, 0.0, &mut nets);
        assert!(first(&frames, |ending| ending.is_released).abs_diff(30) <= 3);
        assert_eq!(first(&frames, |ending| ending.is_silent), end as usize + 1);
        assert_eq!(frames[50 + ENDING_LAG].endings[40].unwrap().frames_held, 39.5);
        assert!(
            frames[130..].iter().all(|activations| activations.endings[40].is_none()),
            "it has faded"
        );
    }
}

#[test]
fn a_key_with_three_possible_releases_comes_up_at_the_likeliest_and_not_at_the_median() {
    let releases = vec![(20, 0.45), (30, 0.25), (40, 0.3)];
    let frames = run(&[(40, 10..90, 1.0)], 90, 0.0, &mut Scripted { releases, ..<_>::default() });
    assert!(first(&frames, |ending| ending.is_released).abs_diff(20) <= 4);
}

#[test]
fn a_key_that_is_struck_again_is_followed_as_its_new_note() {
    let mut nets = Scripted { releases: vec![(99, 1.0)], end: 99, ..<_>::default() };
    let frames = run(&[(40, 10..40, 1.0), (40, 40..90, 1.0)], 90, 0.0, &mut nets);
    let held = |frame: usize| frames[frame + ENDING_LAG].endings[40].unwrap().frames_held;
    assert_eq!([held(36), held(44)], [25.5, 3.5]);
}

#[test]
fn every_key_struck_again_and_again_gives_bounded_inputs() {
    let notes: Vec<Played> =
        (0..KEYS * 8).map(|at| (at % KEYS, at / KEYS * 5..at / KEYS * 5 + 5, 0.6)).collect();
    let mut nets = Scripted::default();
    run(&notes, 48, 0.0, &mut nets);
    assert!(nets.calls_of("ending").count() > KEYS);
    assert!(nets.calls.iter().flat_map(|(.., x)| x).all(|value| value.abs() < 100.0));
}

#[test]
fn only_the_shipped_convnet_is_corrected_wherever_its_file_lies() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let is_corrected = |file| Model::open(&root.join(file)).unwrap().suits_second_pass();
    assert!(is_corrected("models/convnet.onnx") && !is_corrected("tests/fixtures/model-1.onnx"));
}
