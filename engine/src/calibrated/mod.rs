//! Transcribes a calibrated piano (Ewert and Sandler, 2017): its patterns are fitted to the sound,
//! and an LSTM judges each possible note by that fit and by the ConvNet's odds.
//!
//! The fit needs seconds of audio, so the ConvNet's frames wait for it and are then played on to the
//! usual decoder.

mod admm;
mod cases;
mod terms;
mod traces;
mod trust;

use std::collections::BTreeMap;

use cases::{COLUMNS_AFTER, Frame, Record};
pub use cases::{Case, FEATURES, WINDOW_COLUMNS};
use traces::Tracer;
use trust::Trust;

use crate::calibration::pattern::{self, Column, FRAMES_PER_COLUMN};
use crate::decode::aligned::{self, CANDIDATE_DELAY, COMMIT_DELAY};
use crate::decode::path::Path;
use crate::decode::{Candidate, History};
use crate::ear::Ear;
use crate::front::cqt::Cqt;
use crate::models::lstm::Lstm;
use crate::models::prior::RnnNade;
use crate::setup::Without;
use crate::{Error, Observer, Profile, Settings, Setup, Timing};

/// No sensitivity would send such a note.
const HOPELESS_LOG_ODDS: f32 = -3.5;

pub struct Calibrated {
    channels: usize,
    settings: Settings,
    without: Without,
    ear: Ear,
    onsets: aligned::Onsets,
    /// In the profile's tuning, whatever the ear's is.
    cqt: Cqt,
    pending: Vec<Column>,
    tracer: Tracer,
    record: Record,
    judged_columns: i64,
    lstm: Lstm,
    trust: Trust,
    /// Judged candidates that the decoder has yet to see, by frame.
    judged: BTreeMap<i64, Vec<Candidate>>,
    replayed: History,
    replayed_frames: i64,
    path: Path,
    prior: RnnNade,
    /// If the renderer has put a list here, it gets every case, with the ConvNet's say and without.
    pub cases: Option<Vec<Case>>,
}

impl Calibrated {
    pub fn new(
        sample_rate: u32,
        channels: usize,
        settings: Settings,
        setup: &Setup,
        profile: &Profile,
    ) -> Result<Self, Error> {
        Ok(Self {
            channels,
            settings,
            without: setup.without,
            ear: Ear::new(sample_rate, channels, &settings, setup)?,
            onsets: aligned::Onsets::default(),
            cqt: Cqt::new(profile.0.analysed_hz),
            pending: Vec::new(),
            tracer: Tracer::new(profile, !setup.without.loudness),
            record: Record::default(),
            judged_columns: 0,
            lstm: Lstm::new()?,
            trust: Trust::default(),
            judged: BTreeMap::new(),
            replayed: History::default(),
            replayed_frames: 0,
            path: Path::new(Timing::Aligned),
            prior: RnnNade::new()?,
            cases: None,
        })
    }

    pub fn process(&mut self, interleaved: &[f32], out: &mut impl Observer) -> Result<(), Error> {
        for frame in interleaved.chunks_exact(self.channels) {
            let Some(hop) = self.ear.push(frame, self.settings.input_channel)? else { continue };
            self.keep_frame();
            self.pending.push(pattern::magnitudes(self.cqt.push(&hop)));
            if self.pending.len() == FRAMES_PER_COLUMN {
                let (column, reference_db) =
                    (pattern::mean(&self.pending), self.ear.listener.history.ago(0).reference_db);
                self.pending.clear();
                self.tracer.push(column, reference_db, &mut self.record.traces);
                let traced = self.record.first_column + self.record.traces.len() as i64;
                self.judge(traced - COLUMNS_AFTER as i64, out)?;
            }
        }
        Ok(())
    }

    /// Returns the cases, if they were asked for.
    pub fn finish(mut self, out: &mut impl Observer) -> Result<Vec<Case>, Error> {
        self.tracer.finish(&mut self.record.traces);
        for _ in 0..COMMIT_DELAY {
            self.ear.listener.history.coast();
            self.keep_frame();
        }
        self.judge(
            self.record.first_column + self.record.frames.len().div_ceil(FRAMES_PER_COLUMN) as i64,
            out,
        )?;
        self.path.end(&self.ear.clock, out);
        Ok(self.cases.unwrap_or_default())
    }

    fn keep_frame(&mut self) {
        let (history, frames) = (&self.ear.listener.history, &mut self.record.frames);
        frames.push_back(Frame { heard: history.ago(0).clone(), candidates: Vec::new() });
        let candidates = self.onsets.candidates(history);
        if let Some(frame) = frames.iter_mut().nth_back(CANDIDATE_DELAY) {
            frame.candidates = candidates;
        }
    }

    /// Judges the columns before `end`, and lets the decoder catch up.
    fn judge(&mut self, end: i64, out: &mut impl Observer) -> Result<(), Error> {
        if end <= self.judged_columns {
            return Ok(());
        }
        let columns = std::mem::replace(&mut self.judged_columns, end)..end;
        let distances: Vec<usize> = self.tracer.keys.iter().map(|key| key.distance).collect();
        let cases = |with_convnet| -> Vec<Case> {
            columns
                .clone()
                .flat_map(|column| self.record.cases(column, with_convnet, &distances))
                .collect()
        };
        let mut judged = cases(!self.without.convnet);
        if !self.without.convnet {
            self.trust.update(&mut judged);
        }
        let trust = if self.without.convnet { 1.0 } else { self.trust.share() };
        let candidates: Vec<Candidate> = if self.without.lstm {
            columns.clone().flat_map(|column| self.record.firm_notes(column)).collect()
        } else {
            let verdicts =
                self.lstm.judge(&judged.iter().map(|case| case.window).collect::<Vec<_>>())?;
            let weigh = |(Case { candidate, .. }, verdict): (&Case, f32)| Candidate {
                log_odds: candidate.log_odds + trust * (verdict - candidate.log_odds),
                ..*candidate
            };
            judged.iter().zip(verdicts).map(weigh).collect()
        };
        if let Some(kept) = &mut self.cases {
            kept.extend(judged.into_iter().chain(cases(false)));
        }
        for candidate in candidates.into_iter().filter(|one| one.log_odds > HOPELESS_LOG_ODDS) {
            self.judged.entry(candidate.onset as i64).or_default().push(candidate);
        }
        // As far as the LSTM has had its say, it has done the prior's work.
        self.replay(end, self.settings.prior_weight * (1.0 - trust), out)
    }

    /// Plays the frames before the column `end` on to the decoder.
    fn replay(
        &mut self,
        end: i64,
        prior_weight: f32,
        out: &mut impl Observer,
    ) -> Result<(), Error> {
        let settings = Settings { timing: Timing::Aligned, prior_weight, ..self.settings };
        while let Some(frame) = self
            .record
            .frame(self.replayed_frames)
            .filter(|_| self.replayed_frames < end * FRAMES_PER_COLUMN as i64)
        {
            *self.replayed.advance() = frame.heard.clone();
            let due = self
                .judged
                .remove(&(self.replayed_frames - CANDIDATE_DELAY as i64))
                .unwrap_or_default();
            self.path.decide(
                due,
                &self.replayed,
                &self.ear.clock,
                &mut self.prior,
                &settings,
                out,
            )?;
            self.replayed_frames += 1;
        }
        self.record.forget_before(end);
        Ok(())
    }
}
