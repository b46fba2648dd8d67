//! A clip as it is drawn, played back and saved: through the zones, quantized if that is on, sustained
//! by its pedal and divided into passages with their bars. The clip itself keeps the notes as they were
//! played.

use std::borrow::Cow;
use std::ops::Range;

use overhear_engine::files::{self, Quantizer, Tempo};
use overhear_engine::notation::{Bars, Beat};

use super::clip::Clip;
use super::note::{Note, Press};
use super::passage_bars::{self, PassageBars, Search};
use super::passages::{self, Passage};
use super::tempo_map::TempoMap;
use super::{pedal, quantize};
use crate::zones::{Key, Targets, Zones};

/// A passage has no more beats than this, even if a damaged note seems to last for years.
const MOST_BEATS: usize = 200_000;

/// Everything beside the clip that a rendition depends on.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Conditions {
    pub host: Tempo,
    pub zones: Zones,
}

pub struct Rendition {
    /// The notes in the clip's order, each in the row and with the velocity that the zones give it.
    /// The channel stays the played one, which the pedal's presses have too.
    pub notes: Vec<Note>,
    pub targets: Vec<Targets>,
    pub sounding_ends: Vec<f64>,
    pub pedal: Vec<Press>,
    pub map: TempoMap,
    pub passages: Vec<Passage>,
    /// There is an entry for each passage.
    pub bars: Vec<PassageBars>,
    pub conditions: Conditions,
    pub is_quantized: bool,
    pub is_recording: bool,
    /// The same as `Clip::span_seconds`.
    pub span_seconds: (f64, f64),
    /// The indices of the doubtful notes.
    pub doubtful: Vec<usize>,
    /// The number of MIDI notes that all the notes send.
    sent_count: usize,
    /// The lowest and the highest row that has a note.
    pub rows: (u8, u8),
    /// No note or press lasts longer than this.
    longest_seconds: f64,
}

/// The notes and presses of a rendition that may lie in a range of time.
pub struct Excerpt<'a> {
    pub notes: Cow<'a, [Note]>,
    pub targets: &'a [Targets],
    pub sounding_ends: Cow<'a, [f64]>,
    pub pedal: Cow<'a, [Press]>,
}

impl Rendition {
    pub fn new(clip: &Clip, conditions: Conditions) -> Self {
        let Conditions { host, zones } = conditions;
        let mut sounding_ends = pedal::sounding_ends(&clip.notes, &clip.pedal);
        let map = TempoMap::new(clip, &sounding_ends, host);
        let passages = passages::find(clip, &sounding_ends, &map.pass_starts);
        let (mut notes, mut pedal) = (clip.notes.clone(), clip.pedal.clone());
        let bars = passage_bars::look_up(clip, &passages, &map, &zones, &mut notes);
        if let Some((grid, strength)) = clip.rhythm.quantize {
            pedal =
                quantize::quantize(&map, &bars, Quantizer::new(grid, strength), &mut notes, &pedal);
            sounding_ends = pedal::sounding_ends(&notes, &pedal);
        }
        let targets: Vec<_> = notes.iter_mut().map(|note| send(note, &zones)).collect();
        let lengths = notes.iter().zip(&sounding_ends).map(|(note, end)| end - note.onset_seconds);
        let lengths =
            lengths.chain(pedal.iter().map(|press| press.up_seconds - press.down_seconds));
        Self {
            span_seconds: clip.span_seconds(),
            doubtful: (0..notes.len()).filter(|index| notes[*index].is_doubtful()).collect(),
            sent_count: sent_count(&targets),
            rows: rows(&notes),
            longest_seconds: lengths.fold(0.0, f64::max),
            notes,
            targets,
            sounding_ends,
            pedal,
            map,
            passages,
            bars,
            conditions,
            is_quantized: clip.rhythm.quantize.is_some(),
            is_recording: clip.recording.is_some(),
        }
    }

    /// Returns the bars of a passage in its key: those that were found, or those of the host's or
    /// the user's tempo.
    pub fn bars_of(&self, passage: usize) -> Option<Bars> {
        let key = self.bars[passage].key.unwrap_or_default();
        match &self.bars[passage].search {
            Search::Off => {
                self.map.bars_under(self.passages[passage].onset_seconds(), self.is_quantized, key)
            }
            Search::Found(bars) => {
                let (beats, downbeats) = bars.as_lists();
                Bars::new(beats.into(), downbeats.into(), bars.metre(), key).ok()
            }
            Search::Pending | Search::Failed(_) => None,
        }
    }

    /// Returns the beats within the passages, in order.
    pub fn beats(&self) -> Vec<Beat> {
        let mut beats = Vec::new();
        for (index, Passage { bounds, end_seconds, .. }) in self.passages.iter().enumerate() {
            let Some(bars) = self.bars_of(index) else { continue };
            let end = end_seconds.min(bounds.end);
            let within = bars.beats().take(MOST_BEATS).take_while(|beat| beat.seconds < end);
            beats.extend(within.filter(|beat| beat.seconds >= bounds.start));
        }
        beats
    }

    /// Returns the index of the passage whose own bars, found or sought, hold at this time.
    pub fn searched_at(&self, seconds: f64) -> Option<usize> {
        let index = self.bars.partition_point(|bars| bars.reach.end <= seconds);
        self.bars
            .get(index)
            .filter(|bars| bars.is_on() && bars.reach.contains(&seconds))
            .map(|_| index)
    }

    /// Returns the indices of the passages that lie at least partly within these times.
    pub fn passages_in(&self, seconds: &Range<f64>) -> Range<usize> {
        let start = self.passages.partition_point(|passage| passage.bounds.end <= seconds.start);
        let end = self.passages.partition_point(|passage| passage.bounds.start < seconds.end);
        start..end.max(start)
    }

    /// Returns the indices of a passage's notes, or else of all notes.
    pub fn notes_of(&self, passage: Option<usize>) -> Range<usize> {
        passage.map_or(0..self.notes.len(), |index| self.passages[index].notes.clone())
    }

    /// Returns the start and the end of a passage, or else of the whole clip.
    pub fn span_of(&self, passage: Option<usize>) -> (f64, f64) {
        let Some(passage) = passage.map(|index| &self.passages[index]) else {
            return self.span_seconds;
        };
        // Quantizing may have moved the first note earlier.
        (
            passage.start_seconds.min(self.notes[passage.notes.start].onset_seconds),
            passage.end_seconds,
        )
    }

    /// Returns the number of MIDI notes that a passage sends, or else the whole clip.
    pub fn sent_count_of(&self, passage: Option<usize>) -> usize {
        passage.map_or(self.sent_count, |_| sent_count(&self.targets[self.notes_of(passage)]))
    }

    /// Returns the MIDI notes that the note at `index` sends. Each ends when its key is released.
    pub fn sent(&self, index: usize) -> impl Iterator<Item = files::Note> {
        let value = self.notes[index].value;
        let target = move |Key { channel, note }| files::Note { channel, note, ..value };
        self.targets[index].into_iter().flatten().map(target)
    }

    /// Returns the MIDI notes sorted by onset, each lasting as long as it sounds.
    pub fn sounding_notes(&self) -> Vec<files::Note> {
        let sounding = |(index, end): (usize, &f64)| {
            let end_seconds = *end;
            self.sent(index).map(move |note| files::Note { end_seconds, ..note })
        };
        let mut notes: Vec<_> = self.sounding_ends.iter().enumerate().flat_map(sounding).collect();
        notes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        notes
    }

    pub fn excerpt(&self, seconds: Range<f64>) -> Excerpt<'_> {
        let starts = [seconds.start - self.longest_seconds, seconds.end];
        let [from, to] =
            starts.map(|at| self.notes.partition_point(|note| note.onset_seconds < at));
        let [down, up] =
            starts.map(|at| self.pedal.partition_point(|press| press.down_seconds < at));
        let notes = from..to.max(from);
        Excerpt {
            notes: self.notes[notes.clone()].into(),
            targets: &self.targets[notes.clone()],
            sounding_ends: self.sounding_ends[notes].into(),
            pedal: self.pedal[down..up.max(down)].into(),
        }
    }
}

/// Gives a played note its row and velocity, and returns the MIDI notes that it sends.
fn send(note: &mut Note, zones: &Zones) -> Targets {
    let Some(played) = note.played else { return [Some(note.key()), None] };
    let targets = zones.targets(note.key());
    (note.note, note.velocity) = (zones.row(note.note), zones.velocity.apply(played.velocity));
    targets
}

pub fn sent_count(targets: &[Targets]) -> usize {
    targets.as_flattened().iter().flatten().count()
}

/// Returns the lowest and the highest row of these notes. They include the two middle octaves.
pub fn rows(notes: &[Note]) -> (u8, u8) {
    notes.iter().fold((48, 72), |(low, high), note| (note.note.min(low), note.note.max(high)))
}
