use super::*;
use crate::choices::{Channels, MidiPort, System};

const FIXTURE: &str = include_str!("../../../tests/fixtures/standalone-1.json");

fn folder_with(text: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("standalone.json"), text).unwrap();
    folder
}

fn open(folder: &Path) -> (Store, Session) {
    let session = Session::new();
    (Store::open(folder, &session).unwrap(), session)
}

fn save_a_change(store: &mut Store, session: &Session) {
    session.choices.lock().change(|choices| choices.buffer_samples = 64);
    store.save_if_changed(session);
}

fn fault(session: &Session) -> String {
    session.store_fault.lock().clone().unwrap_or_default()
}

#[test]
fn version_1_opens_whole_and_is_whole_after_it_is_saved_again() {
    for text in [FIXTURE.to_owned(), format!("\u{feff}{}", FIXTURE.replace('\n', "\r\n"))] {
        let folder = folder_with(&text);
        for buffer_samples in [256, 64] {
            let (mut store, session) = open(folder.path());
            let choices = session.choices.lock().current().clone();
            let route = choices.route(System::Native);
            assert_eq!((choices.system, choices.buffer_samples), (System::Native, buffer_samples));
            assert_eq!(route.input.unwrap().name, "Entrée USB");
            assert_eq!(route.channels, Channels { first: 2, is_pair: false });
            assert_eq!(choices.midi_port, Some(MidiPort::System("Synth 24:0".into())));
            let parameters = &session.parameters;
            assert_eq!((parameters.transpose.value(), parameters.mute.value()), (-12, false));
            let fields = Hostless(parameters.clone()).get_state().fields;
            assert!(fields["files"].contains("upright.profile"));
            assert!(fields["take"].contains("[[1000000,250000,60,80,1],[1500000,900000,64,70,1]]"));
            assert!(fields["take"].contains("[[1100000,600000,1]]"));
            assert_eq!(fault(&session), "");
            save_a_change(&mut store, &session);
        }
    }
}

#[test]
fn version_2_opens_whole_and_is_whole_after_it_is_saved_again() {
    let folder = folder_with(include_str!("../../../tests/fixtures/standalone-2.json"));
    for _ in 0..2 {
        let (mut store, session) = open(folder.path());
        let beat = Beat { quarters_per_minute: 92.5, signature: (6, 8), count_in_bars: 2 };
        assert_eq!(*session.remembered_beat.lock(), Some(beat));
        assert!(session.parameters.second_zone.is_on.value());
        save_a_change(&mut store, &session);
    }
}

#[test]
fn a_damaged_file_is_set_aside_and_named() {
    for text in ["", "[]", &FIXTURE[..200]] {
        let folder = folder_with(text);
        let (mut store, session) = open(folder.path());
        save_a_change(&mut store, &session);
        assert!(fault(&session).contains("standalone.damaged-1"));
        assert_eq!(fs::read_to_string(folder.path().join("standalone.damaged-1")).unwrap(), text);
    }
}

#[test]
fn a_newer_file_is_left_alone() {
    let folder = folder_with(r#"{"version": 99}"#);
    let (mut store, session) = open(folder.path());
    save_a_change(&mut store, &session);
    assert!(fault(&session).contains("newer"));
    assert_eq!(
        fs::read_to_string(folder.path().join("standalone.json")).unwrap(),
        r#"{"version": 99}"#
    );
    assert!(folder.path().join("standalone-2.json").is_file());
}

#[test]
fn a_second_instance_has_a_file_of_its_own() {
    let folder = folder_with(FIXTURE);
    let (_first, (mut store, session)) = (open(folder.path()), open(folder.path()));
    assert_eq!(*session.choices.lock().current(), Choices::default());
    save_a_change(&mut store, &session);
    assert_eq!(fs::read_to_string(folder.path().join("standalone.json")).unwrap(), FIXTURE);
}

#[test]
fn a_failed_save_is_named_and_tried_again() {
    let folder = tempfile::tempdir().unwrap();
    let (mut store, session) = open(folder.path());
    fs::create_dir(&store.path).unwrap();
    save_a_change(&mut store, &session);
    assert!(fault(&session).starts_with(UNSAVED));
    fs::remove_dir(&store.path).unwrap();
    store.save_if_changed(&session);
    assert!(store.path.is_file() && fault(&session).is_empty());
}
