//! Sends the played notes and pedal to the audio thread, through the zones.

use std::collections::BTreeMap;

use overhear_engine::{Event, Pedal};
use rtrb::Producer;

use crate::bridge::{Midi, TimedMidi};
use crate::zones::{Key, Targets, Zones};

/// A played note that still sounds.
struct Sounding {
    played: Key,
    targets: Targets,
    /// Whether its note-off is still to be sent. If not, it rings under the synth's own pedal.
    is_on: bool,
}

/// Redundant messages, such as a second press of the pedal, are sent too: `ActiveNotes` drops them.
pub struct Output {
    queue: Producer<TimedMidi>,
    has_overflowed: bool,
    pub zones: Zones,
    pedal: Pedal,
    /// Whether the pianist's pedal is down.
    is_pedal_down: bool,
    /// The sounding notes by their played MIDI note, which the engine has only one of at a time.
    sounding: BTreeMap<u8, Sounding>,
    /// The position at which this epoch began.
    pub epoch: u64,
    /// The sample of the last message in this epoch.
    last_sample: u64,
}

impl Output {
    pub fn new(queue: Producer<TimedMidi>) -> Self {
        Self {
            queue,
            has_overflowed: false,
            zones: Zones::default(),
            pedal: Pedal::Notes,
            is_pedal_down: false,
            sounding: BTreeMap::new(),
            epoch: 0,
            last_sample: 0,
        }
    }

    pub fn start_epoch(&mut self, position: u64) {
        (self.epoch, self.last_sample, self.is_pedal_down) = (position, 0, false);
        self.sounding.clear();
    }

    /// Returns whether the queue has overflowed since the last call.
    pub fn take_overflow(&mut self) -> bool {
        std::mem::take(&mut self.has_overflowed)
    }

    /// Changes the zones at this sample, and ends the notes that they no longer send.
    pub fn configure(&mut self, sample: u64, zones: Zones, pedal: Pedal) {
        let (sample, mut displaced) = (sample.max(self.last_sample + 1), Vec::new());
        for note in self.sounding.values_mut() {
            let kept = zones.targets(note.played);
            let gone = note.targets.iter_mut().filter(|target| !kept.contains(target));
            displaced.extend(gone.filter_map(Option::take));
        }
        // A synth whose pedal stayed down would go on sounding the displaced notes.
        let is_same_pedal =
            pedal == self.pedal && zones.pedal_channels().eq(self.zones.pedal_channels());
        if self.is_pedal_down && !(displaced.is_empty() && is_same_pedal) {
            self.send_pedal(sample, false);
        }
        displaced.into_iter().for_each(|target| self.send_note_off(sample, target));
        (self.zones, self.pedal) = (zones, pedal);
    }

    /// Sends a note-on, and returns its MIDI notes and their velocity.
    pub fn begin(
        &mut self,
        Event { sample, channel, note, exact_velocity, .. }: Event,
    ) -> (Targets, u8) {
        let played = Key { channel, note };
        let (targets, velocity) =
            (self.zones.targets(played), self.zones.velocity.after_gain(exact_velocity));
        // A stop or a panic lifts the host's pedal while the pianist's stays down. Press it again
        // before each note, or the note would be cut short.
        if self.is_pedal_down {
            self.send_pedal(sample, true);
        }
        for Key { channel, note } in targets.into_iter().flatten() {
            self.send(sample, Midi::Note { channel, note, velocity });
        }
        self.sounding.insert(note, Sounding { played, targets, is_on: true });
        (targets, velocity)
    }

    pub fn release_key(&mut self, event: Event) {
        if self.pedal == Pedal::Controller {
            self.switch_off(event.sample, event.note);
        }
    }

    pub fn end(&mut self, event: Event) {
        self.switch_off(event.sample, event.note);
        self.sounding.remove(&event.note);
    }

    /// Silences the synth, whatever the engine still hears.
    pub fn end_all(&mut self, sample: u64) {
        self.send_pedal(sample, false);
        (0..=127).for_each(|note| self.switch_off(sample, note));
        self.sounding.clear();
    }

    pub fn move_pedal(&mut self, sample: u64, is_down: bool) {
        self.is_pedal_down = is_down;
        self.send_pedal(sample, is_down);
    }

    fn switch_off(&mut self, sample: u64, note: u8) {
        let Some(note) = self.sounding.get_mut(&note).filter(|note| note.is_on) else { return };
        note.is_on = false;
        note.targets.into_iter().flatten().for_each(|target| self.send_note_off(sample, target));
    }

    /// Ends a MIDI note, unless another key holds it through the other zone.
    fn send_note_off(&mut self, sample: u64, target: Key) {
        let holds_it = |other: &Sounding| other.is_on && other.targets.contains(&Some(target));
        if !self.sounding.values().any(holds_it) {
            self.send(
                sample,
                Midi::Note { channel: target.channel, note: target.note, velocity: 0 },
            );
        }
    }

    fn send_pedal(&mut self, sample: u64, is_down: bool) {
        if self.pedal == Pedal::Controller {
            let channels = self.zones.pedal_channels();
            channels.for_each(|channel| self.send(sample, Midi::Pedal { channel, is_down }));
        }
    }

    fn send(&mut self, sample: u64, midi: Midi) {
        self.last_sample = self.last_sample.max(sample);
        let timed = TimedMidi { epoch: self.epoch, position: self.epoch + self.last_sample, midi };
        self.has_overflowed |= self.queue.push(timed).is_err();
    }
}
