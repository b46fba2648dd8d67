//! The take as it is saved in a project. `docs/formats.md` describes it.

use std::sync::Arc;

use nice_plug::params::persist::PersistentField;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::clip::{AudioFile, Clip, Recording};
use super::findings::{BarsRow, Findings};
use super::library::Library;
use super::markers::Markers;
use super::rows::{AnchorRow, DateRow, HandRow, NoteRow, PlayedRow, PressRow, RhythmRow, Rows};

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    notes: Vec<NoteRow>,
    anchors: Vec<AnchorRow>,
    recording_name: Option<String>,
    recording_notes: Vec<NoteRow>,
    unreadable: Option<Value>,
    #[serde(flatten)]
    since_2: Since2,
    #[serde(flatten)]
    since_3: Since3,
}

/// The fields that version 2 added. A take is saved in the oldest version that can hold it.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Since2 {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pedal: Vec<PressRow>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    recording_pedal: Vec<PressRow>,
    #[serde(skip_serializing_if = "RhythmRow::is_unset")]
    rhythm: RhythmRow,
    #[serde(skip_serializing_if = "RhythmRow::is_unset")]
    recording_rhythm: RhythmRow,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Since3 {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    played: Vec<PlayedRow>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    recording_played: Vec<PlayedRow>,
    #[serde(skip_serializing_if = "Markers::is_unset")]
    markers: Markers,
    #[serde(skip_serializing_if = "Markers::is_unset")]
    recording_markers: Markers,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    dates: Vec<DateRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    recording_file: Option<AudioFile>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    hands: Vec<HandRow>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    recording_hands: Vec<HandRow>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    found_bars: Vec<BarsRow>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    recording_found_bars: Vec<BarsRow>,
}

#[derive(Default)]
pub struct StoredLibrary(pub Arc<Mutex<Library>>);

impl PersistentField<'_, Value> for StoredLibrary {
    fn set(&self, value: Value) {
        let (take, recording, unreadable) =
            read(&value).unwrap_or_else(|| (Clip::default(), Clip::default(), Some(value)));
        let library = &mut *self.0.lock();
        library.loads += 1;
        library.take.load(take, library.loads);
        library.recording.load(recording, library.loads);
        library.unreadable = unreadable;
    }

    fn map<F: Fn(&Value) -> R, R>(&self, with: F) -> R {
        let stored = write(&self.0.lock());
        let is_empty = stored.notes.is_empty() && stored.recording_notes.is_empty();
        match &stored.unreadable {
            Some(unreadable) if is_empty => with(unreadable),
            _ => with(&serde_json::to_value(stored).unwrap_or_default()),
        }
    }
}

fn write(library: &Library) -> Stored {
    #[cfg(test)]
    assert!(!library.must_panic, "on purpose");
    let [take, recording] =
        [&library.take, &library.recording].map(|document| Rows::from(document.clip()));
    let since_2 = Since2 {
        pedal: take.pedal,
        recording_pedal: recording.pedal,
        rhythm: take.rhythm,
        recording_rhythm: recording.rhythm,
    };
    // JSON cannot hold a path that is not Unicode. The user is then asked to locate the file.
    let file = library.recording.clip().file().filter(|file| file.path.to_str().is_some());
    let found_bars = |clip: &Clip| clip.found_bars.to_rows(&clip.notes);
    let since_3 = Since3 {
        played: take.played,
        recording_played: recording.played,
        markers: take.markers,
        recording_markers: recording.markers,
        dates: take.dates,
        recording_file: file.cloned(),
        hands: take.hands,
        recording_hands: recording.hands,
        found_bars: found_bars(library.take.clip()),
        recording_found_bars: found_bars(library.recording.clip()),
    };
    Stored {
        version: match (since_2 == Since2::default(), since_3 == Since3::default()) {
            (true, true) => 1,
            (false, true) => 2,
            (_, false) => 3,
        },
        notes: take.notes,
        anchors: take.anchors,
        recording_name: library.recording.clip().recording.as_ref().map(|file| file.name.clone()),
        recording_notes: recording.notes,
        unreadable: library.unreadable.clone(),
        since_2,
        since_3,
    }
}

/// Returns the take, the recording, and any state that an earlier load could not read.
fn read(value: &Value) -> Option<(Clip, Clip, Option<Value>)> {
    let stored =
        Stored::deserialize(value).ok().filter(|stored| matches!(stored.version, 1..=3))?;
    let Since2 { pedal, recording_pedal, rhythm, recording_rhythm } = stored.since_2;
    let Since3 { played, hands, markers, dates, found_bars, .. } = stored.since_3;
    let (notes, anchors) = (stored.notes, stored.anchors);
    let mut take =
        Rows { notes, played, hands, pedal, anchors, rhythm, markers, dates }.to_clip()?;
    take.found_bars = Findings::from_rows(found_bars);
    let recording = Rows {
        notes: stored.recording_notes,
        pedal: recording_pedal,
        played: stored.since_3.recording_played,
        hands: stored.since_3.recording_hands,
        rhythm: recording_rhythm,
        markers: stored.since_3.recording_markers,
        ..Rows::default()
    };
    let (mut recording, file) = (recording.to_clip()?, stored.since_3.recording_file);
    recording.found_bars = Findings::from_rows(stored.since_3.recording_found_bars);
    recording.recording = stored.recording_name.map(|name| Recording { name, file, origin: None });
    Some((take, recording, stored.unreadable))
}
