//! Measures how well the profile suits the recording, by whether the fit and the ConvNet find the
//! same notes.

use super::proposals::Proposal;

/// The share of the evidence that is kept from one chunk to the next.
const MEMORY: f32 = 0.8;
/// The fit is ignored below the first agreement, and trusted in full above the second.
const TRUSTED: [f32; 2] = [0.6, 0.8];

/// The decaying energy of the fit's onsets: those that the ConvNet confirms, and all of them.
#[derive(Default)]
pub struct Agreement {
    confirmed: f32,
    all: f32,
}

impl Agreement {
    /// Adds a chunk's proposals, and stores the agreement so far in each of them.
    pub fn update(&mut self, proposals: &mut [Proposal]) {
        let energy = |proposal: &Proposal| proposal.fitted_level().powi(2);
        let confirmed = proposals.iter().filter(|proposal| proposal.candidate.log_odds > 0.0);
        self.confirmed = MEMORY * self.confirmed + confirmed.map(energy).sum::<f32>();
        self.all = MEMORY * self.all + proposals.iter().map(energy).sum::<f32>();
        proposals.iter_mut().for_each(|proposal| proposal.set_agreement(self.share()));
    }

    fn share(&self) -> f32 {
        self.confirmed / self.all.max(1e-6)
    }

    /// Returns how far to trust the fit, from 0 to 1.
    pub fn trust(&self) -> f32 {
        ((self.share() - TRUSTED[0]) / (TRUSTED[1] - TRUSTED[0])).clamp(0.0, 1.0)
    }
}
