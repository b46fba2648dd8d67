//! Times finding and correcting the bars of a MIDI file's playing, repeated to 5 and to 50 minutes.

use std::path::PathBuf;
use std::time::Instant;

use overhear_engine::files::read_midi;
use overhear_engine::notation::{BarFinder, Corrections, Note, Performance};

const RUNS: usize = 3;

fn repeated(notes: &[Note], minutes: f64) -> Performance {
    let length = notes[notes.len() - 1].onset_seconds + 0.5;
    let moved = |copy: u32| {
        let shift = f64::from(copy) * length;
        notes.iter().map(move |note| Note {
            onset_seconds: note.onset_seconds + shift,
            end_seconds: note.end_seconds + shift,
            ..*note
        })
    };
    Performance::new(
        (0..).flat_map(moved).take_while(|note| note.onset_seconds < 60.0 * minutes).collect(),
    )
}

fn fastest_ms<T>(work: impl Fn() -> T) -> f64 {
    let time = |_| {
        let started = Instant::now();
        std::hint::black_box(work());
        1000.0 * started.elapsed().as_secs_f64()
    };
    (0..RUNS).map(time).fold(f64::INFINITY, f64::min)
}

fn main() {
    let named = std::env::args_os().skip(1).find(|argument| argument != "--bench");
    let path = named.map_or_else(|| "../assets/demo.mid".into(), PathBuf::from);
    let notes = read_midi(&path).unwrap().0.notes;
    let (short, long) = (repeated(&notes, 5.0), repeated(&notes, 50.0));
    let find = |playing| BarFinder::new(playing).bars(&Corrections::default()).unwrap();
    // A marked downbeat is the slowest correction, since it needs three searches.
    let (finder, mut corrections) = (BarFinder::new(&short), Corrections::default());
    corrections.downbeat_seconds.push(notes[notes.len() / 2].onset_seconds);
    let results = serde_json::json!({
        "notes": short.notes.len(),
        "five_minutes_ms": fastest_ms(|| find(&short)),
        "correction_ms": fastest_ms(|| finder.bars(&corrections).unwrap()),
        "fifty_minutes_ms": fastest_ms(|| find(&long)),
    });
    println!("{results}");
}
