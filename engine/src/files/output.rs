//! Writes notes as a Standard MIDI File or as CSV.

use std::io::{self, Write};
use std::path::Path;

use midly::{Format, Header, MetaMessage, MidiMessage, TrackEvent, TrackEventKind};

use super::{has_extension, write_whole};
use crate::{Error, Settings};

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
        crate::shared::limits::within("the tempo", self.quarters_per_minute, 10.0..=999.0)?;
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
    write_parts(path, notes, tempo, title, &Settings::default())
}

/// As [`write_notes`]. If the settings have an ensemble, each instrument gets a MIDI track of its
/// own, with its name, its General MIDI program and the notes of its channel.
pub fn write_parts(
    path: &Path,
    notes: &[Note],
    tempo: Tempo,
    title: &str,
    settings: &Settings,
) -> Result<(), Error> {
    tempo.check()?;
    write_whole(path, |mut out| match has_extension(path, &["csv"]) {
        true => write_csv(notes, &mut out),
        false => write_midi(notes, tempo, title, settings, &mut out),
    })
}

fn write_csv(notes: &[Note], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "onset_seconds,end_seconds,note,velocity,channel")?;
    notes.iter().try_for_each(|Note { onset_seconds, end_seconds, note, velocity, channel }| {
        writeln!(out, "{onset_seconds:.4},{end_seconds:.4},{note},{velocity},{channel}")
    })
}

fn write_midi(
    notes: &[Note],
    tempo: Tempo,
    title: &str,
    settings: &Settings,
    out: &mut impl Write,
) -> io::Result<()> {
    let quarter_micros = (60e6 / tempo.quarters_per_minute).round();
    let tick = |seconds: f64| {
        (seconds * 1e6 / quarter_micros * f64::from(TICKS_PER_QUARTER)).round() as u64
    };
    let signature =
        MetaMessage::TimeSignature(tempo.beats_per_bar, tempo.beat_unit.ilog2() as u8, 24, 8);
    let opening = [
        MetaMessage::TrackName(title.as_bytes()),
        MetaMessage::Tempo((quarter_micros as u32).into()),
        signature,
    ];
    let instruments = settings.ensemble.as_ref().map_or(&[][..], |ensemble| ensemble.instruments());
    let part = |note: &Note| {
        (0..instruments.len()).find(|part| settings.channel_of(*part) == note.channel)
    };
    let notes_of = |wanted: Option<usize>| notes.iter().filter(move |note| part(note) == wanted);

    let mut tracks = vec![track(&opening.map(TrackEventKind::Meta), notes_of(None), tick)];
    for (part, instrument) in instruments.iter().enumerate() {
        let message = MidiMessage::ProgramChange { program: instrument.program().into() };
        let opening = [
            TrackEventKind::Meta(MetaMessage::TrackName(instrument.name().as_bytes())),
            TrackEventKind::Midi {
                channel: (settings.channel_of(part).clamp(1, 16) - 1).into(),
                message,
            },
        ];
        tracks.push(track(&opening, notes_of(Some(part)), tick));
    }
    let format = if instruments.is_empty() { Format::SingleTrack } else { Format::Parallel };
    midly::write_std(
        &Header::new(format, midly::Timing::Metrical(TICKS_PER_QUARTER.into())),
        &tracks,
        out,
    )
}

fn track<'a, 'n>(
    opening: &[TrackEventKind<'a>],
    notes: impl Iterator<Item = &'n Note>,
    tick: impl Fn(f64) -> u64,
) -> Vec<TrackEvent<'a>> {
    let mut timed: Vec<_> = opening.iter().map(|kind| (0, *kind)).collect();
    let mut by_key: Vec<_> = notes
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
    track
}
