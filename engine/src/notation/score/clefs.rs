//! Chooses the clefs and octave lines of a staff, so that it needs few ledger lines and few changes.

use super::beam_search::steady_labels;
use super::sheet::{Clef, Mark, StaffBar};
use super::timeline::Ticks;
use crate::Instrument;

/// Costs are in ledger lines beyond the first, squared and averaged over a bar's noteheads.
const CHANGE_COST: f64 = 2.2;
/// The cost of each bar that is not in the staff's usual clef.
const UNUSUAL_COST: f64 = 0.3;
/// The cost of each bar under an octave line.
const OCTAVE_LINE_COST: f64 = 2.5;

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
        clefs.iter().map(|clef| ledger_cost(bar, middle_line(*clef)) + unusual(clef)).collect()
    });
    let labels = steady_labels(costs, CHANGE_COST);
    bars.iter_mut().zip(labels).for_each(|(bar, label)| bar.clef = clefs[label]);
}

/// Returns the starts and ends of the octave lines over the bars that lie far above the treble staff.
/// Bars that are joined by a tie are under a line together or not at all.
pub fn octave_lines(bars: &[&StaffBar]) -> Vec<(Ticks, Mark)> {
    let is_tied_into = |bar: &StaffBar| bar.voices.iter().any(|voice| voice[0].is_tied_to_last);
    let groups: Vec<_> = bars.chunk_by(|_, next| is_tied_into(next)).collect();
    let plain = |bar: &&StaffBar| ledger_cost(bar, middle_line(bar.clef));
    let raised = |bar: &&StaffBar| match bar.clef {
        Clef::Treble => ledger_cost(bar, middle_line(bar.clef) + 7) + OCTAVE_LINE_COST,
        _ => f64::INFINITY,
    };
    let costs =
        groups.iter().map(|bars| vec![bars.iter().map(plain).sum(), bars.iter().map(raised).sum()]);
    let labelled: Vec<_> = groups.iter().zip(steady_labels(costs, CHANGE_COST / 2.0)).collect();
    let lines = labelled.chunk_by(|(_, a), (_, b)| a == b).filter(|run| run[0].1 == 1);
    let ends = lines.filter_map(|run| {
        let (first, last) = (run.first()?.0.first()?, run.last()?.0.last()?);
        let (first, last) = (first.voices[0].first()?, last.voices[0].last()?);
        Some([
            (first.start, Mark::OctaveLineStart),
            (last.start + last.length, Mark::OctaveLineEnd),
        ])
    });
    ends.flatten().collect()
}

/// Returns the number of lines and spaces from middle C up to the staff's middle line.
fn middle_line(clef: Clef) -> i32 {
    match clef {
        Clef::Treble => 6,
        Clef::LowTreble => -1,
        Clef::Alto => 0,
        Clef::Tenor => -2,
        Clef::Bass => -6,
    }
}

fn ledger_cost(bar: &StaffBar, middle_line: i32) -> f64 {
    let heads = bar.voices.iter().flatten().flat_map(|symbol| &symbol.heads);
    let (sum, count) = heads.fold((0.0, 0.0), |(sum, count), head| {
        let lines = f64::from((head.pitch.staff_step() - middle_line).abs() - 6).max(0.0) / 2.0;
        (sum + lines * lines, count + 1.0)
    });
    sum / f64::max(count, 1.0)
}
