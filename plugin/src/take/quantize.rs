//! Moves a clip's notes and pedal presses towards the grid: that of the bars which were found in a
//! passage, or else that of the tempo map.

use overhear_engine::notation::{Bars, Key, PedalPress, Quantizer, Tempo};

use super::note::{Note, Press};
use super::passage_bars::PassageBars;
use super::pedal;
use super::tempo_map::TempoMap;

/// Quantizes `notes` in place, and returns the quantized presses. A passage whose bars are sought
/// but not found stays as it was played.
pub fn quantize(
    map: &TempoMap,
    passages: &[PassageBars],
    quantizer: Quantizer,
    mut notes: &mut [Note],
    mut presses: &[Press],
) -> Vec<Press> {
    let mut moved = Vec::new();
    let mut advance = |until_seconds: f64, bars: Option<&Bars>| {
        let count = notes.partition_point(|note| note.onset_seconds < until_seconds);
        let (these_notes, these_presses);
        (these_notes, notes) = std::mem::take(&mut notes).split_at_mut(count);
        (these_presses, presses) =
            presses.split_at(presses.partition_point(|press| press.down_seconds < until_seconds));
        match bars {
            Some(bars) => moved.extend(quantize_in(bars, quantizer, these_notes, these_presses)),
            None => moved.extend(these_presses),
        }
    };
    let mut searched = passages.iter().filter(|passage| passage.is_on()).peekable();
    for (segment, until_seconds) in map.segments_with_ends() {
        let quarters_per_minute = (60.0 * segment.quarters_per_second).clamp(10.0, 999.0);
        let tempo = Tempo { quarters_per_minute, ..Tempo::default() };
        let steady = Bars::steady(tempo, segment.seconds_at(0.0), Key::default()).ok();
        while let Some(passage) = searched.next_if(|next| next.reach.start < until_seconds) {
            advance(passage.reach.start, steady.as_ref());
            advance(passage.reach.end, passage.found());
        }
        advance(until_seconds, steady.as_ref());
    }
    moved.sort_by(|a, b| a.down_seconds.total_cmp(&b.down_seconds));
    moved
}

fn quantize_in(
    bars: &Bars,
    quantizer: Quantizer,
    notes: &mut [Note],
    presses: &[Press],
) -> Vec<Press> {
    let mut presses = presses.to_vec();
    PedalPress::merge(&mut presses);
    let mut performance = pedal::performance(notes, &presses);
    performance.quantize_in(quantizer, bars);
    notes.iter_mut().zip(&performance.notes).for_each(|(note, moved)| note.value = *moved);
    // Short presses that land on one grid step are merged, so match IDs by release time.
    let mut played = presses.iter();
    let with_id = |moved: &PedalPress| {
        let press = played.find(|press| {
            let [down, up] = [press.down_seconds, press.up_seconds].map(|at| bars.quarters_at(at));
            let (_, up) = quantizer.note(down, up);
            press.channel == moved.channel && bars.seconds_at(up) > moved.up_seconds - 1e-6
        })?;
        Some(Press { value: *moved, ..*press })
    };
    performance.pedal.iter().flatten().filter_map(with_id).collect()
}
