//! One timing's way from activations to events.

use super::decoder::{self, Decode, Step};
use super::{Candidate, History, aligned, live};
use crate::clock::Clock;
use crate::ear::Ear;
use crate::models::prior::RnnNade;
use crate::notes::Notes;
use crate::{Decoder, Error, LOWEST_NOTE, Observer, Settings, Timing, Verdict};

/// From the least sensitivity to the most, the threshold falls by this many nats.
const SENSITIVITY_SPAN: f32 = 5.0;

/// Lower than the piano's, since real players' onsets are softer than rendered ones.
const ENSEMBLE_LIVE_THRESHOLD: f32 = 1.6;
const ENSEMBLE_ALIGNED_THRESHOLD: f32 = -1.0;

enum Onsets {
    Live(Box<live::Onsets>),
    Aligned(Box<aligned::Onsets>),
}

pub struct Path {
    timing: Timing,
    onsets: Onsets,
    decoder: Option<(Decoder, Box<dyn Decode>)>,
    /// Verdicts that are not yet due, from a decoder that has been replaced.
    inherited: Vec<(Candidate, bool)>,
    notes: Notes,
}

impl Path {
    pub fn new(timing: Timing) -> Self {
        let onsets = match timing {
            Timing::Live => Onsets::Live(Box::default()),
            Timing::Aligned => Onsets::Aligned(Box::default()),
        };
        Self { timing, onsets, decoder: None, inherited: Vec::new(), notes: Notes::new(timing) }
    }

    /// Ends every note at the end of the audio.
    pub fn end(mut self, clock: &Clock, out: &mut impl Observer) {
        self.notes.release_all(clock.heard, out);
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
        self.end(&ear.clock, out);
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
        let candidates = match &mut self.onsets {
            Onsets::Live(onsets) => onsets.candidates(history),
            Onsets::Aligned(onsets) => onsets.candidates(history),
        };
        self.decide(candidates, history, clock, prior, settings, out)
    }

    /// `advance`, for a source that brings its own candidates.
    pub fn decide(
        &mut self,
        candidates: Vec<Candidate>,
        history: &History,
        clock: &Clock,
        prior: &mut RnnNade,
        settings: &Settings,
        out: &mut impl Observer,
    ) -> Result<(), Error> {
        let (candidate_delay, commit_delay, sounding): (_, _, fn(&History, usize) -> f32) =
            match self.timing {
                Timing::Live => (0, 0, History::sounding),
                Timing::Aligned => {
                    (aligned::CANDIDATE_DELAY, aligned::COMMIT_DELAY, aligned::sounded)
                }
            };
        let threshold = threshold(self.timing, settings);
        if let Some((_, mut replaced)) = self.decoder.take_if(|(kind, _)| *kind != settings.decoder)
        {
            self.inherited.extend(replaced.commit(u64::MAX));
        }
        let (_, decoder) = self
            .decoder
            .get_or_insert_with(|| (settings.decoder, decoder::new(settings.decoder, prior)));
        let frame = history.now().saturating_sub(candidate_delay as u64);
        let step = Step { frame, candidates, sounding: &|key| sounding(history, key), threshold };
        decoder.step(step, prior, settings)?;
        let Some(due) = history.now().checked_sub(commit_delay as u64) else { return Ok(()) };

        let mut verdicts = decoder.commit(due);
        verdicts.extend(
            self.inherited.extract_if(.., |(candidate, _)| candidate.onset < (due + 1) as f64),
        );
        let timing = self.timing;
        let position = |frame: f64| match timing {
            Timing::Live => (due as f64, clock.live_sample()),
            Timing::Aligned => (frame, clock.sample_at(frame)),
        };
        let has_ended = |key, frames_held| {
            decoder.is_silent(key).unwrap_or_else(|| match timing {
                Timing::Live => live::has_ended(history, key, frames_held),
                Timing::Aligned => aligned::has_ended(history, key),
            })
        };
        let (frame, sample) = position(due as f64);
        self.notes.release_finished(frame, sample, settings, has_ended, out);

        verdicts.sort_by(|(a, _), (b, _)| a.onset.total_cmp(&b.onset));
        for (candidate, chosen) in verdicts {
            let heard = candidate.margin(threshold) > 0.0;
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

/// The log odds that a note needs.
fn threshold(timing: Timing, settings: &Settings) -> f32 {
    let usual = match (timing, settings.ensemble) {
        (Timing::Live, None) => live::THRESHOLD,
        (Timing::Aligned, None) => aligned::THRESHOLD,
        (Timing::Live, Some(_)) => ENSEMBLE_LIVE_THRESHOLD,
        (Timing::Aligned, Some(_)) => ENSEMBLE_ALIGNED_THRESHOLD,
    };
    usual - SENSITIVITY_SPAN * (settings.sensitivity - 0.5)
}
