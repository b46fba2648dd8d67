//! Stores mono 16-bit samples in a temporary file, so that memory use stays small.
//!
//! The file has no name. The system deletes it when it is closed, even by a crash.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use parking_lot::Mutex;

const FULL_SCALE: f32 = 32_767.0;
/// The waveform has one peak for this many samples.
const PEAK_SAMPLES: u64 = 256;

pub fn to_16_bits(sample: f32) -> i16 {
    (sample * FULL_SCALE) as i16
}

/// A *position* counts all the samples that were ever appended. Once the file is full, each new sample
/// replaces the oldest.
pub struct Store {
    file: Mutex<File>,
    capacity: u64,
    /// The index has a lock of its own, so that drawing never waits for the disk.
    index: Mutex<Index>,
}

#[derive(Default)]
struct Index {
    kept: Range<u64>,
    /// The peaks are in the same order as the file's samples.
    peaks: Vec<u16>,
}

impl Store {
    /// Creates a store that holds `capacity` samples.
    pub fn new(capacity: u64) -> io::Result<Self> {
        Ok(Self::in_file(tempfile::tempfile()?, capacity))
    }

    pub fn in_file(file: File, capacity: u64) -> Self {
        let capacity = capacity - capacity % PEAK_SAMPLES;
        Self { file: Mutex::new(file), capacity, index: Mutex::default() }
    }

    /// Returns the positions of the samples that can still be read.
    pub fn kept(&self) -> Range<u64> {
        self.index.lock().kept.clone()
    }

    /// Splits a range of positions where the file wraps round, and returns the places in the file.
    fn places(&self, positions: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<> {
        let (start, length) = (positions.start % self.capacity, positions.end - positions.start);
        let before_wrap = length.min(self.capacity - start);
        [start..start + before_wrap, 0..length - before_wrap].into_iter()
    }

    /// Appends the samples, and returns their positions. Only one thread may append.
    pub fn append(&self, samples: &[i16]) -> io::Result<Range<u64>> {
        let positions = {
            let kept = &mut self.index.lock().kept;
            let end = kept.end + samples.len() as u64;
            kept.start = kept.start.max(end.saturating_sub(self.capacity));
            kept.end..end
        };
        let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        let (mut file, mut rest) = (self.file.lock(), &bytes[..]);
        for place in self.places(positions.clone()) {
            let part;
            (part, rest) = rest.split_at(2 * (place.end - place.start) as usize);
            file.seek(SeekFrom::Start(2 * place.start))?;
            file.write_all(part)?;
        }
        let Index { kept, peaks } = &mut *self.index.lock();
        for (place, sample) in self.places(positions.clone()).flatten().zip(samples) {
            let (index, level) = ((place / PEAK_SAMPLES) as usize, sample.unsigned_abs());
            match peaks.get_mut(index) {
                Some(peak) if place % PEAK_SAMPLES == 0 => *peak = level,
                Some(peak) => *peak = level.max(*peak),
                None => peaks.push(level),
            }
        }
        kept.end = positions.end;
        Ok(positions)
    }

    /// Returns the samples at these positions. Those that are gone or unreadable are silent.
    pub fn read(&self, positions: Range<u64>) -> Vec<f32> {
        let kept = self.kept();
        let [from, to] =
            [kept.start, kept.end].map(|end| end.clamp(positions.start, positions.end));
        let (mut file, mut bytes) =
            (self.file.lock(), vec![0; 2 * (from - positions.start) as usize]);
        for place in self.places(from..to) {
            let _ = (file.seek(SeekFrom::Start(2 * place.start)))
                .and_then(|_| (&*file).take(2 * (place.end - place.start)).read_to_end(&mut bytes));
        }
        bytes.resize(2 * (positions.end - positions.start) as usize, 0);
        let sample = |pair: &[u8; 2]| f32::from(i16::from_le_bytes(*pair)) / FULL_SCALE;
        bytes.as_chunks().0.iter().map(sample).collect()
    }

    /// Returns about the highest level at these positions, from 0 to 1.
    pub fn peak(&self, positions: Range<u64>) -> f32 {
        let Index { kept, peaks } = &*self.index.lock();
        let [from, to] =
            [positions.start, positions.end].map(|end| end.clamp(kept.start, kept.end));
        let highest = |place: Range<u64>| {
            let (first, end) = (place.start / PEAK_SAMPLES, place.end.div_ceil(PEAK_SAMPLES));
            peaks[first as usize..end as usize].iter().copied().fold(0, u16::max)
        };
        let places = self.places(from..to.max(from)).filter(|place| !place.is_empty());
        f32::from(places.map(highest).fold(0, u16::max)) / FULL_SCALE
    }

    /// Deletes every sample.
    pub fn erase(&self) {
        let end = self.kept().end;
        self.index.lock().kept.start = end;
        let _ = self.file.lock().set_len(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_store_drops_its_oldest_samples_and_its_file_stops_growing() {
        let (store, ramp) = (Store::new(1024).unwrap(), Vec::from_iter(0..3000));
        ramp.chunks(700).for_each(|chunk| assert!(store.append(chunk).is_ok()));
        let read: Vec<_> =
            store.read(1970..3004).iter().map(|x| (x * FULL_SCALE).round() as i16).collect();
        assert_eq!(read, [&[0; 6], &ramp[1976..], &[0; 4]].concat());
        assert_eq!((store.peak(0..1900), store.peak(2100..2101)), (0.0, 2303.0 / FULL_SCALE));
        assert_eq!(store.file.lock().metadata().unwrap().len(), 2048);
        store.erase();
        assert_eq!(store.read(2990..2992), [0.0; 2]);
        assert_eq!(store.file.lock().metadata().unwrap().len(), 0);
    }
}
