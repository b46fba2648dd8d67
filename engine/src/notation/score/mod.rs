//! Turns a performance and its bars into a score.
//!
//! Each passage goes through these steps: `played` joins trills, `rhythm` places the onsets,
//! `spelling` names the pitches, the hands take their notes, `chords` finds grace notes, `voices`
//! ends the notes, and `staff` and `marks` fill the bars with the types of `sheet`.

mod beam_search;
mod beams;
mod chords;
mod clefs;
mod figures;
mod lengths;
mod marks;
mod passage;
mod played;
mod rhythm;
pub(crate) mod sheet;
mod spelling;
mod staff;
mod strikes;
#[cfg(test)]
mod tests;
pub(crate) mod timeline;
mod values;
mod voices;

use std::ops::Range;

use self::passage::Passage;
use self::played::played_notes;
use self::sheet::{Measure, Part};
use self::timeline::Timeline;
use super::bars::Bars;
use super::hands::split_hands;
use super::performance::{Hand, Note, PedalPress, Performance};
use crate::{Error, Settings};

/// A score of more beats is refused. This is some fourteen hours at 120 beats a minute.
const MOST_BEATS: f64 = 100_000.0;
/// This is over a hundred days. Much later times would lose their precision.
const LATEST_SECONDS: f64 = 1e7;
/// MusicXML has no octave below that of C0.
const WRITABLE_NOTES: Range<u8> = 12..128;

/// Written music: a grand staff for a piano, or a staff for each instrument of an ensemble.
///
/// Every note of the performance is in it, as a note, as a grace note or as part of a trill.
#[derive(Clone, Debug, PartialEq)]
pub struct Score {
    pub(crate) measures: Vec<Measure>,
    pub(crate) parts: Vec<Part>,
    hands: Vec<Option<Hand>>,
}

impl Score {
    /// Writes a performance as a score.
    ///
    /// Each passage is a range of the performance's notes, with its bars. The ranges must follow
    /// each other and cover all the notes. Note lengths come out best if the performance has a
    /// pedal, so that its notes end when their keys are released. If it has hands, they are kept.
    /// If the settings have an ensemble, each instrument gets the notes of its channel, and a piano
    /// gets any others.
    pub fn new(
        performance: &Performance,
        passages: &[(Range<usize>, Bars)],
        settings: &Settings,
    ) -> Result<Self, Error> {
        let hands = match &performance.hands {
            Some(hands) => hands.iter().copied().map(Some).collect(),
            None => vec![None; performance.notes.len()],
        };
        Self::with_hands(performance, passages, settings, hands)
    }

    /// Works like [`Score::new`], but ignores the performance's hands. `hands` has an entry for
    /// each note: the hand that was chosen for it, or `None` to have one found.
    pub fn with_hands(
        performance: &Performance,
        passages: &[(Range<usize>, Bars)],
        settings: &Settings,
        mut hands: Vec<Option<Hand>>,
    ) -> Result<Self, Error> {
        if hands.len() != performance.notes.len() {
            return Err(Error::Unsupported("a performance needs one hand for each note".into()));
        }
        check(&performance.notes, passages)?;
        let mut parts = parts(&performance.notes, settings);
        let channels: Vec<_> = parts.iter().map(|part| part.channel).collect();
        let part_of =
            |channel| channels.iter().position(|own| *own == channel).unwrap_or(channels.len() - 1);
        // The piano has one pedal, whichever channels its presses came on.
        let mut pedal = performance.merged_pedal();
        pedal.iter_mut().for_each(|press| press.channel = settings.channel);
        PedalPress::merge(&mut pedal);

        let (mut played, mut measures) = (played_notes(performance).into_iter(), Vec::new());
        for (range, bars) in passages {
            let notes: Vec<_> = played.by_ref().take(range.len()).collect();
            let [from, to] = extent_seconds(&performance.notes[range.clone()]);
            let pedal = &pedal[pedal.partition_point(|press| press.up_seconds < from)..];
            let pedal = &pedal[..pedal.partition_point(|press| press.down_seconds < to)];
            let passage = Passage::new(notes, Timeline::new(bars));
            measures.extend(passage.measures());
            passage.write(&mut parts, part_of, pedal, &mut hands);
        }
        let notes = performance.notes.iter().zip(&mut hands);
        notes
            .filter(|(note, _)| parts[part_of(note.channel)].instrument.is_some())
            .for_each(|(_, hand)| *hand = None);
        Ok(Self { measures, parts, hands })
    }

    /// Returns each note's hand as a piano's score has it. That split is better than the one of
    /// [`split_hands`], which is returned for notes that cannot be written as a score.
    pub fn split_hands(performance: &Performance, passages: &[(Range<usize>, Bars)]) -> Vec<Hand> {
        let score = Self::new(performance, passages, &Settings::default()).ok();
        let hands = score.and_then(|score| score.hands.into_iter().collect());
        hands.unwrap_or_else(|| split_hands(&performance.notes))
    }

    /// Returns the hand on whose staff each note of the performance is written. The notes of an
    /// ensemble's instruments have none.
    pub fn hands(&self) -> &[Option<Hand>] {
        &self.hands
    }
}

fn check(notes: &[Note], passages: &[(Range<usize>, Bars)]) -> Result<(), Error> {
    let refuse = |cause: String| Err(Error::Unsupported(cause));
    let follow = |end, (range, _): &(Range<usize>, Bars)| {
        (range.start == end && range.end >= end).then_some(range.end)
    };
    if passages.is_empty() || passages.iter().try_fold(0, follow) != Some(notes.len()) {
        return refuse("a score needs passages that follow each other and hold every note".into());
    }
    let mut times = notes.iter().flat_map(|note| [note.onset_seconds, note.end_seconds]);
    if !times.all(|seconds| seconds.abs() < LATEST_SECONDS) {
        return refuse(format!(
            "a score needs notes whose times are within {LATEST_SECONDS} seconds"
        ));
    }
    if let Some(Note { note, onset_seconds, .. }) =
        notes.iter().find(|note| !WRITABLE_NOTES.contains(&note.note))
    {
        return refuse(format!(
            "MIDI note {note} at {onset_seconds:.1} s is outside a score's range of C0 to G9; transpose or remove it"
        ));
    }
    let mut beats = 0.0;
    for (range, bars) in passages.iter().filter(|(range, _)| !range.is_empty()) {
        let [from, to] = extent_seconds(&notes[range.clone()])
            .map(|seconds| bars.quarters_at(seconds) / bars.metre().beat_quarters());
        beats += to - from;
        // Bars are counted from the first bar line, so the distance from that is limited too.
        if !(beats < MOST_BEATS && from.abs() < 100.0 * MOST_BEATS) {
            return refuse(format!(
                "a score holds at most {MOST_BEATS} beats; choose a shorter part or a slower tempo"
            ));
        }
    }
    Ok(())
}

/// Returns the first onset and the last end.
fn extent_seconds(notes: &[Note]) -> [f64; 2] {
    notes.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[from, to], note| {
        [from.min(note.onset_seconds), to.max(note.onset_seconds).max(note.end_seconds)]
    })
}

/// Returns an empty part for each instrument, and last one for the piano if any note needs it.
fn parts(notes: &[Note], settings: &Settings) -> Vec<Part> {
    let instruments = settings.ensemble.as_ref().map_or(&[][..], |ensemble| ensemble.instruments());
    let part = |instrument, channel| Part { instrument, channel, bars: Vec::new() };
    let mut parts: Vec<_> = (instruments.iter().enumerate())
        .map(|(index, instrument)| part(Some(*instrument), settings.channel_of(index)))
        .collect();
    let mut channels = notes.iter().map(|note| note.channel);
    let spare = channels.find(|channel| parts.iter().all(|part| part.channel != *channel));
    let piano = spare.or(parts.is_empty().then_some(settings.channel));
    parts.extend(piano.map(|channel| part(None, channel)));
    parts
}
