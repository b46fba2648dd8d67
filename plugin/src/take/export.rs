//! Prepares a clip for a file: in seconds from the file's start, at the file's single tempo.

use std::collections::{BTreeSet, HashSet};

use overhear_engine::files::{self, PedalPress, Performance, Tempo};

use super::clip::Clip;
use super::pedal;
use super::rendition::{Conditions, Rendition};

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The IDs of the notes to save, or `None` for all.
    pub selection: Option<&'a HashSet<u64>>,
    /// Starts the file with the song, if any notes were played to the host's transport. Otherwise it
    /// starts at the first note's bar, or at that note if the playing has no bars.
    pub keeps_song_position: bool,
    /// Ends notes at their key releases and writes the pedal. Otherwise notes last while they sound.
    pub with_pedal: bool,
    /// Each hand gets a track of its own.
    pub splits_hands: bool,
}

pub struct Export {
    pub performance: Performance,
    pub tempo: Tempo,
    /// The clip's time at which the file begins, if it has notes.
    pub start_seconds: Option<f64>,
}

/// The chosen notes and their pedal, with times in quarter notes of the song.
#[derive(Default)]
struct Placed {
    /// Each MIDI note, with the index of the clip's note that sends it.
    notes: Vec<(files::Note, usize)>,
    presses: Vec<PedalPress>,
}

pub fn export(clip: &Clip, conditions: Conditions, options: Options) -> Export {
    let rendition = Rendition::new(clip, conditions);
    let Placed { notes, mut presses } = place(&rendition, options);
    let (mut notes, indices): (Vec<_>, Vec<_>) = notes.into_iter().unzip();
    let first_seconds = indices.first().map_or(0.0, |first| rendition.notes[*first].onset_seconds);
    let own_tempo = rendition.map.segment_at(first_seconds).tempo;
    let tempo = own_tempo.filter(|_| options.selection.is_some()).unwrap_or(rendition.map.tempo);

    let (first, rate) =
        (notes.first().map_or(0.0, |note| note.onset_seconds), tempo.quarters_per_minute / 60.0);
    let first_bar = tempo.bar_start_seconds(first / rate) * rate;
    let start = if options.keeps_song_position && rendition.map.has_song_positions() {
        // A count-in lies before the song's start.
        first_bar.min(0.0)
    } else if own_tempo.is_some() || (clip.recording.is_some() && options.selection.is_none()) {
        first_bar
    } else {
        first
    };
    let seconds = |quarters: f64| (quarters - start).max(0.0) / rate;
    for note in &mut notes {
        note.onset_seconds = seconds(note.onset_seconds);
        note.end_seconds = seconds(note.end_seconds).max(note.onset_seconds);
    }
    PedalPress::merge(&mut presses);
    for press in &mut presses {
        (press.down_seconds, press.up_seconds) =
            (seconds(press.down_seconds), seconds(press.up_seconds));
    }
    presses.retain(|press| press.down_seconds < press.up_seconds);
    presses.sort_by(|a, b| a.down_seconds.total_cmp(&b.down_seconds));
    let mut performance = Performance::new(notes);
    performance.pedal = options.with_pedal.then_some(presses);
    performance.hands = options.splits_hands.then(|| {
        // Split the whole clip as played: key releases and surrounding notes both improve the split.
        let hands = files::split_hands(&pedal::performance(&clip.notes, &[]).notes);
        indices.iter().map(|index| hands[*index]).collect()
    });
    let start_seconds = (!indices.is_empty()).then_some(first_seconds - (first - start) / rate);
    Export { performance, tempo, start_seconds }
}

fn place(rendition: &Rendition, options: Options) -> Placed {
    let Rendition { notes, sounding_ends, pedal, map, .. } = rendition;
    let is_chosen =
        |index: &usize| options.selection.is_none_or(|ids| ids.contains(&notes[*index].id));
    let mut placed = Placed::default();
    for pass in &map.passes {
        let place = |seconds: f64| map.segment_in(pass, seconds).quarters_at(seconds);
        let (mut from, mut to) = (f64::INFINITY, f64::NEG_INFINITY);
        // Each pair holds a played channel, and a channel that its notes and so its pedal are sent on.
        let mut routes = BTreeSet::new();
        for index in pass.notes.clone().filter(is_chosen) {
            for note in rendition.sent(index) {
                (from, to) = (from.min(note.onset_seconds), to.max(sounding_ends[index]));
                routes.insert((notes[index].channel, note.channel));
                let end = if options.with_pedal { note.end_seconds } else { sounding_ends[index] };
                let (onset_seconds, end_seconds) = (place(note.onset_seconds), place(end));
                placed.notes.push((files::Note { onset_seconds, end_seconds, ..note }, index));
            }
        }
        // Passes may be reordered in the song, so each takes only the pedal under its own notes.
        if map.passes.len() == 1 && options.selection.is_none() {
            (from, to) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        for press in pedal.iter().filter(|press| press.up_seconds > from && press.down_seconds < to)
        {
            let (down, up) = (place(press.down_seconds.max(from)), place(press.up_seconds.min(to)));
            let channels = routes.iter().filter(|(played, _)| *played == press.channel);
            placed.presses.extend(channels.map(|(_, sent)| PedalPress::new(down, up, *sent)));
        }
    }
    placed.notes.sort_by(|(a, _), (b, _)| a.onset_seconds.total_cmp(&b.onset_seconds));
    placed
}
