use std::time::Duration;

use nice_plug::prelude::Plugin;
use overhear_engine::files::{self, PedalPress};
use rand::{RngExt, SeedableRng};

use super::*;
use crate::shared::host::RenderMode;
use crate::take::sound::MARGIN_SECONDS;
use crate::take::tests::exported;
use crate::take::{Clip, Conditions, Rendition};
use crate::testing::{RATE, Rig, demo, set};

fn key(note: u8) -> Key {
    Key { channel: 1, note }
}

fn on(note: u8, velocity: f32, quarters: Option<f64>) -> Entry {
    let time = HostTime { rolling: quarters.is_some(), quarters, ..HostTime::default() };
    Entry::NoteOn(Strike { key: key(note), played: Played { velocity, is_doubtful: false }, time })
}

fn rendition(clip: &Clip) -> Rendition {
    Rendition::new(clip, Conditions::default())
}

/// Stops the plugin, so that everything has been written, and returns its take.
fn finish(rig: &mut Rig) -> Clip {
    rig.plugin.deactivate();
    rig.plugin.parameters.library.0.lock().take.clip().clone()
}

#[test]
fn key_releases_and_the_pedal_are_recorded_and_either_form_can_be_saved() {
    let library = Arc::<Mutex<Library>>::default();
    let mut recorder = Recorder::new(16_000, 1, library.clone());
    let (on, down) = (|note| on(note, 80.0, None), Entry::PedalDown { channel: 1 });
    recorder.pending = vec![
        (0.5, down),
        (1.0, Entry::PedalUp),
        (2.0, on(48)),
        (2.25, down),
        (2.5, Entry::KeyUp(key(48))),
        (3.0, on(60)),
        (3.25, Entry::KeyUp(key(60))),
        (3.5, Entry::NoteOff(key(60))),
        (3.5, on(60)),
        (4.0, Entry::PedalUp),
        (4.0, Entry::NoteOff(key(48))),
        (5.0, Entry::EndOfEpoch),
    ];
    recorder.save();
    let exact = |seconds: f64| (seconds * 1e9).round() / 1e9;
    let spans = |saved: &files::Performance| {
        saved
            .notes
            .iter()
            .map(|note| (exact(note.onset_seconds), exact(note.end_seconds)))
            .collect::<Vec<_>>()
    };
    let [sounding, held] = [false, true].map(|with_pedal| exported(&library.lock(), with_pedal));
    assert_eq!(
        (spans(&sounding), sounding.pedal),
        (vec![(0.0, 2.0), (1.0, 1.5), (1.5, 3.0)], None)
    );
    assert_eq!(spans(&held), [(0.0, 0.5), (1.0, 1.25), (1.5, 3.0)]);
    let press = |press: &PedalPress| (exact(press.down_seconds), exact(press.up_seconds));
    assert_eq!(
        Vec::from_iter(held.pedal.unwrap().iter().map(press)),
        [(0.25, 2.0)],
        "a press in silence is left out"
    );
}

#[test]
fn the_take_keeps_every_note_as_played_whatever_the_zones_and_the_gain_are() {
    let record = |is_changed: bool| {
        let mut rig = Rig::new(RenderMode::Offline);
        let parameters = rig.plugin.parameters.clone();
        if is_changed {
            set(&parameters.highest_note, 61);
            set(&parameters.transpose, -16);
            set(&parameters.channel, 7);
            set(&parameters.velocity, 33);
            set(&parameters.velocity_gain, 12.0);
        }
        rig.play(&demo(5));
        (finish(&mut rig), Conditions { zones: parameters.zones(), ..Conditions::default() })
    };
    let [(plain, _), (changed, conditions)] = [false, true].map(record);
    assert_eq!(plain.notes.len(), changed.notes.len());
    for (a, b) in plain.notes.iter().zip(&changed.notes) {
        assert!(
            (a.key(), a.onset_seconds) == (b.key(), b.onset_seconds)
                && a.velocity.abs_diff(b.velocity) <= 1
        );
    }
    let low = plain.notes.iter().filter(|note| note.note <= 61);
    let wanted: Vec<_> = low.map(|note| (note.note - 16, 7, 33)).collect();
    let sent = Rendition::new(&changed, conditions).sounding_notes();
    assert!(wanted.len() > 3 && wanted.len() < plain.notes.len());
    assert_eq!(
        Vec::from_iter(sent.iter().map(|note| (note.note, note.channel, note.velocity))),
        wanted
    );
}

/// Plays `audio` with the transport rolling from this song position, and then a pause with it stopped.
fn play_at(rig: &mut Rig, quarters: f64, audio: &[f32]) {
    let transport = &mut rig.host.transport;
    (transport.playing, transport.tempo, transport.pos_beats) = (true, Some(120.0), Some(quarters));
    rig.play(audio);
    rig.host.transport.playing = false;
    rig.play(&[0.0; RATE + 37]);
}

#[test]
fn listening_back_adds_nothing_and_other_music_over_the_same_bars_is_a_new_passage() {
    let (mut rig, music) = (Rig::new(RenderMode::Offline), demo(14));
    let (first, other) = music.split_at(7 * RATE);
    let count = |rig: &Rig| rig.plugin.parameters.library.0.lock().take.notes().len();
    play_at(&mut rig, 8.0, first);
    let played = count(&rig);
    let quieter: Vec<_> = first.iter().map(|sample| 0.6 * sample).collect();
    play_at(&mut rig, 8.0, first);
    play_at(&mut rig, 8.6, &quieter);
    play_at(&mut rig, 12.0, &first[2 * RATE..]);
    rig.play(&[0.0; 4 * RATE]);
    assert!(played > 30 && count(&rig) == played, "{played} became {}", count(&rig));

    play_at(&mut rig, 8.0, other);
    let shown = rendition(&finish(&mut rig));
    let bars: Vec<_> =
        shown.passages.iter().map(|passage| shown.map.song_bar_at(passage.start_seconds)).collect();
    assert!(
        bars == [Some(3), Some(3)] && shown.passages[1].notes.len() > 30,
        "{:?}",
        shown.passages
    );
}

/// Records a piece in each pass, with that pass's errors in seconds and in velocity. `is_new` says which
/// notes of a later pass are replaced by other music. Returns the number of notes in the take.
fn record_passes(seed: u64, errors: &[(f64, f32)], is_new: impl Fn(usize) -> bool) -> usize {
    let (library, mut random) =
        (Arc::<Mutex<Library>>::default(), rand_pcg::Pcg64::seed_from_u64(seed));
    let mut recorder = Recorder::new(16_000, 1, library.clone());
    for (pass, (seconds, steps)) in errors.iter().enumerate() {
        for index in 0..200 {
            let at = 1.0 + 0.25 * index as f64 + random.random_range(-seconds..=*seconds);
            let note = (50 + index * 7 % 12) as u8 + if pass > 0 && is_new(index) { 20 } else { 0 };
            let (velocity, start) =
                (64.0 + random.random_range(-steps..=*steps), 60.0 * pass as f64);
            let entries =
                [(at, on(note, velocity, Some(2.0 * at))), (at + 0.1, Entry::NoteOff(key(note)))];
            recorder.pending.extend(entries.map(|(at, entry)| (start + at, entry)));
        }
    }
    recorder.pending.push((1000.0, Entry::EndOfEpoch));
    recorder.save();
    library.lock().take.notes().len()
}

#[test]
fn a_pianist_who_plays_the_same_notes_again_to_the_click_loses_none() {
    for seed in 0..10 {
        assert_eq!(record_passes(seed, &[(0.02, 8.0); 4], |_| false), 800);
        assert_eq!(record_passes(seed, &[(0.002, 1.0); 4], |index| index % 25 == 9), 200);
    }
}

#[test]
fn one_bar_that_plays_back_in_a_loop_is_kept_once_and_two_new_notes_after_it_are_kept_too() {
    let library = Arc::<Mutex<Library>>::default();
    let mut recorder = Recorder::new(16_000, 1, library.clone());
    let looped = (0..48).map(|index| (60 + index % 8, 0.5 * f64::from(index % 8)));
    for (index, (note, quarters)) in (4..).zip(looped.chain([(40, 90.0), (41, 90.5)])) {
        recorder.pending.push((0.25 * f64::from(index), on(note, 64.0, Some(quarters))));
    }
    recorder.pending.push((99.0, Entry::EndOfEpoch));
    recorder.save();
    assert_eq!(library.lock().take.notes().len(), 10);
}

#[test]
fn a_punch_in_during_playback_adds_its_own_notes() {
    let count = record_passes(0, &[(0.002, 1.0); 2], |index| (80..130).contains(&index));
    assert_eq!(count, 250);
}

#[test]
fn hold_stops_the_take_and_not_the_notes() {
    let mut rig = Rig::new(RenderMode::Offline);
    set(&rig.plugin.parameters.hold, true);
    rig.play(&demo(3));
    assert!(rig.note_ons().len() > 8 && finish(&mut rig).notes.is_empty());
}

/// Returns two passages of three seconds, with a tone for talk in the ten seconds between them.
fn lesson() -> Vec<f32> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(0);
    let talk = (0..10 * RATE).map(|_| random.random_range(-0.01..0.01));
    demo(3).into_iter().chain(talk).chain(demo(3)).collect()
}

#[test]
fn each_passage_keeps_its_own_sound_in_place_and_the_pause_keeps_none() {
    let (mut rig, audio) = (Rig::new(RenderMode::Offline), lesson());
    rig.play(&audio);
    let clip = finish(&mut rig);
    let [first, second] = &rendition(&clip).passages[..] else {
        panic!("there should be two passages")
    };
    let kept_seconds =
        rig.plugin.parameters.library.0.lock().sound_store.as_ref().unwrap().kept().end as f64
            / RATE as f64;
    assert!(
        !clip.sound.has_any_in(&(first.bounds.end + 0.01..second.bounds.start - 0.01))
            && kept_seconds < 7.0
    );
    for passage in [first, second] {
        let seconds = passage.start_seconds - MARGIN_SECONDS..passage.start_seconds + 2.0;
        let sound: Vec<_> = clip.sound.clone().into_samples(seconds, RATE as u32).collect();
        let attack = |sound: &[f32]| {
            sound.iter().position(|sample| sample.abs() > 0.01).unwrap() as f64 / RATE as f64
        };
        assert!((attack(&sound) - MARGIN_SECONDS).abs() < 0.015, "{}", attack(&sound));
        let energy = |sound: &[f32]| sound.iter().map(|sample| sample * sample).sum::<f32>();
        assert!((energy(&sound) / energy(&audio[..24 * RATE / 10]) - 1.0).abs() < 0.1);
    }
}

#[test]
fn switching_the_sound_off_deletes_it_and_keeps_no_more() {
    let mut rig = Rig::new(RenderMode::Offline);
    let parameters = rig.plugin.parameters.clone();
    rig.play(&demo(4));
    while !parameters.library.0.lock().take.clip().sound.has_any_in(&(0.0..99.0)) {
        std::thread::sleep(Duration::from_millis(5));
    }
    set(&parameters.keep_sound, false);
    rig.play(&demo(4));
    let clip = finish(&mut rig);
    assert!(clip.notes.len() > 30 && !clip.sound.has_any_in(&(0.0..99.0)));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_costs_the_sound_and_no_note() {
    use crate::take::sound::Store;

    let [(plain, _), (full, warning)] = [None, Some("/dev/full")].map(|device| {
        let mut rig = Rig::new(RenderMode::Offline);
        let library = rig.plugin.parameters.library.0.clone();
        let file = device.map(|path| std::fs::OpenOptions::new().write(true).open(path).unwrap());
        library.lock().sound_store = file.map(|file| Arc::new(Store::in_file(file, 1 << 20)));
        rig.play(&demo(4));
        (finish(&mut rig), library.lock().warning.take())
    });
    assert!(full.notes == plain.notes && !full.sound.has_any_in(&(0.0..99.0)));
    assert!(warning.unwrap().contains("sound is not being kept"));
}
