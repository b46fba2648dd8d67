//! Tests the plugin while the synth that it plays comes back from a loudspeaker.

use std::path::Path;

use overhear_engine::files::Note;
use overhear_host::Audio;
use overhear_host::loudspeaker::{Rig, Stage};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};

use crate::common::*;

const SOUNDFONT: &str = "/usr/share/sounds/sf2/TimGM6mb.sf2";
const PIANO: u8 = 0;
const ELECTRIC_PIANO: u8 = 4;
const ORGAN: u8 = 16;
const STRINGS: u8 = 48;
const SAW_LEAD: u8 = 81;

fn has_soundfont() -> bool {
    available(Path::new(SOUNDFONT).exists(), "timgm6mb-soundfont")
}

fn stage(piano: &Audio) -> Option<Stage<'_>> {
    has_soundfont().then(|| Stage::new(Path::new(SOUNDFONT), piano, plugin(&[])).unwrap())
}

fn rig(program: u8, level_db: f32, transpose: i8, synth_transpose: i8) -> Rig {
    Rig { program, level_db, transpose, synth_transpose }
}

fn last_end(notes: &[Note]) -> f64 {
    notes.iter().fold(0.0, |last, note| note.end_seconds.max(last))
}

#[test]
fn a_transposed_synth_is_not_taken_for_the_piano_wherever_the_transposition_is_set() {
    let Some(stage) = stage(&DEMO) else { return };
    for rig in [rig(ELECTRIC_PIANO, -6.0, 12, 0), rig(ELECTRIC_PIANO, -6.0, 0, 12)] {
        let [found, without_prior] = [&[][..], &[("Prior weight", "0")]].map(|settings| {
            f1(&demo_truth(), &stage.play(plugin(settings), rig, 1.0).unwrap(), 0.1)
        });
        let has_half_the_errors = 100.0 - found < 0.5 * (100.0 - without_prior);
        assert!(found > 95.0 && has_half_the_errors, "{found}, {without_prior} with {rig:?}");
    }
}

#[test]
fn with_a_synth_10_db_above_the_piano_no_note_is_on_ten_seconds_after_its_last_sound() {
    let piano = demo_at(16_000, 1, 4.0);
    let Some(stage) = stage(&piano) else { return };
    let synths = [(ORGAN, 0), (STRINGS, 0), (SAW_LEAD, -12), (PIANO, 0), (ELECTRIC_PIANO, 0)];
    for timing in ["Live", "Aligned"] {
        for rig in synths.map(|(program, shift)| rig(program, 10.0, 0, shift)) {
            let end = last_end(&stage.play(plugin(&[("Timing", timing)]), rig, 12.0).unwrap());
            assert!(end < 14.0, "a note ends at {end} s in {timing} with {rig:?}");
        }
    }
}

/// Returns a chord on the SoundFont's piano, which is held from 0.5 s to the end.
fn held_chord(keys: &[u8], seconds: usize) -> Audio {
    let sounds = SoundFont::new(&mut std::fs::File::open(SOUNDFONT).unwrap()).unwrap();
    let mut piano = Synthesizer::new(&sounds.into(), &SynthesizerSettings::new(16_000)).unwrap();
    keys.iter().for_each(|key| piano.note_on(0, (*key).into(), 90));
    let [mut left, mut right] = [0; 2].map(|_| vec![0.0; 16_000 * seconds]);
    piano.render(&mut left[8_000..], &mut right[8_000..]);
    Audio { sample_rate: 16_000, channels: vec![left] }
}

#[test]
fn a_held_chord_is_not_cut_under_a_synth_10_db_above_it_nor_on_headphones() {
    if !has_soundfont() {
        return;
    }
    let keys = [36, 43, 52];
    for (rig, seconds) in
        [(rig(ORGAN, 10.0, 0, 0), 8), (rig(STRINGS, 10.0, 0, 0), 8), (rig(ORGAN, -200.0, 0, 0), 10)]
    {
        let notes =
            stage(&held_chord(&keys, seconds)).unwrap().play(plugin(&[]), rig, 0.0).unwrap();
        for key in keys {
            let first = notes.iter().find(|note| note.note == key).unwrap();
            assert!(first.end_seconds > seconds as f64 - 0.5, "{first:?} with {rig:?}");
        }
    }
}
