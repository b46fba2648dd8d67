//! Moves a clip's notes and pedal presses towards the grid of its tempo map.

use overhear_engine::files::{PedalPress, Quantizer, Tempo};

use super::note::{Note, Press};
use super::pedal;
use super::tempo_map::{Segment, TempoMap};

/// Quantizes `notes` in place, and returns the quantized presses.
pub fn quantize(
    map: &TempoMap,
    quantizer: Quantizer,
    mut notes: &mut [Note],
    mut presses: &[Press],
) -> Vec<Press> {
    let mut moved = Vec::new();
    for (segment, until_seconds) in map.segments_with_ends() {
        let count = notes.partition_point(|note| note.onset_seconds < until_seconds);
        let (these_notes, these_presses);
        (these_notes, notes) = notes.split_at_mut(count);
        (these_presses, presses) =
            presses.split_at(presses.partition_point(|press| press.down_seconds < until_seconds));
        moved.extend(quantize_in(segment, quantizer, these_notes, these_presses));
    }
    moved.sort_by(|a, b| a.down_seconds.total_cmp(&b.down_seconds));
    moved
}

fn quantize_in(
    segment: Segment,
    quantizer: Quantizer,
    notes: &mut [Note],
    presses: &[Press],
) -> Vec<Press> {
    let (zero_seconds, rate) = (segment.seconds_at(0.0), segment.quarters_per_second);
    let mut presses = presses.to_vec();
    PedalPress::merge(&mut presses);
    let mut performance = pedal::performance(notes, &presses);
    let note_times = performance
        .notes
        .iter_mut()
        .flat_map(|note| [&mut note.onset_seconds, &mut note.end_seconds]);
    let press_times = performance
        .pedal
        .iter_mut()
        .flatten()
        .flat_map(|press| [&mut press.down_seconds, &mut press.up_seconds]);
    note_times.chain(press_times).for_each(|seconds| *seconds -= zero_seconds);
    performance.quantize(quantizer, Tempo { quarters_per_minute: 60.0 * rate, ..Tempo::default() });

    for (note, moved) in notes.iter_mut().zip(&performance.notes) {
        note.onset_seconds = moved.onset_seconds + zero_seconds;
        note.end_seconds = moved.end_seconds + zero_seconds;
    }
    // Short presses that land on one grid step are merged, so match IDs by release time.
    let mut played = presses.iter();
    let with_id = |moved: &PedalPress| {
        let (down_seconds, up_seconds) =
            (moved.down_seconds + zero_seconds, moved.up_seconds + zero_seconds);
        let press = played.find(|press| {
            let (_, up) = quantizer.note(
                segment.quarters_at(press.down_seconds),
                segment.quarters_at(press.up_seconds),
            );
            press.channel == moved.channel && segment.seconds_at(up) > up_seconds - 1e-6
        })?;
        Some(Press { value: PedalPress::new(down_seconds, up_seconds, press.channel), ..*press })
    };
    performance.pedal.iter().flatten().filter_map(with_id).collect()
}
