//! A second pass over the few keys in which the shipped ConvNet detects an onset. One small net
//! corrects each velocity, and another estimates when notes end.
//!
//! The ConvNet runs for all 88 keys in every frame, and has about two seconds of context. These
//! nets run for a few keys at a time, so they can afford more of the spectrum, and the last 16
//! seconds of playing. They read the ConvNet's own outputs, and never their own corrections, so
//! their errors cannot accumulate.

mod articulation;
mod attack;
mod ending;
mod ending_inputs;
mod frames;
mod nets;
mod strikes;
mod velocity_inputs;

pub use attack::Subject;
pub use ending::EndingOdds;
pub use ending_inputs::ENDING_INPUTS;
pub use nets::{Nets, ShippedNets};
pub use velocity_inputs::VELOCITY_INPUTS;

use ending::Forecast;
use frames::Frames;
use strikes::Strikes;

use crate::features::cqt::Spectrum;
use crate::shared::activations::Activations;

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
        is_first_stream: bool,
        activations: &mut Activations,
        nets: &mut impl Nets,
    ) {
        self.frames.push(spectrum_db, activations);
        let attacks = attack::find(activations, self.frames.now());
        self.strikes.set_pending(&attacks);
        if is_first_stream {
            self.strikes.remember(self.frames.now(), activations);
            self.forecast_endings(nets);
        }
        activations.endings = ending::due(&self.forecasts, self.frames.now());
        let likely =
            attacks.iter().filter(|x| x.has_velocity && x.probability > LEAST_FOR_VELOCITY);
        let correct = |attack| {
            let inputs = velocity_inputs::compute(attack, activations, &self.frames, &self.strikes);
            (attack.key, nets.velocity(attack.subject(self.frames.now()), &inputs))
        };
        for (key, steps) in likely.map(correct).collect::<Vec<_>>() {
            activations.touch.iter_mut().for_each(|touch| touch.velocity[key] += steps);
        }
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
