//! The take as it is saved in a project. `docs/formats.md` describes it.

use std::sync::Arc;

use nice_plug::params::persist::PersistentField;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::grid::{Anchor, HostTime};
use super::{Document, Library, Note};

const VERSION: u32 = 1;
/// A century, which no sum of a few such times can overflow.
const LATEST_MICROS: u64 = 3_200_000_000_000_000;

/// Onset and length in microseconds, note, velocity and channel.
type StoredNote = (u64, u64, u8, u8, u8);
/// The take's time in microseconds, the song position in quarters, the tempo and the signature.
type StoredAnchor = (u64, Option<f64>, f64, (u8, u8));

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    notes: Vec<StoredNote>,
    anchors: Vec<StoredAnchor>,
    recording_name: Option<String>,
    recording_notes: Vec<StoredNote>,
    unreadable: Option<Value>,
}

#[derive(Default)]
pub struct StoredLibrary(pub Arc<Mutex<Library>>);

impl PersistentField<'_, Value> for StoredLibrary {
    fn set(&self, value: Value) {
        let loaded = read(&value)
            .unwrap_or_else(|| Library { unreadable: Some(value), ..Library::default() });
        let mut library = self.0.lock();
        *library =
            Library { generation: library.generation + 1, host_time: library.host_time, ..loaded };
    }

    fn map<F: Fn(&Value) -> R, R>(&self, with: F) -> R {
        let value = write(&self.0.lock());
        with(&value)
    }
}

fn micros(seconds: f64) -> u64 {
    (seconds * 1e6).round() as u64
}

fn seconds(micros: u64) -> Option<f64> {
    (micros <= LATEST_MICROS).then_some(micros as f64 / 1e6)
}

fn write(library: &Library) -> Value {
    let is_empty = library.take.notes.is_empty() && library.recording.notes.is_empty();
    if let Some(unreadable) = library.unreadable.as_ref().filter(|_| is_empty) {
        return unreadable.clone();
    }
    let notes = |document: &Document| {
        let store = |note: &Note| {
            (
                micros(note.onset_seconds),
                micros(note.end_seconds - note.onset_seconds),
                note.note,
                note.velocity,
                note.channel,
            )
        };
        document.notes.iter().map(store).collect()
    };
    let anchor = |Anchor { seconds, time }: &Anchor| {
        (micros(*seconds), time.quarters, time.quarters_per_minute, time.signature)
    };
    let stored = Stored {
        version: VERSION,
        notes: notes(&library.take),
        anchors: library.take.anchors.iter().map(anchor).collect(),
        recording_name: library.recording_name.clone(),
        recording_notes: notes(&library.recording),
        unreadable: library.unreadable.clone(),
    };
    serde_json::to_value(stored).unwrap_or_default()
}

fn read(value: &Value) -> Option<Library> {
    let stored = Stored::deserialize(value).ok().filter(|stored| stored.version == VERSION)?;
    let anchor = |(micros, quarters, quarters_per_minute, signature): StoredAnchor| {
        let time =
            HostTime { rolling: quarters.is_some(), quarters, quarters_per_minute, signature };
        time.tempo()
            .check()
            .ok()
            .filter(|()| quarters.is_none_or(|quarters| quarters.abs() < 1e9))?;
        Some(Anchor { seconds: seconds(micros)?, time })
    };
    let anchors: Vec<Anchor> = stored.anchors.into_iter().map(anchor).collect::<Option<_>>()?;
    anchors.is_sorted_by_key(|anchor| anchor.seconds).then_some(())?;
    Some(Library {
        take: document(stored.notes, anchors)?,
        recording: document(stored.recording_notes, Vec::new())?,
        recording_name: stored.recording_name,
        unreadable: stored.unreadable,
        ..Library::default()
    })
}

fn document(stored: Vec<StoredNote>, anchors: Vec<Anchor>) -> Option<Document> {
    let mut document = Document {
        latest_seconds: anchors.last().map_or(0.0, |last| last.seconds),
        anchors,
        ..Document::default()
    };
    let note = |(onset, length, note, velocity, channel): StoredNote| {
        (note <= 127 && (1..=127).contains(&velocity) && (1..=16).contains(&channel))
            .then_some(())?;
        let onset_seconds = seconds(onset)?;
        Some(Note {
            id: document.new_id(),
            onset_seconds,
            end_seconds: onset_seconds + seconds(length)?,
            note,
            velocity,
            channel,
        })
    };
    let added = stored.into_iter().map(note).collect::<Option<_>>()?;
    document.apply(super::Edit { removed: Vec::new(), added });
    Some(document)
}
