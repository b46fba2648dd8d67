//! The audio configuration negotiated with a VST3 host.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;

use crate::wrapper::buffers::Buffers;

pub struct Audio {
    pub buffers: Buffers,
    /// The maximum block length that the host has declared.
    pub stated_samples: AtomicUsize,
    /// Whether `setupProcessing` has succeeded. The framework panics on a block before then.
    pub is_set_up: AtomicBool,
    /// The input and output arrangements. The framework never sees them, and always runs in stereo.
    pub arrangements: [AtomicU64; 2],
}

impl Default for Audio {
    fn default() -> Self {
        let (buffers, stated_samples, is_set_up) = Default::default();
        let arrangements = [SpeakerArr::kStereo; 2].map(AtomicU64::new);
        Self { buffers, stated_samples, is_set_up, arrangements }
    }
}

impl Audio {
    pub fn arrangement(&self, direction: BusDirection) -> SpeakerArrangement {
        let is_output = direction == BusDirections_::kOutput as BusDirection;
        self.arrangements[usize::from(is_output)].load(Relaxed)
    }
}
