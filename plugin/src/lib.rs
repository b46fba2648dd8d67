//! Overhear as CLAP, VST3 and a standalone program. This file holds the plugin's life cycle.
//!
//! The crate is public only for the standalone and the benchmarks: it is no stable interface.

#![doc(hidden)]

mod audio_thread;
mod bridge;
pub mod editor;
pub mod params;
mod playback;
pub mod shared;
pub mod standalone;
pub mod take;
#[cfg(test)]
mod testing;
mod worker;

use std::sync::Arc;

use nice_plug::prelude::*;
use nice_plug_egui::EguiEditor;

use audio_thread::{ActiveNotes, AudioThread, HostNotes, RenderMode};
use bridge::{Format, Midi};
use params::Parameters;
use shared::Shared;
use worker::Worker;

pub struct Overhear {
    parameters: Arc<Parameters>,
    shared: Arc<Shared>,
    active: Option<(AudioThread, Worker)>,
    /// The notes that were on when the plugin was last deactivated.
    left_on: ActiveNotes,
    midi_port: Option<rtrb::Producer<Midi>>,
}

impl Default for Overhear {
    fn default() -> Self {
        Self {
            parameters: Arc::new(Parameters::new(standalone::is_running())),
            shared: Arc::default(),
            active: None,
            left_on: ActiveNotes::default(),
            midi_port: standalone::midi_port::take(),
        }
    }
}

impl Overhear {
    fn start(&mut self, format: Format, mode: RenderMode) -> std::io::Result<&mut AudioThread> {
        self.deactivate();
        let controls = self.parameters.controls();
        let (audio_end, worker_end) = bridge::connect(format);
        let (worker, thread) = Worker::start(
            format,
            controls.settings,
            worker_end,
            self.shared.clone(),
            &self.parameters,
        )?;
        let (outlet, playback) = playback::connect(format);
        *self.shared.outlet.lock() = Some(outlet);
        let active_notes = std::mem::take(&mut self.left_on);
        let audio = AudioThread::new(
            format,
            mode,
            controls,
            self.shared.clone(),
            (audio_end, thread),
            playback,
            active_notes,
        );
        Ok(&mut self.active.insert((audio, worker)).0)
    }
}

const fn layout(name: &'static str, channels: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(channels),
        main_output_channels: NonZeroU32::new(channels),
        names: PortNames { layout: Some(name), ..PortNames::const_default() },
        ..AudioIOLayout::const_default()
    }
}

impl Plugin for Overhear {
    const NAME: &'static str = "Overhear";
    const VENDOR: &'static str = "Overhear";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout("Stereo", 2), layout("Mono", 1)];
    /// Unused, but some hosts route notes out of a plugin only if it also takes them in.
    const MIDI_INPUT: MidiConfig = MidiConfig::Basic;
    const MIDI_OUTPUT: MidiConfig = MidiConfig::Basic;

    type Editor = EguiEditor<editor::Window>;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        editor::Window::create(self.parameters.clone(), self.shared.clone())
    }

    fn filter_state(state: &mut PluginState) {
        Parameters::drop_impossible_values(state);
        Parameters::fill_in_the_source(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let format = Format {
            sample_rate: (config.sample_rate.round() as u32).max(100),
            channels: layout.main_input_channels.map_or(1, NonZeroU32::get) as usize,
            largest_block: config.max_buffer_size as usize,
        };
        let mode = match (config.process_mode, context.plugin_api()) {
            (ProcessMode::Offline, PluginApi::Clap) => RenderMode::Offline,
            (ProcessMode::Offline, _) => RenderMode::ProbablyOffline,
            _ => RenderMode::RealTime,
        };
        self.start(format, mode)
            .map(|audio| context.set_latency_samples(audio.latency_samples() as u32))
            .is_ok()
    }

    /// Audio thread.
    fn reset(&mut self) {
        if let Some((audio, _)) = &mut self.active {
            audio.reset();
        }
    }

    /// Audio thread.
    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        if let Some((audio, _)) = &mut self.active {
            let (latency, time) = (audio.latency_samples(), context.transport().into());
            let mut notes = HostNotes { context, port: self.midi_port.as_mut() };
            audio.process(buffer.as_slice(), self.parameters.controls(), time, &mut notes);
            if audio.latency_samples() != latency {
                context.set_latency_samples(audio.latency_samples() as u32);
            }
        }
        // A host that put the plugin to sleep in silence would never get the last note-offs.
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        if let Some((audio, _worker)) = self.active.take() {
            self.left_on = audio.active_notes;
            self.left_on.release_all();
            *self.shared.outlet.lock() = None;
        }
    }
}

impl ClapPlugin for Overhear {
    const CLAP_ID: &'static str = "audio.overhear.overhear";
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Listens to a piano and sends MIDI while it is played");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::NoteDetector,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];
}

impl Vst3Plugin for Overhear {
    const VST3_CLASS_ID: [u8; 16] = *b"OverhearPianoMid";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Tools];
}

nice_export_clap!(Overhear);
nice_export_vst3!(Overhear);
