use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;

use super::*;

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// Returns a copy of the shipped bundle, in which `change` has rewritten one file.
fn changed(name: &str, change: impl Fn(Vec<u8>) -> Vec<u8>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in [MANIFEST, CONVNET, PRIOR, NOTE_MODEL] {
        let bytes = fs::read(repository("models").join(file)).unwrap();
        fs::write(folder.path().join(file), if file == name { change(bytes) } else { bytes })
            .unwrap();
    }
    folder
}

fn replacing(old: &str, new: &str) -> impl Fn(Vec<u8>) -> Vec<u8> {
    move |bytes| {
        let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
        [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
    }
}

#[track_caller]
fn assert_refused(folder: &TempDir, name: &str, wanted: &str) {
    let Err(Error::File { path, cause }) = Model::open(folder.path()) else { panic!("{wanted}") };
    assert!(path.ends_with(name) && cause.contains(wanted), "{}: {cause}", path.display());
}

#[test]
fn a_bundle_opens_by_its_folder_or_its_manifest_with_its_own_thresholds() {
    let folder = changed(MANIFEST, |bytes| {
        let mut manifest: serde_json::Value = serde_json::from_slice(&bytes).unwrap();
        (manifest["onsets"]["live"], manifest["live"]["press"]) = (7.into(), 0.9.into());
        let text = serde_json::to_string_pretty(&manifest).unwrap();
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into()
    });
    for path in [folder.path(), &folder.path().join(MANIFEST)] {
        let Model(bundle) = Model::open(path).unwrap();
        assert_eq!((bundle.onsets.live, bundle.note_thresholds(Timing::Live).press), (7.0, 0.9));
        assert!(bundle.note_model.is_some() && bundle.convnet.outputs == Outputs::Bundled);
    }
}

#[test]
fn a_part_that_was_made_for_another_convnet_is_refused_by_name() {
    let checksum = format!("{:08x}", crc32fast::hash(SHIPPED.0.convnet.bytes()));
    for name in [MANIFEST, PRIOR, NOTE_MODEL] {
        assert_refused(&changed(name, replacing(&checksum, "00000000")), name, "another ConvNet");
    }
    let edited = changed(CONVNET, replacing("floor_db", "floor_dB"));
    assert_refused(&edited, PRIOR, "another ConvNet");
}

#[test]
fn a_damaged_or_missing_part_is_refused_by_name() {
    let other = |path| move |_| fs::read(repository(path)).unwrap();
    let with_nan = |bytes: Vec<u8>| [&bytes[..bytes.len() - 4], &f32::NAN.to_le_bytes()].concat();
    assert_refused(&changed(PRIOR, |bytes| bytes[..9000].into()), PRIOR, "damaged");
    assert_refused(&changed(PRIOR, other("models/notes.safetensors")), PRIOR, "it has no `");
    assert_refused(&changed(NOTE_MODEL, with_nan), NOTE_MODEL, "no number");
    assert_refused(&changed(NOTE_MODEL, replacing("[1,96]", "[96,1]")), NOTE_MODEL, "1 × 96");
    let contract_1 = changed(CONVNET, other("tests/fixtures/model-1.onnx"));
    assert_refused(&contract_1, CONVNET, "must be on contract 2");
    fs::remove_file(contract_1.path().join(NOTE_MODEL)).unwrap();
    assert_refused(&contract_1, NOTE_MODEL, "could not be read");
}

#[test]
fn a_faulty_manifest_is_refused_with_its_fault() {
    for (old, new, wanted) in [
        ("\"version\": 1", "\"version\": 2", "update Overhear"),
        ("\"press\": ", "\"press\": 1e3, \"x\": ", "unknown field `x`"),
        ("\"silent\": 0", "\"silent\": 1", "in `aligned` is 1."),
        ("\"early_slope\": 0", "\"early_slope\": 99", "from -20 to 20"),
        ("{", "", "not a bundle's JSON"),
    ] {
        assert_refused(&changed(MANIFEST, replacing(old, new)), MANIFEST, wanted);
    }
}

#[test]
fn only_the_shipped_convnet_keeps_its_bundle_when_it_is_opened_by_itself() {
    let folder = changed(CONVNET, replacing("floor_db", "floor_dB"));
    let edited = folder.path().join(CONVNET);
    let paths = [repository("models/convnet.onnx"), edited, repository("models/ensemble.onnx")];
    let found = paths.map(|path| Model::open(&path).unwrap().0);
    let found = found.map(|bundle| (bundle.convnet.outputs, bundle.note_model.is_some()));
    let wanted =
        [(Outputs::Bundled, true), (Outputs::Contract2, false), (Outputs::Contract1, false)];
    assert_eq!(found, wanted);
}
