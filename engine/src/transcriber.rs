//! Joins the stages. This is the only file that knows them all.

use std::ops::RangeInclusive;

use crate::acoustic::{Analyzer, Coverage};
use crate::decode::echo::SentNotes;
use crate::decode::history::History;
use crate::decode::timing::{aligned, live};
use crate::ensemble::{self, EnsembleSource};
use crate::input::{Clock, Input};
use crate::notes::{NoteTracker, RecentStrengths};
use crate::profile::fit::CalibratedPiano;
use crate::shared::limits;
use crate::source::{Piano, Source, Traits};
use crate::{Error, Frame, Mistuning, Model, Observer, Settings, Setup, Timing};

/// Samples in, timed events out. The events depend on the samples and the settings alone, never
/// on how the samples are cut into blocks. The [crate's front page](crate) has an example.
pub struct Transcriber {
    settings: Settings,
    setup: Setup,
    /// The model that the settings and the setup select.
    model: Model,
    keeps_aligned: bool,

    input: Input,
    analyzer: Analyzer,
    sources: Sources,
    history: History,
    /// Live's notes. This is the one thing that flows back to an earlier stage.
    sent: SentNotes,
    /// A tracker for each timing that is on, indexed by `Timing`.
    trackers: [Option<NoteTracker>; 2],
    recent: RecentStrengths,
}

impl Transcriber {
    /// The sample rates that can be transcribed, in Hz.
    pub const SAMPLE_RATES: RangeInclusive<u32> = limits::SAMPLE_RATES;

    /// Loads the models, which takes some tens of milliseconds. ONNX Runtime is loaded only if one
    /// of them needs it.
    pub fn new(sample_rate: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        Self::for_recording(sample_rate, channels, settings, Setup::default())
    }

    /// Creates a transcriber for a file, whose events may wait for seconds. In Aligned it can
    /// therefore use a profile's patterns too.
    pub(crate) fn for_recording(
        sample_rate: u32,
        channels: usize,
        settings: Settings,
        setup: Setup,
    ) -> Result<Self, Error> {
        let input = Input::new(sample_rate, channels)?;
        setup.check(&settings)?;
        let model = setup.model(&settings);
        let mut sources = Sources { piano: Box::<Piano>::default(), ensemble: None };
        sources.set_ensemble(settings.ensemble_options(setup.ablation))?;
        if let Some(profile) =
            setup.profile(&settings).filter(|_| settings.timing == Timing::Aligned)
        {
            sources.piano = Box::new(CalibratedPiano::new(profile, setup.ablation)?);
        }
        Ok(Self {
            input,
            analyzer: Analyzer::new(model.0.convnet.clone(), setup.tuning_hz(&settings))?,
            sources,
            history: History::default(),
            sent: SentNotes::default(),
            trackers: [None, None],
            recent: RecentStrengths::default(),
            settings,
            setup,
            model,
            keeps_aligned: false,
        })
    }

    /// Returns the longest that an Aligned event comes after its own `sample`, in samples.
    pub fn aligned_delay_samples(sample_rate: u32) -> u64 {
        aligned::delay_samples(&Clock::new(sample_rate))
    }

    /// Returns how long after its decision a Live event's `sample` lies, in samples.
    pub fn live_hand_over_samples(sample_rate: u32) -> u64 {
        live::send_sample(&Clock::new(sample_rate))
    }

    /// Returns the number of samples until the next frame is complete. No event can come before
    /// then.
    pub fn samples_to_next_frame(&self) -> u64 {
        self.input.samples_to_next_hop()
    }

    /// Returns whether key releases and the pedal are detected, which needs a piano and a model on
    /// contract 2. Otherwise every key release comes with its note-off, and the pedal stays up.
    pub fn hears_pedal(&self) -> bool {
        self.sources.traits().has_pedal && self.model.has_touch()
    }

    /// Replaces the source that is used when no ensemble is set.
    pub(crate) fn set_piano(&mut self, piano: Box<dyn Source>) {
        self.sources.piano = piano;
    }

    pub(crate) fn mistuning(&self) -> Option<Mistuning> {
        self.analyzer.mistuning()
    }

    /// Makes Live timing report Aligned events too, beside the Live ones. Both share one ConvNet.
    /// Aligned then expects echoes of Live's notes too, so a doubtful note may differ from what it
    /// finds alone.
    pub fn keep_aligned(&mut self, keep: bool) {
        self.keeps_aligned = keep;
    }

    /// Changes the settings from the next frame on. Notes that the change displaces get their
    /// note-offs in that frame.
    pub fn set_settings(&mut self, settings: Settings) -> Result<(), Error> {
        self.configure(settings, self.setup.clone())
    }

    /// Changes the model or the profile from the next frame on. A stream uses only a profile's
    /// tuning. Its patterns need seconds of look-ahead, so only [`files::transcribe_with`] uses
    /// them.
    ///
    /// [`files::transcribe_with`]: crate::files::transcribe_with
    pub fn set_setup(&mut self, setup: Setup) -> Result<(), Error> {
        self.configure(self.settings, setup)
    }

    /// Transcribes any number of samples, each with a value for every channel.
    pub fn process(&mut self, interleaved: &[f32], out: &mut impl Observer) -> Result<(), Error> {
        let coverage = match (self.sources.traits().coverage, self.settings.timing) {
            (Coverage::UnmarkedOnly, Timing::Live) => Coverage::Marked,
            (coverage, _) => coverage,
        };
        for sample in self.input.split(interleaved)? {
            let Some(hop) = self.input.push(sample, self.settings.input_channel) else { continue };
            self.sources.active().push(&hop, self.analyzer.push(&hop, coverage)?)?;
            self.decode_ready_frames(out);
        }
        Ok(())
    }

    /// Ends the audio: reports the notes of its last moments, ends every note, and then resets.
    pub fn finish(&mut self, out: &mut impl Observer) -> Result<(), Error> {
        self.sources.active().finish()?;
        self.decode_ready_frames(out);
        for mut tracker in std::mem::take(&mut self.trackers).into_iter().flatten() {
            for _ in 0..tracker.commit_delay() {
                self.history.repeat_last();
                self.advance(&mut tracker, out);
            }
            tracker.finish(self.input.clock(), out);
        }
        self.reset()
    }

    /// Starts again at sample 0, as a new transcriber would. Notes that are on get no note-off, and
    /// the pedal no lift.
    pub fn reset(&mut self) -> Result<(), Error> {
        self.input.clear();
        self.sources.active().clear();
        (self.history, self.sent, self.trackers) = Default::default();
        self.analyzer.clear()
    }

    /// Reloads only what has changed.
    fn configure(&mut self, settings: Settings, setup: Setup) -> Result<(), Error> {
        setup.check(&settings)?;
        let model = setup.model(&settings);
        self.analyzer.set_convnet(&model.0.convnet)?;
        self.model = model;
        self.analyzer.set_tuning(setup.tuning_hz(&settings));
        self.sources.set_ensemble(settings.ensemble_options(setup.ablation))?;
        (self.settings, self.setup) = (settings, setup);
        Ok(())
    }

    fn decode_ready_frames(&mut self, out: &mut impl Observer) {
        while self.sources.active().pop_into(&mut self.history) {
            if out.wants_frames() {
                self.show_frame(out);
            }
            for timing in [Timing::Live, Timing::Aligned] {
                let tracker = self.trackers[timing as usize].take();
                if timing == self.settings.timing || timing == Timing::Aligned && self.keeps_aligned
                {
                    let mut tracker = tracker.unwrap_or_else(|| NoteTracker::new(timing));
                    self.advance(&mut tracker, out);
                    self.trackers[timing as usize] = Some(tracker);
                } else if let Some(tracker) = tracker {
                    self.sent = SentNotes::default();
                    tracker.cut_off(self.input.clock(), out);
                }
            }
        }
    }

    fn advance(&mut self, tracker: &mut NoteTracker, out: &mut impl Observer) {
        let options =
            self.settings.tracker_options(tracker.timing(), self.sources.traits(), &self.model);
        let given = self.sources.active().candidates(self.history.now());
        let (history, clock) = (&self.history, self.input.clock());
        let begun = tracker.advance(history, &mut self.sent, clock, given, &options, out);
        if tracker.timing() == self.settings.timing {
            begun.into_iter().for_each(|strength| self.recent.push(strength));
        }
    }

    fn show_frame(&self, out: &mut impl Observer) {
        out.frame(&Frame {
            sample: self.input.clock().samples,
            activations: std::array::from_fn(|key| self.history.sounding(key)),
            spectrum_db: self.analyzer.spectrum_db(),
            reference_db: self.history.ago(0).reference_db,
            tuning_hz: self.analyzer.found_tuning_hz(),
            mistuning: self.mistuning(),
            suggested_velocity_gain_db: self.recent.suggested_gain_db,
            has_feedback: self.trackers[Timing::Live as usize]
                .as_ref()
                .is_some_and(NoteTracker::has_feedback),
        });
    }
}

/// The sources of activations. The ensemble is active if there is one, and otherwise the piano.
struct Sources {
    piano: Box<dyn Source>,
    ensemble: Option<Box<EnsembleSource>>,
}

impl Sources {
    fn traits(&self) -> Traits {
        self.ensemble.as_ref().map_or_else(|| self.piano.traits(), |ensemble| ensemble.traits())
    }

    fn active(&mut self) -> &mut dyn Source {
        match &mut self.ensemble {
            Some(ensemble) => &mut **ensemble,
            None => &mut *self.piano,
        }
    }

    fn set_ensemble(&mut self, options: Option<ensemble::Options>) -> Result<(), Error> {
        match (&mut self.ensemble, options) {
            (Some(ensemble), Some(options)) => ensemble.set_options(options),
            (None, Some(options)) => self.ensemble = Some(Box::new(EnsembleSource::new(options)?)),
            (_, None) => self.ensemble = None,
        }
        Ok(())
    }
}
