//! A second pass over the few keys in which the shipped ConvNet detects an onset. Three small nets
//! correct each onset's probability and each velocity, and estimate when notes end.
//!
//! The ConvNet runs for all 88 keys in every frame, and has about two seconds of context. These
//! nets run for a few keys at a time, so they can afford more of the spectrum, and the last 16
//! seconds of playing. That context shows how this piano sounds and what is being repeated. They
//! read the ConvNet's own outputs, and never their own corrections, so their errors cannot
//! accumulate.

mod articulation;
mod attack;
mod encoding;
mod ending;
mod ending_inputs;
mod frames;
mod nets;
mod onset_inputs;
mod strikes;
mod velocity_inputs;

pub use attack::Subject;
pub use ending::EndingOdds;
pub use ending_inputs::ENDING_INPUTS;
pub use nets::{Nets, ShippedNets};
pub use onset_inputs::ONSET_INPUTS;
pub use velocity_inputs::VELOCITY_INPUTS;

use attack::Attack;
use ending::Forecast;
use frames::Frames;
use strikes::Strikes;

use crate::KEYS;
use crate::features::cqt::Spectrum;
use crate::shared::activations::Activations;
use crate::shared::exponential::{log_odds, sigmoid};

/// The ConvNet is hardly ever wrong about an onset that is likelier than this.
const SURE_PROBABILITY: f32 = 0.997;
/// A less likely onset is seldom sent, and keeps the ConvNet's velocity.
const LEAST_FOR_VELOCITY: f32 = 0.1;

#[derive(Default)]
pub struct SecondPass {
    frames: Frames,
    strikes: Strikes,
    forecasts: Vec<Forecast>,
}

impl SecondPass {
    /// Advances by a frame that the ConvNet has skipped.
    pub fn skip(&mut self, spectrum_db: &Spectrum, activations: &mut Activations) {
        self.frames.push_skipped(spectrum_db);
        activations.endings = ending::due(&self.forecasts, self.frames.now());
    }

    /// Corrects the ConvNet's `activations` in place. Only the first stream, which is never
    /// skipped, adds to the stored context. So Aligned gives the same notes whether Live is on or
    /// not.
    pub fn step(
        &mut self,
        spectrum_db: &Spectrum,
        channels: &[[f32; KEYS]],
        is_first_stream: bool,
        activations: &mut Activations,
        nets: &mut impl Nets,
    ) {
        self.frames.push(spectrum_db, channels, activations);
        let attacks = attack::find(activations, self.frames.now());
        self.strikes.set_pending(&attacks);
        if is_first_stream {
            self.strikes.remember(&attacks, &self.frames, activations);
            self.forecast_endings(nets);
        }
        activations.endings = ending::due(&self.forecasts, self.frames.now());
        let corrections: Vec<_> =
            attacks.iter().map(|attack| self.corrections(attack, activations, nets)).collect();
        for (attack, (factor, steps)) in attacks.iter().zip(corrections) {
            attack.ages().for_each(|age| activations.onset[age][attack.key] *= factor);
            activations.touch.iter_mut().for_each(|touch| touch.velocity[attack.key] += steps);
        }
    }

    /// Returns the factor for the attack's probability, and the MIDI steps to add to its velocity.
    fn corrections(
        &self,
        attack: &Attack,
        activations: &Activations,
        nets: &mut impl Nets,
    ) -> (f32, f32) {
        let (subject, mut probability) = (attack.subject(self.frames.now()), attack.probability);
        if probability < SURE_PROBABILITY && nets.wants_onset(subject) {
            let inputs = onset_inputs::compute(attack, activations, &self.frames, &self.strikes);
            probability = sigmoid(log_odds(probability) + nets.onset(subject, &inputs));
        }
        let steps = (attack.has_velocity && probability > LEAST_FOR_VELOCITY).then(|| {
            let inputs = velocity_inputs::compute(attack, activations, &self.frames, &self.strikes);
            nets.velocity(subject, &inputs)
        });
        (probability / attack.probability, steps.unwrap_or_default())
    }

    fn forecast_endings(&mut self, nets: &mut impl Nets) {
        let now = self.frames.now();
        self.forecasts.clear();
        for strike in self.strikes.ringing(now) {
            let inputs = ending_inputs::compute(strike, &self.frames, &self.strikes);
            let subject = strike.attack.subject(now);
            self.forecasts.push(Forecast::new(subject, &nets.ending(subject, &inputs)));
        }
    }
}

#[cfg(test)]
mod tests;
