//! Decides where each passage's bars come from, and which of its findings are missing.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use overhear_engine::notation::{Bars, Corrections, Key, NoBars};

use super::bar_marks::BarChoices;
use super::clip::Clip;
use super::findings::{Finding, Fingerprint, FoundHands};
use super::note::{Note, Press};
use super::passages::Passage;
use super::rows::micros;
use super::tempo_map::TempoMap;
use crate::zones::Zones;

/// The state of the search for a passage's bars.
#[derive(Clone)]
pub enum Search {
    /// The passage follows the host's or the user's tempo.
    Off,
    Pending,
    Failed(NoBars),
    Found(Arc<Bars>),
}

pub struct PassageBars {
    pub search: Search,
    pub choices: BarChoices,
    /// The user's key, or else the one that was found, transposed as the notes are.
    pub key: Option<Key>,
    /// The times in which this passage's bars hold. They include the pause after it.
    pub reach: Range<f64>,
    pub notes_fingerprint: Fingerprint,
    /// The fingerprint of the bars that are yet to be found, if any are.
    pub missing_bars: Option<Fingerprint>,
    /// The same for the hands, which wait for the bars.
    pub missing_hands: Option<Fingerprint>,
}

impl PassageBars {
    pub fn is_on(&self) -> bool {
        !matches!(self.search, Search::Off)
    }

    pub fn found(&self) -> Option<&Bars> {
        match &self.search {
            Search::Found(bars) => Some(bars),
            _ => None,
        }
    }
}

/// Returns each passage's bars, and gives the hands that were found to the `notes` that have none.
pub fn look_up(
    clip: &Clip,
    passages: &[Passage],
    map: &TempoMap,
    zones: &Zones,
    notes: &mut [Note],
) -> Vec<PassageBars> {
    let of_passage = |(index, passage): (usize, &Passage)| {
        let choices = clip.markers.bars.within(&passage.bounds);
        let is_played = clip.notes[passage.notes.start].played.is_some();
        let segment = map.segment_at(passage.start_seconds);
        // Finished notes come from a MIDI file or from an earlier release, and keep their grid.
        let is_on = choices.finds_bars.unwrap_or(is_played && segment.tempo.is_none());
        let notes_fingerprint =
            fingerprint(&clip.notes[passage.notes.clone()], presses_under(clip, passage));
        let wanted = match is_on {
            true => with_corrections(notes_fingerprint, &choices.corrections),
            false => notes_fingerprint
                .with(segment.tempo.map_or(0, |tempo| {
                    tempo.quarters_per_minute.to_bits() ^ u64::from(tempo.beats_per_bar)
                }))
                .with(clip.rhythm.tempo.map_or(0, |own| micros(own.downbeat_seconds))),
        };
        let found = clip.found_bars.at(&passage.onset_seconds()).filter(|_| is_on);
        let has_bars = !is_on || found.is_some_and(|found| found.fingerprint == wanted);
        let hands = clip.found_hands.at(&passage.onset_seconds()).filter(|_| !zones.is_ensemble);
        let has_hands = hands.is_some_and(|hands| hands.fingerprint == wanted);
        hands.inspect(|hands| give_hands(hands, has_hands, &mut notes[passage.notes.clone()]));
        let semitones = if is_played { zones.first.transpose } else { 0 };
        PassageBars {
            search: match found.map(|found| found.value.bars.clone()) {
                Some(Ok(bars)) => Search::Found(bars),
                Some(Err(cause)) if has_bars => Search::Failed(cause),
                _ if is_on => Search::Pending,
                _ => Search::Off,
            },
            key: choices
                .corrections
                .key
                .or(found.map(|found| transposed(found.value.key, semitones))),
            reach: reach(clip, passages, index, map),
            notes_fingerprint,
            missing_bars: (!has_bars).then_some(wanted),
            missing_hands: (has_bars && !has_hands && !zones.is_ensemble).then_some(wanted),
            choices,
        }
    };
    passages.iter().enumerate().map(of_passage).collect()
}

/// Returns the presses of the pedal that a passage's notes may use.
pub fn presses_under<'a>(clip: &'a Clip, passage: &Passage) -> &'a [Press] {
    let [start, end] = [passage.start_seconds, passage.bounds.end]
        .map(|seconds| clip.pedal.partition_point(|press| press.down_seconds < seconds));
    let earlier = clip.pedal[..start].iter().rev();
    let held = earlier.take_while(|press| press.up_seconds > passage.start_seconds).count();
    &clip.pedal[start - held..end.max(start)]
}

/// Uses the times as they are saved, so that the fingerprint is the same after a load.
pub fn fingerprint(notes: &[Note], presses: &[Press]) -> Fingerprint {
    let span = |start, end| micros(start) ^ micros(end).rotate_left(32);
    let notes = notes.iter().map(|note| {
        let values = [note.note, note.velocity, note.channel, 0, 0, 0, 0, 0];
        span(note.onset_seconds, note.end_seconds).wrapping_add(u64::from_be_bytes(values))
    });
    let presses = presses.iter().map(|press| span(press.down_seconds, press.up_seconds));
    notes.chain(presses).fold(Fingerprint::default(), Fingerprint::with)
}

/// Leaves out the key, which moves no beat.
fn with_corrections(notes: Fingerprint, corrections: &Corrections) -> Fingerprint {
    let metre = corrections.metre.map_or([0; 2], |metre| [metre.count(), metre.unit()]);
    let tempo = corrections.near_quarters_per_minute.map_or(0, f64::to_bits);
    let lists =
        [&corrections.downbeat_seconds, &corrections.beat_seconds, &corrections.tap_seconds];
    let times = lists.into_iter().flat_map(|times| times.iter().map(|at| at.to_bits()).chain([1]));
    times.fold(notes.with(u16::from_be_bytes(metre).into()).with(tempo), Fingerprint::with)
}

fn give_hands(found: &Finding<FoundHands>, is_current: bool, notes: &mut [Note]) {
    if is_current {
        for (note, (_, hand)) in notes.iter_mut().zip(&found.value) {
            note.hand.get_or_insert(*hand);
        }
    } else {
        let by_id: HashMap<_, _> = found.value.iter().copied().collect();
        notes.iter_mut().for_each(|note| note.hand = note.hand.or(by_id.get(&note.id).copied()));
    }
}

/// A transposed key gets from six flats to five sharps.
fn transposed(key: Key, semitones: i8) -> Key {
    let fifths = (i32::from(key.fifths()) + 7 * i32::from(semitones) + 6).rem_euclid(12) - 6;
    Key::new(fifths as i8, key.is_minor()).ok().filter(|_| semitones % 12 != 0).unwrap_or(key)
}

/// The reach ends at the next passage, or at the first note after the host's transport changed.
fn reach(clip: &Clip, passages: &[Passage], index: usize, map: &TempoMap) -> Range<f64> {
    let Passage { notes, bounds, .. } = &passages[index];
    let next_pass = map.pass_starts.get(map.pass_starts.partition_point(|at| *at < notes.end));
    let pass_end = next_pass.map_or(f64::INFINITY, |at| clip.notes[*at].onset_seconds);
    let next_start = passages.get(index + 1).map_or(f64::INFINITY, |next| next.bounds.start);
    (if notes.start == 0 { f64::NEG_INFINITY } else { bounds.start })..pass_end.min(next_start)
}
