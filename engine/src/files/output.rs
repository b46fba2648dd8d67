//! Writes notes as a Standard MIDI File or as CSV.

use std::io::{self, Write};
use std::path::Path;

use overhear_support::has_extension;

use super::midi::{self, Conductor};
use crate::notation::{Note, PedalPress, Performance, Tempo, TempoMap};
use crate::shared::whole_file::{read_whole, write_whole};
use crate::{Error, Settings};

/// Writes CSV if the name ends in `.csv`, and MIDI otherwise. An existing file is replaced only
/// once the new one is complete. `title` names the MIDI track.
pub fn write_notes(path: &Path, notes: &[Note], tempo: Tempo, title: &str) -> Result<(), Error> {
    write_parts(path, notes, tempo, title, &Settings::default())
}

/// Works like [`write_notes`]. If the settings have an ensemble, each instrument gets a MIDI track
/// with its name, its General MIDI program and the notes of its channel.
pub fn write_parts(
    path: &Path,
    notes: &[Note],
    tempo: Tempo,
    title: &str,
    settings: &Settings,
) -> Result<(), Error> {
    write_performance(path, &Performance::new(notes.to_vec()), tempo, title, settings)
}

/// Works like [`write_parts`], and also writes the performance's pedal and hands. An ensemble gets
/// a track for each instrument, and none for the hands.
pub fn write_performance(
    path: &Path,
    performance: &Performance,
    tempo: Tempo,
    title: &str,
    settings: &Settings,
) -> Result<(), Error> {
    tempo.check()?;
    write(path, performance, &Conductor::constant(tempo), title, settings, |_| {})
}

/// Works like [`write_performance`], and adds to a MIDI file the checksum that [`is_unchanged`]
/// verifies.
pub fn write_with_checksum(
    path: &Path,
    performance: &Performance,
    tempo: Tempo,
    title: &str,
    settings: &Settings,
) -> Result<(), Error> {
    tempo.check()?;
    write(path, performance, &Conductor::constant(tempo), title, settings, midi::checksum::add)
}

/// Works like [`write_performance`], and gives a MIDI file the map's tempos, time signatures and
/// key signatures. No note moves in time.
pub fn write_with_tempo_map(
    path: &Path,
    performance: &Performance,
    map: &TempoMap,
    title: &str,
    settings: &Settings,
) -> Result<(), Error> {
    write(path, performance, &Conductor::following(map), title, settings, |_| {})
}

/// Works like [`write_with_tempo_map`], and adds the checksum as [`write_with_checksum`] does.
pub fn write_with_tempo_map_and_checksum(
    path: &Path,
    performance: &Performance,
    map: &TempoMap,
    title: &str,
    settings: &Settings,
) -> Result<(), Error> {
    write(path, performance, &Conductor::following(map), title, settings, midi::checksum::add)
}

/// Returns whether the file is byte for byte as [`write_with_checksum`] wrote it.
pub fn is_unchanged(path: &Path) -> bool {
    let read = || read_whole(path, midi::LARGEST_BYTES, "a MIDI file");
    path.is_file() && read().is_ok_and(|bytes| midi::checksum::is_valid(&bytes))
}

fn write(
    path: &Path,
    performance: &Performance,
    conductor: &Conductor,
    title: &str,
    settings: &Settings,
    amend_midi: fn(&mut Vec<u8>),
) -> Result<(), Error> {
    if performance.hands.as_ref().is_some_and(|hands| hands.len() != performance.notes.len()) {
        return Err(Error::Unsupported("a performance needs one hand for each note".into()));
    }
    write_whole(path, |mut out| match has_extension(path, &["csv"]) {
        true => write_csv(performance, &mut out),
        false => {
            let mut bytes = Vec::new();
            midi::write(performance, conductor, title, settings, &mut bytes)?;
            amend_midi(&mut bytes);
            out.write_all(&bytes)
        }
    })
}

/// The pedal and the hands each append a column, so the first five columns are the same in every
/// file.
fn write_csv(performance: &Performance, out: &mut impl Write) -> io::Result<()> {
    let extra_cells = |event: &str, hand: &str| {
        let cells = [(performance.pedal.is_some(), event), (performance.hands.is_some(), hand)];
        cells
            .map(|(is_wanted, cell)| if is_wanted { format!(",{cell}") } else { String::new() })
            .concat()
    };
    let mut rows = Vec::new();
    for (index, Note { onset_seconds, end_seconds, note, velocity, channel }) in
        performance.notes.iter().enumerate()
    {
        let extra =
            extra_cells("note", performance.hands.as_ref().map_or("", |hands| hands[index].name()));
        rows.push((*onset_seconds, format!("{end_seconds:.4},{note},{velocity},{channel}{extra}")));
    }
    for PedalPress { down_seconds, up_seconds, channel } in performance.merged_pedal() {
        rows.push((
            down_seconds,
            format!("{up_seconds:.4},,,{channel}{}", extra_cells("pedal", "")),
        ));
    }
    if performance.pedal.is_some() {
        rows.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    }
    writeln!(
        out,
        "onset_seconds,end_seconds,note,velocity,channel{}",
        extra_cells("event", "hand")
    )?;
    rows.iter().try_for_each(|(start, rest)| writeln!(out, "{start:.4},{rest}"))
}
