//! Joins the short notes of each beat with beams.

use super::sheet::{Beam, Symbol};
use super::timeline::{BarSpan, QUARTER, Ticks, Timeline};

/// Sets the beams of one voice in one bar.
pub fn add_beams(symbols: &mut [Symbol], bar: BarSpan, timeline: Timeline) {
    let beat = match timeline.beat {
        // Beats of an eighth or less are beamed by the bar in 3/8, and otherwise by the quarter.
        short if short < QUARTER && !timeline.is_compound => {
            if bar.metre.count() == 3 {
                3 * short
            } else {
                QUARTER
            }
        }
        beat => beat,
    };
    let share = |length: Ticks| {
        move |a: &Symbol, b: &Symbol| {
            (a.start - bar.start) / length == (b.start - bar.start) / length
        }
    };
    for in_beat in symbols.chunk_by_mut(share(beat)) {
        // A beat of a half note is beamed in quarters, unless it has only plain eighths.
        let is_busy = in_beat.iter().any(|symbol| flags(symbol) > 1 || symbol.triplet.is_some());
        let group = if is_busy && beat % QUARTER == 0 { QUARTER } else { beat };
        let are_joined = |a: &Symbol, b: &Symbol| {
            let is_one_triplet = a.triplet.is_some_and(|triplet| !triplet.is_last);
            flags(a) > 0 && flags(b) > 0 && (share(group)(a, b) || is_one_triplet)
        };
        in_beat.chunk_by_mut(are_joined).filter(|run| run.len() > 1).for_each(join);
    }
}

/// Returns the number of flags that a chord would have alone. A rest has none.
fn flags(symbol: &Symbol) -> i8 {
    symbol.value.filter(|_| !symbol.heads.is_empty()).map_or(0, |value| value.halvings)
}

fn join(run: &mut [Symbol]) {
    let counts: Vec<_> = run.iter().map(flags).collect();
    for (index, symbol) in run.iter_mut().enumerate() {
        let before = index.checked_sub(1).map(|before| counts[before]);
        let after = counts.get(index + 1).copied();
        let beam = |level| match (before >= Some(level), after >= Some(level)) {
            (true, true) => Beam::Continue,
            (true, false) => Beam::End,
            (false, true) => Beam::Begin,
            (false, false) if index == 0 => Beam::ForwardHook,
            (false, false) => Beam::BackwardHook,
        };
        symbol.beams = (1..=counts[index]).map(beam).collect();
    }
}
