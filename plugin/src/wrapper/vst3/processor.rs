//! The VST3 audio processor: it negotiates the buses and processes each block.

use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{
    TBool, kInternalError, kInvalidArgument, kResultFalse, kResultOk, tresult,
};

use super::component::{Component, forward};
use crate::plugin::CHANNELS;
use crate::shared::host::RenderMode;
use crate::wrapper::TAIL_SAMPLES;
use crate::wrapper::buffers::Bus;

/// # Safety
/// `buses` must be null or hold `count` buses, as the host passed them for this block.
unsafe fn main_bus<'a>(buses: *const AudioBusBuffers, count: i32, sample_size: i32) -> Bus<'a> {
    if count <= 0 || buses.is_null() {
        return Bus::default();
    }
    let is_64_bit = sample_size == SymbolicSampleSizes_::kSample64 as i32;
    // SAFETY: the caller guarantees valid buses. Both fields of the union are the same table pointer.
    unsafe {
        let AudioBusBuffers { numChannels, __field0: table, .. } = *buses;
        Bus::new(table.channelBuffers32.cast(), numChannels.max(0) as usize, is_64_bit)
    }
}

impl IAudioProcessorTrait for Component {
    /// Accepts mono, stereo, and a mono input with a stereo output.
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: i32,
        outputs: *mut SpeakerArrangement,
        output_count: i32,
    ) -> tresult {
        if (input_count, output_count) != (1, 1) || inputs.is_null() || outputs.is_null() {
            return kResultFalse;
        }
        // SAFETY: each list holds one arrangement.
        let wanted = unsafe { [*inputs, *outputs] };
        if !matches!(wanted.map(u64::count_ones), [1, 1] | [1, 2] | [2, 2]) {
            return kResultFalse;
        }
        for (agreed, speakers) in self.audio.arrangements.iter().zip(wanted) {
            agreed.store(speakers, Relaxed);
        }
        kResultOk
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: i32,
        speakers: *mut SpeakerArrangement,
    ) -> tresult {
        if index != 0 || speakers.is_null() {
            return kInvalidArgument;
        }
        // SAFETY: the host passes a writable pointer, and it is not null.
        unsafe { speakers.write(self.audio.arrangement(direction)) };
        kResultOk
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host passes null or its setup.
        let Some(stated) = (unsafe { setup.as_ref() }).map(|setup| setup.maxSamplesPerBlock) else {
            return kInvalidArgument;
        };
        self.audio.stated_samples.store(stated.max(0) as usize, Relaxed);
        // SAFETY: the host's argument is passed on.
        let result = self.guarded(|| unsafe { self.framework.setupProcessing(setup) });
        self.audio.is_set_up.fetch_or(result == kResultOk, Relaxed);
        result
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host passes null or its block.
        let Some(data) = (unsafe { data.as_ref() }) else { return kInvalidArgument };
        // The mode is read from each block, because the framework's lags one setup behind.
        self.link.set_render_mode(match data.processMode as ProcessModes {
            ProcessModes_::kOffline => RenderMode::Offline,
            ProcessModes_::kPrefetch => RenderMode::Prefetch,
            _ => RenderMode::RealTime,
        });
        // Events are dropped: the framework would allocate for many notes, and panic on an empty SysEx.
        let mut without_audio = ProcessData {
            symbolicSampleSize: SymbolicSampleSizes_::kSample32 as i32,
            numSamples: 0,
            numInputs: 0,
            numOutputs: 0,
            inputEvents: std::ptr::null_mut(),
            ..*data
        };
        let (length, mut has_run) = (data.numSamples.max(0) as usize, false);
        // SAFETY: the host's buffers have the block's length, and ours outlive the framework's call.
        unsafe {
            let input = main_bus(data.inputs, data.numInputs, data.symbolicSampleSize);
            let output = main_bus(data.outputs, data.numOutputs, data.symbolicSampleSize);
            self.audio.buffers.process(input, output, length, |channels| {
                let table = AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() };
                let mut stereo = AudioBusBuffers {
                    numChannels: CHANNELS as i32,
                    silenceFlags: 0,
                    __field0: table,
                };
                let mut in_stereo = ProcessData {
                    numSamples: data.numSamples,
                    numInputs: 1,
                    numOutputs: 1,
                    inputs: &raw mut stereo,
                    outputs: &raw mut stereo,
                    ..without_audio
                };
                self.guarded(|| self.framework.process(&mut in_stereo));
                has_run = true;
            });
            if !has_run && self.audio.is_set_up.load(Relaxed) {
                self.guarded(|| self.framework.process(&mut without_audio));
            }
            if data.numOutputs > 0 && !data.outputs.is_null() {
                (*data.outputs).silenceFlags = 0;
            }
        }
        kResultOk
    }

    unsafe fn getTailSamples(&self) -> u32 {
        TAIL_SAMPLES
    }

    forward! { IAudioProcessorTrait:
        canProcessSampleSize(symbolic_sample_size: i32) -> tresult;
        getLatencySamples() -> u32;
        setProcessing(state: TBool) -> tresult;
    }
}
