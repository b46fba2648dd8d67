//! Stores the ConvNet's recent outputs, in steps of three frames.

use std::collections::VecDeque;
use std::sync::Arc;

use bytemuck::Zeroable;

use crate::KEYS;
use crate::shared::activations::{Activations, STREAMS};
use crate::shared::active_key::{ActiveKey, ONSET_AGES};

/// All the outputs are kept for this many steps.
pub const STEPS: usize = 11;
/// Each key's level, and its probability of sounding, are kept for this many steps.
pub const TRACE_STEPS: usize = 160;
/// Onsets are kept for this many frames.
pub const ONSET_FRAMES: usize = 36;

#[derive(Clone, Default)]
pub struct Step {
    pub frame: u64,
    pub keys: Arc<[ActiveKey]>,
    /// The probability that the pedal is down now, and that it was `SOUNDING_LAG` frames ago.
    pub pedal: [f32; 2],
    /// The number of keys that sound, at the same two times.
    pub voices: [f32; 2],
    pub reference_db: f32,
}

impl Step {
    /// Returns a key's outputs, or zeros if it was not active.
    pub fn key(&self, key: usize) -> ActiveKey {
        let found = self.keys.iter().find(|active| usize::from(active.key) == key);
        found.copied().unwrap_or_else(ActiveKey::zeroed)
    }
}

/// One key's past, newest first.
#[derive(Clone, Copy)]
pub struct Trace {
    /// The level of its loudest partial in each step, in dBFS.
    pub level_db: [i8; TRACE_STEPS],
    /// Its probability of sounding in each step, in percent.
    pub sounding: [u8; TRACE_STEPS],
    /// The probability of an onset in each frame, by the latest estimate.
    pub onset: [f32; ONSET_FRAMES],
}

pub struct Frames {
    /// The steps, newest first.
    pub steps: VecDeque<Step>,
    pub traces: [Trace; KEYS],
}

impl Default for Frames {
    fn default() -> Self {
        let silence = Trace { level_db: [i8::MIN; _], sounding: [0; _], onset: [0.0; _] };
        Self { steps: vec![Step::default(); STEPS].into(), traces: [silence; KEYS] }
    }
}

impl Frames {
    /// Adds a step and returns true, if the activations have active keys.
    pub fn push(&mut self, frame: u64, activations: &Activations) -> bool {
        let Some(keys) = activations.active_keys.clone() else { return false };
        for (Trace { level_db, sounding, onset }, newest_db) in
            self.traces.iter_mut().zip(activations.partials_db)
        {
            level_db.copy_within(..TRACE_STEPS - 1, 1);
            sounding.copy_within(..TRACE_STEPS - 1, 1);
            onset.copy_within(..ONSET_FRAMES - STREAMS, STREAMS);
            (level_db[0], sounding[0]) = (newest_db, 0);
            onset[..ONSET_AGES].fill(0.0);
        }
        for active in keys.iter() {
            let trace = &mut self.traces[usize::from(active.key)];
            trace.sounding[0] = (100.0 * active.sounding[0].get()) as u8;
            trace.onset[..ONSET_AGES].copy_from_slice(&active.onset.map(|onset| onset.get()));
        }
        let voices = [0, 1].map(|lag| keys.iter().map(|active| active.sounding[lag].get()).sum());
        let (pedal, reference_db) = (activations.pedal(), activations.reference_db);
        self.steps.pop_back();
        self.steps.push_front(Step { frame, keys, pedal, voices, reference_db });
        true
    }

    /// Returns the newest step's frame.
    pub fn now(&self) -> u64 {
        self.steps[0].frame
    }
}
