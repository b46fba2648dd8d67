//! The notes that are on. Every note-on gets its note-off, and events never go back in time.

use super::{Options, velocity};
use crate::decode::candidate::Candidate;
use crate::decode::timing::Moment;
use crate::{Event, KEYS, Observer, Timing};

#[derive(Clone, Copy)]
pub struct ActiveNote {
    on: Event,
    pub since_frame: f64,
    part: usize,
}

impl ActiveNote {
    /// Whether the options now give its key another note or channel, or none.
    pub fn is_displaced(&self, key: usize, options: &Options) -> bool {
        options.midi_note(key) != Some(self.on.note)
            || options.channels[self.part] != self.on.channel
    }
}

pub struct ActiveNotes {
    timing: Timing,
    by_key: [Option<ActiveNote>; KEYS],
    last_sample: u64,
}

impl ActiveNotes {
    pub fn new(timing: Timing) -> Self {
        Self { timing, by_key: [None; KEYS], last_sample: 0 }
    }

    pub fn get(&self, key: usize) -> Option<ActiveNote> {
        self.by_key[key]
    }

    /// Ends the key's earlier note first.
    pub fn begin(
        &mut self,
        candidate: &Candidate,
        Moment { frame, sample }: Moment,
        options: &Options,
        out: &mut impl Observer,
    ) {
        let Candidate { key, part, .. } = *candidate;
        self.end(key, sample, out);
        if let Some(note) = options.midi_note(key) {
            let velocity = velocity::of(candidate, &options.velocity);
            let channel = options.channels[part];
            let on = Event { timing: self.timing, sample, note, channel, velocity };
            self.by_key[key] = Some(ActiveNote { on, since_frame: frame, part });
            self.send(on, out);
        }
    }

    pub fn end(&mut self, key: usize, sample: u64, out: &mut impl Observer) {
        if let Some(ActiveNote { on, .. }) = self.by_key[key].take() {
            self.send(Event { sample: sample.max(on.sample + 1), velocity: 0, ..on }, out);
        }
    }

    pub fn end_all(&mut self, sample: u64, out: &mut impl Observer) {
        (0..KEYS).for_each(|key| self.end(key, sample, out));
    }

    fn send(&mut self, event: Event, out: &mut impl Observer) {
        self.last_sample = self.last_sample.max(event.sample);
        out.event(Event { sample: self.last_sample, ..event });
    }
}
