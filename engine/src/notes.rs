//! Keys to MIDI notes: range, transposition and velocity, and a note-off for every note-on.

use crate::decode::Candidate;
use crate::front::FRAMES_PER_SECOND;
use crate::{Event, KEYS, LOWEST_NOTE, Observer, Settings, Timing};

/// The loudness of a note with velocity 127, in dBFS.
const FULL_VELOCITY_DB: f32 = -17.5;
/// Ten times the velocity is this much louder, which is how General MIDI synths play it back.
const DB_PER_DECADE: f32 = 40.0;

/// At one velocity, a real piano grows quieter towards the treble.
const TREBLE_DB_PER_KEY: f32 = 0.28;
const MIDDLE_C: f32 = 39.0;
/// In a lull the reference is still that of what came before, and the ConvNet leans towards it.
/// Left alone, a soft note would come out louder after loud playing.
const LULL_SHARE: f32 = 0.33;
const LONGEST_LULL_DB: f32 = 12.0;

#[derive(Clone, Copy)]
struct Held {
    on: Event,
    /// In frames.
    since: f64,
    part: usize,
}

/// The notes of one timing that are on.
pub struct Notes {
    timing: Timing,
    held: [Option<Held>; KEYS],
    last_sample: u64,
}

impl Notes {
    pub fn new(timing: Timing) -> Self {
        Self { timing, held: [None; KEYS], last_sample: 0 }
    }

    pub fn strike(
        &mut self,
        candidate: &Candidate,
        frame: f64,
        sample: u64,
        settings: &Settings,
        out: &mut impl Observer,
    ) {
        self.release(candidate.key, sample, out);
        if let Some(note) = midi_note(candidate.key, settings) {
            let velocity = settings.fixed_velocity.unwrap_or_else(|| velocity(candidate, settings));
            let channel = settings.channel_of(candidate.part);
            let on = Event { timing: self.timing, sample, note, channel, velocity };
            self.held[candidate.key] = Some(Held { on, since: frame, part: candidate.part });
            self.send(on, out);
        }
    }

    /// Ends the notes that have fallen silent, and those that the settings now map elsewhere.
    pub fn release_finished(
        &mut self,
        frame: f64,
        sample: u64,
        settings: &Settings,
        has_ended: impl Fn(usize, f64) -> bool,
        out: &mut impl Observer,
    ) {
        let shortest_frames = f64::from(settings.shortest_note_ms) / 1000.0 * FRAMES_PER_SECOND;
        for key in 0..KEYS {
            let Some(Held { on, since, part }) = self.held[key] else { continue };
            let is_stale = midi_note(key, settings) != Some(on.note)
                || settings.channel_of(part) != on.channel;
            if is_stale || (frame - since >= shortest_frames && has_ended(key, frame - since)) {
                self.release(key, sample, out);
            }
        }
    }

    pub fn release_all(&mut self, sample: u64, out: &mut impl Observer) {
        (0..KEYS).for_each(|key| self.release(key, sample, out));
    }

    fn release(&mut self, key: usize, sample: u64, out: &mut impl Observer) {
        if let Some(Held { on, .. }) = self.held[key].take() {
            self.send(Event { sample: sample.max(on.sample + 1), velocity: 0, ..on }, out);
        }
    }

    fn send(&mut self, event: Event, out: &mut impl Observer) {
        self.last_sample = self.last_sample.max(event.sample);
        out.event(Event { sample: self.last_sample, ..event });
    }
}

fn midi_note(key: usize, settings: &Settings) -> Option<u8> {
    let played = LOWEST_NOTE + key as u8;
    let in_range = (settings.lowest_note..=settings.highest_note).contains(&played);
    played.checked_add_signed(settings.transpose).filter(|note| in_range && *note <= 127)
}

fn velocity(candidate: &Candidate, settings: &Settings) -> u8 {
    let level_db = candidate.level_db + settings.velocity_gain_db
        - LULL_SHARE * candidate.lull_db.min(LONGEST_LULL_DB);
    let tilt = if settings.ensemble.is_none() { TREBLE_DB_PER_KEY } else { 0.0 };
    let level_db = level_db + tilt * (candidate.key as f32 - MIDDLE_C);
    let linear = 127.0 * 10f32.powf((level_db - FULL_VELOCITY_DB) / DB_PER_DECADE);
    // A soft knee, so that a hot recording's loud notes still differ.
    let (knee, room) = (100.0, 27.0);
    let limited =
        if linear > knee { knee + room * ((linear - knee) / room).tanh() } else { linear };
    (limited.round() as u8).max(1)
}
