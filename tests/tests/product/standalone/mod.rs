//! Tests the standalone in a real window, with real audio servers.
#![cfg(target_os = "linux")]

pub mod desktop;
mod jack;
mod pulse;

use overhear_engine::files::Note;

use crate::common::*;

const SECONDS: f64 = 5.0;

fn truth() -> Vec<Note> {
    demo_truth().into_iter().filter(|note| note.onset_seconds < SECONDS - 0.2).collect()
}

/// Returns the note F1 against the demo's first seconds, at the best time shift. It is low at a
/// wrong sample rate, which changes the pitches, and at a wrong speed, which moves most onsets.
fn f1_at_the_best_start(found: &[Note]) -> f64 {
    let truth = truth();
    let from = |start: &Note| {
        let shift = start.onset_seconds - truth[0].onset_seconds;
        let moved = |note: &Note| Note { onset_seconds: note.onset_seconds - shift, ..*note };
        f1(&truth, &found.iter().map(moved).collect::<Vec<_>>(), 0.05)
    };
    found.iter().map(from).fold(0.0, f64::max)
}
