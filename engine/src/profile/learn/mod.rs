//! Calibrates a piano. In: a recording of each key struck once, rising. Out: a `Profile`, and what
//! was wrong with the recording. Uses `profile`'s patterns, and the stages up to the acoustic
//! model.

mod clipping;
mod detector;
mod order;
mod strike;

use clipping::ClipDetector;
use detector::{Detection, Detector};
use strike::Strike;

use super::format::Learnt;
use super::pattern;
use super::piano::Profile;
use crate::acoustic::{Analyzer, Coverage};
use crate::decode::history::History;
use crate::features::cqt::Cqt;
use crate::input::Input;
use crate::shared::HOP;
use crate::shared::names::note_runs;
use crate::{Error, KEYS, LOWEST_NOTE, Model, Settings};

/// A longer recording is not a calibration, and would fill the memory.
const MOST_STRIKES: usize = 400;
/// A strike is clipped if the ceiling is hit this often in its first frames.
const CLIPPING_HITS: usize = 4;
const CLIPPING_FRAMES: u64 = 25;
/// A clipped key borrows the pattern of a clean one within this many semitones.
const BORROWING_REACH: usize = 3;

/// A finished calibration. The lists are of MIDI notes, rising.
#[non_exhaustive]
pub struct Calibration {
    /// The profile, which covers every key, since gaps are filled from their neighbours.
    pub profile: Profile,
    /// The keys that were not detected.
    pub missing: Vec<u8>,
    /// The keys that were struck more than once. The last clean strike is used.
    pub doubled: Vec<u8>,
    /// The keys that were clipped. A clean neighbour's pattern is used, if there is one.
    pub clipped: Vec<u8>,
}

impl Calibration {
    /// Returns a line for the user about each list that is not empty.
    pub fn remarks(&self) -> Vec<String> {
        [
            (&self.missing, "missing, and filled in from their neighbours"),
            (&self.doubled, "doubled, and learnt from the last strike"),
            (&self.clipped, "clipped, so record again at a lower level"),
        ]
        .into_iter()
        .filter(|(notes, _)| !notes.is_empty())
        .map(|(notes, remark)| format!("{remark}: {}", note_runs(notes)))
        .collect()
    }
}

/// Learns a profile from a recording of single keys, rising, which it takes as a stream.
pub struct Calibrator {
    input_channel: Option<usize>,
    input: Input,
    analyzer: Analyzer,
    history: History,
    /// A transform with a fixed tuning, which patterns need. The analyzer's own follows the piano.
    cqt: Cqt,
    clipping: Vec<ClipDetector>,
    /// The frames in which a ceiling was hit, at most `CLIPPING_HITS` times each.
    hits: Vec<u64>,
    detector: Detector,
    /// The key of each detection, or `None` for a noise.
    names: Vec<Option<usize>>,
}

impl Calibrator {
    /// [`finish`](Self::finish) returns an error with fewer keys than this.
    pub const FEWEST_KEYS: usize = 3;

    /// Creates a calibrator. It uses only the tuning and the input channel of `settings`.
    pub fn new(sample_rate: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        let input = Input::new(sample_rate, channels)?;
        settings.check()?;
        Ok(Self {
            input_channel: settings.input_channel.map(|channel| channel.min(channels - 1)),
            input,
            analyzer: Analyzer::new(Model::piano().0.convnet.clone(), settings.tuning_hz)?,
            history: History::default(),
            cqt: Cqt::new(settings.tuning_hz),
            clipping: vec![ClipDetector::default(); channels],
            hits: Vec::new(),
            detector: Detector::default(),
            names: Vec::new(),
        })
    }

    /// Analyses any number of samples, each with a value for every channel.
    pub fn process(&mut self, interleaved: &[f32]) -> Result<(), Error> {
        for sample in self.input.split(interleaved)? {
            self.watch_for_clipping(sample);
            let Some(hop) = self.input.push(sample, self.input_channel) else { continue };
            // The detector averages all three of the model's streams.
            self.history.push(self.analyzer.push(&hop, Coverage::Marked)?);
            let magnitudes = pattern::magnitudes(self.cqt.push(&hop));
            if self.detector.push(magnitudes, &self.history) {
                self.name_strikes();
            }
            if self.detector.detections.len() > MOST_STRIKES {
                return Err(Error::Unsupported(format!(
                    "it has over {MOST_STRIKES} strikes; play each key once, rising from A0"
                )));
            }
        }
        Ok(())
    }

    /// Returns the MIDI notes of the strikes so far, in the order played. Later strikes may correct
    /// them.
    pub fn notes(&self) -> Vec<u8> {
        self.names.iter().flatten().map(|key| LOWEST_NOTE + *key as u8).collect()
    }

    /// Builds the profile. `softest` is a calibrator that has processed one note, the quietest to
    /// expect.
    pub fn finish(mut self, softest: Option<Self>) -> Result<Calibration, Error> {
        self.name_strikes();
        let named: Vec<(usize, &Strike)> =
            self.named().map(|(key, found)| (key, &found.strike)).collect();
        self.check_rising()?;
        let is_clipped = |strike: &Strike| {
            let frames = strike.frame.saturating_sub(1)..strike.frame + CLIPPING_FRAMES;
            self.hits.iter().filter(|frame| frames.contains(frame)).count() >= CLIPPING_HITS
        };
        let takes =
            |key: usize| named.iter().enumerate().filter(move |(_, (struck, _))| *struck == key);
        let is_clean = |key: usize| takes(key).any(|(_, (_, strike))| !is_clipped(strike));
        let learn = |key: usize| {
            let (index, (_, strike)) =
                takes(key).max_by_key(|(_, (_, strike))| !is_clipped(strike))?;
            let can_borrow =
                (key.saturating_sub(BORROWING_REACH)..=key + BORROWING_REACH).any(is_clean);
            let until = named.get(index + 1).map_or(u64::MAX, |(_, next)| next.frame);
            (is_clean(key) || !can_borrow).then(|| (key, strike.pattern(until).0))
        };
        let patterns: Vec<_> = (0..KEYS).filter_map(learn).collect();
        if patterns.len() < Self::FEWEST_KEYS {
            return Err(Error::Unsupported(format!(
                "too few keys were heard ({}); play each key once, rising from A0, about a second apart",
                patterns.len()
            )));
        }
        let notes = |wanted: &dyn Fn(usize) -> bool| {
            (0..KEYS).filter(|key| wanted(*key)).map(|key| LOWEST_NOTE + key as u8).collect()
        };
        let learnt = Learnt {
            analysed_hz: self.cqt.a4_hz(),
            tuning_hz: self.analyzer.found_tuning_hz(),
            softest: softest.as_ref().map(Self::one_note).transpose()?,
            patterns,
        };
        Ok(Calibration {
            profile: Profile(learnt.into()),
            missing: notes(&|key| takes(key).count() == 0),
            doubled: notes(&|key| takes(key).count() > 1),
            clipped: notes(&|key| takes(key).count() > 0 && !is_clean(key)),
        })
    }

    /// Returns the key and the level of the most probable strike.
    pub(crate) fn one_note(&self) -> Result<(usize, f32), Error> {
        let ready = self.detector.detections.iter().filter(|found| found.strike.has_attack());
        let all =
            ready.flat_map(|found| (0..KEYS).map(move |key| (found.keys[key], key, found.level)));
        let surest =
            all.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(probability, ..)| *probability > 0.1);
        surest.map(|(_, key, level)| (key, level)).ok_or(Error::Unsupported(
            "no note was heard in it; record one soft key for a second".into(),
        ))
    }

    /// Returns an error unless about three in four steps go up.
    fn check_rising(&self) -> Result<(), Error> {
        // The names were chosen to rise, so this checks the keys that the ConvNet detected.
        let sure = |found: &Detection| found.keys.iter().position(|probability| *probability > 0.5);
        let played: Vec<usize> = self.detector.detections.iter().filter_map(sure).collect();
        let steps_up = played.windows(2).filter(|pair| pair[0] <= pair[1]).count();
        if 4 * (steps_up + 2) < 3 * played.len() {
            return Err(Error::Unsupported(
                "its notes do not rise; play each key once, from A0 upwards".into(),
            ));
        }
        Ok(())
    }

    fn watch_for_clipping(&mut self, sample: &[f32]) {
        for (channel, (clipping, value)) in self.clipping.iter_mut().zip(sample).enumerate() {
            if clipping.is_hit(*value) && self.input_channel.is_none_or(|only| only == channel) {
                let now = self.history.now();
                if self.hits.iter().rev().nth(CLIPPING_HITS - 1) != Some(&now) {
                    self.hits.push(now);
                }
            }
        }
    }

    fn name_strikes(&mut self) {
        let ready = self.detector.detections.iter().take_while(|found| found.strike.has_attack());
        self.names =
            order::name(&ready.map(|found| (&found.keys, found.level)).collect::<Vec<_>>());
    }

    fn named(&self) -> impl Iterator<Item = (usize, &Detection)> {
        self.names
            .iter()
            .zip(&self.detector.detections)
            .filter_map(|(name, found)| Some(((*name)?, found)))
    }
}

/// Builds a profile without the ConvNet, from each strike's known frame and key. The renderer uses
/// it.
pub fn profile_from_labels(
    audio: &[f32],
    strikes: &[(usize, usize)],
    softest: Option<(usize, f32)>,
) -> Profile {
    let mut cqt = Cqt::new(440.0);
    let frames: Vec<_> =
        audio.as_chunks::<HOP>().0.iter().map(|hop| pattern::magnitudes(cqt.push(hop))).collect();
    let ends = strikes.iter().skip(1).map(|(frame, _)| *frame).chain([frames.len()]);
    let learn = |(&(frame, key), end): (&(usize, usize), usize)| {
        let mut strike = Strike::new(frame as u64, pattern::mean(&frames[frame - 5..frame - 1]));
        frames[frame..end].iter().for_each(|frame| strike.push(frame));
        (key, strike.pattern(end as u64).0)
    };
    let patterns = strikes.iter().zip(ends).map(learn).collect();
    Profile(Learnt { analysed_hz: 440.0, tuning_hz: 440.0, softest, patterns }.into())
}
