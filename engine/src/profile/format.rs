//! Reads and writes a profile's file. `docs/formats.md` describes it.

use super::pattern::{Pattern, ROWS, STATES};
use crate::KEYS;

const MAGIC: &[u8; 16] = b"OVERHEAR PROFILE";
const VERSION: u32 = 1;
/// The size limit, which is far more than any version needs.
pub const LARGEST_BYTES: u64 = 1 << 26;
/// Magnitudes are stored in decibel steps. A byte of 0 is silence, and `UNITY` is a magnitude of
/// one.
const STEPS_PER_DB: f32 = 2.0;
const UNITY: f32 = 220.0;

/// What a profile's file holds.
#[derive(Clone)]
pub struct Learnt {
    /// The A4 of the transform that the patterns are in.
    pub analysed_hz: f32,
    /// The piano's own A4.
    pub tuning_hz: f32,
    /// The key and the RMS level of the quietest note to expect.
    pub softest: Option<(usize, f32)>,
    /// Each played key with its pattern, sorted by key. There is always at least one.
    pub patterns: Vec<(usize, Pattern)>,
}

pub fn write(learnt: &Learnt) -> Vec<u8> {
    let (softest_key, softest_level) = learnt.softest.unwrap_or((0, 0.0));
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
    bytes.extend(
        [learnt.analysed_hz, learnt.tuning_hz, softest_level].map(f32::to_le_bytes).as_flattened(),
    );
    bytes.push(softest_key as u8);
    for (key, pattern) in &learnt.patterns {
        bytes.push(*key as u8);
        let step =
            |magnitude: &f32| (UNITY + STEPS_PER_DB * 20.0 * magnitude.log10()).round() as u8;
        bytes.extend(pattern.0.as_flattened().iter().map(step));
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn read(bytes: &[u8]) -> Result<Learnt, String> {
    let damaged = || {
        "the profile is damaged or incomplete; calibrate again, or restore it from a backup"
            .to_owned()
    };
    if !bytes.starts_with(MAGIC) {
        return Err("it is not a profile; `overhear calibrate` makes one".into());
    }
    let (version, _) = bytes[MAGIC.len()..].split_first_chunk().ok_or_else(damaged)?;
    let version = u32::from_le_bytes(*version);
    if version > VERSION {
        return Err(format!(
            "the profile has version {version}, and this Overhear reads up to {VERSION}; update it"
        ));
    }
    let (checked, sum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    let is_whole = version == VERSION && crc32fast::hash(checked) == u32::from_le_bytes(*sum);
    checked
        .get(MAGIC.len() + size_of_val(&version)..)
        .filter(|_| is_whole)
        .and_then(read_body)
        .ok_or_else(damaged)
}

fn read_body(mut bytes: &[u8]) -> Option<Learnt> {
    let mut number = || Some(f32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?));
    let (analysed_hz, tuning_hz, softest_level) = (number()?, number()?, number()?);
    let softest_key = usize::from(*bytes.split_off_first()?);
    let (records, []) = bytes.as_chunks::<{ 1 + STATES * ROWS }>() else { return None };
    let magnitude = |step: u8| {
        if step == 0 { 0.0 } else { 10f32.powf((f32::from(step) - UNITY) / STEPS_PER_DB / 20.0) }
    };
    let pattern = |[key, steps @ ..]: &[u8; 1 + STATES * ROWS]| {
        let states = std::array::from_fn(|state| steps.as_chunks::<ROWS>().0[state].map(magnitude));
        (usize::from(*key), Pattern(Box::new(states)))
    };
    let patterns: Vec<_> = records.iter().map(pattern).collect();
    let is_possible = [analysed_hz, tuning_hz].iter().all(|hz| (380.0..=500.0).contains(hz))
        && (0.0..1e6).contains(&softest_level)
        && patterns.is_sorted_by(|a, b| a.0 < b.0)
        && softest_key.max(patterns.last()?.0) < KEYS;
    let softest = (softest_level > 0.0).then_some((softest_key, softest_level));
    is_possible.then_some(Learnt { analysed_hz, tuning_hz, softest, patterns })
}
