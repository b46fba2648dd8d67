//! The sound that goes with a clip's notes: all of an opened recording, or the passages of a take.

mod store;

use std::ops::Range;
use std::sync::Arc;

use overhear_support::interpolation::cubic;
pub use store::{Store, to_16_bits};

/// A passage's sound begins this long before its first note, and ends this long after its last.
pub const MARGIN_SECONDS: f64 = 0.3;
const WINDOW_SAMPLES: u64 = 1 << 14;

/// A stretch of unbroken sound.
#[derive(Clone)]
pub struct Segment {
    pub store: Arc<Store>,
    pub positions: Range<u64>,
    pub sample_rate: u32,
    /// The clip's time at the first sample.
    pub from_seconds: f64,
}

impl Segment {
    fn seconds_at(&self, position: u64) -> f64 {
        self.from_seconds + (position - self.positions.start) as f64 / f64::from(self.sample_rate)
    }

    fn position_at(&self, seconds: f64) -> f64 {
        self.positions.start as f64 + (seconds - self.from_seconds) * f64::from(self.sample_rate)
    }

    fn end_seconds(&self) -> f64 {
        self.seconds_at(self.positions.end)
    }

    /// Returns the positions that lie in this range of the clip's time, and are still stored.
    fn kept_in(&self, seconds: &Range<f64>) -> Range<u64> {
        let start = (self.position_at(seconds.start) as u64).max(self.store.kept().start);
        let end = self.position_at(seconds.end).ceil() as u64;
        start.max(self.positions.start)..end.min(self.positions.end)
    }
}

/// A clip's segments, in order. Their store's file is deleted when the last of them is dropped.
#[derive(Clone, Default)]
pub struct Sound(Vec<Segment>);

impl Sound {
    /// Adds a segment after the others.
    pub fn push(&mut self, segment: Segment) {
        match self.0.last_mut() {
            Some(last)
                if Arc::ptr_eq(&last.store, &segment.store)
                    && (last.positions.end, last.sample_rate)
                        == (segment.positions.start, segment.sample_rate)
                    && (last.position_at(segment.from_seconds) - last.positions.end as f64)
                        .abs()
                        < 0.5 =>
            {
                last.positions.end = segment.positions.end
            }
            _ => {
                self.0.retain(|old| old.positions.end > old.store.kept().start);
                self.0.push(segment)
            }
        }
    }

    fn overlapping(&self, seconds: &Range<f64>) -> &[Segment] {
        let later = &self.0[self.0.partition_point(|one| one.end_seconds() <= seconds.start)..];
        &later[..later.partition_point(|one| one.from_seconds <= seconds.end)]
    }

    pub fn end_seconds(&self) -> f64 {
        self.0.last().map_or(0.0, Segment::end_seconds)
    }

    /// Returns the sample rate of the first sound in this range, or `None` if there is none.
    pub fn sample_rate_in(&self, seconds: &Range<f64>) -> Option<u32> {
        let mut segments = self.overlapping(seconds).iter();
        segments.find(|one| !one.kept_in(seconds).is_empty()).map(|one| one.sample_rate)
    }

    pub fn has_any_in(&self, seconds: &Range<f64>) -> bool {
        self.sample_rate_in(seconds).is_some()
    }

    /// Returns about the highest level in this range, from 0 to 1.
    pub fn peak(&self, seconds: &Range<f64>) -> f32 {
        let peaks =
            self.overlapping(seconds).iter().map(|one| one.store.peak(one.kept_in(seconds)));
        peaks.fold(0.0, f32::max)
    }

    /// Returns the sound within these ranges, which must be in order.
    pub fn within(&self, ranges: impl Iterator<Item = Range<f64>>) -> Self {
        let mut parts = Self::default();
        for seconds in ranges {
            for segment in self.overlapping(&seconds) {
                let positions = segment.kept_in(&seconds);
                if !positions.is_empty() {
                    let from_seconds = segment.seconds_at(positions.start);
                    parts.0.push(Segment { positions, from_seconds, ..segment.clone() });
                }
            }
        }
        parts
    }

    /// Returns this range as samples at `sample_rate`, with silence where nothing is stored.
    pub fn into_samples(self, seconds: Range<f64>, sample_rate: u32) -> impl Iterator<Item = f32> {
        let (mut reader, rate) = (SoundReader::default(), f64::from(sample_rate));
        let count = ((seconds.end - seconds.start) * rate) as u64;
        (0..count).map(move |index| reader.sample_at(&self, seconds.start + index as f64 / rate))
    }
}

/// Reads one `Sound`, through a buffer.
#[derive(Default)]
pub struct SoundReader {
    /// The index of the segment that the window is from, and the position of its first sample.
    origin: (usize, u64),
    window: Vec<f32>,
}

impl SoundReader {
    /// Returns the sample at `seconds` by cubic interpolation, or silence if there is none.
    pub fn sample_at(&mut self, sound: &Sound, seconds: f64) -> f32 {
        let index = sound.0.partition_point(|one| one.from_seconds <= seconds).wrapping_sub(1);
        let Some(segment) = sound.0.get(index).filter(|one| seconds < one.end_seconds()) else {
            return 0.0;
        };
        let position = segment.position_at(seconds).max(1.0);
        let (before, (window_index, first)) = (position as u64 - 1, self.origin);
        if index != window_index || before < first || before + 4 > first + self.window.len() as u64
        {
            self.window = segment.store.read(before..before + WINDOW_SAMPLES);
            self.origin = (index, before);
        }
        let near = &self.window[(before - self.origin.1) as usize..];
        cubic(std::array::from_fn(|n| near[n]), position.fract() as f32)
    }
}
