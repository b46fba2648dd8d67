//! Tests both plugin formats with buffers and sample rates that differ from the negotiated ones.
#![cfg(target_os = "linux")]

use overhear_host::{Audio, Bus, Buses, Sent, Setup};

use crate::common::*;
use crate::hosts::vst3;

const DECLARED_BLOCK: usize = 256;

type Process = Box<dyn FnMut(&mut Buses) -> Vec<Sent>>;

/// Activates the CLAP and the VST3 offline with `channels` channels. Each `Process` handles one
/// block, and returns its note events.
fn both_formats(channels: usize) -> [(&'static str, Process); 2] {
    let (mut clap, mut vst3) = (plugin(&[]), vst3(&[], false));
    clap.activate(Setup { channels, ..DEMO.setup(DECLARED_BLOCK, true) }).unwrap();
    assert!(vst3.offer_channels(channels, channels));
    vst3.activate(DEMO.sample_rate, DECLARED_BLOCK, true).unwrap();
    let clap = move |buses: &mut Buses| {
        clap.process_buses(buses).unwrap();
        std::mem::take(&mut clap.sent)
    };
    let vst3 = move |buses: &mut Buses| {
        vst3.process_buses(buses).unwrap();
        std::mem::take(&mut vst3.sent)
    };
    [("CLAP", Box::new(clap)), ("VST3", Box::new(vst3))]
}

/// Plays `piano` in buffer 0, with silence in buffer 1 and NaN in buffers 2 to 4. Returns the note
/// events, and each buffer's blocks concatenated after processing.
fn play(
    process: &mut Process,
    piano: &Audio,
    (input, output): (&Bus, &Bus),
    block: usize,
) -> (Vec<Sent>, [Vec<f32>; 5]) {
    let (mut sent, mut joined) = (Vec::new(), <[Vec<f32>; 5]>::default());
    for part in piano.channels[0].chunks(block) {
        let others = [0.0, f32::NAN, f32::NAN, f32::NAN].map(|value| vec![value; part.len()]);
        let buffers = [part.to_vec()].into_iter().chain(others).collect();
        let mut buses = Buses { buffers, input: input.clone(), output: output.clone() };
        sent.extend(process(&mut buses));
        joined.iter_mut().zip(buses.buffers).for_each(|(all, part)| all.extend(part));
    }
    (sent, joined)
}

/// Builds a bus from buffer indices, where a negative index stands for a null pointer.
fn channels(indices: &[i8]) -> Bus {
    Bus::Channels(indices.iter().map(|index| usize::try_from(*index).ok()).collect())
}

fn note_ons(sent: &[Sent]) -> Vec<(u64, u8)> {
    sent.iter().filter(|event| event.velocity > 0).map(|event| (event.sample, event.note)).collect()
}

#[test]
fn any_channels_that_a_host_passes_are_transcribed_and_passed_through() {
    let (piano, mono) = (demo_at(16_000, 1, 1.5), channels(&[0]));
    let wanted =
        note_ons(&play(&mut both_formats(1)[0].1, &piano, (&mono, &mono), DECLARED_BLOCK).0);
    assert!(wanted.len() > 3);
    // Each case has the input bus, the output bus, and the buffers that must end up holding the
    // piano and silence.
    let cases: [(Bus, Bus, &[usize], &[usize]); 11] = [
        // Ardour passes this layout on a mono track with Strict I/O.
        (channels(&[0, 1]), channels(&[0, 2]), &[0], &[2]),
        (channels(&[1, 0]), channels(&[2, 3]), &[3], &[2]),
        (channels(&[0]), channels(&[2, 3]), &[2, 3], &[]),
        (channels(&[0, 0]), channels(&[2]), &[2], &[]),
        (channels(&[-1, 0]), channels(&[2, -1]), &[2], &[]),
        (channels(&[0, 1]), channels(&[1, 0]), &[1], &[0]),
        (channels(&[0, 1]), channels(&[2, 2]), &[2], &[]),
        (channels(&[0, 1, 0, 1, 1, 1]), channels(&[2, -1, 3, -1, -1, -1, 4]), &[2, 3], &[4]),
        (channels(&[0]), channels(&[]), &[0], &[]),
        (channels(&[0]), Bus::Inactive(2), &[0], &[]),
        (channels(&[0]), Bus::Absent, &[0], &[]),
    ];
    for (input, output, with_piano, silent) in cases {
        for negotiated in [1, 2] {
            for (format, mut process) in both_formats(negotiated) {
                let case =
                    format!("{format} with {negotiated} negotiated, {input:?} to {output:?}");
                let (sent, buffers) = play(&mut process, &piano, (&input, &output), DECLARED_BLOCK);
                // The downmix needs time to detect a silent channel, which can shift a note
                // slightly.
                let is_near = |(a, b): (&(u64, u8), &(u64, u8))| {
                    a.1 == b.1 && a.0.abs_diff(b.0) <= DECLARED_BLOCK as u64
                };
                let found = note_ons(&sent);
                assert!(
                    found.len() == wanted.len() && found.iter().zip(&wanted).all(is_near),
                    "{case}"
                );
                assert!(with_piano.iter().all(|at| buffers[*at] == piano.channels[0]), "{case}");
                assert!(silent.iter().all(|at| buffers[*at].iter().all(|x| *x == 0.0)), "{case}");
            }
        }
    }
}

#[test]
fn an_input_that_disappears_counts_as_silence_and_ends_the_notes() {
    let (piano, mono) = (demo_at(16_000, 1, 2.0), channels(&[0]));
    for input in [Bus::Absent, Bus::Inactive(2), channels(&[]), channels(&[-1, -1])] {
        for (format, mut process) in both_formats(2) {
            let (mut sent, _) = play(&mut process, &piano, (&mono, &mono), DECLARED_BLOCK);
            process(&mut Buses { buffers: Vec::new(), input: Bus::Absent, output: Bus::Absent });
            let (ends, buffers) =
                play(&mut process, &piano, (&input, &channels(&[2])), DECLARED_BLOCK);
            assert!(
                !ends.is_empty() && buffers[2].iter().all(|x| *x == 0.0),
                "{format}: {input:?}"
            );
            sent.extend(ends);
            overhear_host::pair(&sent, |sample| sample as f64).unwrap();
        }
    }
}

#[test]
fn a_block_longer_than_the_declared_maximum_gives_the_same_notes() {
    let (piano, mono) = (demo_at(16_000, 1, 5.0), channels(&[0]));
    let play_in =
        |block| both_formats(1).map(|(_, mut it)| play(&mut it, &piano, (&mono, &mono), block));
    let [(wanted, _), _] = play_in(DECLARED_BLOCK);
    // The longer block exceeds the capacity of the worker's queue.
    for (sent, buffers) in [4 * DECLARED_BLOCK, piano.frames()].into_iter().flat_map(play_in) {
        assert!(note_ons(&sent) == note_ons(&wanted) && buffers[0] == piano.channels[0]);
    }
}

#[test]
fn the_vst3_offers_mono_stereo_and_mono_to_stereo() {
    let mut plugin = vst3(&[], false);
    for (input, output, is_accepted) in [(1, 1, true), (2, 2, true), (1, 2, true), (6, 6, false)] {
        assert_eq!(plugin.offer_channels(input, output), is_accepted);
    }
    assert_eq!(plugin.channel_counts(), [1, 2]);
}

#[test]
fn an_unusable_sample_rate_is_refused_and_audio_still_passes_through() {
    for rate in [0.0, -44_100.0, f64::NAN, f64::INFINITY, 4_000.0, 1_500_000.0] {
        let (mut clap, mut vst3) = (plugin(&[]), vst3(&[], false));
        assert!(!clap.accepts_rate(rate) && vst3.activate(rate, 64, false).is_err(), "{rate}");
        let mut buses = Buses::out_of_place(DEMO.block(8_000..8_064));
        vst3.process_buses(&mut buses).unwrap();
        assert_eq!(buses.buffers[0], buses.buffers[1]);
        assert!(clap.accepts_rate(8_000.0) && vst3.activate(768_000, 64, false).is_ok());
    }
}
