//! Prepares a clip for a file: at its song position, in seconds at the file's single tempo.

use std::collections::HashSet;

use overhear_engine::files::{self, PedalPress, Performance, Tempo};

use super::clip::Clip;
use super::pedal;
use super::rendition::Rendition;

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The IDs of the notes to save, or `None` for all. A selection starts at its own first bar.
    pub selection: Option<&'a HashSet<u64>>,
    /// Ends notes at their key releases and writes the pedal. Otherwise notes last while they sound.
    pub with_pedal: bool,
    /// Each hand gets a track of its own.
    pub splits_hands: bool,
}

pub fn export(clip: &Clip, host: Tempo, options: Options) -> (Performance, Tempo) {
    let Rendition { notes: rendered, sounding_ends, pedal, map } = Rendition::new(clip, host);
    let is_chosen =
        |index: &usize| options.selection.is_none_or(|ids| ids.contains(&clip.notes[*index].id));
    // These times are in quarter notes until the file's start is known.
    let (mut notes, mut presses) = (Vec::new(), Vec::new());
    for pass in &map.passes {
        let place = |seconds: f64| map.segment_in(pass, seconds).quarters_at(seconds);
        let (mut from, mut to) = (f64::INFINITY, f64::NEG_INFINITY);
        for index in pass.notes.clone().filter(is_chosen) {
            let note = rendered[index].value;
            (from, to) = (from.min(note.onset_seconds), to.max(sounding_ends[index]));
            let end = if options.with_pedal { note.end_seconds } else { sounding_ends[index] };
            let (onset_seconds, end_seconds) = (place(note.onset_seconds), place(end));
            notes.push((files::Note { onset_seconds, end_seconds, ..note }, index));
        }
        // Passes may be reordered in the song, so each takes only the pedal under its own notes.
        if map.passes.len() == 1 && options.selection.is_none() {
            (from, to) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        let under = pedal.iter().filter(|press| press.up_seconds > from && press.down_seconds < to);
        presses.extend(under.map(|press| {
            let (down, up) = (press.down_seconds.max(from), press.up_seconds.min(to));
            PedalPress::new(place(down), place(up), press.channel)
        }));
    }
    notes.sort_by(|(a, _), (b, _)| a.onset_seconds.total_cmp(&b.onset_seconds));
    let (mut notes, indices): (Vec<_>, Vec<_>) = notes.into_iter().unzip();

    let start = options.selection.and(notes.first()).map_or(0.0, |first| {
        // Rounding must not put a note that is on the bar line at the end of the bar before.
        (first.onset_seconds / map.quarters_per_bar() + 1e-6).floor() * map.quarters_per_bar()
    });
    let seconds = |quarters: f64| (quarters - start).max(0.0) / map.quarters_per_second();
    for note in &mut notes {
        note.onset_seconds = seconds(note.onset_seconds);
        note.end_seconds = seconds(note.end_seconds).max(note.onset_seconds);
    }
    PedalPress::merge(&mut presses);
    let mut presses: Vec<_> = presses
        .iter()
        .map(|press| {
            PedalPress::new(seconds(press.down_seconds), seconds(press.up_seconds), press.channel)
        })
        .filter(|press| press.down_seconds < press.up_seconds)
        .collect();
    presses.sort_by(|a, b| a.down_seconds.total_cmp(&b.down_seconds));
    let mut performance = Performance::new(notes);
    performance.pedal = options.with_pedal.then_some(presses);
    performance.hands = options.splits_hands.then(|| {
        // Split the whole clip as played: key releases and surrounding notes both improve the split.
        let hands = files::split_hands(&pedal::performance(&clip.notes, &[]).notes);
        indices.iter().map(|index| hands[*index]).collect()
    });
    (performance, map.tempo)
}
