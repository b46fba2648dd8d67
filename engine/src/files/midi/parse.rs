//! Reads the events of a Standard MIDI File as players do, which is more leniently than the standard.
//!
//! Programs write running status after meta and SysEx events, real-time bytes, data bytes of 128
//! and wrong track lengths. `midly` stops silently at each of these, so it is used only for
//! writing.

/// The header follows a RIFF or MacBinary wrapper within this many bytes.
const LONGEST_WRAPPER: usize = 512;
pub const SUSTAIN_PEDAL: u8 = 64;
const END_OF_TRACK: u8 = 0x2f;
const TEMPO: u8 = 0x51;
const TIME_SIGNATURE: u8 = 0x58;

/// Channels count from 1.
#[derive(Clone, Copy)]
pub enum Message {
    /// Velocity 0 is a note-off.
    Note {
        channel: u8,
        key: u8,
        velocity: u8,
    },
    Controller {
        channel: u8,
        number: u8,
        value: u8,
    },
    Tempo {
        quarter_micros: u32,
    },
    TimeSignature {
        beats: u8,
        unit_power: u8,
    },
    /// The last event of a track. Its time is the track's length.
    End,
}

#[derive(Clone, Copy)]
pub enum Division {
    TicksPerQuarter(f64),
    TicksPerSecond(f64),
}

pub struct File {
    pub division: Division,
    /// The events of all tracks, with their ticks, in playing order.
    pub events: Vec<(u64, Message)>,
    /// A message for each part of the file that could not be read.
    pub warnings: Vec<String>,
}

/// Returns `None` if the bytes have no usable header.
pub fn parse(bytes: &[u8]) -> Option<File> {
    let start = find(&bytes[..bytes.len().min(LONGEST_WRAPPER)], b"MThd")?;
    let (header, mut rest) = bytes[start..].split_first_chunk::<14>()?;
    let [.., format, tracks_high, tracks_low, division_high, division_low] = *header;
    let division = division(division_high, division_low)?;
    let (mut events, mut tracks, mut damaged, mut tick) = (Vec::new(), 0, Vec::new(), 0);
    while let Some(start) = find(rest, b"MTrk") {
        let Some((chunk, body)) = rest[start..].split_first_chunk::<8>() else { break };
        let [.., a, b, c, d] = *chunk;
        let stated = body.split_at_checked(u32::from_be_bytes([a, b, c, d]) as usize);
        let confirmed = stated.filter(|(_, after)| after.is_empty() || after.starts_with(b"MTrk"));
        let (bytes, after) =
            confirmed.unwrap_or_else(|| body.split_at(find(body, b"MTrk").unwrap_or(body.len())));
        // The tracks of format 2 are played one after another.
        let mut track = Track { bytes, tick: if format == 2 { tick } else { 0 }, status: None };
        tracks += 1;
        if track.read_into(&mut events, confirmed.is_some()).is_none() {
            damaged.push(tracks);
        }
        events.push((track.tick, Message::End));
        (rest, tick) = (after, track.tick);
    }
    events.sort_by_key(|(tick, _)| *tick);

    let mut warnings = Vec::new();
    if let Some(first) = damaged.first() {
        let others = if damaged.len() > 1 { ", and so are later ones" } else { "" };
        warnings
            .push(format!("track {first} is damaged or cut short{others}; notes may be missing"));
    }
    let stated_tracks = u16::from_be_bytes([tracks_high, tracks_low]);
    if tracks < usize::from(stated_tracks) {
        warnings.push(format!("it should have {stated_tracks} tracks, and has {tracks}"));
    }
    (tracks > 0 || stated_tracks == 0).then_some(File { division, events, warnings })
}

fn find(bytes: &[u8], tag: &[u8; 4]) -> Option<usize> {
    bytes.array_windows().position(|window| window == tag)
}

fn division(high: u8, low: u8) -> Option<Division> {
    let (ticks, frames) = (f64::from(low), -f64::from(high as i8));
    match high as i8 {
        0.. => {
            let ticks = u16::from_be_bytes([high, low]);
            (ticks > 0).then_some(Division::TicksPerQuarter(ticks.into()))
        }
        _ if low == 0 => None,
        -29 => Some(Division::TicksPerSecond(ticks * 30.0 / 1.001)),
        _ => Some(Division::TicksPerSecond(ticks * frames)),
    }
}

struct Track<'a> {
    bytes: &'a [u8],
    tick: u64,
    /// The running status. Only a channel message changes it.
    status: Option<u8>,
}

impl<'a> Track<'a> {
    /// Appends the track's events, and returns `None` if some are lost. A track whose stated length
    /// could not be confirmed (`has_length`) stops at its end-of-track event.
    fn read_into(&mut self, events: &mut Vec<(u64, Message)>, has_length: bool) -> Option<()> {
        let mut has_ended = false;
        while !(has_length && self.bytes.is_empty()) {
            match self.event() {
                Some(Some(Message::End)) if !has_length => break,
                Some(Some(Message::End)) => has_ended = true,
                Some(message) => events.extend(message.map(|message| (self.tick, message))),
                // Padding after the end of a track loses nothing.
                None => return has_ended.then_some(()),
            }
        }
        Some(())
    }

    /// Returns `None` if no event can be read, and `Some(None)` for one that does not concern notes.
    fn event(&mut self) -> Option<Option<Message>> {
        self.tick += u64::from(self.number()?);
        let status = match *self.bytes.first()? {
            0x80.. => self.take(1)?[0],
            _ => self.status?,
        };
        let length = match status {
            0xff => return self.meta_event(),
            0xf0 | 0xf7 => self.number()? as usize,
            0xc0..=0xdf | 0xf1 | 0xf3 => 1,
            0xf4.. => 0,
            _ => 2,
        };
        self.status = Some(status).filter(|status| *status < 0xf0).or(self.status);
        let channel = status % 16 + 1;
        Some(match (status / 16, self.take(length)?) {
            (0x8, &[key @ ..128, _]) => Some(Message::Note { channel, key, velocity: 0 }),
            (0x9, &[key @ ..128, velocity]) => {
                Some(Message::Note { channel, key, velocity: velocity.min(127) })
            }
            (0xb, &[number, value]) => Some(Message::Controller { channel, number, value }),
            _ => None,
        })
    }

    fn meta_event(&mut self) -> Option<Option<Message>> {
        let (kind, length) = (self.take(1)?[0], self.number()?);
        Some(match (kind, self.take(length as usize)?) {
            (END_OF_TRACK, _) => Some(Message::End),
            (TEMPO, &[a, b, c, ..]) if [a, b, c] != [0; 3] => {
                Some(Message::Tempo { quarter_micros: u32::from_be_bytes([0, a, b, c]) })
            }
            (TIME_SIGNATURE, &[beats, unit_power, ..]) => {
                Some(Message::TimeSignature { beats, unit_power })
            }
            _ => None,
        })
    }

    /// Reads a variable-length quantity, which has at most four bytes.
    fn number(&mut self) -> Option<u32> {
        let length = 1 + self.bytes.iter().take(4).position(|byte| *byte < 0x80)?;
        Some(self.take(length)?.iter().fold(0, |sum, byte| sum << 7 | u32::from(byte & 0x7f)))
    }

    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.bytes.split_off(..length)
    }
}
