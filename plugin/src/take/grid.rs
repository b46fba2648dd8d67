//! Ties the take's own clock to the host's bars and beats.

use overhear_engine::files::{self, Tempo};

use super::{Document, Note};

/// A transport this close to where it was expected has not jumped.
const TOLERANCE_SECONDS: f64 = 0.001;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostTime {
    pub rolling: bool,
    /// The song position, while the transport rolls.
    pub quarters: Option<f64>,
    pub quarters_per_minute: f64,
    pub signature: (u8, u8),
}

impl Default for HostTime {
    fn default() -> Self {
        Self { rolling: false, quarters: None, quarters_per_minute: 120.0, signature: (4, 4) }
    }
}

impl HostTime {
    pub fn quarters_after(&self, seconds: f64) -> Option<f64> {
        Some(self.quarters? + seconds * self.quarters_per_minute / 60.0)
    }

    /// Whether `later` follows from this one, `seconds` on. Safe on the audio thread.
    pub fn predicts(&self, later: &Self, seconds: f64) -> bool {
        let in_place = match (self.quarters_after(seconds), later.quarters) {
            (Some(expected), Some(found)) => {
                (expected - found).abs() * 60.0 / self.quarters_per_minute < TOLERANCE_SECONDS
            }
            (expected, found) => expected == found,
        };
        in_place
            && self.signature == later.signature
            && (self.quarters_per_minute - later.quarters_per_minute).abs() < 0.01
    }

    pub fn tempo(&self) -> Tempo {
        let (beats_per_bar, beat_unit) = self.signature;
        Tempo { quarters_per_minute: self.quarters_per_minute, beats_per_bar, beat_unit }
    }

    pub fn quarters_per_bar(&self) -> f64 {
        4.0 * f64::from(self.signature.0) / f64::from(self.signature.1)
    }
}

/// From `seconds` of the take until the next anchor, the host's time ran on from `time`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    pub seconds: f64,
    pub time: HostTime,
}

/// The chosen notes as they belong in a MIDI file at the tempo of `host`.
///
/// Notes played to a rolling transport keep their song position. Where that would go back, as in a
/// loop, they move on by whole bars. Notes played freely follow the ones before them.
pub fn export(
    document: &Document,
    chosen: impl Fn(&Note) -> bool,
    host: &HostTime,
) -> Vec<files::Note> {
    let quarter_seconds = 60.0 / host.quarters_per_minute;
    let mut placed: Vec<files::Note> = Vec::new();
    let (mut segment, mut bars_moved_seconds, mut shift_seconds) = (None, 0.0, 0.0);
    let mut previous_onset = None;
    for note in document.notes.iter().filter(|note| chosen(note)) {
        let index = document
            .anchors
            .partition_point(|anchor| anchor.seconds <= note.onset_seconds)
            .saturating_sub(1);
        let anchor = document.anchors.get(index);
        let in_song = |seconds: f64| {
            anchor
                .and_then(|anchor| anchor.time.quarters_after(seconds - anchor.seconds))
                .map(|quarters| quarters * quarter_seconds)
        };
        let last_placed = placed.last().map_or(0.0, |last| last.onset_seconds);
        if let Some(anchor) = anchor.filter(|_| segment.replace(index) != Some(index)) {
            shift_seconds = match in_song(note.onset_seconds) {
                Some(wanted) => {
                    let bar_seconds = anchor.time.quarters_per_bar() * quarter_seconds;
                    let short_by = last_placed - TOLERANCE_SECONDS - wanted - bars_moved_seconds;
                    bars_moved_seconds += (short_by / bar_seconds).ceil().max(0.0) * bar_seconds;
                    bars_moved_seconds
                }
                None => last_placed - previous_onset.unwrap_or(note.onset_seconds),
            };
        }
        let [onset_seconds, end_seconds] = [note.onset_seconds, note.end_seconds]
            .map(|seconds| (in_song(seconds).unwrap_or(seconds) + shift_seconds).max(0.0));
        placed.push(files::Note {
            onset_seconds,
            end_seconds,
            note: note.note,
            velocity: note.velocity,
            channel: note.channel,
        });
        previous_onset = Some(note.onset_seconds);
    }
    placed
}
