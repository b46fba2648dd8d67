//! A Standard MIDI File as a performance.

use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::path::Path;

use midly::{Format, MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use super::SUSTAIN_PEDAL;
use crate::Error;
use crate::files::{LONGEST_HOURS, Note, PedalPress, Performance, Tempo};
use crate::shared::whole_file::read_whole;

/// A day of dense playing is some 10 MB.
const LARGEST_BYTES: u64 = 16 << 20;
const DRUM_CHANNEL: u8 = 10;
const PEDAL_DOWN_FROM: u8 = 64;

/// Whether the file begins as a MIDI file does, whatever its name.
pub fn is_midi(path: &Path) -> bool {
    let mut start = [0; 12];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && (start.starts_with(b"MThd") || start.ends_with(b"RMID"))
}

/// The notes of all tracks, by onset and ending with their keys, and the pedal. Times follow every
/// change of tempo, and the [`Tempo`] is the one at the first note. Drums are left out, unless
/// there is nothing else.
pub fn read_midi(path: &Path) -> Result<(Performance, Tempo), Error> {
    let bytes = read_whole(path, LARGEST_BYTES, "a MIDI file")?;
    let file = Smf::parse(&bytes).map_err(|fault| {
        Error::file(path, format!("it is not a MIDI file, or is damaged ({fault})"))
    })?;
    let mut reader = Reader::default();
    // Times count from the last change of tempo, so that rounding errors do not add up.
    let (mut change_tick, mut change_seconds) = (0, 0.0);
    let mut quarter_seconds = 60.0 / Tempo::default().quarters_per_minute;
    for (tick, event) in in_playing_order(&file) {
        let tick_seconds = match file.header.timing {
            Timing::Metrical(ticks) => quarter_seconds / f64::from(ticks.as_int()),
            Timing::Timecode(rate, ticks) => 1.0 / f64::from(rate.as_f32() * f32::from(ticks)),
        };
        reader.seconds = change_seconds + (tick - change_tick) as f64 * tick_seconds;
        if !(0.0..=LONGEST_HOURS as f64 * 3600.0).contains(&reader.seconds) {
            return Err(Error::file(
                path,
                format!("it is damaged, or longer than {LONGEST_HOURS} hours"),
            ));
        }
        match event {
            TrackEventKind::Midi { channel, message } => reader.play(channel.as_int() + 1, message),
            TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                (change_tick, change_seconds) = (tick, reader.seconds);
                quarter_seconds = f64::from(micros.as_int()) / 1e6;
                reader.offer(Tempo { quarters_per_minute: 60.0 / quarter_seconds, ..reader.tempo });
            }
            TrackEventKind::Meta(MetaMessage::TimeSignature(beats_per_bar, power, ..)) => {
                let beat_unit = 1u8.checked_shl(power.into()).unwrap_or(0);
                reader.offer(Tempo { beats_per_bar, beat_unit, ..reader.tempo });
            }
            _ => {}
        }
    }
    Ok(reader.finish())
}

fn in_playing_order<'a>(file: &Smf<'a>) -> Vec<(u64, TrackEventKind<'a>)> {
    let (mut events, mut tick) = (Vec::new(), 0);
    for track in &file.tracks {
        if file.header.format != Format::Sequential {
            tick = 0;
        }
        for event in track {
            tick += u64::from(event.delta.as_int());
            events.push((tick, event.kind));
        }
    }
    events.sort_by_key(|(tick, _)| *tick);
    events
}

#[derive(Default)]
struct Reader {
    seconds: f64,
    tempo: Tempo,
    notes: Vec<Note>,
    presses: Vec<PedalPress>,
    /// By channel and key: the indices of the notes that are on, oldest first.
    held: HashMap<(u8, u8), VecDeque<usize>>,
    /// By channel: the index of the press.
    pedal_down: HashMap<u8, usize>,
}

impl Reader {
    fn offer(&mut self, tempo: Tempo) {
        let is_at_start =
            self.notes.first().is_none_or(|first| first.onset_seconds == self.seconds);
        if is_at_start && tempo.check().is_ok() {
            self.tempo = tempo;
        }
    }

    fn play(&mut self, channel: u8, message: MidiMessage) {
        let now = self.seconds;
        match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 => {
                let (note, velocity) = (key.as_int(), vel.as_int());
                self.held.entry((channel, note)).or_default().push_back(self.notes.len());
                self.notes.push(Note {
                    onset_seconds: now,
                    end_seconds: now,
                    note,
                    velocity,
                    channel,
                });
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                let held = self.held.get_mut(&(channel, key.as_int()));
                if let Some(index) = held.and_then(VecDeque::pop_front) {
                    self.notes[index].end_seconds = now;
                }
            }
            MidiMessage::Controller { controller, value } if controller == SUSTAIN_PEDAL => {
                if value >= PEDAL_DOWN_FROM {
                    self.pedal_down.entry(channel).or_insert_with(|| {
                        self.presses.push(PedalPress::new(now, now, channel));
                        self.presses.len() - 1
                    });
                } else if let Some(index) = self.pedal_down.remove(&channel) {
                    self.presses[index].up_seconds = now;
                }
            }
            _ => {}
        }
    }

    /// What is still on ends with the file.
    fn finish(mut self) -> (Performance, Tempo) {
        for index in self.held.into_values().flatten() {
            self.notes[index].end_seconds = self.seconds;
        }
        for index in self.pedal_down.into_values() {
            self.presses[index].up_seconds = self.seconds;
        }
        if self.notes.iter().any(|note| note.channel != DRUM_CHANNEL) {
            self.notes.retain(|note| note.channel != DRUM_CHANNEL);
        }
        let mut performance =
            Performance { notes: self.notes, pedal: Some(self.presses), hands: None };
        performance.pedal = Some(performance.merged_pedal());
        (performance, self.tempo)
    }
}
