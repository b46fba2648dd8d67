use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;

use super::chords::{chords, strikes};
use super::inputs::{describe, hints};
use super::model::Model;
use super::tonality::profiles;
use super::*;
use crate::notation::{Bars, Metre, Note, PedalPress, Performance};

/// The bass and the chord of each bar of a tune in E flat major.
const HARMONIES: [(u8, [u8; 3]); 4] =
    [(39, [55, 58, 63]), (44, [56, 60, 63]), (46, [56, 58, 62]), (39, [55, 58, 63])];
const MELODY: [[u8; 4]; 4] =
    [[75, 74, 75, 79], [80, 79, 77, 72], [74, 75, 77, 74], [75, 79, 82, 79]];
const BARS: usize = 16;

fn note(onset_seconds: f64, seconds: f64, note: u8, velocity: u8) -> Note {
    Note { onset_seconds, end_seconds: onset_seconds + seconds, note, velocity, channel: 1 }
}

/// Plays a waltz with an upbeat. `time` gives each beat's time, where the upbeat is beat 0.
fn waltz(time: impl Fn(f64) -> f64) -> Performance {
    let (mut notes, mut random) = (Vec::new(), Pcg64::seed_from_u64(1));
    let mut play = |beat: f64, beats: f64, pitch: u8, velocity: u8| {
        let onset = time(beat) + random.random_range(-0.01..0.01);
        notes.push(note(onset, 0.9 * (time(beat + beats) - onset), pitch, velocity));
    };
    play(0.0, 1.0, 70, 64);
    for bar in 0..BARS {
        let (start, (bass, chord)) = (1.0 + 3.0 * bar as f64, HARMONIES[bar % 4]);
        play(start, 1.0, bass, 70);
        for beat in [1.0, 2.0] {
            chord.iter().for_each(|pitch| play(start + beat, 0.6, *pitch, 48));
        }
        for (pitch, (at, beats)) in
            MELODY[bar % 4].into_iter().zip([(0.0, 1.0), (1.0, 0.5), (1.5, 0.5), (2.0, 1.0)])
        {
            play(start + at, beats, pitch, 76);
        }
    }
    Performance::new(notes)
}

fn steady(beat: f64) -> f64 {
    1.0 + 0.5 * beat
}

/// The tempo swings by a fifth each way.
fn rubato(beat: f64) -> f64 {
    steady(beat) + 0.35 * (beat / 3.5).sin()
}

fn corrected(finder: &BarFinder, correct: impl FnOnce(&mut Corrections)) -> Bars {
    let mut corrections = Corrections::default();
    correct(&mut corrections);
    finder.bars(&corrections).unwrap()
}

/// Checks that the downbeats from `first` on are at every third beat of the waltz.
fn assert_downbeats(bars: &Bars, time: impl Fn(f64) -> f64, first: f64) {
    let found = bars.beats().filter(|beat| beat.is_downbeat && beat.seconds > time(first) - 0.1);
    for (bar, found) in found.take(BARS - 1 - first as usize / 3).enumerate() {
        let wanted = time(first + 3.0 * bar as f64);
        assert!((found.seconds - wanted).abs() < 0.04, "{} for {wanted}", found.seconds);
    }
}

/// The trainer writes the fixture when it exports.
#[test]
fn the_inputs_and_the_models_match_the_trainers() {
    let fixture: Value =
        serde_json::from_str(include_str!("../../../fixtures/beats.json")).unwrap();
    let numbers =
        |list: &Value| Vec::from_iter(list.as_array().unwrap().iter().map(|n| n.as_f64().unwrap()));
    let rows = fixture["notes"].as_array().unwrap().iter().map(numbers);
    let mut playing = Performance::new(
        rows.map(|row| note(row[0], row[1] - row[0], row[2] as u8, row[3] as u8)).collect(),
    );
    playing.pedal = Some(vec![PedalPress::new(3.0, 5.0, 1)]);
    let (strikes, model) = (strikes(&playing), Model::shipped());
    let chords = chords(&strikes);
    let (seconds, inputs) =
        (Vec::from_iter(chords.iter().map(|chord| chord.seconds)), describe(&strikes, &chords));
    let hidden = model.listen(&inputs);
    let places = model.place(&hidden, |at| hints(&seconds, at, 0.7, "6/8".parse().unwrap()));
    let places =
        places.iter().step_by(6).flat_map(|place| place.phases.into_iter().chain(place.bar_beats));
    for (name, found) in [
        ("inputs", inputs.into_iter().step_by(6).flatten().collect()),
        ("pulse", model.pulse(&hidden).to_vec()),
        ("places", places.collect()),
        ("keys", model.keys(&profiles(&strikes)).concat()),
    ] {
        let wanted = numbers(&fixture[name]);
        assert_eq!(found.len(), wanted.len());
        for (at, (found, wanted)) in found.into_iter().zip(wanted).enumerate() {
            assert!((f64::from(found) - wanted).abs() < 1e-3, "{name} {at}: {found} for {wanted}");
        }
    }
}

#[test]
fn a_waltz_is_followed_through_rubato_with_its_upbeat_metre_and_key() {
    let bars = corrected(&BarFinder::new(&waltz(rubato)), |_| {});
    assert_eq!(format!("{} {} {}", bars.metre(), bars.key(), bars.upbeat_beats()), "3/4 Eb 1");
    assert_downbeats(&bars, rubato, 1.0);
}

#[test]
fn steady_playing_gets_one_round_tempo() {
    let bars = corrected(&BarFinder::new(&waltz(steady)), |_| {});
    let beats: Vec<_> = bars.beats().take(3 * BARS).map(|beat| beat.seconds).collect();
    assert!(beats.array_windows().all(|[a, b]| (b - a - 0.5).abs() < 1e-9));
    assert_downbeats(&bars, steady, 1.0);
}

#[test]
fn a_few_notes_or_random_ones_get_no_bars_until_a_tempo_is_given() {
    let (mut random, mut now) = (Pcg64::seed_from_u64(3), 0.0);
    let aimless = Vec::from_iter((0..150).map(|_| {
        now += 0.06 - 0.4 * random.random_range(0.01..1.0_f64).ln();
        note(
            now,
            random.random_range(0.1..0.6),
            random.random_range(45..85),
            random.random_range(40..90),
        )
    }));
    let given = Corrections { near_quarters_per_minute: Some(90.0), ..Corrections::default() };
    for (count, cause) in [
        (0, NoBars::TooFewNotes),
        (1, NoBars::TooFewNotes),
        (7, NoBars::TooFewNotes),
        (150, NoBars::NoPulse),
    ] {
        let finder = BarFinder::new(&Performance::new(aimless[..count].to_vec()));
        assert_eq!(finder.bars(&Corrections::default()), Err(cause));
        assert_eq!(finder.bars(&given).is_ok(), count > 0);
    }
}

#[test]
fn the_tempo_can_be_halved_and_doubled_and_any_metre_and_key_chosen() {
    let finder = BarFinder::new(&waltz(steady));
    let found = corrected(&finder, |_| {});
    for factor in [0.5, 2.0] {
        let scaled = corrected(&finder, |corrections| corrections.scale_tempo(&found, factor));
        assert!((scaled.quarters_per_minute() / 120.0 / factor - 1.0).abs() < 0.03, "{scaled:?}");
    }
    let key = "F#m".parse().ok();
    for metre in
        Metre::COMMON.iter().copied().chain(["1/4", "5/4", "7/8"].map(|text| text.parse().unwrap()))
    {
        let bars = corrected(&finder, |corrections| {
            (corrections.metre, corrections.key) = (Some(metre), key)
        });
        assert_eq!((bars.metre(), Some(bars.key())), (metre, key));
    }
    let long = Corrections { metre: "17/4".parse().ok(), ..Corrections::default() };
    assert_eq!(finder.bars(&long), Err(NoBars::LongMetre));
}

#[test]
fn a_marked_downbeat_moves_every_bar_line() {
    let bars = corrected(&BarFinder::new(&waltz(rubato)), |marks| {
        marks.downbeat_seconds = vec![rubato(20.0)]
    });
    assert_downbeats(&bars, rubato, 2.0);
    let bars = corrected(&BarFinder::new(&waltz(steady)), |marks| {
        marks.downbeat_seconds = vec![steady(20.5)]
    });
    assert_downbeats(&bars, steady, 2.5);
}

#[test]
fn two_downbeats_that_disagree_get_one_irregular_bar_between_them() {
    let marks = vec![rubato(26.0), rubato(1.0)];
    let bars = corrected(&BarFinder::new(&waltz(rubato)), |corrections| {
        corrections.downbeat_seconds = marks
    });
    assert_eq!(bars.bars().take(BARS).filter(|bar| bar.metre != bars.metre()).count(), 1);
    assert_eq!(bars.upbeat_beats(), 1);
    assert_downbeats(&bars, rubato, 26.0);
}

#[test]
fn a_dragged_beat_lies_where_it_was_put_and_moves_no_bar_line() {
    let time = steady(11.0) + 0.12;
    let bars = corrected(&BarFinder::new(&waltz(steady)), |marks| marks.beat_seconds = vec![time]);
    assert_eq!(bars.beats().nth(11).unwrap().seconds, time);
    assert_downbeats(&bars, steady, 1.0);
}

#[test]
fn a_few_late_taps_on_the_bars_make_them_the_beats() {
    let taps = [4.0, 7.0, 10.0, 13.0].map(|beat| rubato(beat) + 0.06).to_vec();
    let bars = corrected(&BarFinder::new(&waltz(rubato)), |marks| marks.tap_seconds = taps);
    let beats = bars.beats().skip_while(|beat| beat.seconds < 1.2).take(BARS - 1);
    for (bar, beat) in beats.enumerate() {
        assert!((beat.seconds - rubato(1.0 + 3.0 * bar as f64)).abs() < 0.04, "{bars:?}");
    }
}

#[test]
fn any_corrections_of_any_playing_are_obeyed() {
    for seed in 0..150 {
        let (random, mut now) = (&mut Pcg64::seed_from_u64(seed), 0.0);
        let notes = Vec::from_iter((0..random.random_range(1..60)).map(|_| {
            now += [0.0, 0.05, 0.3, 0.6, 1.0, 40.0][random.random_range(0..6)]
                * random.random::<f64>().powi(2);
            note(now, random.random_range(0.0..2.0), random.random_range(0..128), 64)
        }));
        let (first, last) = (notes[0].onset_seconds, now);
        let times = |random: &mut Pcg64| {
            let count = random.random_range(0..4);
            Vec::from_iter(
                (0..count)
                    .map(|_| random.random_range(first - 2.0..last + 2.0))
                    .chain([f64::NAN, 1e300]),
            )
        };
        let corrections = Corrections {
            metre: Metre::new(random.random_range(0..13), 1 << random.random_range(0..5)).ok(),
            near_quarters_per_minute: Some(10f64.powf(random.random_range(0.0..4.0))),
            downbeat_seconds: times(random),
            beat_seconds: times(random),
            tap_seconds: times(random),
            key: None,
        };
        let bars = BarFinder::new(&Performance::new(notes)).bars(&corrections).unwrap();
        let beats: Vec<_> = bars.beats().take_while(|beat| beat.seconds < last + 3.0).collect();
        let has = |time: &f64, needs_downbeat: bool| {
            let mut near = beats.iter().filter(|beat| (beat.seconds - time).abs() < 0.25);
            !(..last + 3.0).contains(time) || near.any(|beat| beat.is_downbeat || !needs_downbeat)
        };
        assert!(corrections.beat_seconds.iter().all(|time| has(time, false)), "seed {seed}");
        assert!(corrections.downbeat_seconds.iter().all(|time| has(time, true)), "seed {seed}");
    }
}
