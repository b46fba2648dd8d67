//! Writes a part's measures, with their signatures, clefs, marks and bar lines.

use std::io;

use super::symbols::{Voice, type_name, write_symbol};
use super::xml::Xml;
use crate::notation::score::sheet::{Clef, Mark, Measure, Part, PartBar, TempoMark};
use crate::notation::score::timeline::{QUARTER, Ticks};

/// Notation programs give each staff four voice numbers.
const VOICES_PER_STAFF: usize = 4;

/// Only the top part carries the tempo marks.
pub fn write_measures(
    xml: &mut Xml,
    measures: &[Measure],
    part: &Part,
    is_top: bool,
) -> io::Result<()> {
    let (mut number, mut before) = (0, None);
    for (index, (measure, bar)) in measures.iter().zip(&part.bars).enumerate() {
        number += usize::from(!measure.is_upbeat);
        // An upbeat is not counted. MusicXML's custom is to call it 0, or X1 later in the piece.
        let label =
            if measure.is_upbeat && index > 0 { format!("X{index}") } else { number.to_string() };
        let attributes = [("number", label.as_str()), ("implicit", "yes")];
        xml.parent("measure", &attributes[..1 + usize::from(measure.is_upbeat)], |xml| {
            if measure.tempo.is_some() && index > 0 {
                xml.empty("print", &[("new-system", "yes")])?;
            }
            write_attributes(xml, measure, bar, before)?;
            measure
                .tempo
                .filter(|_| is_top)
                .into_iter()
                .try_for_each(|tempo| write_tempo(xml, tempo))?;
            write_contents(xml, bar, measure.length)?;
            let style = match measures.get(index + 1) {
                None => "light-heavy",
                Some(next) if next.tempo.is_some() => "light-light",
                Some(_) => return Ok(()),
            };
            xml.parent("barline", &[("location", "right")], |xml| xml.text("bar-style", style))
        })?;
        before = Some((measure, bar));
    }
    Ok(())
}

/// Writes what differs from the bar before.
fn write_attributes(
    xml: &mut Xml,
    Measure { key, metre, .. }: &Measure,
    bar: &PartBar,
    before: Option<(&Measure, &PartBar)>,
) -> io::Result<()> {
    let has_key = before.is_none_or(|(measure, _)| measure.key != *key);
    let has_metre = before.is_none_or(|(measure, _)| measure.metre != *metre);
    let clefs: Vec<_> = (bar.staves.iter().map(|staff| staff.clef).enumerate())
        .filter(|(index, clef)| before.is_none_or(|(_, bar)| bar.staves[*index].clef != *clef))
        .collect();
    if !has_key && !has_metre && clefs.is_empty() {
        return Ok(());
    }
    xml.parent("attributes", &[], |xml| {
        if before.is_none() {
            xml.text("divisions", QUARTER)?;
        }
        if has_key {
            xml.parent("key", &[], |xml| {
                xml.text("fifths", key.fifths())?;
                xml.text("mode", if key.is_minor() { "minor" } else { "major" })
            })?;
        }
        if has_metre {
            xml.parent("time", &[], |xml| {
                xml.text("beats", metre.count())?;
                xml.text("beat-type", metre.unit())
            })?;
        }
        if before.is_none() {
            xml.text("staves", bar.staves.len())?;
        }
        clefs.iter().try_for_each(|(index, clef)| write_clef(xml, *clef, index + 1))
    })
}

fn write_clef(xml: &mut Xml, clef: Clef, staff: usize) -> io::Result<()> {
    let (sign, line) = match clef {
        Clef::Treble | Clef::LowTreble => ("G", 2),
        Clef::Alto => ("C", 3),
        Clef::Tenor => ("C", 4),
        Clef::Bass => ("F", 4),
    };
    xml.parent("clef", &[("number", &staff.to_string())], |xml| {
        xml.text("sign", sign)?;
        xml.text("line", line)?;
        if clef == Clef::LowTreble { xml.text("clef-octave-change", -1) } else { Ok(()) }
    })
}

fn write_tempo(xml: &mut Xml, TempoMark { beat, beats_per_minute }: TempoMark) -> io::Result<()> {
    let shown = beats_per_minute.round().max(1.0);
    let beat_quarters = 0.5f64.powi(beat.halvings.into()) * if beat.is_dotted { 1.5 } else { 1.0 };
    xml.parent("direction", &[("placement", "above")], |xml| {
        xml.parent("direction-type", &[], |xml| {
            xml.parent("metronome", &[], |xml| {
                xml.text("beat-unit", type_name(beat))?;
                if beat.is_dotted {
                    xml.empty("beat-unit-dot", &[])?;
                }
                xml.text("per-minute", shown)
            })
        })?;
        xml.text("staff", 1)?;
        xml.empty("sound", &[("tempo", &(shown * beat_quarters).to_string())])
    })
}

/// Writes each voice from the bar's start. A staff's marks stand among the notes of its first voice.
fn write_contents(xml: &mut Xml, bar: &PartBar, length: Ticks) -> io::Result<()> {
    for (above, staff) in bar.staves.iter().enumerate() {
        let is_own = |(_, mark): &&(Ticks, Mark)| staff_of(*mark, bar.staves.len()) == above + 1;
        let mut marks = bar.marks.iter().filter(is_own).peekable();
        for (index, symbols) in staff.voices.iter().enumerate() {
            let voice = Voice {
                number: above * VOICES_PER_STAFF + index + 1,
                staff: above + 1,
                stem: (staff.voices.len() > 1).then_some(["up", "down"][index]),
            };
            if voice.number > 1 {
                xml.parent("backup", &[], |xml| xml.text("duration", length))?;
            }
            for symbol in symbols {
                let end = symbol.start + symbol.length - symbols[0].start;
                while let Some((_, mark)) = marks.next_if(|(position, _)| *position < end) {
                    write_mark(xml, *mark, voice.staff)?;
                }
                write_symbol(xml, symbol, voice)?;
            }
            marks.try_for_each(|(_, mark)| write_mark(xml, *mark, voice.staff))?;
        }
    }
    Ok(())
}

/// Pedal marks belong to the lowest staff, and all others to the top one.
fn staff_of(mark: Mark, staves: usize) -> usize {
    if matches!(mark, Mark::PedalDown | Mark::PedalUp) { staves } else { 1 }
}

fn write_mark(xml: &mut Xml, mark: Mark, staff: usize) -> io::Result<()> {
    let is_above = matches!(mark, Mark::OctaveLineStart | Mark::OctaveLineEnd);
    xml.parent("direction", &[("placement", if is_above { "above" } else { "below" })], |xml| {
        xml.parent("direction-type", &[], |xml| match mark {
            Mark::Dynamic(letters) => xml.parent("dynamics", &[], |xml| xml.empty(letters, &[])),
            Mark::PedalDown => xml.empty("pedal", &[("type", "start"), ("line", "yes")]),
            Mark::PedalUp => xml.empty("pedal", &[("type", "stop"), ("line", "yes")]),
            Mark::OctaveLineStart => xml.empty("octave-shift", &[("type", "down"), ("size", "8")]),
            Mark::OctaveLineEnd => xml.empty("octave-shift", &[("type", "stop"), ("size", "8")]),
        })?;
        xml.text("staff", staff)
    })
}
