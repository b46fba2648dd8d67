//! Defines what is exported, and picks those notes with their pedal and their hands.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;

use overhear_engine::notation::{
    Hand, Note, PedalPress, Performance, Tempo, TempoMap, split_hands,
};

use crate::take::rendition::Rendition;

/// How the notes are placed in a MIDI file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Placement {
    /// The file has the host's or the user's tempo, and none of the bars that were found.
    #[default]
    Plain,
    /// The notes keep their played times, under a tempo map that follows the beats.
    Follow,
    /// The beats are moved onto one tempo, and each note keeps its place within its beat.
    Fit,
}

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The IDs of the notes to save, or `None` for all.
    pub selection: Option<&'a HashSet<u64>>,
    /// Starts a plain file with the song, if any notes were played to the host's transport, and a
    /// recording's tempo map with the recording. Otherwise a file starts at the first note's bar, or
    /// at that note if the playing has no bars.
    pub keeps_song_position: bool,
    /// Ends notes at their key releases and writes the pedal. Otherwise notes last while they sound.
    pub with_pedal: bool,
    /// Each hand gets a track of its own.
    pub splits_hands: bool,
    pub placement: Placement,
    /// The tempo for `Placement::Fit`.
    pub fitted_quarters_per_minute: f64,
}

pub struct Export {
    pub performance: Performance,
    /// The file's single tempo, unless it has a `map`.
    pub tempo: Tempo,
    pub map: Option<TempoMap>,
    /// The clip's time at which the file begins, if it has notes.
    pub start_seconds: Option<f64>,
}

pub struct Chosen<'a> {
    pub shown: &'a Rendition,
    pub options: Options<'a>,
    /// The most MIDI notes that one played note gives.
    layers: usize,
    /// The hands of the notes that have none in the rendition, by index.
    spare_hands: HashMap<usize, Hand>,
}

impl<'a> Chosen<'a> {
    pub fn new(shown: &'a Rendition, options: Options<'a>) -> Self {
        let mut chosen = Self { shown, options, layers: usize::MAX, spare_hands: HashMap::new() };
        if options.splits_hands {
            let spare =
                chosen.indices(0..shown.notes.len()).filter(|at| shown.notes[*at].hand.is_none());
            let (indices, notes): (Vec<_>, Vec<_>) =
                spare.map(|at| (at, shown.notes[at].value)).unzip();
            chosen.spare_hands = indices.into_iter().zip(split_hands(&notes)).collect();
        }
        chosen
    }

    /// Keeps only the first MIDI note of a key that both zones send.
    pub fn without_layers(self) -> Self {
        Self { layers: 1, ..self }
    }

    fn indices(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let (notes, selection) = (&self.shown.notes, self.options.selection);
        range.filter(move |index| selection.is_none_or(|ids| ids.contains(&notes[*index].id)))
    }

    /// Returns the chosen MIDI notes of the notes in `range`, with the pedal under them, in the
    /// clip's time. With `has_all_pedal`, the pedal before and after them is kept too.
    pub fn performance(&self, range: Range<usize>, has_all_pedal: bool) -> Performance {
        let Rendition { notes, sounding_ends, pedal, .. } = self.shown;
        let Options { with_pedal, splits_hands, .. } = self.options;
        let (mut performance, mut hands) = (Performance::default(), Vec::new());
        let (mut from, mut to) = (f64::INFINITY, f64::NEG_INFINITY);
        // Each pair holds a played channel, and a channel that its notes and so its pedal are sent on.
        let mut routes = BTreeSet::new();
        for index in self.indices(range) {
            for note in self.shown.sent(index).take(self.layers) {
                (from, to) = (from.min(note.onset_seconds), to.max(sounding_ends[index]));
                routes.insert((notes[index].channel, note.channel));
                let end_seconds = if with_pedal { note.end_seconds } else { sounding_ends[index] };
                performance.notes.push(Note { end_seconds, ..note });
                hands.extend(notes[index].hand.or_else(|| self.spare_hands.get(&index).copied()));
            }
        }
        if has_all_pedal {
            (from, to) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        let under = pedal.iter().filter(|press| press.up_seconds > from && press.down_seconds < to);
        let sent = under.flat_map(|press| {
            let (down, up) = (press.down_seconds.max(from), press.up_seconds.min(to));
            let channels = routes.iter().filter(|(played, _)| *played == press.channel);
            channels.map(move |(_, sent)| PedalPress::new(down, up, *sent))
        });
        performance.pedal = with_pedal.then(|| sent.collect());
        performance.hands = splits_hands.then_some(hands);
        performance
    }
}

/// Adds the notes, the pedal and the hands of `part` to `whole`.
pub fn append(whole: &mut Performance, part: Performance) {
    whole.notes.extend(part.notes);
    if let Some(presses) = part.pedal {
        whole.pedal.get_or_insert_default().extend(presses);
    }
    if let Some(hands) = part.hands {
        whole.hands.get_or_insert_default().extend(hands);
    }
}
