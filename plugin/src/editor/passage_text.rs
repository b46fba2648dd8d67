//! Describes a passage in a line, for the list and the ruler.

use overhear_support::clock;

use super::widgets;
use crate::take::{Passage, Rendition};

/// Returns the time of day or else the position, the song's bar if there is one, and the length.
pub fn details(shown: &Rendition, index: usize) -> String {
    let Passage { start_seconds, end_seconds, date, .. } = shown.passages[index];
    let position = || format!("at {}", clock(start_seconds - shown.span_seconds.0, 0));
    let when = date.map_or_else(position, widgets::recent_date);
    let bar = shown.map.song_bar_at(start_seconds).map(|bar| format!(" · bar {bar}"));
    format!("{when}{} · {} long", bar.unwrap_or_default(), clock(end_seconds - start_seconds, 0))
}
