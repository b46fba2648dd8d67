//! Tests key releases, the pedal and the velocity gain, through the engine's public interface.

use std::ops::ControlFlow;

use overhear_engine::files::{AudioReader, Transcription, transcribe_with};
use overhear_engine::{
    Event, Frame, Model, Observer, Pedal, Profile, Settings, Setup, Timing, Transcriber,
};
use overhear_host::{Audio, repository};

use crate::common::*;

fn transcription(audio: &Audio, settings: Settings, setup: &Setup) -> Transcription {
    let file = tempfile::NamedTempFile::with_suffix(".wav").unwrap();
    write_wav(file.path(), audio);
    let audio = AudioReader::open(file.path()).unwrap();
    transcribe_with(audio, settings, setup, |_| ControlFlow::Continue(())).unwrap()
}

fn quiet_demo(gain_db: f32) -> Audio {
    let mut audio = demo_at(16_000, 1, 5.0);
    audio.channels[0].iter_mut().for_each(|sample| *sample *= 10f32.powf(gain_db / 20.0));
    audio
}

#[test]
fn a_files_keys_and_pedal_give_its_notes_in_both_timings_and_with_a_profile() {
    let profile = Profile::open(&repository().join("tests/fixtures/profile-1.profile")).unwrap();
    for (timing, profile) in
        [(Timing::Live, None), (Timing::Aligned, None), (Timing::Aligned, Some(profile))]
    {
        let (mut settings, mut setup) = (Settings::default(), Setup::default());
        (settings.timing, setup.profile) = (timing, profile);
        let Transcription { notes, key_release_seconds, pedal_seconds, .. } =
            transcription(&demo_at(16_000, 1, 8.0), settings, &setup);
        assert!(notes.len() > 30 && notes.len() == key_release_seconds.len());
        assert!(!pedal_seconds.is_empty());
        for (index, (note, release)) in notes.iter().zip(&key_release_seconds).enumerate() {
            let pedalled = pedal_seconds.iter().find(|down| down.contains(release));
            let restruck = notes[index + 1..].iter().find(|later| later.note == note.note);
            let end = pedalled.map_or(*release, |down| down.end);
            assert_eq!(note.end_seconds, restruck.map_or(end, |next| next.onset_seconds.min(end)));
        }
    }
}

#[test]
fn a_bundle_of_version_1_gives_its_notes_and_uses_its_note_model() {
    let (audio, fixture) = (demo_at(16_000, 1, 5.0), repository().join("tests/fixtures/bundle-1"));
    let velocities = |model: &std::path::Path| {
        let mut setup = Setup::default();
        setup.model = Some(Model::open(model).unwrap());
        let found = transcription(&audio, Settings::default(), &setup);
        let truth: Vec<_> =
            demo_truth().into_iter().filter(|note| note.onset_seconds < 5.0).collect();
        assert!(f1(&truth, &found.notes, 0.05) > 90.0, "{}", model.display());
        found.exact_velocities
    };
    // A changed byte in the producer's name makes the same ConvNet a bare model.
    let mut bytes = std::fs::read(fixture.join("convnet.onnx")).unwrap();
    bytes[4] ^= b' ';
    let bare = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&bare, bytes).unwrap();
    let (bundled, bare) = (velocities(&fixture), velocities(bare.path()));
    assert!(bundled.iter().zip(bare).any(|(bundled, bare)| (bundled - bare).abs() > 2.0));
}

#[test]
fn a_contract_1_model_and_an_ensemble_refuse_the_controller_and_change_nothing() {
    let (mut settings, mut setup) = (Settings::default(), Setup::default());
    setup.model = Some(Model::open(&repository().join("tests/fixtures/model-1.onnx")).unwrap());
    let mut transcriber = Transcriber::new(16_000, 1, settings).unwrap();
    transcriber.set_setup(setup).unwrap();
    assert!(!transcriber.hears_pedal());

    (settings.pedal, settings.channel) = (Pedal::Controller, 2);
    let refusal = transcriber.set_settings(settings).unwrap_err().to_string();
    assert!(refusal.contains("contract 1") && refusal.contains("pedal to notes"), "{refusal}");
    let mut events = Vec::<Event>::new();
    transcriber.process(&DEMO.channels[0][..24_000], &mut events).unwrap();
    assert!(!events.is_empty() && events.iter().all(|event| event.channel == 1));

    settings.ensemble = "violin".parse().ok();
    assert!(settings.check().unwrap_err().to_string().contains("an ensemble has no sustain pedal"));
}

#[test]
fn the_suggested_gain_undoes_a_quiet_input_in_one_pass_as_in_two() {
    let (mut settings, setup) = (Settings::default(), Setup::default());
    let usual = transcription(&quiet_demo(0.0), settings, &setup);
    let mut quiet = transcription(&quiet_demo(-24.0), settings, &setup);
    let [usual_db, quiet_db] = [&usual, &quiet].map(|one| one.suggested_velocity_gain_db.unwrap());
    assert!((quiet_db - usual_db - 24.0).abs() < 1.0, "{quiet_db} and {usual_db}");

    quiet.set_velocity_gain(quiet_db);
    settings.velocity_gain_db = quiet_db;
    assert_eq!(quiet.notes, transcription(&quiet_demo(-24.0), settings, &setup).notes);
    let mut velocities: Vec<u8> = quiet.notes.iter().map(|note| note.velocity).collect();
    velocities.sort();
    assert!(velocities[velocities.len() / 2].abs_diff(64) <= 2, "{velocities:?}");
}

#[test]
fn a_streams_suggested_gain_follows_what_was_just_played_whatever_the_gain_is() {
    struct Suggestion(Option<f32>);
    impl Observer for Suggestion {
        fn event(&mut self, _: Event) {}
        fn frame(&mut self, frame: &Frame) {
            self.0 = frame.suggested_velocity_gain_db;
        }
    }
    let mut settings = Settings::default();
    settings.velocity_gain_db = 30.0;
    let mut transcriber = Transcriber::new(16_000, 1, settings).unwrap();
    let mut suggest = |audio: &[f32]| {
        let mut suggestion = Suggestion(None);
        transcriber.reset().and_then(|()| transcriber.process(audio, &mut suggestion)).unwrap();
        suggestion.0
    };
    assert_eq!(suggest(&[0.0; 1600]), None);
    let usual_db = suggest(&quiet_demo(0.0).channels[0]).unwrap();
    assert!(usual_db.abs() < 12.0, "{usual_db}");
    let quiet_db = suggest(&quiet_demo(-20.0).channels[0].repeat(4)).unwrap();
    assert!((quiet_db - usual_db - 20.0).abs() < 3.0, "{quiet_db} and {usual_db}");
}
