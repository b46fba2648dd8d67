//! Tracks the keys and the pedal as a synth would: a note ends when its key and the pedal are both
//! up, or when its key is struck again. Note-offs are sent only as the result of that, so they
//! cannot disagree with the key releases and the pedal. Events never go back in time.

use super::options::Options;
use crate::decode::candidate::Candidate;
use crate::decode::timing::Moment;
use crate::shared::strength::Strength;
use crate::{Event, KEYS, Observer, PedalEvent, Timing};

#[derive(Clone, Copy)]
pub struct ActiveNote {
    pub key: usize,
    pub since_frame: f64,
    /// Whether the key is down. If it is not, the note rings under the pedal.
    pub is_held: bool,
    /// Whether the note is reported. One outside the range is still followed, since it is evidence
    /// for the pedal, and the range must not change the other notes.
    pub is_sent: bool,
    pub on: Event,
    part: usize,
}

impl ActiveNote {
    /// Returns whether the options now give its key another note or channel, or none.
    pub fn is_displaced(&self, options: &Options) -> bool {
        self.is_sent
            && (options.midi_note(self.key) != Some(self.on.note)
                || options.channels[self.part] != self.on.channel)
    }
}

pub struct ActiveNotes {
    timing: Timing,
    by_key: [Option<ActiveNote>; KEYS],
    /// The channel on which the pedal is down.
    pedal: Option<u8>,
    last_sample: u64,
}

impl ActiveNotes {
    pub fn new(timing: Timing) -> Self {
        Self { timing, by_key: [None; KEYS], pedal: None, last_sample: 0 }
    }

    pub fn iter(&self) -> impl Iterator<Item = &ActiveNote> {
        self.by_key.iter().flatten()
    }

    /// Returns the channel on which the pedal is down.
    pub fn pedal(&self) -> Option<u8> {
        self.pedal
    }

    /// Starts a note. Returns false if the options exclude the key, so that nothing is reported.
    pub fn strike(
        &mut self,
        candidate: &Candidate,
        strength: Strength,
        Moment { frame, sample }: Moment,
        options: &Options,
        out: &mut impl Observer,
    ) -> bool {
        let Candidate { key, part, .. } = *candidate;
        let note = options.midi_note(key);
        self.release(key, sample, out);
        self.end(key, sample, out);
        let on = Event {
            timing: self.timing,
            sample,
            note: note.unwrap_or_default(),
            channel: options.channels[part],
            velocity: options
                .fixed_velocity
                .unwrap_or(strength.midi_velocity(options.velocity_gain_db)),
            exact_velocity: strength.exact_velocity(options.velocity_gain_db),
            is_doubtful: candidate.is_doubtful(),
            strength,
        };
        let is_sent = note.is_some();
        self.by_key[key] =
            Some(ActiveNote { key, since_frame: frame, is_held: true, is_sent, part, on });
        if is_sent {
            out.event(Event { sample: self.no_earlier_than(sample), ..on });
        }
        is_sent
    }

    pub fn release(&mut self, key: usize, sample: u64, out: &mut impl Observer) {
        let Some(note) = self.by_key[key].as_mut().filter(|note| note.is_held) else { return };
        note.is_held = false;
        if let ActiveNote { is_sent: true, on, .. } = *note {
            out.key_release(self.note_off(on, sample));
        }
        if self.pedal.is_none() {
            self.end(key, sample, out);
        }
    }

    pub fn press_pedal(&mut self, channel: u8, sample: u64, out: &mut impl Observer) {
        let sample = self.no_earlier_than(sample);
        self.pedal = Some(channel);
        out.pedal(PedalEvent { timing: self.timing, sample, channel, is_down: true });
    }

    pub fn lift_pedal(&mut self, sample: u64, out: &mut impl Observer) {
        let Some(channel) = self.pedal.take() else { return };
        let sample = self.no_earlier_than(sample);
        out.pedal(PedalEvent { timing: self.timing, sample, channel, is_down: false });
        for key in 0..KEYS {
            if self.by_key[key].is_some_and(|note| !note.is_held) {
                self.end(key, sample, out);
            }
        }
    }

    pub fn release_all(&mut self, sample: u64, out: &mut impl Observer) {
        self.lift_pedal(sample, out);
        (0..KEYS).for_each(|key| self.release(key, sample, out));
    }

    fn end(&mut self, key: usize, sample: u64, out: &mut impl Observer) {
        if let Some(note) = self.by_key[key].take().filter(|note| note.is_sent) {
            out.event(self.note_off(note.on, sample));
        }
    }

    fn note_off(&mut self, on: Event, sample: u64) -> Event {
        Event { sample: self.no_earlier_than(sample.max(on.sample + 1)), velocity: 0, ..on }
    }

    fn no_earlier_than(&mut self, sample: u64) -> u64 {
        self.last_sample = self.last_sample.max(sample);
        self.last_sample
    }
}
