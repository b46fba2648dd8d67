//! Reads a Standard MIDI File into a performance.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::path::Path;

use super::parse::{Division, File, Message, SUSTAIN_PEDAL, parse};
use crate::Error;
use crate::files::limits::LONGEST_HOURS;
use crate::notation::{Note, PedalPress, Performance, Tempo};
use crate::shared::whole_file::read_whole;

/// A day of dense playing is some 10 MB.
pub const LARGEST_BYTES: u64 = 16 << 20;
/// This limit is some seven hours of fast playing. The editor needs over 400 bytes for each note.
const MOST_NOTES: usize = 250_000;
const DRUM_CHANNEL: u8 = 10;
const PEDAL_DOWN_FROM: u8 = 64;
const ALL_SOUND_OFF: u8 = 120;
const RESET_ALL_CONTROLLERS: u8 = 121;
/// The channel mode messages with higher numbers also end all notes.
const ALL_NOTES_OFF: u8 = 123;

/// Returns whether the file begins with a MIDI header, whatever its name.
pub fn is_midi(path: &Path) -> bool {
    let mut start = [0; 12];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && (start.starts_with(b"MThd") || start.ends_with(b"RMID"))
}

/// Reads the pedal and the notes of all tracks. Notes are in order of onset, and end when their
/// keys are released. Times follow every tempo change, and the [`Tempo`] is the one at the first
/// note. Drums are left out, unless there is nothing else. A file of more than 250,000 notes is
/// refused.
///
/// A damaged file gives the notes that it still holds. [`read_midi_with_warnings`] reports the
/// damage.
pub fn read_midi(path: &Path) -> Result<(Performance, Tempo), Error> {
    read_midi_with_warnings(path).map(|(performance, tempo, _)| (performance, tempo))
}

/// Works like [`read_midi`], and also returns a warning for each part of the file that was left out
/// or had to be guessed.
pub fn read_midi_with_warnings(path: &Path) -> Result<(Performance, Tempo, Vec<String>), Error> {
    let bytes = read_whole(path, LARGEST_BYTES, "a MIDI file")?;
    let File { division, events, mut warnings } = parse(&bytes)
        .ok_or_else(|| Error::file(path, "it is not a MIDI file, or its header is damaged"))?;
    let mut reader = Reader::default();
    // Times count from the last change of tempo, so that rounding errors do not add up.
    let (mut change_tick, mut change_seconds) = (0, 0.0);
    let mut quarter_seconds = 60.0 / Tempo::default().quarters_per_minute;
    for (tick, message) in events {
        let tick_seconds = match division {
            Division::TicksPerQuarter(ticks) => quarter_seconds / ticks,
            Division::TicksPerSecond(ticks) => 1.0 / ticks,
        };
        reader.seconds = change_seconds + (tick - change_tick) as f64 * tick_seconds;
        if reader.seconds > LONGEST_HOURS as f64 * 3600.0 {
            let cause = format!("it is damaged, or longer than {LONGEST_HOURS} hours");
            return Err(Error::file(path, cause));
        }
        match message {
            Message::Note { channel, key, velocity } => reader.play(channel, key, velocity),
            Message::Controller { channel, number, value } => {
                reader.control(channel, number, value)
            }
            Message::Tempo { quarter_micros } => {
                (change_tick, change_seconds) = (tick, reader.seconds);
                quarter_seconds = f64::from(quarter_micros) / 1e6;
                reader.set_opening_tempo(Tempo {
                    quarters_per_minute: 60.0 / quarter_seconds,
                    ..reader.tempo
                });
            }
            Message::TimeSignature { beats, unit_power } => {
                let beat_unit = 1u8.checked_shl(unit_power.into()).unwrap_or(0);
                reader.set_opening_tempo(Tempo { beats_per_bar: beats, beat_unit, ..reader.tempo });
            }
            Message::End => {}
        }
        if reader.notes.len().max(reader.presses.len()) > MOST_NOTES {
            let cause = format!(
                "it has more than {MOST_NOTES} notes or pedal presses; split it into shorter files"
            );
            return Err(Error::file(path, cause));
        }
    }
    let (performance, tempo) = reader.finish(&mut warnings);
    Ok((performance, tempo, warnings))
}

/// One key's messages, from a note-on until each note-on has had a note-off.
#[derive(Default)]
struct HeldKey {
    /// The indices of this key's notes in `Reader::notes`.
    struck: Vec<usize>,
    release_seconds: VecDeque<f64>,
    /// The notes that would still be on if each note-off ended the newest. If the note-offs run out,
    /// these are the ones that lack theirs.
    unreleased: Vec<usize>,
}

impl HeldKey {
    /// Sets the notes' ends. Overlapping notes end in the order in which they began. A note without
    /// a note-off ends at the key's next strike, or else at `now`.
    fn end_notes(mut self, notes: &mut [Note], now: f64) {
        for (place, index) in self.struck.iter().enumerate() {
            let next_strike = self.struck.get(place + 1).map(|next| notes[*next].onset_seconds);
            let end_seconds = match self.unreleased.binary_search(index) {
                Ok(_) => next_strike,
                Err(_) => self.release_seconds.pop_front(),
            };
            notes[*index].end_seconds = end_seconds.unwrap_or(now);
        }
    }
}

#[derive(Default)]
struct Reader {
    seconds: f64,
    tempo: Tempo,
    notes: Vec<Note>,
    presses: Vec<PedalPress>,
    /// The keys that are down, by channel and key.
    held: HashMap<(u8, u8), HeldKey>,
    /// The index of each channel's press, while its pedal is down.
    pedal_down: HashMap<u8, usize>,
}

impl Reader {
    fn set_opening_tempo(&mut self, tempo: Tempo) {
        let is_at_start =
            self.notes.first().is_none_or(|first| first.onset_seconds == self.seconds);
        if is_at_start && tempo.check().is_ok() {
            self.tempo = tempo;
        }
    }

    fn play(&mut self, channel: u8, note: u8, velocity: u8) {
        let now = self.seconds;
        if velocity > 0 {
            let key = self.held.entry((channel, note)).or_default();
            key.struck.push(self.notes.len());
            key.unreleased.push(self.notes.len());
            self.notes.push(Note { onset_seconds: now, end_seconds: now, note, velocity, channel });
        } else if let Entry::Occupied(mut key) = self.held.entry((channel, note)) {
            key.get_mut().release_seconds.push_back(now);
            key.get_mut().unreleased.pop();
            if key.get().unreleased.is_empty() {
                key.remove().end_notes(&mut self.notes, now);
            }
        }
    }

    fn control(&mut self, channel: u8, number: u8, value: u8) {
        let now = self.seconds;
        match (number, value) {
            (SUSTAIN_PEDAL, PEDAL_DOWN_FROM..) => {
                self.pedal_down.entry(channel).or_insert_with(|| {
                    self.presses.push(PedalPress::new(now, now, channel));
                    self.presses.len() - 1
                });
            }
            (SUSTAIN_PEDAL | RESET_ALL_CONTROLLERS, _) => {
                if let Some(index) = self.pedal_down.remove(&channel) {
                    self.presses[index].up_seconds = now;
                }
            }
            (ALL_SOUND_OFF | ALL_NOTES_OFF..=127, _) => {
                let keys = self.held.extract_if(|(other, _), _| *other == channel);
                keys.for_each(|(_, key)| key.end_notes(&mut self.notes, now));
            }
            _ => {}
        }
    }

    /// Ends the remaining notes and pedal presses at the end of the file, and removes the drums.
    fn finish(mut self, warnings: &mut Vec<String>) -> (Performance, Tempo) {
        let has_pitched_notes = self.notes.iter().any(|note| note.channel != DRUM_CHANNEL);
        let is_kept = |channel: u8| channel != DRUM_CHANNEL || !has_pitched_notes;
        let mut unreleased = 0;
        for ((channel, _), key) in self.held {
            unreleased += if is_kept(channel) { key.unreleased.len() } else { 0 };
            key.end_notes(&mut self.notes, self.seconds);
        }
        if unreleased > 0 {
            warnings.push(format!(
                "note-offs are missing ({unreleased}); such a note lasts until its key is struck again"
            ));
        }
        for index in self.pedal_down.into_values() {
            self.presses[index].up_seconds = self.seconds;
        }
        if self.notes.extract_if(.., |note| !is_kept(note.channel)).count() > 0 {
            warnings.push(format!("the drums on channel {DRUM_CHANNEL} are left out"));
        }
        let mut performance =
            Performance { notes: self.notes, pedal: Some(self.presses), hands: None };
        performance.pedal = Some(performance.merged_pedal());
        (performance, self.tempo)
    }
}
