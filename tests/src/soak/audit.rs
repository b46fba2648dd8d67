//! Checks one instance's MIDI output for stuck notes, and its take for lost notes.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use overhear_host::{Plugin, Sent, SentPedal, worker_threads};
use serde_json::Value;

/// The worker writes the take asynchronously. The take is reread until the workers are asleep and
/// it has not changed for this long, which is longer than a worker waits to retry a write.
const SETTLE: Duration = Duration::from_millis(20);

/// A note enters the take up to this long before it is sent, so a check can fall between the two.
const HAND_OVER_MICROS: u64 = 300_000;

/// The transpositions that the soak sets. The take has each note without them.
pub const TRANSPOSITIONS: [&str; 3] = ["0", "-12", "7"];

/// A note and its velocity.
type Pitch = [u64; 2];

#[derive(Default)]
pub struct Audit {
    /// The channel and note of everything held. A note of `None` stands for the pedal.
    held: HashSet<(u8, Option<u8>)>,
    /// The Aligned note-ons since the take was last checked.
    expected: Vec<Pitch>,
    /// The take at the last check, with onsets in microseconds.
    take: Vec<(u64, Pitch)>,
    pub sent: usize,
    /// Counts notes and pedal presses that were still held in silence, or that started twice.
    pub stuck: usize,
    /// Counts notes missing from the take that it held earlier, or that were sent in Aligned timing.
    pub lost: usize,
}

impl Audit {
    pub fn kept(&self) -> usize {
        self.take.len()
    }

    /// Records the events that the plugin has sent. Call it after each block.
    pub fn follow(&mut self, plugin: &mut Plugin) -> Result<()> {
        let is_aligned = plugin.latency_samples()? > 0;
        for Sent { channel, note, velocity, .. } in plugin.sent.drain(..) {
            self.hold((channel, Some(note)), velocity > 0);
            self.sent += usize::from(velocity > 0);
            if velocity > 0 && is_aligned {
                self.expected.push([note, velocity].map(u64::from));
            }
        }
        for SentPedal { channel, is_down, .. } in plugin.pedal.drain(..) {
            self.hold((channel, None), is_down);
        }
        Ok(())
    }

    fn hold(&mut self, what: (u8, Option<u8>), begins: bool) {
        if begins {
            self.stuck += usize::from(!self.held.insert(what));
        } else {
            self.held.remove(&what);
        }
    }

    pub fn expect_silence(&mut self) {
        self.stuck += self.held.drain().count();
    }

    /// Counts lost notes, and returns the saved state that it checked.
    pub fn check_take(&mut self, plugin: &mut Plugin) -> Result<Vec<u8>> {
        let mut state = Vec::new();
        while !workers_are_asleep()? || std::mem::replace(&mut state, plugin.save_state()?) != state
        {
            std::thread::sleep(SETTLE);
        }
        let take = read_take(&state).context("the saved take is not as the soak expects")?;
        let (before, now): (HashSet<_>, HashSet<_>) =
            (self.take.iter().collect(), take.iter().collect());
        let settled = self.take.last().map_or(0, |last| last.0.saturating_sub(HAND_OVER_MICROS));
        let is_new = |note: &&(u64, Pitch)| note.0 >= settled || !before.contains(note);
        let new: Vec<Pitch> = take.iter().filter(is_new).map(|note| note.1).collect();
        self.lost += before.difference(&now).count() + missing(&self.expected, &new);
        self.expected.clear();
        self.take = take;
        Ok(state)
    }
}

fn workers_are_asleep() -> Result<bool> {
    let is_asleep = |worker: &PathBuf| {
        std::fs::read_to_string(worker.join("status")).is_ok_and(|text| text.contains("(sleeping)"))
    };
    Ok(worker_threads()?.iter().all(is_asleep))
}

/// Parses the take from a CLAP state, which is a length and then JSON. See `docs/formats.md`.
fn read_take(state: &[u8]) -> Option<Vec<(u64, Pitch)>> {
    // A `Value` for each number would take megabytes, which the soak would count as growth.
    #[derive(serde::Deserialize)]
    struct Take {
        notes: Vec<[u64; 5]>,
    }
    let state: Value = serde_json::from_slice(state.get(8..)?).ok()?;
    let take: Take = serde_json::from_str(state["fields"]["take"].as_str()?).ok()?;
    Some(
        take.notes
            .into_iter()
            .map(|[onset, _, note, velocity, _]| (onset, [note, velocity]))
            .collect(),
    )
}

fn could_send([played, played_velocity]: Pitch, [sent, velocity]: Pitch) -> bool {
    let is_transposed_by = |text: &&str| text.parse() == Ok(sent as i64 - played as i64);
    velocity == played_velocity && TRANSPOSITIONS.iter().any(is_transposed_by)
}

/// Counts the `expected` notes outside the longest common subsequence with `found`. Extra notes are
/// allowed, because the take also has notes that are not expected, such as those played in Live.
fn missing(expected: &[Pitch], found: &[Pitch]) -> usize {
    let mut lengths = vec![0; found.len() + 1];
    for wanted in expected {
        let mut diagonal = 0;
        for (index, candidate) in found.iter().enumerate() {
            let skipping = lengths[index].max(lengths[index + 1]);
            let longest = if could_send(*candidate, *wanted) { diagonal + 1 } else { skipping };
            diagonal = std::mem::replace(&mut lengths[index + 1], longest);
        }
    }
    expected.len() - lengths[found.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_note_is_counted_and_an_extra_one_is_not() {
        let notes = |notes: &[u64]| notes.iter().map(|note| [*note, 90]).collect::<Vec<_>>();
        assert_eq!(missing(&notes(&[60, 50, 71]), &notes(&[59, 60, 62, 63, 64])), 0);
        assert_eq!(missing(&notes(&[60, 62, 60, 64]), &notes(&[60, 62, 64, 65])), 1);
    }

    #[test]
    fn what_is_held_in_silence_or_begun_twice_is_stuck() {
        let mut audit = Audit::default();
        for (what, begins) in [(Some(60), true), (Some(60), true), (Some(60), false), (None, true)]
        {
            audit.hold((1, what), begins);
        }
        audit.expect_silence();
        assert_eq!(audit.stuck, 2);
    }
}
