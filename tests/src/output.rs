//! Collects and checks the MIDI that a CLAP or VST3 host receives.

use anyhow::{Result, ensure};
use overhear_engine::Event;

const SUSTAIN_CONTROLLER: u8 = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sent {
    /// The position in samples since activation.
    pub sample: u64,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
    pub note: u8,
    /// A velocity of 0 marks a note-off.
    pub velocity: u8,
}

impl From<&Event> for Sent {
    fn from(&Event { sample, channel, note, velocity, .. }: &Event) -> Self {
        Self { sample, channel, note, velocity }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SentPedal {
    /// The position in samples since activation.
    pub sample: u64,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
    pub is_down: bool,
}

/// Collects one block's events. Its methods take MIDI channels counted from 0.
pub struct Output<'a> {
    start: u64,
    /// The offsets that the next event may have: from the last event's to the end of the block.
    offsets: std::ops::Range<usize>,
    notes: &'a mut Vec<Sent>,
    pedal: &'a mut Vec<SentPedal>,
}

impl<'a> Output<'a> {
    pub fn new(
        start: u64,
        length: usize,
        notes: &'a mut Vec<Sent>,
        pedal: &'a mut Vec<SentPedal>,
    ) -> Self {
        Self { start, offsets: 0..length, notes, pedal }
    }

    pub fn note(&mut self, offset: u32, channel: u8, note: u8, velocity: f64) -> Result<()> {
        let (sample, velocity) = (self.sample(offset)?, (velocity * 127.0).round() as u8);
        self.notes.push(Sent { sample, channel: channel + 1, note, velocity });
        Ok(())
    }

    pub fn controller(&mut self, offset: u32, channel: u8, number: u8, value: u8) -> Result<()> {
        ensure!(number == SUSTAIN_CONTROLLER && [0, 127].contains(&value), "CC{number} = {value}");
        let sample = self.sample(offset)?;
        self.pedal.push(SentPedal { sample, channel: channel + 1, is_down: value > 0 });
        Ok(())
    }

    fn sample(&mut self, offset: u32) -> Result<u64> {
        let is_in_place = self.offsets.contains(&(offset as usize));
        ensure!(is_in_place, "an event is out of order, or lies outside its block");
        self.offsets.start = offset as usize;
        Ok(self.start + u64::from(offset))
    }
}
