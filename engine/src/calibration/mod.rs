//! Learns a piano from each of its keys struck once (Ewert and Sandler, 2017).

mod clipping;
mod detector;
mod format;
mod loudness;
mod order;
pub mod pattern;
pub mod profile;
mod strike;

use clipping::Ceiling;
use detector::{Detector, Heard};
use profile::Learnt;
pub use profile::Profile;
use strike::Strike;

use crate::ear::Ear;
use crate::front::HOP;
use crate::front::cqt::Cqt;
use crate::{Error, KEYS, LOWEST_NOTE, Settings, Setup};

/// It also bounds the memory.
const MOST_STRIKES: usize = 400;
const FEWEST_KEYS: usize = 3;
/// A strike is clipped if the ceiling is hit this often in its first frames.
const CLIPPING_HITS: usize = 4;
const CLIPPING_FRAMES: u64 = 25;
/// A clipped key borrows from a clean one that is this near, in semitones.
const BORROWING_REACH: usize = 3;

/// A finished calibration. The lists are of MIDI notes, rising.
#[non_exhaustive]
pub struct Calibration {
    /// It has every key, since gaps are filled from their neighbours.
    pub profile: Profile,
    /// Not heard.
    pub missing: Vec<u8>,
    /// Struck more than once. The last clean strike counts.
    pub doubled: Vec<u8>,
    /// Clipped. A clean neighbour stands in, if there is one.
    pub clipped: Vec<u8>,
}

impl Calibration {
    /// For the user: a line for each list that is not empty.
    pub fn remarks(&self) -> Vec<String> {
        [
            (&self.missing, "missing, and filled in from their neighbours"),
            (&self.doubled, "doubled, and learnt from the last strike"),
            (&self.clipped, "clipped, so record again at a lower level"),
        ]
        .into_iter()
        .filter(|(notes, _)| !notes.is_empty())
        .map(|(notes, remark)| format!("{remark}: {}", crate::names::note_runs(notes)))
        .collect()
    }
}

/// Takes a recording of single keys, rising, as a stream.
pub struct Calibrator {
    channels: usize,
    input_channel: Option<usize>,
    ear: Ear,
    /// The ear's own transform follows the tuning, and patterns need one that stays.
    cqt: Cqt,
    ceilings: Vec<Ceiling>,
    /// The frames in which a ceiling was hit, at most `CLIPPING_HITS` times each.
    hits: Vec<u64>,
    detector: Detector,
    names: Vec<Option<usize>>,
}

impl Calibrator {
    /// Of the settings, only the tuning and the input channel count.
    pub fn new(sample_rate: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        Ok(Self {
            channels,
            input_channel: settings.input_channel,
            ear: Ear::new(
                sample_rate,
                channels,
                &Settings { ensemble: None, ..settings },
                &Setup::default(),
            )?,
            cqt: Cqt::new(settings.tuning_hz),
            ceilings: vec![Ceiling::default(); channels],
            hits: Vec::new(),
            detector: Detector::default(),
            names: Vec::new(),
        })
    }

    /// Takes any whole number of interleaved frames.
    pub fn process(&mut self, interleaved: &[f32]) -> Result<(), Error> {
        crate::settings::check_whole_frames(interleaved, self.channels)?;
        for frame in interleaved.chunks_exact(self.channels) {
            self.watch_for_clipping(frame);
            let Some(hop) = self.ear.push(frame, self.input_channel)? else { continue };
            let magnitudes = pattern::magnitudes(self.cqt.push(&hop));
            if self.detector.push(magnitudes, &self.ear.listener.history) {
                self.name_strikes();
            }
            if self.detector.heard.len() > MOST_STRIKES {
                return Err(Error::Unsupported(format!(
                    "it has over {MOST_STRIKES} strikes; play each key once, rising from A0"
                )));
            }
        }
        Ok(())
    }

    /// The MIDI notes of the strikes so far, in the order played. Later strikes may correct them.
    pub fn notes(&self) -> Vec<u8> {
        self.names.iter().flatten().map(|key| LOWEST_NOTE + *key as u8).collect()
    }

    /// `softest` has heard one note, the quietest to expect.
    pub fn finish(mut self, softest: Option<Self>) -> Result<Calibration, Error> {
        self.name_strikes();
        let named: Vec<(usize, &Strike)> =
            self.named().map(|(key, heard)| (key, &heard.strike)).collect();
        // By the ConvNet's own word: the names were chosen to rise.
        let sure = |heard: &Heard| heard.keys.iter().position(|probability| *probability > 0.5);
        let played: Vec<usize> = self.detector.heard.iter().filter_map(sure).collect();
        let steps_up = played.windows(2).filter(|pair| pair[0] <= pair[1]).count();
        if 4 * (steps_up + 2) < 3 * played.len() {
            return Err(Error::Unsupported(
                "its notes do not rise; play each key once, from A0 upwards".into(),
            ));
        }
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
        if patterns.len() < FEWEST_KEYS {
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
            tuning_hz: self.ear.listener.found_tuning_hz(),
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

    /// The key and the level of the surest strike.
    pub(crate) fn one_note(&self) -> Result<(usize, f32), Error> {
        let ready = self.detector.heard.iter().filter(|heard| heard.strike.has_attack());
        let all =
            ready.flat_map(|heard| (0..KEYS).map(move |key| (heard.keys[key], key, heard.level)));
        let surest =
            all.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(probability, ..)| *probability > 0.1);
        surest.map(|(_, key, level)| (key, level)).ok_or(Error::Unsupported(
            "no note was heard in it; record one soft key for a second".into(),
        ))
    }

    fn watch_for_clipping(&mut self, frame: &[f32]) {
        let only = self.input_channel.map(|channel| channel.min(self.channels - 1));
        for (channel, (ceiling, sample)) in self.ceilings.iter_mut().zip(frame).enumerate() {
            if ceiling.is_hit(*sample) && only.is_none_or(|only| only == channel) {
                let now = self.ear.listener.history.now();
                if self.hits.iter().rev().nth(CLIPPING_HITS - 1) != Some(&now) {
                    self.hits.push(now);
                }
            }
        }
    }

    fn name_strikes(&mut self) {
        let ready = self.detector.heard.iter().take_while(|heard| heard.strike.has_attack());
        self.names =
            order::name(&ready.map(|heard| (&heard.keys, heard.level)).collect::<Vec<_>>());
    }

    fn named(&self) -> impl Iterator<Item = (usize, &Heard)> {
        self.names
            .iter()
            .zip(&self.detector.heard)
            .filter_map(|(name, heard)| Some(((*name)?, heard)))
    }
}

/// For the renderer, which knows the frame and the key of each strike, and so spares the ConvNet.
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
