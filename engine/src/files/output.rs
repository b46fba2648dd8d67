//! Writes notes as a Standard MIDI File or as CSV.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use midly::{Format, Header, MetaMessage, MidiMessage, TrackEvent, TrackEventKind};

use crate::Error;

const TICKS_PER_QUARTER: u16 = 960;
const SUSTAIN_PEDAL: u8 = 64;
const LONGEST_DELTA_TICKS: u64 = (1 << 28) - 1;

/// A note with both its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// From the start of the file.
    pub onset_seconds: f64,
    /// When it stops sounding.
    pub end_seconds: f64,
    /// The MIDI note.
    pub note: u8,
    /// From 1 to 127.
    pub velocity: u8,
    /// From 1 to 16.
    pub channel: u8,
}

/// The grid of a MIDI file. It moves the bar lines, and leaves the notes where they are in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tempo {
    /// From 10 to 999.
    pub quarters_per_minute: f64,
    /// The upper number of the time signature.
    pub beats_per_bar: u8,
    /// The lower number: a power of two.
    pub beat_unit: u8,
}

impl Default for Tempo {
    fn default() -> Self {
        Self { quarters_per_minute: 120.0, beats_per_bar: 4, beat_unit: 4 }
    }
}

impl Tempo {
    /// Says what a MIDI file could not hold.
    pub fn check(&self) -> Result<(), Error> {
        crate::settings::within("the tempo", self.quarters_per_minute, 10.0..=999.0)?;
        if self.beats_per_bar == 0 || !self.beat_unit.is_power_of_two() {
            let Self { beats_per_bar, beat_unit, .. } = self;
            return Err(Error::Unsupported(format!(
                "{beats_per_bar}/{beat_unit} is not a time signature"
            )));
        }
        Ok(())
    }
}

/// Writes CSV if the name ends in `.csv`, and MIDI otherwise. An existing file is replaced only
/// once the new one is whole. `title` names the MIDI track.
pub fn write_notes(path: &Path, notes: &[Note], tempo: Tempo, title: &str) -> Result<(), Error> {
    tempo.check()?;
    let is_csv = path.extension().is_some_and(|kind| kind.eq_ignore_ascii_case("csv"));
    let write = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        if is_csv {
            write_csv(notes, &mut out)
        } else {
            write_midi(notes, tempo, title, &mut out)
        }?;
        out.flush()
    };
    replace(path, write)
        .map_err(|cause| Error::file(path, format!("could not be written ({})", cause.kind())))
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // A device or a pipe is written to, and a link is followed. Renaming would destroy them.
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return write(&mut std::fs::OpenOptions::new().write(true).open(path)?);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut partial = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    write(partial.as_file_mut())?;
    if let Some(existing) = existing {
        partial.as_file().set_permissions(existing.permissions())?;
    }
    partial.as_file().sync_all()?;
    partial.persist(path).map(drop).map_err(|refused| refused.error)
}

fn write_csv(notes: &[Note], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "onset_seconds,end_seconds,note,velocity,channel")?;
    notes.iter().try_for_each(|Note { onset_seconds, end_seconds, note, velocity, channel }| {
        writeln!(out, "{onset_seconds:.4},{end_seconds:.4},{note},{velocity},{channel}")
    })
}

fn write_midi(notes: &[Note], tempo: Tempo, title: &str, out: &mut impl Write) -> io::Result<()> {
    let quarter_micros = (60e6 / tempo.quarters_per_minute).round();
    let tick = |seconds: f64| {
        (seconds * 1e6 / quarter_micros * f64::from(TICKS_PER_QUARTER)).round() as u64
    };
    let signature =
        MetaMessage::TimeSignature(tempo.beats_per_bar, tempo.beat_unit.ilog2() as u8, 24, 8);
    let mut timed: Vec<_> = [
        MetaMessage::TrackName(title.as_bytes()),
        MetaMessage::Tempo((quarter_micros as u32).into()),
        signature,
    ]
    .map(|meta| (0, TrackEventKind::Meta(meta)))
    .into();

    let mut by_key: Vec<_> = notes
        .iter()
        .map(|note| {
            (note.channel.clamp(1, 16) - 1, note.note.min(127), tick(note.onset_seconds), note)
        })
        .collect();
    by_key.sort_by_key(|(channel, key, onset, _)| (*channel, *key, *onset));
    by_key.dedup_by_key(|(channel, key, onset, _)| (*channel, *key, *onset));
    for (index, &(channel, key, onset, note)) in by_key.iter().enumerate() {
        // MIDI cannot hold one key down twice, so a note ends where the next on its key begins.
        let next = by_key.get(index + 1).filter(|next| (next.0, next.1) == (channel, key));
        let end = tick(note.end_seconds).clamp(onset + 1, next.map_or(u64::MAX, |next| next.2));
        let (key, vel) = (key.into(), note.velocity.clamp(1, 127).into());
        for (at, message) in [
            (onset, MidiMessage::NoteOn { key, vel }),
            (end, MidiMessage::NoteOff { key, vel: 64.into() }),
        ] {
            timed.push((at, TrackEventKind::Midi { channel: channel.into(), message }));
        }
    }
    timed.sort_by_key(|(at, _)| *at);

    let last = timed.last().map_or(0, |(at, _)| *at);
    by_key.dedup_by_key(|(channel, ..)| *channel);
    let message = MidiMessage::Controller { controller: SUSTAIN_PEDAL.into(), value: 0.into() };
    timed.extend(
        by_key.iter().map(|(channel, ..)| {
            (last, TrackEventKind::Midi { channel: (*channel).into(), message })
        }),
    );
    timed.push((last, TrackEventKind::Meta(MetaMessage::EndOfTrack)));

    let (mut track, mut now) = (Vec::new(), 0);
    for (at, kind) in timed {
        while at - now > LONGEST_DELTA_TICKS {
            track.push(TrackEvent {
                delta: (LONGEST_DELTA_TICKS as u32).into(),
                kind: TrackEventKind::Meta(MetaMessage::Text(b"")),
            });
            now += LONGEST_DELTA_TICKS;
        }
        track.push(TrackEvent { delta: ((at - now) as u32).into(), kind });
        now = at;
    }
    let header =
        Header::new(Format::SingleTrack, midly::Timing::Metrical(TICKS_PER_QUARTER.into()));
    midly::write_std(&header, [&track], out)
}
