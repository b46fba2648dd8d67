//! One instance of the plugin.

use std::ffi::CString;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::gui::{GuiApiType, GuiConfiguration, PluginGui, Window};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_host::events::EventFlags;
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::utils::FixedPoint;

use crate::handlers::Host;

const PLUGIN_ID: &std::ffi::CStr = c"audio.overhear.overhear";

#[derive(Clone, Copy)]
pub struct Setup {
    pub sample_rate: u32,
    pub channels: usize,
    pub largest_block: usize,
    /// Whether the plugin is told that this is a bounce.
    pub offline: bool,
}

#[derive(Clone, Copy)]
pub struct Transport {
    pub rolling: bool,
    pub quarters: f64,
    pub quarters_per_minute: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sent {
    /// In frames since the activation.
    pub sample: u64,
    /// From 1.
    pub channel: u8,
    pub note: u8,
    /// 0 for a note-off.
    pub velocity: u8,
}

impl From<&overhear_engine::Event> for Sent {
    fn from(
        &overhear_engine::Event { sample, channel, note, velocity, .. }: &overhear_engine::Event,
    ) -> Self {
        Self { sample, channel, note, velocity }
    }
}

pub struct Plugin {
    processor: Option<StartedPluginAudioProcessor<Host>>,
    instance: PluginInstance<Host>,
    ports: [AudioPorts; 2],
    changes: EventBuffer,
    received: EventBuffer,
    position: u64,
    pub transport: Option<Transport>,
    pub sent: Vec<Sent>,
    /// How long the last block spent in the plugin.
    pub callback_time: Duration,
}

impl Plugin {
    #[allow(unsafe_code)]
    pub fn load(path: &Path) -> Result<Self> {
        // SAFETY: loading a library runs its code. The path names this project's own bundle.
        let entry = unsafe { PluginEntry::load(path) }
            .with_context(|| format!("{}: run `cargo xtask bundle` first", path.display()))?;
        let host = HostInfo::new("Overhear's host", "Overhear", "", env!("CARGO_PKG_VERSION"))?;
        Ok(Self {
            processor: None,
            instance: PluginInstance::new(|_| Host, |_| (), &entry, PLUGIN_ID, &host)?,
            ports: [(); 2].map(|()| AudioPorts::with_capacity(2, 1)),
            changes: EventBuffer::new(),
            received: EventBuffer::with_capacity(4096),
            position: 0,
            transport: None,
            sent: Vec::new(),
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

    /// As the user would type it. While active, it applies from the next block, as automation does.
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
        Ok(self.extension::<PluginState>()?.load(&self.instance.plugin_handle(), &mut bytes)?)
    }

    pub fn latency_frames(&mut self) -> Result<usize> {
        Ok(self.extension::<PluginLatency>()?.get(&self.instance.plugin_handle()) as usize)
    }

    pub fn activate(&mut self, setup: Setup) -> Result<()> {
        self.deactivate();
        let (layouts, render) =
            (self.extension::<PluginAudioPortsConfig>()?, self.extension::<PluginRender>()?);
        let handle = self.instance.plugin_handle();
        let layout = (0..layouts.count(&handle)).find_map(|index| {
            let mut buffer = AudioPortsConfigBuffer::new();
            let layout = layouts.get(&handle, index, &mut buffer)?;
            (layout.main_input?.channel_count as usize == setup.channels).then_some(layout.id)
        });
        layouts.select(&handle, layout.context("the plugin takes mono or stereo")?)?;
        render
            .set(&handle, if setup.offline { RenderMode::Offline } else { RenderMode::Realtime })?;
        let configuration = PluginAudioConfiguration {
            sample_rate: setup.sample_rate.into(),
            min_frames_count: 1,
            max_frames_count: setup.largest_block as u32,
        };
        let stopped = self.instance.activate(|_, _| (), configuration)?;
        (self.processor, self.position) =
            (Some(stopped.start_processing().map_err(|error| anyhow!("{error}"))?), 0);
        Ok(())
    }

    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    pub fn reset(&mut self) {
        self.processor.iter_mut().for_each(StartedPluginAudioProcessor::reset);
    }

    /// One block, as `[channel][frame]`. Returns the plugin's audio, and adds its notes to `sent`.
    pub fn process(&mut self, mut block: Vec<Vec<f32>>) -> Result<Vec<Vec<f32>>> {
        let frames = block[0].len();
        let mut output = vec![vec![f32::NAN; frames]; block.len()];
        let [input_ports, output_ports] = &mut self.ports;
        let channels =
            AudioPortBufferType::f32_input_only(block.iter_mut().map(InputChannel::variable));
        let inputs = input_ports.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
        let channels =
            AudioPortBufferType::f32_output_only(output.iter_mut().map(Vec::as_mut_slice));
        let mut outputs =
            output_ports.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
        let (transport, processor) =
            (self.transport.map(transport_event), self.processor.as_mut().context("not active")?);

        let started = Instant::now();
        processor.process(
            &inputs,
            &mut outputs,
            &self.changes.as_input(),
            &mut self.received.as_output(),
            None,
            transport.as_ref(),
        )?;
        self.callback_time = started.elapsed();

        for event in &self.received {
            let (address, velocity) = match event.as_core_event() {
                Some(CoreEventSpace::NoteOn(on)) => {
                    (on.pckn(), (on.velocity() * 127.0).round() as u8)
                }
                Some(CoreEventSpace::NoteOff(off)) => (off.pckn(), 0),
                _ => continue,
            };
            let offset = event.header().time();
            anyhow::ensure!((offset as usize) < frames, "a note lies outside its block");
            let (channel, note) = (address.raw_channel() as u8 + 1, address.raw_key() as u8);
            self.sent.push(Sent {
                sample: self.position + u64::from(offset),
                channel,
                note,
                velocity,
            });
        }
        self.changes.clear();
        self.received.clear();
        self.position += frames as u64;
        Ok(output)
    }

    /// Lets the plugin do what it has put off for the main thread.
    pub fn idle(&mut self) {
        self.instance.call_on_main_thread_callback();
    }

    #[allow(unsafe_code)]
    pub fn open_editor(&mut self, x11_parent: std::ffi::c_ulong) -> Result<()> {
        let (gui, handle) = (self.extension::<PluginGui>()?, self.instance.plugin_handle());
        gui.create(&handle, GuiConfiguration { api_type: GuiApiType::X11, is_floating: false })?;
        // SAFETY: an X11 window is only a number, and the server refuses one that does not exist.
        unsafe { gui.set_parent(&handle, Window::from_x11_handle(x11_parent)) }?;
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
