//! Draws a piano roll in the terminal.

use std::collections::BTreeMap;

use overhear_engine::files::Note;
use overhear_engine::note_name;

const COLUMNS: usize = 74;

/// Returns a line of text for each key that was played, and a time axis.
pub fn draw(notes: &[Note]) -> String {
    let seconds = notes.iter().fold(1.0, |last, note| note.end_seconds.max(last));
    let column = |time: f64| ((time / seconds * COLUMNS as f64) as usize).min(COLUMNS - 1);
    let mut rows = BTreeMap::new();
    for note in notes {
        let row = rows.entry(note.note).or_insert([' '; COLUMNS]);
        row[column(note.onset_seconds)..=column(note.end_seconds)].fill('─');
        row[column(note.onset_seconds)] = '●';
    }
    let lines = rows.iter().rev().map(|(note, row)| {
        format!("{:>4} │{}\n", note_name(*note), String::from_iter(row).trim_end())
    });
    lines.chain([format!("     0 s{:>1$.0} s\n", seconds, COLUMNS - 4)]).collect()
}
