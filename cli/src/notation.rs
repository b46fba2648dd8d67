//! Defines and applies the notation flags: the tempo, the bars, the grid and the hands.

use std::path::Path;

use clap::Args;
use overhear_engine::files::{
    is_score_name, write_score, write_with_checksum, write_with_tempo_map_and_checksum,
};
use overhear_engine::notation::{
    BarFinder, Bars, Corrections, Grid, Key, Metre, Performance, Quantizer, Score, Tempo, TempoMap,
    split_hands,
};
use overhear_engine::{Error, Settings};

use crate::following::{Following, Remarks};
use crate::outputs::TITLE;

const DAY_SECONDS: f64 = 24.0 * 3600.0;

#[derive(Clone, Copy)]
enum TempoFlag {
    Auto,
    QuartersPerMinute(f64),
}

#[derive(Args)]
pub struct Notation {
    /// The tempo in quarter notes, or `auto` to find the beats, bars and key in the playing; notes
    /// keep their time [default: auto for a score, else 120 or the MIDI input's own]
    #[arg(long, value_name = "BPM", value_parser = tempo)]
    tempo: Option<TempoFlag>,
    /// The rough tempo in quarter notes, if `auto` counts too fast or too slowly
    #[arg(long, value_name = "BPM")]
    tempo_near: Option<f64>,
    /// The time signature, such as 3/4; without a --tempo, it implies `auto`
    #[arg(long)]
    metre: Option<Metre>,
    /// The key, such as Eb or c#m
    #[arg(long)]
    key: Option<Key>,
    /// A time in the recording that is on a bar line; at a fixed tempo, all notes move to put it there
    #[arg(long, value_name = "SECONDS", value_parser = |text: &str| number_up_to(text, DAY_SECONDS))]
    downbeat: Option<f64>,
    /// Moves notes to a grid on the beats: 1/4, 1/8, 1/16 or 1/32, with a T after it for triplets
    #[arg(long, value_name = "GRID")]
    quantize: Option<Grid>,
    /// The share of the way to the grid that notes move, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = 1.0, requires = "quantize")]
    #[arg(value_parser = |text: &str| number_up_to(text, 1.0))]
    quantize_strength: f64,
    /// Writes a track for each hand
    #[arg(long)]
    split_hands: bool,
}

/// The notes that are to be written.
pub struct Playing<'a> {
    /// The notes in order of onset, ending when their keys are released, with the pedal.
    pub keys: Performance,
    /// The same notes in the form that a MIDI or CSV file gets.
    pub written: Performance,
    /// The tempo that holds unless a flag changes it.
    pub tempo: Tempo,
    /// The title of a score.
    pub title: &'a str,
    pub settings: &'a Settings,
}

impl Notation {
    pub fn check(&self) -> Result<(), Box<dyn std::error::Error>> {
        self.fixed_tempo(Tempo::default()).check()?;
        let Some(quarters_per_minute) = self.tempo_near else { return Ok(()) };
        if let Some(TempoFlag::QuartersPerMinute(_)) = self.tempo {
            return Err(
                "--tempo-near guides --tempo auto, and cannot be used with a fixed tempo".into()
            );
        }
        Ok(Tempo { quarters_per_minute, ..Tempo::default() }.check()?)
    }

    /// Writes a score, a CSV file or a MIDI file, as the output's name asks.
    pub fn write(&self, playing: Playing, output: &Path) -> Result<Remarks, Error> {
        let follows_playing = match self.tempo {
            Some(tempo) => matches!(tempo, TempoFlag::Auto),
            None => is_score_name(output) || self.metre.is_some() || self.tempo_near.is_some(),
        };
        if !follows_playing {
            return self.write_at_fixed_tempo(playing, output).map(|()| Remarks::default());
        }
        let mut corrections = Corrections::default();
        (corrections.metre, corrections.key) = (self.metre, self.key);
        corrections.near_quarters_per_minute = self.tempo_near;
        corrections.downbeat_seconds.extend(self.downbeat);
        let following =
            Following::find(&playing.keys, &corrections, self.fixed_tempo(playing.tempo))?;
        self.write_following(playing, &following, output)?;
        Ok(following.remarks)
    }

    fn fixed_tempo(&self, mut tempo: Tempo) -> Tempo {
        if let Some(TempoFlag::QuartersPerMinute(given)) = self.tempo {
            tempo.quarters_per_minute = given;
        }
        if let Some(metre) = self.metre {
            (tempo.beats_per_bar, tempo.beat_unit) = (metre.count(), metre.unit());
        }
        tempo
    }

    fn quantizer(&self) -> Option<Quantizer> {
        self.quantize.map(|grid| Quantizer::new(grid, self.quantize_strength))
    }

    fn write_at_fixed_tempo(&self, playing: Playing, output: &Path) -> Result<(), Error> {
        let Playing { keys, mut written, tempo, title, settings } = playing;
        let (tempo, is_score) = (self.fixed_tempo(tempo), is_score_name(output));
        let key = self.key.or_else(|| is_score.then(|| BarFinder::new(&keys).key()));
        if is_score {
            written = keys;
        } else if self.split_hands {
            written.hands = Some(split_hands(&keys.notes));
        }
        if let Some(downbeat_seconds) = self.downbeat {
            move_to_bar_line(&mut written, downbeat_seconds, tempo);
        }
        if let Some(quantizer) = self.quantizer() {
            written.quantize(quantizer, tempo);
        }
        let Some(key) = key else {
            return write_with_checksum(output, &written, tempo, TITLE, settings);
        };
        let whole = [(0..written.notes.len(), Bars::steady(tempo, 0.0, key)?)];
        if is_score {
            return write_score(output, &Score::new(&written, &whole, settings)?, title);
        }
        let map = TempoMap::new(&written.notes, &whole)?;
        write_with_tempo_map_and_checksum(output, &written, &map, TITLE, settings)
    }

    fn write_following(
        &self,
        playing: Playing,
        following: &Following,
        output: &Path,
    ) -> Result<(), Error> {
        let Playing { mut keys, mut written, title, settings, .. } = playing;
        let map = TempoMap::new(&keys.notes, &following.passages)?;
        let quantize = |performance: &mut Performance| {
            self.quantizer().inspect(|quantizer| following.quantize(performance, *quantizer, &map));
        };
        if is_score_name(output) {
            quantize(&mut keys);
            return write_score(output, &Score::new(&keys, &following.passages, settings)?, title);
        }
        if self.split_hands {
            written.hands = Some(Score::split_hands(&keys, &following.passages));
        }
        quantize(&mut written);
        write_with_tempo_map_and_checksum(output, &written, &map, TITLE, settings)
    }
}

/// Shifts the performance so that the downbeat lands on the first bar line that leaves room for the
/// upbeat.
fn move_to_bar_line(performance: &mut Performance, downbeat_seconds: f64, tempo: Tempo) {
    let Some(first) = performance.notes.first() else { return };
    let upbeat_start = tempo.bar_start_seconds(first.onset_seconds - downbeat_seconds).min(0.0);
    performance.move_times(|seconds| (seconds - (downbeat_seconds + upbeat_start)).max(0.0));
}

fn tempo(text: &str) -> Result<TempoFlag, &'static str> {
    match text {
        "auto" => Ok(TempoFlag::Auto),
        _ => (text.parse().map(TempoFlag::QuartersPerMinute))
            .map_err(|_| "use `auto`, or a number from 10 to 999"),
    }
}

fn number_up_to(text: &str, most: f64) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (0.0..=most).contains(number));
    number.ok_or_else(|| format!("use a number from 0 to {most}"))
}
