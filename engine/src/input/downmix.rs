//! Mixes any number of channels to mono. It removes glitches and DC, and corrects polarity so that
//! no channel cancels another.

/// A sample up to this level is never a glitch. No converter exceeds it, though a mixer can.
const SAFE_LEVEL: f32 = 2.0;
/// A sample above `SAFE_LEVEL` is a glitch if it is also this many times the recent peak.
const GLITCH_RATIO: f32 = 8.0;
/// A sample above this is always a glitch.
const LOUDEST: f32 = 1e6;
/// The DC filter's cutoff is an octave below the lowest key.
const DC_CUTOFF_HZ: f32 = 13.0;
/// The time constant of the channels' power and covariance estimates.
const MEMORY_SECONDS: f32 = 4.0;
/// The interval at which the channels' weights are recomputed.
const UPDATE_SECONDS: f32 = 0.002;
/// A channel is inverted only below this correlation, since spaced microphones are often a little
/// out of phase.
const OPPOSED_CORRELATION: f64 = -0.75;
/// Keeps decaying state out of the denormal numbers, which are slow.
const INAUDIBLE: f32 = 1e-10;

#[derive(Clone, Default)]
struct Channel {
    last: f32,
    peak: f32,
    dc: Option<f32>,
    clean: f32,
    power: f64,
    /// The covariance with the reference channel.
    covariance: f64,
    flipped: bool,
    weight: f32,
    weight_step: f32,
}

impl Channel {
    /// Replaces a glitch with the last good sample, and removes DC.
    fn condition(&mut self, sample: f32, dc_step: f32) {
        let limit = (GLITCH_RATIO * self.peak).clamp(SAFE_LEVEL, LOUDEST);
        // The comparison is false for NaN too. Audio that stays loud raises the limit gradually.
        if sample.abs() <= limit {
            self.last = sample;
            self.peak = self.peak.max(sample.abs());
        } else if sample.abs() <= LOUDEST {
            self.peak = 1.05 * limit / GLITCH_RATIO;
        }
        // An offset that is there from the start would otherwise sound as a thump.
        let dc = self.dc.get_or_insert(self.last);
        let clean = self.last - *dc;
        *dc = if clean.abs() < INAUDIBLE { self.last } else { *dc + dc_step * clean };
        self.clean = clean;
    }
}

/// Mixes a stream of samples down to mono.
pub struct Downmix {
    channels: Vec<Channel>,
    /// The loudest channel, which the others' polarity is measured against.
    reference: usize,
    dc_step: f32,
    update_samples: u32,
    samples_to_update: u32,
}

impl Downmix {
    /// Creates a downmix that starts with equal weights for all channels.
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        let update_samples = (UPDATE_SECONDS * sample_rate as f32) as u32;
        let mut downmix = Self {
            channels: vec![Channel::default(); channels],
            reference: 0,
            dc_step: std::f32::consts::TAU * DC_CUTOFF_HZ / sample_rate as f32,
            update_samples,
            samples_to_update: 0,
        };
        downmix.clear();
        downmix
    }

    /// Resets the state, as at the start of a stream.
    pub fn clear(&mut self) {
        let weight = 1.0 / self.channels.len() as f32;
        self.channels.fill(Channel { weight, ..Channel::default() });
        (self.reference, self.samples_to_update) = (0, self.update_samples);
    }

    /// Returns the mix of one value from each channel, or only the channel that `only` selects.
    pub fn mix(&mut self, values: &[f32], only: Option<usize>) -> f32 {
        let is_silent = |(channel, sample): (&Channel, &f32)| {
            *sample == 0.0 && channel.dc == Some(0.0) && channel.last == 0.0
        };
        if self.channels.iter().zip(values).all(is_silent) {
            return 0.0;
        }
        for (channel, sample) in self.channels.iter_mut().zip(values) {
            channel.condition(*sample, self.dc_step);
        }
        let (reference, mut sum) = (self.channels[self.reference].clean, 0.0);
        for channel in &mut self.channels {
            channel.power += f64::from(channel.clean * channel.clean);
            channel.covariance += f64::from(channel.clean * reference);
            channel.weight += channel.weight_step;
            sum += channel.weight * channel.clean;
        }
        self.samples_to_update -= 1;
        if self.samples_to_update == 0 {
            self.samples_to_update = self.update_samples;
            self.update_weights();
        }
        only.map_or(sum, |only| self.channels[only.min(self.channels.len() - 1)].clean)
    }

    /// Sets each channel's polarity, and the weight that it glides towards.
    fn update_weights(&mut self) {
        let Channel { power: reference_power, flipped: reference_flipped, .. } =
            self.channels[self.reference];
        let (mut loudest, mut amplitudes) = (0f64, 0.0);
        for channel in &self.channels {
            loudest = loudest.max(channel.power.sqrt());
            amplitudes += channel.power.sqrt();
        }
        // Silent channels do not make the mix quieter.
        let gain =
            if loudest > 0.0 { loudest / amplitudes } else { 1.0 / self.channels.len() as f64 };
        let keep = f64::from(1.0 - UPDATE_SECONDS / MEMORY_SECONDS);
        for channel in &mut self.channels {
            let as_mixed = if channel.flipped == reference_flipped {
                channel.covariance
            } else {
                -channel.covariance
            };
            channel.flipped ^=
                as_mixed < OPPOSED_CORRELATION * (channel.power * reference_power).sqrt();
            let wanted = if channel.flipped { -gain } else { gain } as f32;
            channel.weight_step = 0.5 * (wanted - channel.weight) / self.update_samples as f32;
            let keep = if channel.power > 1e-30 { keep } else { 0.0 };
            channel.power *= keep;
            channel.covariance *= keep;
            channel.peak = (0.99 * channel.peak).max(INAUDIBLE);
        }
        if let Some(louder) =
            self.channels.iter().position(|channel| channel.power > 4.0 * reference_power)
        {
            self.reference = louder;
            self.channels.iter_mut().for_each(|channel| channel.covariance = 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(n: usize) -> f32 {
        0.1 * (n as f32 * 0.06).sin()
    }

    /// Returns the mix's largest deviation from the tone, in either polarity, after 100 ms.
    fn error<const N: usize>(values: impl Fn(usize) -> [f32; N]) -> f32 {
        let mut downmix = Downmix::new(48_000, N);
        let mixed: Vec<f32> = (0..24_000).map(|n| downmix.mix(&values(n), None)).collect();
        assert!(mixed.iter().all(|sample| sample.is_finite()));
        (4_800..24_000).map(|n| (mixed[n].abs() - tone(n).abs()).abs()).fold(0.0, f32::max)
    }

    #[test]
    fn the_sound_survives_every_wiring() {
        assert!(error(|n| [tone(n), tone(n)]) < 0.004);
        assert!(error(|n| [tone(n), -tone(n)]) < 0.004);
        assert!(error(|n| [0.0, tone(n)]) < 0.004);
        assert!(error(|n| [0.0, 0.0, tone(n), 0.0, -tone(n), 0.0]) < 0.004);
        assert!(error(|n| [tone(n) + 0.5]) < 0.004);
    }

    #[test]
    fn glitches_are_bridged() {
        for glitch in [f32::NAN, f32::INFINITY, -1e30, 1e4, 50.0] {
            assert!(error(|n| [if n % 5_000 == 0 { glitch } else { tone(n) }]) < 0.01, "{glitch}");
        }
    }

    #[test]
    fn audio_that_stays_above_full_scale_is_not_a_glitch() {
        let mut downmix = Downmix::new(48_000, 1);
        let mixed = (0..9_600).map(|n| downmix.mix(&[300.0 * tone(n)], None)).skip(4_800);
        assert!((mixed.fold(0.0, f32::max) - 30.0).abs() < 0.5);
    }
}
