use std::sync::Arc;

use super::*;
use crate::take::sound::{Segment, Sound, Store, to_16_bits};

fn note(note: u8, onset_seconds: f64) -> Note {
    Note { onset_seconds, end_seconds: 5.0, note, velocity: 90, channel: 1 }
}

/// Returns the samples, and each MIDI event as (sample index, note, velocity).
fn render(
    sequencer: &mut Sequencer,
    sample_rate: u32,
    chunks: usize,
) -> (Vec<f32>, Vec<(usize, u8, u8)>) {
    let (mut cues, mut samples, mut sent) = (Vec::new(), Vec::new(), Vec::new());
    (0..chunks).for_each(|_| sequencer.render(sample_rate, 64, &mut cues));
    for cue in cues {
        match cue {
            Cue::Sample(sample) => samples.push(sample),
            Cue::Note(midi) => sent.push((samples.len(), midi.bytes()[1], midi.bytes()[2])),
        }
    }
    (samples, sent)
}

fn playing(sequence: Sequence, from_seconds: f64) -> Sequencer {
    let mut sequencer = Sequencer::default();
    sequencer.load(sequence);
    sequencer.go_to(Some(from_seconds));
    sequencer
}

#[test]
fn a_loop_repeats_its_notes_and_a_pause_ends_them() {
    let notes = [note(48, 0.5), note(60, 1.25), note(72, 2.5)].into();
    let sequence =
        Sequence { notes, looped_seconds: Some((1.0, 2.0)), to_midi: true, ..Sequence::default() };
    let mut sequencer = playing(sequence, 1.0);
    let (samples, sent) = render(&mut sequencer, 1024, 24);
    assert_eq!(sent, [(256, 60, 90), (1024, 60, 0), (1280, 60, 90)]);
    assert_eq!(samples, [0.0; 1536]);
    sequencer.go_to(None);
    assert_eq!(render(&mut sequencer, 1024, 1).1, [(0, 60, 0)]);
}

#[test]
fn each_beat_is_clicked_and_a_downbeat_is_higher() {
    use overhear_engine::notation::Bars;

    const RATE: usize = 16_000;
    let bars = Bars::new(vec![0.25, 1.0], vec![1], Default::default(), Default::default());
    let beats = bars.unwrap().beats().take(2).collect();
    let sequence = Sequence { beats, end_seconds: 9.0, to_midi: true, ..Sequence::default() };
    let (samples, sent) = render(&mut playing(sequence, 0.0), RATE as u32, 320);
    let periods =
        |part: &[f32]| part.windows(2).filter(|pair| pair[0] <= 0.0 && pair[1] > 0.0).count();
    let counts: Vec<_> = samples.chunks(RATE / 8).map(periods).collect();
    let sounding =
        |from: usize| from + samples[from..].iter().position(|sample| *sample != 0.0).unwrap();
    assert!(sounding(0).abs_diff(RATE / 4) <= 64 && sounding(RATE / 2).abs_diff(RATE) <= 64);
    assert!(sent.is_empty() && counts[3..7] == [0; 4] && counts[8] > counts[2] + 10, "{counts:?}");
}

#[test]
fn an_auditioned_note_ends_by_itself_or_at_the_next() {
    let mut sequencer = Sequencer::default();
    sequencer.audition(note(60, 0.0), true);
    assert_eq!(render(&mut sequencer, 1024, 2).1, [(0, 60, 90)]);
    sequencer.audition(note(62, 0.0), true);
    assert_eq!(render(&mut sequencer, 1024, 8).1, [(0, 60, 0), (0, 62, 90), (320, 62, 0)]);
    assert!(!sequencer.is_sounding());
}

#[test]
fn slow_playback_takes_longer_at_the_same_pitch_and_level() {
    const RATE: u32 = 16_000;
    let tone =
        |index: u32| 0.5 * (std::f32::consts::TAU * 220.0 * index as f32 / RATE as f32).sin();
    let (store, mut sound) = (Arc::new(Store::new(1 << 20).unwrap()), Sound::default());
    let positions = store.append(&(0..RATE).map(tone).map(to_16_bits).collect::<Vec<_>>()).unwrap();
    sound.push(Segment { store, positions, sample_rate: RATE, from_seconds: 0.0 });
    let sound = Some(Arc::new(sound));
    for speed in [0.5, 0.75] {
        let (notes, sound) = ([note(60, 0.75)].into(), sound.clone());
        let sequence = Sequence {
            notes,
            end_seconds: 9.0,
            to_midi: true,
            sound,
            balance: 0.5,
            speed,
            ..Sequence::default()
        };
        let (samples, sent) = render(&mut playing(sequence, 0.0), RATE, 600);
        let seconds = |sample: usize| sample as f64 / f64::from(RATE) * speed;
        assert!((seconds(sent[0].0) - 0.75).abs() < 0.005);
        assert!(
            (seconds(samples.iter().rposition(|sample| sample.abs() > 0.1).unwrap()) - 1.0).abs()
                < 0.04
        );
        let second = &samples[1_600..17_600];
        let periods = second.windows(2).filter(|pair| pair[0] <= 0.0 && pair[1] > 0.0).count();
        assert!(periods.abs_diff(220) <= 1, "{periods}");
        let peak = |part: &[f32]| part.iter().fold(0f32, |peak, sample| peak.max(*sample));
        assert!(second.chunks(80).all(|period| (peak(period) - 0.5).abs() < 0.03));
    }
}
