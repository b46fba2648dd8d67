//! Defines and applies the notation flags: the tempo, the bars, the grid and the hands.

use clap::Args;
use overhear_engine::files::{
    Grid, Note, PedalPress, Performance, Quantizer, Tempo, Transcription, split_hands,
};
use overhear_engine::{Pedal, Settings};

/// A note at most this long before the downbeat is meant to be on it, and adds no upbeat bar.
const EARLY_SECONDS: f64 = 0.06;
const DAY_SECONDS: f64 = 24.0 * 3600.0;

#[derive(Args)]
pub struct Notation {
    /// The MIDI file's tempo; notes keep their time
    #[arg(long, value_name = "BPM", default_value_t = Tempo::default().quarters_per_minute)]
    tempo: f64,
    /// Moves all notes, so that this time in the recording is on a bar line
    #[arg(long, value_name = "SECONDS", value_parser = |text: &str| number_up_to(text, DAY_SECONDS))]
    downbeat: Option<f64>,
    /// Moves notes to a grid at that tempo: 1/4, 1/8, 1/16 or 1/32, with a T after it for triplets
    #[arg(long, value_name = "GRID")]
    quantize: Option<Grid>,
    /// The share of the way to the grid that notes move, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = 1.0, requires = "quantize")]
    #[arg(value_parser = |text: &str| number_up_to(text, 1.0))]
    quantize_strength: f64,
    /// Writes a track for each hand
    #[arg(long, conflicts_with = "instruments")]
    split_hands: bool,
}

impl Notation {
    pub fn tempo(&self) -> Tempo {
        Tempo { quarters_per_minute: self.tempo, ..Tempo::default() }
    }

    pub fn performance(&self, found: &Transcription, settings: &Settings) -> Performance {
        let releases = found.notes.iter().zip(&found.key_release_seconds);
        let keys: Vec<_> =
            releases.map(|(note, release)| Note { end_seconds: *release, ..*note }).collect();
        let mut performance = Performance::new(found.notes.clone());
        performance.hands = self.split_hands.then(|| split_hands(&keys));
        if settings.pedal == Pedal::Controller {
            let presses = found
                .pedal_seconds
                .iter()
                .map(|down| PedalPress::new(down.start, down.end, settings.channel));
            (performance.notes, performance.pedal) = (keys, Some(presses.collect()));
        }
        if let Some(downbeat_seconds) = self.downbeat {
            self.move_to_bar_line(&mut performance, downbeat_seconds);
        }
        if let Some(grid) = self.quantize {
            performance.quantize(Quantizer::new(grid, self.quantize_strength), self.tempo());
        }
        performance
    }

    /// Shifts the performance so that the downbeat lands on the first bar line that leaves room for
    /// the upbeat.
    fn move_to_bar_line(&self, performance: &mut Performance, downbeat_seconds: f64) {
        let Some(first) = performance.notes.first() else { return };
        let bar_seconds = f64::from(self.tempo().beats_per_bar) * 60.0 / self.tempo;
        let upbeat_seconds = (downbeat_seconds - first.onset_seconds - EARLY_SECONDS).max(0.0);
        let shift = (upbeat_seconds / bar_seconds).ceil() * bar_seconds - downbeat_seconds;
        let notes = performance
            .notes
            .iter_mut()
            .flat_map(|note| [&mut note.onset_seconds, &mut note.end_seconds]);
        let presses = performance
            .pedal
            .iter_mut()
            .flatten()
            .flat_map(|press| [&mut press.down_seconds, &mut press.up_seconds]);
        notes.chain(presses).for_each(|seconds| *seconds = (*seconds + shift).max(0.0));
    }
}

fn number_up_to(text: &str, most: f64) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (0.0..=most).contains(number));
    number.ok_or_else(|| format!("use a number from 0 to {most}"))
}
