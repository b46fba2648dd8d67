//! Passes the audio through: unchanged, delayed by the reported latency, or muted.

use crate::bridge::Format;

/// The mute's fade, which is long enough not to click.
const FADE_SECONDS: f32 = 0.005;

pub struct PassThrough {
    /// One line per channel. They are always written, so a switch to Aligned leaves no gap.
    delay_lines: Vec<Vec<f32>>,
    length: usize,
    cursor: usize,
    /// The samples written since `clear`. Zeroing the lines would take too long for `reset`.
    filled: usize,
    gain: f32,
    fade_step: f32,
}

impl PassThrough {
    pub fn new(format: Format, latency_samples: usize, muted: bool) -> Self {
        Self {
            delay_lines: vec![vec![0.0; latency_samples]; format.channels],
            length: latency_samples,
            cursor: 0,
            filled: 0,
            gain: (!muted).into(),
            fade_step: 1.0 / (FADE_SECONDS * format.sample_rate as f32),
        }
    }

    pub fn clear(&mut self) {
        self.filled = 0;
    }

    pub fn process(
        &mut self,
        audio: &mut [&mut [f32]],
        block_len: usize,
        delayed: bool,
        muted: bool,
    ) {
        let mut done = 0;
        while done < block_len {
            let run = (block_len - done).min(self.length - self.cursor);
            for (channel, line) in audio.iter_mut().zip(&mut self.delay_lines) {
                let (block, line) =
                    (&mut channel[done..done + run], &mut line[self.cursor..][..run]);
                if delayed {
                    block.swap_with_slice(line);
                    block[..run.min(self.length - self.filled)].fill(0.0);
                } else {
                    line.copy_from_slice(block);
                }
            }
            self.cursor = (self.cursor + run) % self.length;
            self.filled = self.length.min(self.filled + run);
            done += run;
        }
        // Even a gain of one would change NaNs and denormal numbers.
        if muted || self.gain < 1.0 {
            self.fade(audio, block_len, if muted { -self.fade_step } else { self.fade_step });
        }
    }

    fn fade(&mut self, audio: &mut [&mut [f32]], block_len: usize, step: f32) {
        let gain_after = |steps: usize| (self.gain + step * steps as f32).clamp(0.0, 1.0);
        for (index, sample) in audio.iter_mut().flat_map(|channel| channel.iter_mut().enumerate()) {
            match gain_after(index + 1) {
                0.0 => *sample = 0.0,
                1.0 => {}
                gain => *sample *= gain,
            }
        }
        self.gain = gain_after(block_len);
    }
}
