//! One timing's way from activations to events.

use super::search::{Limits, Prior, Search};
use super::{History, aligned, live};
use crate::clock::Clock;
use crate::ear::Ear;
use crate::models::prior::{Context, RnnNade};
use crate::notes::Notes;
use crate::{Decoder, Error, LOWEST_NOTE, Observer, Settings, Timing, Verdict};

/// From the least sensitivity to the most, the threshold falls by this many nats.
const SENSITIVITY_SPAN: f32 = 5.0;

enum Onsets {
    Live(Box<live::Onsets>),
    Aligned(Box<aligned::Onsets>),
}

pub struct Path {
    timing: Timing,
    onsets: Onsets,
    search: Search<Context>,
    notes: Notes,
}

impl Path {
    pub fn new(timing: Timing, prior: &RnnNade) -> Self {
        let onsets = match timing {
            Timing::Live => Onsets::Live(Box::default()),
            Timing::Aligned => Onsets::Aligned(Box::default()),
        };
        Self { timing, onsets, search: Search::new(prior.start()), notes: Notes::new(timing) }
    }

    /// Ends every note now.
    pub fn release(&mut self, clock: &Clock, out: &mut impl Observer) {
        let sample = match self.timing {
            Timing::Live => clock.live_sample(),
            Timing::Aligned => clock.heard.saturating_sub(clock.aligned_delay_samples()),
        };
        self.notes.release_all(sample, out);
    }

    /// The audio has ended: settles the notes of its last moments, and ends every note.
    pub fn finish(
        mut self,
        ear: &Ear,
        prior: &mut RnnNade,
        settings: &Settings,
        out: &mut impl Observer,
    ) -> Result<(), Error> {
        if self.timing == Timing::Live {
            self.release(&ear.clock, out);
            return Ok(());
        }
        let mut history = ear.listener.history.clone();
        for _ in 0..aligned::COMMIT_DELAY {
            history.coast();
            self.advance(&history, &ear.clock, prior, settings, out)?;
        }
        self.notes.release_all(ear.clock.heard, out);
        Ok(())
    }

    /// Call once a frame.
    pub fn advance(
        &mut self,
        history: &History,
        clock: &Clock,
        prior: &mut RnnNade,
        settings: &Settings,
        out: &mut impl Observer,
    ) -> Result<(), Error> {
        let (candidates, candidate_delay, commit_delay, threshold) = match &mut self.onsets {
            Onsets::Live(onsets) => (onsets.candidates(history), 0, 0, live::THRESHOLD),
            Onsets::Aligned(onsets) => (
                onsets.candidates(history),
                aligned::CANDIDATE_DELAY,
                aligned::COMMIT_DELAY,
                aligned::THRESHOLD,
            ),
        };
        let limits = limits(settings, threshold);
        self.search.step(
            prior,
            &limits,
            history.now().saturating_sub(candidate_delay as u64),
            candidates,
        )?;
        let Some(due) = history.now().checked_sub(commit_delay as u64) else { return Ok(()) };

        let timing = self.timing;
        let position = |frame: f64| match timing {
            Timing::Live => (due as f64, clock.live_sample()),
            Timing::Aligned => (frame, clock.sample_at(frame)),
        };
        let has_ended = |key, frames_held| match timing {
            Timing::Live => live::has_ended(history, key, frames_held),
            Timing::Aligned => aligned::has_ended(history, key),
        };
        let (frame, sample) = position(due as f64);
        self.notes.release_finished(frame, sample, settings, has_ended, out);

        let mut verdicts = self.search.commit(due);
        verdicts.sort_by(|(a, _), (b, _)| a.onset.total_cmp(&b.onset));
        for (candidate, chosen) in verdicts {
            let heard = candidate.margin(limits.threshold) > 0.0;
            if heard || chosen {
                let (onset_sample, note) =
                    (clock.sample_at(candidate.onset), LOWEST_NOTE + candidate.key as u8);
                out.verdict(Verdict { timing, onset_sample, note, heard, chosen });
            }
            if chosen {
                if let Onsets::Live(onsets) = &mut self.onsets {
                    onsets.mark_sent(&candidate);
                }
                let (frame, sample) = position(candidate.onset);
                self.notes.strike(&candidate, frame, sample, settings, out);
            }
        }
        Ok(())
    }
}

fn limits(settings: &Settings, threshold: f32) -> Limits {
    Limits {
        width: settings.beam_width,
        branching: 8,
        per_hash: 2,
        hashed_steps: 2,
        hopeless: 5.0,
        threshold: threshold - SENSITIVITY_SPAN * (settings.sensitivity - 0.5),
        prior_weight: match settings.decoder {
            Decoder::Threshold => 0.0,
            Decoder::Hashed => settings.prior_weight,
        },
    }
}
