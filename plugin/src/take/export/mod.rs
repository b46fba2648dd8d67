//! Prepares a rendition for a file, with times in seconds from the file's start.
//!
//! `chosen` picks the notes and their pedal. `plain` places them at the file's single tempo, and
//! `barred` places them with each passage's own bars, as a tempo map, a fitted clip or a score.

mod barred;
mod chosen;
mod plain;

use overhear_engine::notation::Score;
use overhear_engine::{Error, Settings};

use super::rendition::Rendition;
use chosen::Chosen;
pub use chosen::{Export, Options, Placement};

pub fn export(shown: &Rendition, options: Options) -> Result<Export, Error> {
    let chosen = Chosen::new(shown, options);
    let sections = match options.placement {
        Placement::Plain => Vec::new(),
        Placement::Follow | Placement::Fit => barred::sections(&chosen),
    };
    match options.placement {
        _ if sections.iter().all(|section| section.bars.is_err()) => Ok(plain::export(&chosen)),
        Placement::Fit => barred::fit(sections, options.fitted_quarters_per_minute),
        _ => barred::follow(sections, shown.is_recording && options.keeps_song_position),
    }
}

/// Returns the score of the selected notes, or else of all, and whether any of them have bars.
/// Without bars they are written at the host's tempo.
pub fn score(
    shown: &Rendition,
    options: Options,
    settings: &Settings,
) -> Result<(Score, bool), Error> {
    let options = Options { with_pedal: true, splits_hands: true, ..options };
    let sections = barred::sections(&Chosen::new(shown, options).without_layers());
    let has_bars = sections.iter().any(|section| section.bars.is_ok());
    Ok((barred::score(sections, shown.map.tempo, settings)?, has_bars))
}
