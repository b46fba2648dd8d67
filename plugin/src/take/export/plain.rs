//! Places the notes at their song positions, in a file with a single tempo.

use overhear_engine::notation::{PedalPress, Performance};

use super::chosen::{Chosen, Export, append};

pub fn export(chosen: &Chosen) -> Export {
    let Chosen { shown, options, .. } = chosen;
    let (mut performance, first_note) = in_quarters(chosen);
    let (first, first_seconds) = first_note.unwrap_or_default();
    let own_tempo = shown.map.segment_at(first_seconds).tempo;
    let tempo = own_tempo.filter(|_| options.selection.is_some()).unwrap_or(shown.map.tempo);

    let rate = tempo.quarters_per_minute / 60.0;
    let first_bar = tempo.bar_start_seconds(first / rate) * rate;
    let start = if options.keeps_song_position && shown.map.has_song_positions() {
        // A count-in lies before the song's start.
        first_bar.min(0.0)
    } else if own_tempo.is_some() || (shown.is_recording && options.selection.is_none()) {
        first_bar
    } else {
        first
    };
    performance.move_times(|quarters| (quarters - start).max(0.0) / rate);
    for note in &mut performance.notes {
        note.end_seconds = note.end_seconds.max(note.onset_seconds);
    }
    sort(&mut performance);
    let start_seconds = first_note.map(|_| first_seconds - (first - start) / rate);
    Export { performance, tempo, map: None, start_seconds }
}

/// Returns the chosen notes with their times in quarter notes of the song, and the earliest note's
/// position with its time in the clip.
fn in_quarters(chosen: &Chosen) -> (Performance, Option<(f64, f64)>) {
    let map = &chosen.shown.map;
    let (mut whole, mut first_note) = (Performance::default(), None::<(f64, f64)>);
    for pass in &map.passes {
        // Passes may be reordered in the song, so each takes only the pedal under its own notes.
        let has_all_pedal = map.passes.len() == 1 && chosen.options.selection.is_none();
        let mut part = chosen.performance(pass.notes.clone(), has_all_pedal);
        let place = |seconds: f64| map.segment_in(pass, seconds).quarters_at(seconds);
        let onsets = part.notes.iter().map(|note| (place(note.onset_seconds), note.onset_seconds));
        first_note = first_note.into_iter().chain(onsets).min_by(|a, b| a.0.total_cmp(&b.0));
        part.move_times(place);
        append(&mut whole, part);
    }
    (whole, first_note)
}

/// Puts the notes and the presses in order of time, and merges presses that overlap.
fn sort(performance: &mut Performance) {
    let Performance { notes, pedal, hands, .. } = performance;
    let mut order: Vec<_> = (0..notes.len()).collect();
    order.sort_by(|a, b| notes[*a].onset_seconds.total_cmp(&notes[*b].onset_seconds));
    *notes = order.iter().map(|index| notes[*index]).collect();
    if let Some(hands) = hands {
        *hands = order.iter().map(|index| hands[*index]).collect();
    }
    if let Some(presses) = pedal {
        PedalPress::merge(presses);
        presses.retain(|press| press.down_seconds < press.up_seconds);
        presses.sort_by(|a, b| a.down_seconds.total_cmp(&b.down_seconds));
    }
}
