//! Writes a score as MusicXML 4.0, plain or compressed.

mod measures;
mod symbols;
#[cfg(test)]
mod tests;
mod xml;

use std::io::{self, Cursor, Write};
use std::path::Path;

use overhear_support::has_extension;
use zip::CompressionMethod;
use zip::write::{SimpleFileOptions, ZipWriter};

use self::xml::Xml;
use crate::Error;
use crate::notation::Score;
use crate::notation::score::sheet::Part;
use crate::shared::whole_file::write_whole;

const DOCTYPE: &str = r#"score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd""#;
const NAME_IN_ARCHIVE: &str = "score.musicxml";

/// Returns whether the name ends in `.musicxml` or `.mxl`.
pub fn is_score_name(path: &Path) -> bool {
    has_extension(path, &["musicxml", "mxl"])
}

/// Writes compressed MusicXML if the name ends in `.mxl`, and plain MusicXML otherwise. An existing
/// file is replaced only once the new one is complete.
pub fn write_score(path: &Path, score: &Score, title: &str) -> Result<(), Error> {
    write_whole(path, |out| match has_extension(path, &["mxl"]) {
        true => out.write_all(&compress(&to_musicxml(score, title))?),
        false => write_document(out, score, title),
    })
}

/// Returns the plain MusicXML that [`write_score`] writes.
pub fn to_musicxml(score: &Score, title: &str) -> String {
    let mut bytes = Vec::new();
    write_document(&mut bytes, score, title).expect("writing to memory cannot fail");
    String::from_utf8(bytes).expect("the document is made of strings")
}

fn compress(document: &str) -> io::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let packed = |method| SimpleFileOptions::default().compression_method(method);
    // The format requires this file to come first, and uncompressed.
    archive.start_file("mimetype", packed(CompressionMethod::Stored))?;
    archive.write_all(b"application/vnd.recordare.musicxml")?;
    archive.start_file("META-INF/container.xml", packed(CompressionMethod::Deflated))?;
    let root =
        [("full-path", NAME_IN_ARCHIVE), ("media-type", "application/vnd.recordare.musicxml+xml")];
    Xml::new(&mut archive)?.parent("container", &[], |xml| {
        xml.parent("rootfiles", &[], |xml| xml.empty("rootfile", &root))
    })?;
    archive.start_file(NAME_IN_ARCHIVE, packed(CompressionMethod::Deflated))?;
    archive.write_all(document.as_bytes())?;
    Ok(archive.finish()?.into_inner())
}

fn write_document(out: &mut dyn Write, score: &Score, title: &str) -> io::Result<()> {
    // XML cannot hold most control characters at all, not even escaped.
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let title = title.replace(is_forbidden, " ");
    let mut xml = Xml::new(out)?;
    xml.doctype(DOCTYPE)?;
    xml.parent("score-partwise", &[("version", "4.0")], |xml| {
        xml.parent("work", &[], |xml| xml.text("work-title", &title))?;
        xml.parent("identification", &[], |xml| xml.parent("encoding", &[], write_encoding))?;
        xml.parent("part-list", &[], |xml| write_part_list(xml, &score.parts))?;
        score.parts.iter().enumerate().try_for_each(|(index, part)| {
            xml.parent("part", &[("id", &part_id(index))], |xml| {
                measures::write_measures(xml, &score.measures, part, index == 0)
            })
        })
    })?;
    writeln!(out)
}

/// Tells a reader that the file has all its accidentals and beams, but leaves most stems open.
fn write_encoding(xml: &mut Xml) -> io::Result<()> {
    xml.text("software", concat!("Overhear ", env!("CARGO_PKG_VERSION")))?;
    [("accidental", "yes"), ("beam", "yes"), ("stem", "no")].into_iter().try_for_each(
        |(element, kind)| xml.empty("supports", &[("element", element), ("type", kind)]),
    )
}

fn part_id(index: usize) -> String {
    format!("P{}", index + 1)
}

/// An ensemble's staves are joined by a bracket.
fn write_part_list(xml: &mut Xml, parts: &[Part]) -> io::Result<()> {
    if parts.len() == 1 {
        return write_heading(xml, parts, 0);
    }
    xml.parent("part-group", &[("type", "start")], |xml| xml.text("group-symbol", "bracket"))?;
    (0..parts.len()).try_for_each(|index| write_heading(xml, parts, index))?;
    xml.empty("part-group", &[("type", "stop")])
}

/// Writes a part's name and sound. Instruments of one kind are numbered.
fn write_heading(xml: &mut Xml, parts: &[Part], index: usize) -> io::Result<()> {
    let Part { instrument, channel, .. } = parts[index];
    let (name, program) = instrument.map_or(("piano", 0), |known| (known.name(), known.program()));
    let alike = |parts: &[Part]| parts.iter().filter(|part| part.instrument == instrument).count();
    let mut name = name[..1].to_uppercase() + &name[1..];
    if alike(parts) > 1 {
        name += &format!(" {}", alike(&parts[..=index]));
    }
    let id = &part_id(index);
    let sound = format!("{id}-I1");
    xml.parent("score-part", &[("id", id)], |xml| {
        let shown = if instrument.is_none() && parts.len() == 1 { "no" } else { "yes" };
        xml.text_with("part-name", &[("print-object", shown)], &name)?;
        xml.parent("score-instrument", &[("id", &sound)], |xml| {
            xml.text("instrument-name", &name)
        })?;
        xml.parent("midi-instrument", &[("id", &sound)], |xml| {
            xml.text("midi-channel", channel.clamp(1, 16))?;
            xml.text("midi-program", program + 1)
        })
    })
}
