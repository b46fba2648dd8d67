//! A small modal piano synthesiser: stiff, slightly detuned strings, plus hammer noise.

use std::f32::consts::{PI, TAU};

const MAX_VOICES: usize = 48;
const PARTIALS: usize = 28;
/// The hammer strikes at this fraction of the string's length, which weakens every eighth partial.
const STRIKE_POINT: f32 = 0.12;
const LANES: usize = 8;
/// Each partial has two modes, one per string. The hammer noise takes one more group.
const GROUPS: usize = 2 * PARTIALS / LANES + 1;

/// A group of damped complex oscillators, laid out so that the compiler vectorises them.
#[derive(Clone, Copy, Default)]
struct Modes {
    re: [f32; LANES],
    im: [f32; LANES],
    pole_re: [f32; LANES],
    pole_im: [f32; LANES],
}

struct Voice {
    note: u8,
    modes: [Modes; GROUPS],
    /// The attack gain, which ramps from 0 to 1.
    attack: f32,
    attack_step: f32,
    /// The release gain, which decays from 1 once the key is released.
    damper: f32,
    damper_step: f32,
    is_released: bool,
    samples_left: u32,
}

impl Voice {
    fn new(note: u8, velocity: u8, sample_rate: f32) -> Self {
        let (octaves, force) = ((f32::from(note) - 60.0) / 12.0, f32::from(velocity) / 127.0);
        let fundamental_hz = 261.626 * octaves.exp2();
        let stiffness = 3e-4 * (1.3 * octaves.max(-1.3)).exp2();
        let bright_hz = (450.0 + 2200.0 * force * force) * (0.3 * octaves).exp2();
        let ring_seconds = 3.0 * (-0.65 * octaves).exp2();

        let strings = (1..=PARTIALS).flat_map(|partial| {
            let n = partial as f32;
            let hz = n * fundamental_hz * ((1.0 + stiffness * n * n) / (1.0 + stiffness)).sqrt();
            // The soundboard barely radiates the lowest frequencies.
            let radiated = hz * hz / (hz * hz + 110.0 * 110.0);
            let level = radiated * (PI * n * STRIKE_POINT).sin()
                / n.powf(1.2)
                / (1.0 + (hz / bright_hz).powi(2));
            let seconds = ring_seconds / (1.0 + 0.04 * n + (hz / 2500.0).powi(2));
            // One string decays quickly. The other decays slowly, and beats against the first.
            [(hz, 0.72 * level, 0.16 * seconds), (hz * 1.0005, 0.28 * level, seconds)]
        });
        let mut modes: Vec<_> = strings.filter(|(hz, ..)| *hz < 0.45 * sample_rate).collect();
        let total = modes.iter().map(|(_, level, _)| level * level).sum::<f32>().sqrt().max(1e-9);
        modes.extend(
            [83.0, 127.0, 191.0, 283.0, 419.0, 631.0, 947.0, 1409.0]
                .map(|hz| (hz, 0.035 * total, 0.018)),
        );

        let gain = 0.2 * force.powf(1.7) / total;
        let mut groups = [Modes::default(); GROUPS];
        for (index, (hz, level, seconds)) in modes.into_iter().enumerate() {
            let (group, lane) = (&mut groups[index / LANES], index % LANES);
            let (decay, (sine, cosine)) =
                ((-1.0 / (seconds * sample_rate)).exp(), (TAU * hz / sample_rate).sin_cos());
            // Scattered phases keep the partials from adding up to a buzz.
            let phase = ((index / 2).pow(2) * (usize::from(note) + 7)) as f32;
            (group.re[lane], group.im[lane]) =
                (gain * level * phase.cos(), gain * level * phase.sin());
            (group.pole_re[lane], group.pole_im[lane]) = (decay * cosine, decay * sine);
        }
        Self {
            note,
            modes: groups,
            attack: 0.0,
            attack_step: 1.0 / (0.002 * sample_rate),
            damper: 1.0,
            damper_step: (-1.0 / (0.05 * sample_rate)).exp(),
            is_released: false,
            samples_left: (7.0 * ring_seconds * sample_rate) as u32,
        }
    }

    fn next_sample(&mut self) -> f32 {
        let mut sums = [0.0; LANES];
        for Modes { re, im, pole_re, pole_im } in &mut self.modes {
            for lane in 0..LANES {
                // The offset keeps decayed partials from becoming denormal numbers, which are slow.
                (re[lane], im[lane]) = (
                    re[lane] * pole_re[lane] - im[lane] * pole_im[lane] + 1e-20,
                    re[lane] * pole_im[lane] + im[lane] * pole_re[lane],
                );
                sums[lane] += im[lane];
            }
        }
        self.attack = (self.attack + self.attack_step).min(1.0);
        self.samples_left = self.samples_left.saturating_sub(1);
        if self.is_released {
            self.damper *= self.damper_step;
        }
        self.attack * self.damper * sums.iter().sum::<f32>()
    }
}

#[derive(Default)]
pub struct Piano {
    /// The oldest voice comes first.
    voices: Vec<Voice>,
}

impl Piano {
    pub fn strike(&mut self, note: u8, velocity: u8, sample_rate: u32) {
        if self.voices.len() == MAX_VOICES {
            self.voices.remove(self.voices.iter().position(|voice| voice.is_released).unwrap_or(0));
        }
        self.voices.push(Voice::new(note, velocity, sample_rate as f32));
    }

    pub fn release(&mut self, note: u8) {
        self.voices
            .iter_mut()
            .filter(|voice| voice.note == note)
            .for_each(|voice| voice.is_released = true);
    }

    /// Returns the sum of the voices, soft-clipped to full scale.
    pub fn next_sample(&mut self) -> f32 {
        self.voices.retain(|voice| voice.damper > 1e-4 && voice.samples_left > 0);
        self.voices.iter_mut().map(Voice::next_sample).sum::<f32>().tanh()
    }
}
