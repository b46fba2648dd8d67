//! Tests the plugin state that a DAW project stores.

use overhear_host::{play, repository};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::common::*;

/// The parameters of `state-1.clap-state`, which every later release must open.
const FIXTURE: [(&str, &str); 14] = [
    ("Timing", "Aligned"),
    ("Sensitivity", "60 %"),
    ("Lowest note", "C2"),
    ("Highest note", "C7"),
    ("Transpose", "-12 st"),
    ("MIDI channel", "5"),
    ("Velocity", "90"),
    ("Velocity gain", "3.0 dB"),
    ("Shortest note", "80 ms"),
    ("Tuning", "442.0 Hz"),
    ("Input channel", "Left"),
    ("Prior weight", "75 %"),
    ("Beam width", "8"),
    ("Mute audio", "On"),
];

fn fixture() -> Vec<u8> {
    std::fs::read(repository().join("tests/fixtures/state-1.clap-state")).unwrap()
}

/// Parses a CLAP state, which is an eight-byte length followed by JSON.
fn parse(state: &[u8]) -> Value {
    serde_json::from_slice(&state[8..]).unwrap()
}

fn pack(state: &Value) -> Vec<u8> {
    let text = state.to_string();
    [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat()
}

fn take(state: &[u8]) -> Value {
    serde_json::from_str(parse(state)["fields"]["take"].as_str().unwrap()).unwrap()
}

#[test]
fn the_first_releases_state_opens_intact() {
    let mut plugin = plugin(&[]);
    plugin.load_state(&fixture()).unwrap();
    FIXTURE.iter().for_each(|(name, value)| assert_eq!(plugin.get(name).unwrap(), *value));
    let saved = take(&plugin.save_state().unwrap());
    assert_eq!(saved, take(&fixture()));
    assert_eq!(saved["notes"].as_array().unwrap().len(), 3);
}

#[test]
fn what_was_played_is_saved_and_grows_after_the_project_is_opened_again() {
    let (audio, mut state, mut count) = (demo_at(16_000, 1, 2.0), None::<Vec<u8>>, 0);
    for _ in 0..2 {
        let mut plugin = plugin(&[("Timing", "Aligned")]);
        plugin.activate(audio.setup(512, true)).unwrap();
        state.iter().for_each(|state| plugin.load_state(state).unwrap());
        count += play(&mut plugin, &audio, || 512, false).unwrap().notes.len();
        plugin.deactivate();
        let saved = take(state.insert(plugin.save_state().unwrap()));
        assert!(count > 5 && saved["notes"].as_array().unwrap().len() == count);
    }
}

#[test]
fn a_state_from_a_newer_version_loads_its_known_parameters_and_keeps_its_take() {
    let (mut newer, mut plugin) = (parse(&fixture()), plugin(&[]));
    newer["version"] = json!("99.0.0");
    newer["params"]["colour"] = json!({"f32": 1.0});
    newer["params"]["timing"] = json!({"string": "clairvoyant"});
    newer["fields"]["take"] = json!(r#"{"version":99,"more":[1]}"#);
    plugin.load_state(&pack(&newer)).unwrap();
    assert_eq!(
        (plugin.get("Timing").unwrap(), plugin.get("MIDI channel").unwrap()),
        ("Live".into(), "5".into())
    );
    assert_eq!(take(&plugin.save_state().unwrap()), json!({"version": 99, "more": [1]}));
}

#[test]
fn no_damaged_state_stops_the_plugin_working() {
    let (whole, mut rng, mut plugin) = (fixture(), rand_pcg::Pcg64::seed_from_u64(0), plugin(&[]));
    plugin.activate(DEMO.setup(160, true)).unwrap();
    let odd = [
        json!({"i32": -7}),
        json!({"i32": 1_000_000}),
        json!({"f32": 1e38}),
        json!({"f32": -1.0}),
        json!({"string": "?"}),
    ];
    let mut states = Vec::new();
    for id in parse(&whole)["params"].as_object().unwrap().keys() {
        for value in &odd {
            let mut state = parse(&whole);
            state["params"][id] = value.clone();
            states.push(pack(&state));
        }
    }
    for _ in 0..150 {
        let (mut flipped, at) = (whole.clone(), rng.random_range(0..whole.len()));
        flipped[at] ^= 1 << rng.random_range(0..8);
        states.extend([whole[..at].to_vec(), flipped]);
    }
    for state in states {
        // The plugin may refuse a state, but must not crash.
        let _ = plugin.load_state(&state);
        plugin.process(DEMO.block(0..160)).unwrap();
        FIXTURE.iter().for_each(|(name, _)| drop(plugin.get(name).unwrap()));
    }
    plugin.load_state(&whole).unwrap();
    plugin.set("Mute audio", "Off").unwrap();
    plugin.process(DEMO.block(0..160)).unwrap();
    plugin.activate(DEMO.setup(160, true)).unwrap();
    assert!(play(&mut plugin, &demo_at(16_000, 1, 2.0), || 160, false).unwrap().notes.len() > 5);
}

fn files(state: &[u8]) -> Value {
    serde_json::from_str(parse(state)["fields"]["files"].as_str().unwrap()).unwrap()
}

#[test]
fn a_chosen_model_and_profile_are_used_and_kept_even_when_their_files_are_gone() {
    let mut chosen: Value =
        serde_json::from_str(include_str!("../../fixtures/files-1.json")).unwrap();
    // The fixture names a model that now lies elsewhere in the repository.
    chosen["model"] = json!(chosen["model"].as_str().unwrap().replace("/models/", "/"));
    let gone = json!({"version": 1, "model": "gone.onnx", "profile": "gone.profile"});
    let (audio, mut plugin) = (demo_at(16_000, 1, 2.0), plugin(&[]));
    let mut notes_with = |field: Option<&Value>| {
        let mut state = parse(&fixture());
        field.iter().for_each(|field| state["fields"]["files"] = json!(field.to_string()));
        plugin.load_state(&pack(&state)).unwrap();
        field.iter().for_each(|field| assert_eq!(files(&plugin.save_state().unwrap()), **field));
        plugin.set("Mute audio", "Off").unwrap();
        plugin.activate(audio.setup(512, true)).unwrap();
        play(&mut plugin, &audio, || 512, false).unwrap().notes
    };
    let (own, shipped) = (notes_with(Some(&chosen)), notes_with(None));
    assert!(!own.is_empty() && own != shipped);
    for unusable in [gone, json!({"version": 99, "more": [1]})] {
        assert_eq!(notes_with(Some(&unusable)), shipped);
    }
}

#[test]
fn an_ensemble_is_saved_and_a_state_from_before_ensembles_selects_the_piano() {
    let chosen = [("Source", "Ensemble"), ("Instrument 1", "Flute"), ("Instrument 8", "Cello")];
    let (state, mut other) = (plugin(&chosen).save_state().unwrap(), plugin(&[]));
    assert_eq!(parse(&state)["params"]["instrument_8"], json!({"string": "cello"}));
    other.load_state(&state).unwrap();
    chosen.iter().for_each(|(name, value)| assert_eq!(other.get(name).unwrap(), *value));
    other.load_state(&fixture()).unwrap();
    assert_eq!(other.get("Source").unwrap(), "Piano");
}
