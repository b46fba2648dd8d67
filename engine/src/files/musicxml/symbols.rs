//! Writes chords, rests and grace notes as MusicXML's `note` elements.

use std::io;

use super::xml::Xml;
use crate::notation::score::sheet::{Beam, Head, Symbol, Value};

/// Where a voice is written.
#[derive(Clone, Copy)]
pub struct Voice {
    pub number: usize,
    /// The staff, counted from 1.
    pub staff: usize,
    /// The direction of the stems, if the voice shares its staff.
    pub stem: Option<&'static str>,
}

/// Returns MusicXML's name for a value, without its dot.
pub fn type_name(value: Value) -> &'static str {
    let names = ["breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th"];
    names[(value.halvings + 3) as usize]
}

pub fn write_symbol(xml: &mut Xml, symbol: &Symbol, voice: Voice) -> io::Result<()> {
    for index in 0..symbol.graces.len() {
        write_grace(xml, &symbol.graces, index, voice)?;
    }
    if symbol.heads.is_empty() {
        let hidden: &[_] = if symbol.is_hidden { &[("print-object", "no")] } else { &[] };
        return xml.parent("note", hidden, |xml| {
            xml.empty("rest", if symbol.value.is_none() { &[("measure", "yes")] } else { &[] })?;
            write_note_body(xml, symbol, None, true, Voice { stem: None, ..voice })
        });
    }
    for (index, head) in symbol.heads.iter().enumerate() {
        xml.parent("note", &[], |xml| {
            if index > 0 {
                xml.empty("chord", &[])?;
            }
            write_pitch(xml, head)?;
            write_note_body(xml, symbol, Some(head), index == 0, voice)
        })?;
    }
    Ok(())
}

/// One grace note is an eighth with a slash, and several are beamed sixteenths.
fn write_grace(xml: &mut Xml, graces: &[Head], index: usize, voice: Voice) -> io::Result<()> {
    let is_alone = graces.len() == 1;
    xml.parent("note", &[], |xml| {
        xml.empty("grace", if is_alone { &[("slash", "yes")] } else { &[] })?;
        write_pitch(xml, &graces[index])?;
        xml.text("voice", voice.number)?;
        xml.text("type", if is_alone { "eighth" } else { "16th" })?;
        write_accidental(xml, &graces[index])?;
        xml.text("staff", voice.staff)?;
        match index {
            _ if is_alone => {}
            0 => write_beams(xml, &[Beam::Begin; 2])?,
            _ if index + 1 == graces.len() => write_beams(xml, &[Beam::End; 2])?,
            _ => write_beams(xml, &[Beam::Continue; 2])?,
        }
        match graces[index].has_trill {
            true => xml.parent("notations", &[], write_trill),
            false => Ok(()),
        }
    })
}

/// Writes all that follows the pitch. Only a chord's first note carries its beams and its bracket.
fn write_note_body(
    xml: &mut Xml,
    symbol: &Symbol,
    head: Option<&Head>,
    is_first: bool,
    voice: Voice,
) -> io::Result<()> {
    let present = |kinds: [(bool, &'static str); 2]| {
        kinds.into_iter().filter_map(|(is_present, kind)| is_present.then_some(kind))
    };
    let ties = present([(symbol.is_tied_to_last, "stop"), (symbol.is_tied_to_next, "start")]);
    let bracket = symbol.triplet.filter(|_| is_first);
    let mut brackets =
        bracket.into_iter().flat_map(|at| present([(at.is_first, "start"), (at.is_last, "stop")]));
    let has_trill = head.is_some_and(|head| head.has_trill);

    xml.text("duration", symbol.length)?;
    ties.clone().try_for_each(|kind| xml.empty("tie", &[("type", kind)]))?;
    xml.text("voice", voice.number)?;
    if let Some(value) = symbol.value {
        xml.text("type", type_name(value))?;
        if value.is_dotted {
            xml.empty("dot", &[])?;
        }
    }
    head.into_iter().try_for_each(|head| write_accidental(xml, head))?;
    if let Some(triplet) = symbol.triplet {
        xml.parent("time-modification", &[], |xml| {
            xml.text("actual-notes", 3)?;
            xml.text("normal-notes", 2)?;
            xml.text("normal-type", type_name(triplet.unit))
        })?;
    }
    voice.stem.into_iter().try_for_each(|stem| xml.text("stem", stem))?;
    xml.text("staff", voice.staff)?;
    if is_first {
        write_beams(xml, &symbol.beams)?;
    }
    if ties.clone().chain(brackets.clone()).count() == 0 && !has_trill && !symbol.is_rolled {
        return Ok(());
    }
    xml.parent("notations", &[], |xml| {
        ties.clone().try_for_each(|kind| xml.empty("tied", &[("type", kind)]))?;
        brackets.try_for_each(|kind| xml.empty("tuplet", &[("type", kind)]))?;
        if has_trill {
            write_trill(xml)?;
        }
        // MuseScore 3 reports an error for an arpeggio that has no direction.
        if symbol.is_rolled { xml.empty("arpeggiate", &[("direction", "up")]) } else { Ok(()) }
    })
}

fn write_trill(xml: &mut Xml) -> io::Result<()> {
    xml.parent("ornaments", &[], |xml| xml.empty("trill-mark", &[]))
}

fn write_pitch(xml: &mut Xml, Head { pitch, .. }: &Head) -> io::Result<()> {
    xml.parent("pitch", &[], |xml| {
        xml.text("step", ['C', 'D', 'E', 'F', 'G', 'A', 'B'][pitch.letter as usize])?;
        if pitch.alter != 0 {
            xml.text("alter", pitch.alter)?;
        }
        xml.text("octave", pitch.octave)
    })
}

fn write_accidental(xml: &mut Xml, head: &Head) -> io::Result<()> {
    let names = ["flat-flat", "flat", "natural", "sharp", "double-sharp"];
    match head.shows_accidental {
        true => xml.text("accidental", names[(head.pitch.alter + 2) as usize]),
        false => Ok(()),
    }
}

fn write_beams(xml: &mut Xml, beams: &[Beam]) -> io::Result<()> {
    beams.iter().zip(1..).try_for_each(|(beam, level): (_, u8)| {
        let name = match beam {
            Beam::Begin => "begin",
            Beam::Continue => "continue",
            Beam::End => "end",
            Beam::ForwardHook => "forward hook",
            Beam::BackwardHook => "backward hook",
        };
        xml.text_with("beam", &[("number", &level.to_string())], name)
    })
}
