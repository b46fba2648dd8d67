//! Chooses a clef for each bar of a staff, so that it needs few ledger lines and few changes.

use super::beam_search::steady_labels;
use super::sheet::{Clef, StaffBar};
use crate::Instrument;

/// Costs are in ledger lines beyond the first, squared and averaged over a bar's noteheads.
const CHANGE_COST: f64 = 1.5;
/// The cost of each bar that is not in the staff's usual clef.
const UNUSUAL_COST: f64 = 0.3;

/// Returns the clefs of each staff of an instrument or of the piano, with the usual clef first.
pub fn staves_of(instrument: Option<Instrument>) -> &'static [&'static [Clef]] {
    match instrument {
        None => &[&[Clef::Treble, Clef::Bass], &[Clef::Bass, Clef::Treble]],
        Some(Instrument::Viola) => &[&[Clef::Alto, Clef::Treble]],
        Some(Instrument::Cello) => &[&[Clef::Bass, Clef::Tenor, Clef::Treble]],
        Some(Instrument::Bassoon) => &[&[Clef::Bass, Clef::Tenor]],
        Some(Instrument::Guitar) => &[&[Clef::LowTreble]],
        Some(Instrument::Horn | Instrument::Saxophone) => &[&[Clef::Treble, Clef::Bass]],
        Some(_) => &[&[Clef::Treble]],
    }
}

/// Sets each bar's clef to one of `clefs`.
pub fn choose_clefs(bars: &mut [StaffBar], clefs: &[Clef]) {
    let costs = bars.iter().map(|bar| {
        let unusual = |clef: &Clef| UNUSUAL_COST * f64::from(*clef != clefs[0]);
        clefs.iter().map(|clef| ledger_cost(bar, *clef) + unusual(clef)).collect()
    });
    let labels = steady_labels(costs, CHANGE_COST);
    bars.iter_mut().zip(labels).for_each(|(bar, label)| bar.clef = clefs[label]);
}

fn ledger_cost(bar: &StaffBar, clef: Clef) -> f64 {
    let middle_line = match clef {
        Clef::Treble => 6,
        Clef::LowTreble => -1,
        Clef::Alto => 0,
        Clef::Tenor => -2,
        Clef::Bass => -6,
    };
    let heads = bar.voices.iter().flatten().flat_map(|symbol| &symbol.heads);
    let (sum, count) = heads.fold((0.0, 0.0), |(sum, count), head| {
        let lines = f64::from((head.pitch.staff_step() - middle_line).abs() - 6).max(0.0) / 2.0;
        (sum + lines * lines, count + 1.0)
    });
    sum / f64::max(count, 1.0)
}
