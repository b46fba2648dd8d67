//! Defines the flags that choose parts of a recording, and cuts a transcription into its passages.

use clap::Args;
use overhear_engine::Error;
use overhear_engine::files::{AudioReader, Transcription};
use overhear_engine::notation::passages;
use overhear_support::clock;

#[derive(Args)]
pub struct Part {
    /// Begins at this time in the recording; the output's times count from it
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, value_parser = seconds)]
    start: f64,
    /// Ends at this time in the recording [default: its end]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    end: Option<f64>,
    /// Writes a file for each passage between pauses; OUT is then a folder
    #[arg(long)]
    pub passages: bool,
}

/// The notes of one passage, with times that count from its first note.
pub struct Passage {
    pub found: Transcription,
    /// The passage's position in the recording, such as `1:05 to 1:47`.
    pub position: String,
}

impl Part {
    pub fn check(&self) -> Result<(), String> {
        let start = self.start;
        self.end.filter(|end| *end <= start).map_or(Ok(()), |end| {
            Err(format!("the range from {start} s to {end} s is empty; give a later --end"))
        })
    }

    pub fn trim(&self, audio: &mut AudioReader) -> Result<(), Error> {
        audio.trim(self.start, self.end)
    }

    /// Returns a warning if the recording ended before `--end`.
    pub fn warning(&self, found: &Transcription) -> Option<String> {
        let reached = self.start + found.seconds;
        let end = self.end.filter(|end| *end > reached + 0.05)?;
        Some(format!("it ends at {reached:.1} s, before the --end of {end} s"))
    }

    pub fn split(&self, found: &Transcription) -> Vec<Passage> {
        let passage = |notes: std::ops::Range<usize>| {
            let start = self.start + found.notes[notes.start].onset_seconds;
            let found = found.excerpt(notes);
            let position = format!("{} to {}", clock(start, 1), clock(start + found.seconds, 1));
            Passage { found, position }
        };
        passages(found.notes.iter().copied()).into_iter().map(passage).collect()
    }
}

/// Parses seconds, or minutes and seconds as in `1:05.5`, with hours before them if there are any.
fn seconds(text: &str) -> Result<f64, &'static str> {
    let number = |part: &str| part.parse::<f64>().ok().filter(|number| (0.0..1e9).contains(number));
    let sum = text.splitn(3, ':').try_fold(0.0, |sum, part| Some(60.0 * sum + number(part)?));
    sum.filter(|_| !text.starts_with('-')).ok_or("use seconds from 0 up, as in 75.5 or 1:15.5")
}
