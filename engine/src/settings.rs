//! The user's settings, and the few options that each stage takes from them.

use crate::shared::FRAMES_PER_SECOND;
use crate::shared::choices::Ablation;
use crate::shared::limits::within;
use crate::shared::strength::LARGEST_GAIN_DB;
use crate::source::Traits;
use crate::{Decoder, Ensemble, Error, LOWEST_NOTE, Model, Pedal, Timing, decode, ensemble, notes};

/// Everything that changes the notes. Start from `Settings::default()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// When notes are sent. The default is Aligned.
    pub timing: Timing,
    /// The method that chooses among candidate notes. The default is the hashed beam search.
    pub decoder: Decoder,
    /// The sensitivity, from 0 to 1. A higher value finds softer notes, and more false ones.
    pub sensitivity: f32,
    /// The lowest key to listen for, as a MIDI note before transposing.
    pub lowest_note: u8,
    /// The highest key to listen for.
    pub highest_note: u8,
    /// The transposition in semitones, up to 48 each way. Notes that leave MIDI's range are
    /// dropped.
    pub transpose: i8,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
    /// One velocity for every note, in place of the played one.
    pub fixed_velocity: Option<u8>,
    /// A gain of up to 36 dB each way. Played velocities are computed as if the input were this
    /// much louder.
    pub velocity_gain_db: f32,
    /// The shortest note length, up to 1000 ms. Shorter notes are held this long, unless their key
    /// is struck again.
    pub shortest_note_ms: f32,
    /// The pitch of A4, from 400 to 480 Hz. The engine follows the piano within 45 cents of it.
    pub tuning_hz: f32,
    /// The input channel to use in place of the mix, counted from 0. A number that is too high
    /// selects the last channel.
    pub input_channel: Option<usize>,
    /// The prior's weight, from 0 to 1.5. At 0 the prior has no effect, and at 1 it is trusted as
    /// much as on rendered audio.
    pub prior_weight: f32,
    /// The beam search's width, from 1 to 128. It makes no measurable difference to the default
    /// decoder with the shipped model, and is there for comparing decoders and models.
    pub beam_width: usize,
    /// Instruments to listen for in place of a piano. Each has a channel, from `channel` up.
    pub ensemble: Option<Ensemble>,
    /// Which of the two forms that an [`Observer`](crate::Observer) receives is to be sent on. Both
    /// are always reported. `Controller` is an error where the pedal cannot be detected. The
    /// default is `Notes`.
    pub pedal: Pedal,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            timing: Timing::Aligned,
            decoder: Decoder::Hashed,
            sensitivity: 0.5,
            lowest_note: LOWEST_NOTE,
            highest_note: 108,
            transpose: 0,
            channel: 1,
            fixed_velocity: None,
            velocity_gain_db: 0.0,
            shortest_note_ms: 30.0,
            tuning_hz: 440.0,
            input_channel: None,
            prior_weight: 0.7,
            beam_width: 4,
            ensemble: None,
            pedal: Pedal::Notes,
        }
    }
}

impl Settings {
    /// Returns the MIDI channel of the ensemble's instrument at `index`, or the piano's channel.
    /// Instruments skip channel 10, which General MIDI reserves for drums.
    pub fn channel_of(&self, index: usize) -> u8 {
        if self.ensemble.is_none() {
            return self.channel;
        }
        let mut melodic =
            (self.channel..=16).chain(1..self.channel).filter(|channel| *channel != 10);
        melodic.nth(index).unwrap_or(self.channel)
    }

    /// Returns an error that names the first setting that is out of range, or conflicts with
    /// another.
    pub fn check(&self) -> Result<(), Error> {
        within("the sensitivity", self.sensitivity, 0.0..=1.0)?;
        within("the highest note", self.highest_note, 0..=127)?;
        within("the lowest note", self.lowest_note, 0..=self.highest_note)?;
        within("the transposition", self.transpose, -48..=48)?;
        within("the MIDI channel", self.channel, 1..=16)?;
        within("the velocity", self.fixed_velocity.unwrap_or(1), 1..=127)?;
        let gains_db = -LARGEST_GAIN_DB..=LARGEST_GAIN_DB;
        within("the velocity gain in dB", self.velocity_gain_db, gains_db)?;
        within("the shortest note in ms", self.shortest_note_ms, 0.0..=1000.0)?;
        within("the tuning in Hz", self.tuning_hz, 400.0..=480.0)?;
        within("the prior weight", self.prior_weight, 0.0..=1.5)?;
        within("the beam width", self.beam_width, 1..=128)?;
        if self.pedal == Pedal::Controller && self.ensemble.is_some() {
            return Err(Error::Unsupported(
                "an ensemble has no sustain pedal to send as a controller; set the pedal to notes"
                    .into(),
            ));
        }
        Ok(())
    }

    pub(crate) fn tracker_options<'a>(
        &self,
        timing: Timing,
        source: Traits,
        Model(bundle): &'a Model,
    ) -> notes::Options<'a> {
        notes::Options {
            decode: decode::Options {
                decoder: self.decoder,
                prior: &bundle.prior,
                thresholds: source.thresholds.unwrap_or(bundle.onsets),
                sensitivity: self.sensitivity,
                prior_weight: self.prior_weight * source.prior_share,
                beam_width: self.beam_width,
            },
            model: bundle.note_model.as_ref(),
            thresholds: bundle.note_thresholds(timing),
            lowest_note: self.lowest_note,
            highest_note: self.highest_note,
            transpose: self.transpose,
            channels: std::array::from_fn(|part| self.channel_of(part)),
            shortest_frames: f64::from(self.shortest_note_ms) / 1000.0 * FRAMES_PER_SECOND,
            fixed_velocity: self.fixed_velocity,
            velocity_gain_db: self.velocity_gain_db,
            treble_db_per_key: source.treble_db_per_key,
            has_pedal: source.has_pedal,
            has_decay: source.has_decay,
        }
    }

    pub(crate) fn ensemble_options(&self, ablation: Ablation) -> Option<ensemble::Options> {
        self.ensemble.map(|ensemble| ensemble::Options {
            ensemble,
            tuning_hz: self.tuning_hz,
            prior_weight: self.prior_weight,
            is_plca_alone: ablation.no_convnet,
        })
    }
}
