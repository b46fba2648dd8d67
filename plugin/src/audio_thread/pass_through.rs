//! The audio's own way through: untouched, delayed by the reported latency, or muted.

use crate::bridge::Format;

/// Long enough that muting does not click.
const FADE_SECONDS: f32 = 0.005;

pub struct PassThrough {
    /// Per channel. It is always filled, so a change of timing finds audio in it.
    delay_lines: Vec<Vec<f32>>,
    cursor: usize,
    /// Frames written since the lines were cleared. Zeroing them would take too long for `reset`.
    filled: usize,
    gain: f32,
    fade_step: f32,
}

impl PassThrough {
    pub fn new(format: Format, latency_frames: usize, muted: bool) -> Self {
        Self {
            delay_lines: vec![vec![0.0; latency_frames]; format.channels],
            cursor: 0,
            filled: 0,
            gain: (!muted).into(),
            fade_step: 1.0 / (FADE_SECONDS * format.sample_rate as f32),
        }
    }

    pub fn clear(&mut self) {
        self.filled = 0;
    }

    pub fn process(&mut self, audio: &mut [&mut [f32]], delayed: bool, muted: bool) {
        let step = if muted { -self.fade_step } else { self.fade_step };
        let mut after = (self.cursor, self.filled, self.gain);
        for (channel, line) in audio.iter_mut().zip(&mut self.delay_lines) {
            let (mut cursor, mut filled, mut gain) = (self.cursor, self.filled, self.gain);
            for sample in channel.iter_mut() {
                let old = std::mem::replace(&mut line[cursor], *sample);
                if delayed {
                    *sample = if filled == line.len() { old } else { 0.0 };
                }
                cursor = if cursor + 1 == line.len() { 0 } else { cursor + 1 };
                filled = line.len().min(filled + 1);
                gain = (gain + step).clamp(0.0, 1.0);
                // Even a gain of one would change NaNs and denormal numbers.
                if gain < 1.0 {
                    *sample = if gain > 0.0 { *sample * gain } else { 0.0 };
                }
            }
            after = (cursor, filled, gain);
        }
        (self.cursor, self.filled, self.gain) = after;
    }
}
