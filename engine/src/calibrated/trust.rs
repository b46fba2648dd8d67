//! How well the profile suits the recording, judged by whether the fit finds the ConvNet's notes.

use super::Case;

/// The share of the evidence that is kept from one chunk to the next.
const MEMORY: f32 = 0.8;
/// The fit has no say below the first agreement, and its whole say above the second.
const TRUSTED: [f32; 2] = [0.6, 0.8];

/// Energies of the fit's onsets.
#[derive(Default)]
pub struct Trust {
    confirmed: f32,
    all: f32,
}

impl Trust {
    /// Takes in a chunk's cases, and tells each of them the agreement so far.
    pub fn update(&mut self, cases: &mut [Case]) {
        let energy = |case: &Case| case.fitted_level().powi(2);
        let heard = cases.iter().filter(|case| case.candidate.log_odds > 0.0);
        self.confirmed = MEMORY * self.confirmed + heard.map(energy).sum::<f32>();
        self.all = MEMORY * self.all + cases.iter().map(energy).sum::<f32>();
        cases.iter_mut().for_each(|case| case.set_agreement(self.agreement()));
    }

    fn agreement(&self) -> f32 {
        self.confirmed / self.all.max(1e-6)
    }

    /// From 0 to 1.
    pub fn share(&self) -> f32 {
        ((self.agreement() - TRUSTED[0]) / (TRUSTED[1] - TRUSTED[0])).clamp(0.0, 1.0)
    }
}
