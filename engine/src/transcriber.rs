use crate::clock::Clock;
use crate::decode::path::Path;
use crate::ear::Ear;
use crate::models::prior::RnnNade;
use crate::{Error, Frame, Observer, Settings, Setup, Timing};

/// Samples in, timed events out. The events depend on the samples and the settings alone, never
/// on how the samples are cut into blocks.
///
/// ```
/// use overhear_engine::{Settings, Transcriber};
///
/// let mut transcriber = Transcriber::new(48_000, 2, Settings::default())?;
/// let mut events = Vec::new();
/// transcriber.process(&[0.0; 2 * 512], &mut events)?;
/// transcriber.finish(&mut events)?;
/// assert!(events.is_empty());
/// # Ok::<(), overhear_engine::Error>(())
/// ```
pub struct Transcriber {
    channels: usize,
    settings: Settings,
    setup: Setup,
    always_aligned: bool,
    ear: Ear,
    prior: RnnNade,
    live: Option<Path>,
    aligned: Option<Path>,
}

impl Transcriber {
    /// Loads the runtime and the models, which takes some tens of milliseconds.
    pub fn new(sample_rate: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        Self::with_setup(sample_rate, channels, settings, Setup::default())
    }

    pub(crate) fn with_setup(
        sample_rate: u32,
        channels: usize,
        settings: Settings,
        setup: Setup,
    ) -> Result<Self, Error> {
        Ok(Self {
            channels,
            settings,
            always_aligned: false,
            ear: Ear::new(sample_rate, channels, &settings, &setup)?,
            setup,
            prior: RnnNade::new()?,
            live: None,
            aligned: None,
        })
    }

    /// The longest that an Aligned event comes after its own `sample`, in input frames.
    pub fn aligned_delay_samples(sample_rate: u32) -> u64 {
        Clock::new(sample_rate).aligned_delay_samples()
    }

    /// How long after its decision a Live event's `sample` lies, in input frames.
    pub fn live_hand_over_samples(sample_rate: u32) -> u64 {
        Clock::new(sample_rate).live_sample()
    }

    /// Input frames until the next 10 ms frame is complete. No event can come before then.
    pub fn samples_to_next_frame(&self) -> u64 {
        self.ear.resampler.samples_to_next_hop()
    }

    /// Gives Aligned events in Live timing too, beside the Live ones. They share one ConvNet.
    pub fn keep_aligned(&mut self, keep: bool) {
        self.always_aligned = keep;
    }

    /// Applies from the next frame, where notes that the change displaces get their note-offs.
    pub fn set_settings(&mut self, settings: Settings) -> Result<(), Error> {
        settings.check()?;
        self.ear.listener.adapt(&settings, &self.setup)?;
        self.settings = settings;
        Ok(())
    }

    /// Applies from the next frame. Of a profile, a stream uses only the tuning: its patterns need
    /// seconds of what follows, so they are for [`files::transcribe_with`](crate::files::transcribe_with).
    pub fn set_setup(&mut self, setup: Setup) -> Result<(), Error> {
        self.ear.listener.adapt(&self.settings, &setup)?;
        self.setup = setup;
        Ok(())
    }

    /// Takes any whole number of interleaved frames.
    pub fn process(&mut self, interleaved: &[f32], out: &mut impl Observer) -> Result<(), Error> {
        crate::settings::check_whole_frames(interleaved, self.channels)?;
        self.ear.listener.only_aligned = self.settings.timing == Timing::Aligned;
        for frame in interleaved.chunks_exact(self.channels) {
            if self.ear.push(frame, self.settings.input_channel)?.is_some() {
                self.advance(out)?;
            }
        }
        Ok(())
    }

    /// Ends the audio: gives the notes of its last moments, ends every note, and then resets.
    pub fn finish(&mut self, out: &mut impl Observer) -> Result<(), Error> {
        for path in [self.live.take(), self.aligned.take()].into_iter().flatten() {
            path.finish(&self.ear, &mut self.prior, &self.settings, out)?;
        }
        self.reset()
    }

    /// Starts again at sample 0, as a new transcriber would. Notes that are on get no note-off.
    pub fn reset(&mut self) -> Result<(), Error> {
        (self.live, self.aligned) = (None, None);
        self.ear.clear()
    }

    fn advance(&mut self, out: &mut impl Observer) -> Result<(), Error> {
        let (history, clock) = (&self.ear.listener.history, &self.ear.clock);
        out.frame(&Frame {
            sample: clock.heard,
            activations: std::array::from_fn(|key| history.sounding(key)),
            spectrum_db: self.ear.listener.spectrum_db(),
            reference_db: history.ago(0).reference_db,
            tuning_hz: self.ear.listener.found_tuning_hz(),
        });
        let is_live = self.settings.timing == Timing::Live;
        for (slot, timing, wanted) in [
            (&mut self.live, Timing::Live, is_live),
            (&mut self.aligned, Timing::Aligned, !is_live || self.always_aligned),
        ] {
            if wanted {
                let path = slot.get_or_insert_with(|| Path::new(timing));
                path.advance(history, clock, &mut self.prior, &self.settings, out)?;
            } else if let Some(mut path) = slot.take() {
                path.release(clock, out);
            }
        }
        Ok(())
    }
}
