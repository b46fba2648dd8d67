//! A calibrated piano, as a `Source`. Its patterns are fitted to the sound by ADMM, and an LSTM
//! judges each possible note by that fit and by the ConvNet's odds. In: each hop with its
//! activations. Out: the same activations some seconds later, with the judged candidates. Uses
//! `profile`'s patterns, `source`, the stages before it, and `runtime`.

mod admm;
mod agreement;
mod lstm;
pub mod proposals;
mod terms;
mod traces;

use std::collections::BTreeMap;

use agreement::Agreement;
use lstm::Lstm;
use proposals::{Backlog, COLUMNS_AFTER, Frame, Proposal};
use traces::Tracer;

use super::pattern::{self, Column, FRAMES_PER_COLUMN};
use super::piano::Profile;
use crate::Error;
use crate::acoustic::Coverage;
use crate::decode::candidate::Candidate;
use crate::decode::history::History;
use crate::decode::timing::OnsetFinder;
use crate::decode::timing::aligned::{AlignedOnsets, CANDIDATE_DELAY, COMMIT_DELAY};
use crate::features::cqt::Cqt;
use crate::shared::Hop;
use crate::shared::activations::Activations;
use crate::shared::choices::Ablation;
use crate::source::{Piano, Source, Traits};

/// Candidates below these log odds are dropped, since no sensitivity would send them.
const HOPELESS_LOG_ODDS: f32 = -3.5;

pub struct CalibratedPiano {
    ablation: Ablation,
    /// A transform in the profile's tuning, whatever the analyzer's tuning is.
    cqt: Cqt,
    tracer: Tracer,
    lstm: Lstm,
    stream: Stream,
    /// Training examples. If it is `Some`, it collects every proposal, with the ConvNet's evidence
    /// and without.
    pub examples: Option<Vec<Proposal>>,
}

/// The state that depends on the audio so far.
#[derive(Default)]
struct Stream {
    /// A history for finding the ConvNet's candidates, well ahead of the decoder.
    history: History,
    onsets: AlignedOnsets,
    /// The frames of a column that is not yet complete.
    pending: Vec<Column>,
    backlog: Backlog,
    agreement: Agreement,
    /// The candidates that the LSTM has scored and the decoder has not yet taken, by frame.
    judged: BTreeMap<i64, Vec<Candidate>>,
    judged_columns: i64,
    pushed_frames: i64,
    popped_frames: i64,
}

impl Stream {
    /// Adds the newest frame of `history` to the backlog.
    fn keep_frame(&mut self) {
        let (activations, frames) = (self.history.ago(0).clone(), &mut self.backlog.frames);
        frames.push_back(Frame { activations, candidates: Vec::new() });
        let candidates = self.onsets.candidates(&self.history);
        if let Some(frame) = frames.iter_mut().nth_back(CANDIDATE_DELAY) {
            frame.candidates = candidates;
        }
    }
}

impl Source for CalibratedPiano {
    fn traits(&self) -> Traits {
        Traits {
            // The LSTM reads the frames that Aligned skips, too.
            coverage: Coverage::Marked,
            // The LSTM replaces the prior, to the extent that it is trusted.
            prior_share: 1.0 - self.trust(),
            ..Piano::TRAITS
        }
    }

    fn push(&mut self, hop: &Hop, activations: &Activations) -> Result<(), Error> {
        let stream = &mut self.stream;
        stream.history.push(activations);
        stream.keep_frame();
        stream.pushed_frames += 1;
        stream.pending.push(pattern::magnitudes(self.cqt.push(hop)));
        if stream.pending.len() < FRAMES_PER_COLUMN {
            return Ok(());
        }
        let column = pattern::mean(&std::mem::take(&mut stream.pending));
        self.tracer.push(column, activations.reference_db, &mut stream.backlog.traces);
        let traced = stream.backlog.first_column + stream.backlog.traces.len() as i64;
        self.judge(traced - COLUMNS_AFTER as i64)
    }

    fn pop_into(&mut self, history: &mut History) -> bool {
        let stream = &mut self.stream;
        let ready = stream.pushed_frames.min(stream.judged_columns * FRAMES_PER_COLUMN as i64);
        let next = stream.backlog.frame(stream.popped_frames);
        let Some(frame) = next.filter(|_| stream.popped_frames < ready) else {
            stream.backlog.forget_before(stream.judged_columns);
            return false;
        };
        history.push(&frame.activations);
        stream.popped_frames += 1;
        true
    }

    fn candidates(&mut self, now: u64) -> Option<Vec<Candidate>> {
        Some(self.stream.judged.remove(&(now as i64 - CANDIDATE_DELAY as i64)).unwrap_or_default())
    }

    fn finish(&mut self) -> Result<(), Error> {
        let stream = &mut self.stream;
        self.tracer.finish(&mut stream.backlog.traces);
        for _ in 0..COMMIT_DELAY {
            stream.history.repeat_last();
            stream.keep_frame();
        }
        let columns = stream.backlog.frames.len().div_ceil(FRAMES_PER_COLUMN);
        let end = stream.backlog.first_column + columns as i64;
        self.judge(end)
    }

    fn clear(&mut self) {
        self.cqt.clear(self.cqt.a4_hz());
        self.tracer.clear();
        self.stream = Stream::default();
    }
}

impl CalibratedPiano {
    pub fn new(profile: &Profile, ablation: Ablation) -> Result<Self, Error> {
        Ok(Self {
            ablation,
            cqt: Cqt::new(profile.0.analysed_hz),
            tracer: Tracer::new(profile, !ablation.no_loudness),
            lstm: Lstm::new()?,
            stream: Stream::default(),
            examples: None,
        })
    }

    /// Returns the LSTM's share in a candidate's odds. The rest is the ConvNet's.
    fn trust(&self) -> f32 {
        if self.ablation.no_convnet { 1.0 } else { self.stream.agreement.trust() }
    }

    /// Scores the possible notes in the columns before `end`.
    fn judge(&mut self, end: i64) -> Result<(), Error> {
        if end <= self.stream.judged_columns {
            return Ok(());
        }
        let columns = std::mem::replace(&mut self.stream.judged_columns, end)..end;
        let distances: Vec<usize> = self.tracer.keys.iter().map(|key| key.distance).collect();
        let backlog = &self.stream.backlog;
        let propose = |with_convnet| -> Vec<Proposal> {
            let each = columns.clone().map(|at| backlog.proposals(at, with_convnet, &distances));
            each.flatten().collect()
        };
        let mut proposals = propose(!self.ablation.no_convnet);
        if !self.ablation.no_convnet {
            self.stream.agreement.update(&mut proposals);
        }
        let candidates: Vec<Candidate> = if self.ablation.no_lstm {
            columns.clone().flat_map(|column| backlog.firm_notes(column)).collect()
        } else {
            let windows: Vec<_> = proposals.iter().map(|proposal| proposal.window).collect();
            let trust = self.trust();
            let weigh = |(Proposal { candidate, .. }, log_odds): (&Proposal, f32)| Candidate {
                log_odds: candidate.log_odds + trust * (log_odds - candidate.log_odds),
                ..*candidate
            };
            proposals.iter().zip(self.lstm.judge(&windows)?).map(weigh).collect()
        };
        if let Some(examples) = &mut self.examples {
            examples.extend(proposals.into_iter().chain(propose(false)));
        }
        for candidate in candidates.into_iter().filter(|one| one.log_odds > HOPELESS_LOG_ODDS) {
            self.stream.judged.entry(candidate.onset as i64).or_default().push(candidate);
        }
        Ok(())
    }
}
