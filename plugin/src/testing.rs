//! A host for the unit tests, which runs the plugin in this process.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::path::{Path, PathBuf};

use nice_plug::context::process::SendEventError;
use nice_plug::prelude::*;
use overhear_engine::files::AudioReader;
use parking_lot::Mutex;

use crate::Overhear;
use crate::bridge::{Format, Midi};
use crate::shared::host::{RenderMode, Task};

pub const RATE: usize = 16_000;
pub const BLOCK: usize = 160;

thread_local! {
    static HEAP_CALLS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: both calls go to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

pub fn heap_calls(job: impl FnOnce()) -> usize {
    let before = HEAP_CALLS.get();
    job();
    HEAP_CALLS.get() - before
}

pub fn demo_path() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../assets/demo.wav")
}

pub fn demo(seconds: usize) -> Vec<f32> {
    let (mut reader, mut samples) = (AudioReader::open(&demo_path()).unwrap(), Vec::new());
    while let Some(block) = reader.read().unwrap() {
        samples.extend(block);
    }
    samples.truncate(seconds * RATE);
    samples
}

/// Applies the editor's parameter gestures, and records them.
#[derive(Default)]
pub struct Gestures(pub Mutex<Vec<&'static str>>);

impl GuiContextInner for Gestures {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {
        self.0.lock().push("begin");
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.0.lock().push("set");
        // SAFETY: the framework's setter made the pointer from a live reference.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {
        self.0.lock().push("end");
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the editor does not read the state")
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}

pub fn set<P: Param>(param: &P, value: P::Plain) {
    ParamSetter::new(&Gestures::default()).set_parameter(param, value);
}

pub struct Host {
    pub transport: Transport,
    pub position: usize,
    /// The messages that the plugin sent, with their sample positions.
    pub sent: Vec<(usize, Midi)>,
    pub is_full: bool,
}

impl ProcessContext<Overhear> for Host {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    fn execute_background(&self, _: Task) {}

    fn execute_gui(&self, _: Task) {}

    fn transport(&self) -> &Transport {
        &self.transport
    }

    fn next_event(&mut self) -> Option<NoteEvent<()>> {
        None
    }

    fn try_send_event(
        &mut self,
        event: NoteEvent<()>,
    ) -> Result<(), (NoteEvent<()>, SendEventError)> {
        let (false, Some(nice_plug::midi::MidiResult::Basic([status, note, velocity]))) =
            (self.is_full, event.as_midi())
        else {
            return Err((event, SendEventError::HostBufferFull));
        };
        let channel = status % 16 + 1;
        let midi = match status / 16 {
            0x8 => Midi::Note { channel, note, velocity: 0 },
            0x9 => Midi::Note { channel, note, velocity },
            _ => Midi::Pedal { channel, is_down: velocity >= 64 },
        };
        self.sent.push((self.position + event.timing() as usize, midi));
        Ok(())
    }

    fn set_latency_samples(&self, _: u32) {}

    fn request_restart(&self) {}

    fn set_current_voice_capacity(&self, _: u32) {}
}

/// A mono plugin in a host, at the demo's sample rate. It asserts that no block uses the heap.
pub struct Rig {
    pub plugin: Overhear,
    pub host: Host,
}

impl Rig {
    pub fn new(mode: RenderMode) -> Self {
        let mut plugin = Overhear::default();
        plugin.shared.host.set_render_mode(mode);
        plugin
            .start(Format { sample_rate: RATE as u32, channels: 1, largest_block: BLOCK })
            .unwrap();
        let host = Host {
            transport: Transport::new(RATE as f32),
            position: 0,
            sent: Vec::with_capacity(1 << 14),
            is_full: false,
        };
        Self { plugin, host }
    }

    /// Processes `input`, and returns the plugin's audio output.
    pub fn play(&mut self, input: &[f32]) -> Vec<f32> {
        let mut audio = input.to_vec();
        for block in audio.chunks_mut(BLOCK) {
            let (block_len, mut buffer) = (block.len(), Buffer::default());
            // SAFETY: the one slice is `block_len` long, and outlives the buffer.
            unsafe { buffer.set_slices(block_len, |slices| *slices = vec![block]) };
            let mut aux = AuxiliaryBuffers { inputs: &mut [], outputs: &mut [] };
            let calls = heap_calls(|| {
                assert_eq!(
                    self.plugin.process(&mut buffer, &mut aux, &mut self.host),
                    ProcessStatus::KeepAlive
                )
            });
            assert_eq!(calls, 0, "the audio thread used the heap");
            self.host.position += block_len;
            let transport = &mut self.host.transport;
            transport.pos_beats = transport
                .pos_beats
                .zip(transport.tempo)
                .map(|(beats, tempo)| beats + block_len as f64 / RATE as f64 * tempo / 60.0);
        }
        audio
    }

    pub fn note_ons(&self) -> Vec<(usize, u8)> {
        let note_on = |(position, midi): &(usize, Midi)| match midi {
            Midi::Note { note, velocity: 1.., .. } => Some((*position, *note)),
            _ => None,
        };
        self.host.sent.iter().filter_map(note_on).collect()
    }

    pub fn notes_on(&self) -> usize {
        let is_off = |(_, midi): &&(usize, Midi)| matches!(midi, Midi::Note { velocity: 0, .. });
        self.note_ons().len() - self.host.sent.iter().filter(is_off).count()
    }
}
