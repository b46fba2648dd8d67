//! Reads and writes a journal's lines. `docs/formats.md` describes them.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::folder::MOST_BYTES;
use crate::take::clip::Clip;
use crate::take::markers::Markers;
use crate::take::rows::{
    self, AnchorRow, DateRow, HandRow, NoteRow, PlayedRow, PressRow, RhythmRow, Rows,
};

const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Header {
    overhear_journal: u32,
}

/// The start index, the number of rows to remove there, and the rows to insert.
#[derive(Serialize, Deserialize)]
struct Splice<T>(usize, usize, Vec<T>);

#[derive(Serialize, Deserialize)]
struct Change {
    /// Seconds since 1970.
    time: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    notes: Option<Splice<NoteRow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pedal: Option<Splice<PressRow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    anchors: Option<Splice<AnchorRow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rhythm: Option<RhythmRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    played: Option<Splice<PlayedRow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dates: Option<Splice<DateRow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hands: Option<Splice<HandRow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    markers: Option<Markers>,
}

impl<T: Clone + PartialEq> Splice<T> {
    fn between(old: &[T], new: &[T]) -> Option<Self> {
        let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
        let (old, new) = (&old[start..], &new[start..]);
        let same_end = old.iter().rev().zip(new.iter().rev()).take_while(|(a, b)| a == b).count();
        let (removed, added) = (old.len() - same_end, &new[..new.len() - same_end]);
        (removed + added.len() > 0).then(|| Self(start, removed, added.to_vec()))
    }

    fn fits<U>(splice: &Option<Self>, rows: &[T], check: impl Fn(&T) -> Option<U>) -> bool {
        splice.as_ref().is_none_or(|Self(start, removed, added)| {
            start.saturating_add(*removed) <= rows.len()
                && added.iter().all(|row| check(row).is_some())
        })
    }

    fn apply(splice: Option<Self>, rows: &mut Vec<T>) {
        if let Some(Self(start, removed, added)) = splice {
            rows.splice(start..start + removed, added);
        }
    }
}

fn line(value: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).unwrap_or_default();
    line.push(b'\n');
    line
}

pub fn header_line() -> Vec<u8> {
    line(&Header { overhear_journal: VERSION })
}

pub fn change_line(old: &Rows, new: &Rows) -> Vec<u8> {
    line(&Change {
        time: chrono::Utc::now().timestamp(),
        notes: Splice::between(&old.notes, &new.notes),
        pedal: Splice::between(&old.pedal, &new.pedal),
        anchors: Splice::between(&old.anchors, &new.anchors),
        rhythm: (old.rhythm != new.rhythm).then(|| new.rhythm.clone()),
        played: Splice::between(&old.played, &new.played),
        hands: Splice::between(&old.hands, &new.hands),
        dates: Splice::between(&old.dates, &new.dates),
        markers: (old.markers != new.markers).then(|| new.markers.clone()),
    })
}

pub struct Entry {
    pub clip: Clip,
    /// The time of the last recording or edit, in seconds since 1970.
    pub time: i64,
}

/// Reads up to the first incomplete or invalid line. Returns `None` if that yields no notes.
pub fn read(path: &Path) -> Option<Entry> {
    let mut lines =
        BufReader::new(File::open(path).ok()?.take(MOST_BYTES)).split(b'\n').map_while(Result::ok);
    let header: Header = serde_json::from_slice(&lines.next()?).ok()?;
    (1..=VERSION).contains(&header.overhear_journal).then_some(())?;
    let (mut take, mut time) = (Rows::default(), 0);
    for change in lines.map_while(|line| serde_json::from_slice::<Change>(&line).ok()) {
        if !(Splice::fits(&change.notes, &take.notes, rows::note)
            && Splice::fits(&change.pedal, &take.pedal, rows::press)
            && Splice::fits(&change.anchors, &take.anchors, rows::anchor)
            && Splice::fits(&change.played, &take.played, rows::played)
            && Splice::fits(&change.hands, &take.hands, rows::hand)
            && Splice::fits(&change.dates, &take.dates, rows::date)
            && change.rhythm.iter().all(|row| rows::rhythm(row).is_some()))
        {
            break;
        }
        Splice::apply(change.notes, &mut take.notes);
        Splice::apply(change.pedal, &mut take.pedal);
        Splice::apply(change.anchors, &mut take.anchors);
        Splice::apply(change.played, &mut take.played);
        Splice::apply(change.hands, &mut take.hands);
        Splice::apply(change.dates, &mut take.dates);
        take.markers = change.markers.unwrap_or(take.markers);
        (take.rhythm, time) = (change.rhythm.unwrap_or(take.rhythm), change.time);
    }
    // A corrupt time can leave the anchors out of order, which is no reason to lose the notes.
    take.anchors.sort_by_key(|(micros, ..)| *micros);
    take.to_clip().filter(|clip| !clip.notes.is_empty()).map(|clip| Entry { clip, time })
}
