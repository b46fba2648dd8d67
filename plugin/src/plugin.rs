//! The plugin's life cycle, as the framework calls it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;
use overhear_engine::Transcriber;

use crate::activation::Activation;
use crate::audio_thread::{ActiveNotes, AudioThread, HostNotes};
use crate::bridge::Format;
use crate::editor;
use crate::params::Parameters;
use crate::shared::Shared;
use crate::shared::host::{HostLink, Task};
use crate::take::journal::Journal;

/// The number of channels that are transcribed, delayed and muted. Any others are only copied.
pub const CHANNELS: usize = 2;
/// The worker's queue is sized for the host's longest block, within these limits. A longer block is
/// processed in parts.
const BLOCK_SAMPLES: (u32, u32) = (32, 1 << 20);

#[cfg(test)]
thread_local! {
    /// The state of the last plugin made on this thread, for tests that go through an entry point.
    pub static NEWEST_PLUGIN: std::cell::Cell<(std::sync::Weak<Shared>, std::sync::Weak<Parameters>)> =
        std::cell::Cell::default();
}

pub struct Overhear {
    pub(crate) parameters: Arc<Parameters>,
    pub(crate) shared: Arc<Shared>,
    active: Option<(AudioThread, Activation)>,
    /// The notes that were on when the plugin was last deactivated.
    left_on: ActiveNotes,
    /// Started at the first activation. It is dropped after `active`, so it gets the last notes.
    journal: Option<Journal>,
}

impl Default for Overhear {
    fn default() -> Self {
        let parameters = Arc::new(Parameters::new(false));
        let shared = Arc::new(Shared { host: HostLink::for_new_plugin(), ..Shared::default() });
        #[cfg(test)]
        NEWEST_PLUGIN.set((Arc::downgrade(&shared), Arc::downgrade(&parameters)));
        Self { parameters, shared, active: None, left_on: ActiveNotes::default(), journal: None }
    }
}

impl Overhear {
    pub(crate) fn start(&mut self, format: Format) -> std::io::Result<&mut AudioThread> {
        self.deactivate();
        let left_on = std::mem::take(&mut self.left_on);
        let started = Activation::start(format, &self.parameters, &self.shared, left_on)?;
        Ok(&mut self.active.insert(started).0)
    }

    /// Runs `job` and catches its panics, since the framework's calling functions cannot unwind.
    fn guarded<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.shared.host.clone().guard.run(|| job(self))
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
    /// MIDI input is unused, but some hosts route notes out of a plugin only if it has one.
    const MIDI_INPUT: MidiConfig = MidiConfig::Basic;
    const MIDI_OUTPUT: MidiConfig = MidiConfig::MidiCCs;

    type Editor = editor::Editor;
    type SysExMessage = ();
    type BackgroundTask = Task;

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let host = self.shared.host.clone();
        Box::new(move |task| _ = host.guard.run(|| host.execute(task)))
    }

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        let _ = self.shared.host.scheduler.set(Arc::new(move |task| match task {
            Task::PostCallback => executor.execute_background(task),
            Task::Callback => executor.execute_gui(task),
        }));
        editor::PluginWindow::create(self.parameters.clone(), self.shared.clone())
    }

    fn filter_state(state: &mut PluginState) {
        Parameters::drop_impossible_values(state);
        Parameters::fill_in_newer_values(state);
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let format = Format {
            sample_rate: config.sample_rate.round() as u32,
            channels: CHANNELS,
            largest_block: config.max_buffer_size.clamp(BLOCK_SAMPLES.0, BLOCK_SAMPLES.1) as usize,
        };
        if !Transcriber::SAMPLE_RATES.contains(&format.sample_rate) {
            self.deactivate();
            *self.shared.health.refused_sample_rate.lock() = Some(config.sample_rate);
            return false;
        }
        *self.shared.health.refused_sample_rate.lock() = None;
        let start = |this: &mut Self| {
            let library = this.parameters.library.0.clone();
            this.journal = this.journal.take().or_else(|| Journal::start(library).ok());
            this.start(format).map(|audio| audio.latency_samples() as u32)
        };
        let Some(Ok(latency)) = self.guarded(start) else { return false };
        if context.plugin_api() == PluginApi::Clap {
            self.shared.host.clap_latency_samples.store(latency, Relaxed);
        } else {
            context.set_latency_samples(latency);
        }
        true
    }

    /// Audio thread.
    fn reset(&mut self) {
        self.guarded(|this| this.active.as_mut().map(|(audio, _)| audio.reset()));
    }

    /// Audio thread. More audio may never come, so the take gets its last notes now.
    fn stop_processing(&mut self) {
        self.reset();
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
            let mut notes = HostNotes(|event| context.try_send_event(event).is_ok());
            audio.process(buffer.as_slice(), self.parameters.controls(), time, &mut notes);
            if audio.latency_samples() != latency {
                let latency = audio.latency_samples() as u32;
                if context.plugin_api() == PluginApi::Clap {
                    self.shared.host.clap_latency_samples.store(latency, Relaxed);
                    context.request_restart();
                } else {
                    context.set_latency_samples(latency);
                }
            }
            let needs_restart = audio.needs_restart();
            if !self.shared.health.awaits_restart.swap(needs_restart, Relaxed) && needs_restart {
                context.request_restart();
            }
        }
        // A host that put the plugin to sleep in silence would never get the last note-offs.
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        self.guarded(|this| {
            if let Some((audio, _activation)) = this.active.take() {
                this.left_on = audio.active_notes;
                this.left_on.release_all();
            }
        });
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
