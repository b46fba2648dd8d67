//! Hosts one instance of the CLAP. Once the plugin has broken a rule of the headers, activating,
//! processing, idling and loading a state all fail.

use std::ffi::CString;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::gui::{GuiApiType, GuiConfiguration, PluginGui, Window};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::EventFlags;
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::utils::FixedPoint;
use clap_sys::audio_buffer::clap_audio_buffer;

use crate::buses::Buses;
use crate::handlers::{Host, MainThread, Observed};
use crate::output::{Output, Sent, SentPedal};

const PLUGIN_ID: &std::ffi::CStr = c"audio.overhear.overhear";

#[derive(Clone, Copy)]
pub struct Setup {
    pub sample_rate: u32,
    pub channels: usize,
    pub largest_block: usize,
    /// Selects CLAP's offline render mode, as in a bounce.
    pub offline: bool,
}

#[derive(Clone, Copy)]
pub struct Transport {
    pub rolling: bool,
    pub quarters: f64,
    pub quarters_per_minute: f64,
}

pub struct Plugin {
    processor: Option<StartedPluginAudioProcessor<Host>>,
    instance: PluginInstance<Host>,
    observed: Arc<Observed>,
    /// The setup of the last activation.
    setup: Option<Setup>,
    latency: u32,
    tail: TailLength,
    changes: EventBuffer,
    received: EventBuffer,
    position: u64,
    pub transport: Option<Transport>,
    pub sent: Vec<Sent>,
    pub pedal: Vec<SentPedal>,
    /// The time that the plugin took to process the last block.
    pub callback_time: Duration,
}

impl Plugin {
    #[allow(unsafe_code)]
    pub fn load(path: &Path) -> Result<Self> {
        // SAFETY: loading a library runs its code. The path names this project's own bundle.
        let entry = unsafe { PluginEntry::load(path) }
            .with_context(|| format!("{}: run `cargo xtask bundle` first", path.display()))?;
        let host = HostInfo::new("Overhear's host", "Overhear", "", env!("CARGO_PKG_VERSION"))?;
        let observed = Arc::new(Observed::new());
        let (shared, main_thread) = (Host(observed.clone()), MainThread(observed.clone()));
        Ok(Self {
            processor: None,
            instance: PluginInstance::new(|_| shared, |_| main_thread, &entry, PLUGIN_ID, &host)?,
            observed,
            setup: None,
            latency: 0,
            tail: TailLength::Finite(0),
            changes: EventBuffer::new(),
            received: EventBuffer::with_capacity(4096),
            position: 0,
            transport: None,
            sent: Vec::new(),
            pedal: Vec::new(),
            callback_time: Duration::ZERO,
        })
    }

    fn extension<
        E: clack_host::extensions::Extension<
                ExtensionSide = clack_host::extensions::PluginExtensionSide,
            >,
    >(
        &self,
    ) -> Result<E> {
        self.instance
            .plugin_shared_handle()
            .get_extension()
            .with_context(|| format!("the plugin lacks {}", std::any::type_name::<E>()))
    }

    fn parameter(&mut self, name: &str) -> Result<(PluginParams, ClapId)> {
        let (params, handle) = (self.extension::<PluginParams>()?, self.instance.plugin_handle());
        let named = (0..params.count(&handle)).find_map(|index| {
            let mut buffer = ParamInfoBuffer::new();
            params
                .get_info(&handle, index, &mut buffer)
                .filter(|info| info.name == name.as_bytes())
                .map(|info| info.id)
        });
        Ok((params, named.with_context(|| format!("there is no parameter {name}"))?))
    }

    /// Sets a parameter from the text that a user would type. While the plugin is active, the
    /// change applies from the next block, as automation does.
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let (params, id) = self.parameter(name)?;
        let value = params.text_to_value(&self.instance.plugin_handle(), id, &CString::new(text)?);
        self.changes.push(&ParamValueEvent::new(
            0,
            id,
            Pckn::match_all(),
            value.with_context(|| format!("{name} refuses {text}"))?,
        ));
        if let Some(mut handle) = self.instance.inactive_plugin_handle() {
            params.flush(&mut handle, &self.changes.as_input(), &mut OutputEvents::void());
            self.changes.clear();
        }
        Ok(())
    }

    pub fn get(&mut self, name: &str) -> Result<String> {
        let ((params, id), mut text) = (self.parameter(name)?, [0; 64]);
        let handle = self.instance.plugin_handle();
        let value = params.get_value(&handle, id).context("no value")?;
        Ok(String::from_utf8_lossy(params.value_to_text(&handle, id, value, &mut text)?)
            .into_owned())
    }

    pub fn save_state(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.extension::<PluginState>()?.save(&self.instance.plugin_handle(), &mut bytes)?;
        Ok(bytes)
    }

    pub fn load_state(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.extension::<PluginState>()?.load(&self.instance.plugin_handle(), &mut bytes)?;
        self.check_rules()
    }

    pub fn latency_samples(&mut self) -> Result<usize> {
        Ok(self.extension::<PluginLatency>()?.get(&self.instance.plugin_handle()) as usize)
    }

    /// Returns the tail's length. Fails if the plugin is not active.
    pub fn tail(&mut self) -> Result<TailLength> {
        let tail = self.extension::<PluginTail>()?;
        Ok(tail.get(&self.processor.as_mut().context("not active")?.plugin_handle()))
    }

    /// Returns how many times the plugin has marked its state as dirty.
    pub fn times_dirty(&self) -> u32 {
        self.observed.times_dirty.load(Relaxed)
    }

    pub fn set_offline(&mut self, offline: bool) -> Result<()> {
        let mode = if offline { RenderMode::Offline } else { RenderMode::Realtime };
        self.setup.iter_mut().for_each(|setup| setup.offline = offline);
        Ok(self.extension::<PluginRender>()?.set(&self.instance.plugin_handle(), mode)?)
    }

    pub fn activate(&mut self, setup: Setup) -> Result<()> {
        self.deactivate();
        self.set_offline(setup.offline)?;
        let layouts = self.extension::<PluginAudioPortsConfig>()?;
        let handle = self.instance.plugin_handle();
        let layout = (0..layouts.count(&handle)).find_map(|index| {
            let mut buffer = AudioPortsConfigBuffer::new();
            let layout = layouts.get(&handle, index, &mut buffer)?;
            (layout.main_input?.channel_count as usize == setup.channels).then_some(layout.id)
        });
        layouts.select(&handle, layout.context("the plugin takes mono or stereo")?)?;
        let configuration = PluginAudioConfiguration {
            sample_rate: setup.sample_rate.into(),
            min_frames_count: 1,
            max_frames_count: setup.largest_block as u32,
        };
        self.observed.wants_restart.store(false, Relaxed);
        let (stopped, is_announced) =
            self.observed.as_activation(|| self.instance.activate(|_, _| (), configuration));
        let stopped = stopped?;
        let started = self.observed.as_audio_thread(|| stopped.start_processing());
        self.processor = Some(started.map_err(|error| anyhow!("{error}"))?);
        let latency = self.latency_samples()? as u32;
        ensure!(latency == self.latency || is_announced, "a new latency was not announced");
        (self.setup, self.latency, self.tail, self.position) =
            (Some(setup), latency, self.tail()?, 0);
        self.check_rules()
    }

    /// Returns whether the plugin activates at `sample_rate`, which may be one that a `Setup`
    /// cannot hold, such as NaN.
    pub fn accepts_rate(&mut self, sample_rate: f64) -> bool {
        let configuration =
            PluginAudioConfiguration { sample_rate, min_frames_count: 1, max_frames_count: 64 };
        let activate = || self.instance.activate(|_, _| (), configuration);
        let (stopped, _) = self.observed.as_activation(activate);
        stopped.map(|stopped| self.instance.deactivate(stopped)).is_ok()
    }

    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(self.observed.as_audio_thread(|| processor.stop_processing()));
        }
    }

    pub fn reset(&mut self) {
        let processor = self.processor.iter_mut();
        self.observed.as_audio_thread(|| processor.for_each(StartedPluginAudioProcessor::reset));
    }

    fn check_rules(&mut self) -> Result<()> {
        self.observed.check()?;
        if self.processor.is_some() {
            let latency = self.latency_samples()? as u32;
            ensure!(latency == self.latency, "the latency changed while the plugin was active");
            // This host does not offer `clap_host_tail`, so there is no way to announce a change.
            ensure!(self.tail()? == self.tail, "the tail changed unannounced");
        }
        Ok(())
    }

    /// Processes one block, indexed as `[channel][sample]`. Returns the plugin's audio, and appends
    /// its MIDI to `sent` and `pedal`.
    pub fn process(&mut self, block: Vec<Vec<f32>>) -> Result<Vec<Vec<f32>>> {
        let (channels, mut buses) = (block.len(), Buses::out_of_place(block));
        self.process_buses(&mut buses)?;
        Ok(buses.buffers.split_off(channels))
    }

    /// Processes one block, whose buffers may differ from the negotiated layout.
    #[allow(unsafe_code)]
    pub fn process_buses(&mut self, buses: &mut Buses) -> Result<()> {
        let (length, mut pointers) = (buses.block_len(), buses.pointers());
        let [input, mut output] = pointers.each_mut().map(|bus| {
            let raw = clap_audio_buffer {
                data32: bus.table(),
                data64: std::ptr::null_mut(),
                channel_count: bus.channel_count as u32,
                latency: 0,
                constant_mask: 0,
            };
            bus.is_present.then_some(raw)
        });
        // SAFETY: every pointer is null, or to a buffer of this length that outlives the call.
        let (inputs, mut outputs) = unsafe {
            (
                InputAudioBuffers::from_raw_buffers(input.as_slice(), length as u32),
                OutputAudioBuffers::from_raw_buffers(output.as_mut_slice(), length as u32),
            )
        };
        let (transport, processor) =
            (self.transport.map(transport_event), self.processor.as_mut().context("not active")?);

        let (changes, mut received) = (self.changes.as_input(), self.received.as_output());
        let started = Instant::now();
        self.observed.as_audio_thread(|| {
            let time = transport.as_ref();
            processor.process(&inputs, &mut outputs, &changes, &mut received, None, time)
        })?;
        self.callback_time = started.elapsed();

        let mut midi = Output::new(self.position, length, &mut self.sent, &mut self.pedal);
        for event in &self.received {
            let (address, velocity) = match event.as_core_event() {
                Some(CoreEventSpace::NoteOn(on)) => (on.pckn(), on.velocity()),
                Some(CoreEventSpace::NoteOff(off)) => (off.pckn(), 0.0),
                Some(CoreEventSpace::Midi(message)) => {
                    let [status, number, value] = message.data();
                    ensure!(status / 16 == 0xB, "a MIDI message that is no controller");
                    midi.controller(event.header().time(), status % 16, number, value)?;
                    continue;
                }
                _ => continue,
            };
            let (channel, key) = (address.raw_channel() as u8, address.raw_key() as u8);
            midi.note(event.header().time(), channel, key, velocity)?;
        }
        self.changes.clear();
        self.received.clear();
        self.position += length as u64;
        self.check_rules()
    }

    /// Grants the plugin's requests for a main-thread callback and for a restart. The sample
    /// position continues across a restart. Returns whether the plugin was restarted.
    pub fn idle(&mut self) -> Result<bool> {
        if self.observed.wants_callback.swap(false, Relaxed) {
            self.instance.call_on_main_thread_callback();
        }
        let restarts = self.processor.is_some() && self.observed.wants_restart.load(Relaxed);
        if let (true, Some(setup), position) = (restarts, self.setup, self.position) {
            self.activate(setup)?;
            self.position = position;
        }
        self.check_rules().map(|()| restarts)
    }

    /// Opens the editor in `parent`, which is an X11 window ID or a Windows window handle.
    #[allow(unsafe_code)]
    pub fn open_editor(&mut self, parent: std::ffi::c_ulong) -> Result<()> {
        let (gui, handle) = (self.extension::<PluginGui>()?, self.instance.plugin_handle());
        let (api_type, window) = if cfg!(windows) {
            (GuiApiType::WIN32, Window::from_generic_ptr(GuiApiType::WIN32, parent as usize as _))
        } else {
            (GuiApiType::X11, Window::from_x11_handle(parent))
        };
        gui.create(&handle, GuiConfiguration { api_type, is_floating: false })?;
        // SAFETY: the window is only a number, and the system refuses one that does not exist.
        unsafe { gui.set_parent(&handle, window) }?;
        // A DAW takes a moment to lay out its own window before it shows the editor.
        std::thread::sleep(std::time::Duration::from_millis(100));
        Ok(gui.show(&handle)?)
    }

    pub fn close_editor(&mut self) -> Result<()> {
        self.extension::<PluginGui>()?.destroy(&self.instance.plugin_handle());
        Ok(())
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        self.deactivate();
    }
}

fn transport_event(transport: Transport) -> TransportEvent {
    let mut flags = TransportFlags::HAS_TEMPO
        | TransportFlags::HAS_BEATS_TIMELINE
        | TransportFlags::HAS_TIME_SIGNATURE;
    flags.set(TransportFlags::IS_PLAYING, transport.rolling);
    let zero = FixedPoint::from_int(0);
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags,
        song_pos_beats: FixedPoint::from_float(transport.quarters),
        song_pos_seconds: zero,
        tempo: transport.quarters_per_minute,
        tempo_inc: 0.0,
        loop_start_beats: zero,
        loop_end_beats: zero,
        loop_start_seconds: zero,
        loop_end_seconds: zero,
        bar_start: zero,
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}
