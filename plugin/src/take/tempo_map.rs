//! Maps a clip's times to song positions, in quarter notes from the start of bar 1.
//!
//! The notes fall into *passes*: stretches in which the host's transport neither started, stopped
//! nor jumped. A pass with the transport rolling lies at its song position, unless an earlier one is
//! already there, as in a loop. Such repeats, and playing with the transport stopped, go where
//! there is room. With a tempo of the user's own, the whole clip is one pass.

use std::ops::{Range, RangeInclusive};

use overhear_engine::notation::{Bars, Key, Metre, Tempo};

use super::clip::{Clip, OwnTempo};
use super::grid::JUMP_QUARTERS;

/// Onsets this close are on the same beat.
const SAME_BEAT_QUARTERS: f64 = 0.002;

/// Beyond this many beats, a passage no longer follows changes of tempo. That is over a day.
const MOST_BEATS: u32 = 200_000;

/// A stretch at one tempo.
#[derive(Clone, Copy)]
pub struct Segment {
    pub from_seconds: f64,
    quarters: f64,
    pub quarters_per_second: f64,
    /// The tempo that it was played to or that the user set. Free playing has none.
    pub tempo: Option<Tempo>,
    /// How far its pass was moved from its own song position, to find room.
    pub shift_quarters: f64,
}

impl Segment {
    fn new(from_seconds: f64, quarters: f64, tempo: Tempo, is_real: bool) -> Self {
        let (quarters_per_second, tempo) =
            (tempo.quarters_per_minute / 60.0, is_real.then_some(tempo));
        Self { from_seconds, quarters, quarters_per_second, tempo, shift_quarters: 0.0 }
    }

    pub fn quarters_at(&self, seconds: f64) -> f64 {
        self.quarters + (seconds - self.from_seconds) * self.quarters_per_second
    }

    pub fn seconds_at(&self, quarters: f64) -> f64 {
        self.from_seconds + (quarters - self.quarters) / self.quarters_per_second
    }
}

pub struct Pass {
    /// Indices into the clip's notes.
    pub notes: Range<usize>,
    segments: Range<usize>,
    is_rolling: bool,
    extent: Extent,
}

/// The span of a pass, in quarter notes.
#[derive(Clone, Copy)]
struct Extent {
    first_onset: f64,
    last_onset: f64,
    end: f64,
}

impl Extent {
    fn moved(self, by: f64) -> Self {
        Self {
            first_onset: self.first_onset + by,
            last_onset: self.last_onset + by,
            end: self.end + by,
        }
    }
}

pub struct TempoMap {
    /// The single tempo and time signature of a saved file.
    pub tempo: Tempo,
    /// Sorted by time, and never empty.
    segments: Vec<Segment>,
    pub passes: Vec<Pass>,
    /// The index of the first note of each pass as it was played, even with a tempo of the user's own.
    pub pass_starts: Vec<usize>,
}

impl TempoMap {
    /// `sounding_ends` has an entry for each of the clip's notes.
    pub fn new(clip: &Clip, sounding_ends: &[f64], host: Tempo) -> Self {
        let mut map =
            Self { tempo: host, segments: Vec::new(), passes: Vec::new(), pass_starts: Vec::new() };
        if !clip.anchors.is_empty() {
            map.find_passes(clip, sounding_ends);
            map.pass_starts = map.passes.iter().map(|pass| pass.notes.start).collect();
        }
        if let Some(OwnTempo { tempo, downbeat_seconds }) = clip.rhythm.tempo {
            map.tempo = tempo;
            let bar_seconds = tempo.bar_quarters() / map.quarters_per_second();
            let bars_before =
                ((downbeat_seconds - clip.span_seconds().0) / bar_seconds - 1e-6).ceil();
            map.set_steady_pass(clip, downbeat_seconds - bars_before * bar_seconds);
        } else if map.passes.is_empty() {
            map.set_steady_pass(clip, 0.0);
        } else {
            map.place_passes(clip);
        }
        map
    }

    pub fn quarters_per_second(&self) -> f64 {
        self.tempo.quarters_per_minute / 60.0
    }

    /// Returns whether any notes lie where the host's transport was when they were played.
    pub fn has_song_positions(&self) -> bool {
        self.passes.iter().any(|pass| pass.is_rolling)
    }

    /// Returns the song's bar at this time, counted from 1, if it was played to the transport.
    pub fn song_bar_at(&self, seconds: f64) -> Option<i64> {
        let segment = self.segment_at(seconds);
        let bar = segment.tempo.filter(|_| self.has_song_positions())?.bar_quarters();
        let quarters = segment.quarters_at(seconds) - segment.shift_quarters;
        // A note just before a bar line belongs to that bar.
        Some(((quarters + 0.125) / bar).floor() as i64 + 1)
    }

    /// Returns each segment with the time at which the next one begins.
    pub fn segments_with_ends(&self) -> impl Iterator<Item = (Segment, f64)> {
        let ends = self.segments[1..].iter().map(|next| next.from_seconds).chain([f64::INFINITY]);
        self.segments.iter().copied().zip(ends)
    }

    pub fn segment_at(&self, seconds: f64) -> Segment {
        last_before(&self.segments, seconds)
    }

    /// Returns the segment of `pass` at `seconds`, so that a note that outlasts its pass follows it.
    pub fn segment_in(&self, pass: &Pass, seconds: f64) -> Segment {
        last_before(&self.segments[pass.segments.clone()], seconds)
    }

    /// Returns the bars of the host's or the user's tempo under a passage's onsets. Free playing has
    /// them only if `has_free_bars`.
    pub fn bars_under(
        &self,
        onset_seconds: RangeInclusive<f64>,
        has_free_bars: bool,
        key: Key,
    ) -> Option<Bars> {
        let (first_seconds, last_seconds) = onset_seconds.into_inner();
        let index = index_before(&self.segments, first_seconds);
        let pass =
            self.passes.get(self.passes.partition_point(|pass| pass.segments.end <= index))?;
        let segments = &self.segments[index..pass.segments.end];
        let segments = &segments[..=index_before(segments, last_seconds)];
        let tempo = segments[0].tempo.or(has_free_bars.then_some(self.tempo))?;
        let metre = Metre::new(tempo.beats_per_bar, tempo.beat_unit).ok()?;
        let (bar, shift) =
            (metre.bar_quarters(), segments[0].tempo.map_or(0.0, |_| segments[0].shift_quarters));
        let start = shift + bar * ((segments[0].quarters_at(first_seconds) - shift) / bar).floor();
        let seconds_at = |beat: u32| {
            let quarters = start + f64::from(beat) * metre.beat_quarters();
            let begun = segments.partition_point(|segment| segment.quarters <= quarters);
            segments[begun.saturating_sub(1)].seconds_at(quarters)
        };
        let last = segments[segments.len() - 1];
        let uneven_beats = match segments.len() {
            1 => 0,
            _ => ((last.quarters - start) / metre.beat_quarters()).ceil() as u32,
        };
        let beats = (0..uneven_beats.min(MOST_BEATS) + 2).map(seconds_at);
        Bars::new(beats.collect(), vec![0], metre, key).ok()
    }

    /// Makes the whole clip one pass at one tempo, with bar 1 at `from_seconds`.
    fn set_steady_pass(&mut self, clip: &Clip, from_seconds: f64) {
        self.segments =
            vec![Segment::new(from_seconds, 0.0, self.tempo, clip.rhythm.tempo.is_some())];
        let extent = Extent { first_onset: 0.0, last_onset: 0.0, end: 0.0 };
        self.passes =
            vec![Pass { notes: 0..clip.notes.len(), segments: 0..1, is_rolling: false, extent }];
    }

    fn find_passes(&mut self, clip: &Clip, sounding_ends: &[f64]) {
        let (mut anchor_index, free_rate) = (0, self.quarters_per_second());
        for (index, (note, end_seconds)) in clip.notes.iter().zip(sounding_ends).enumerate() {
            let later = &clip.anchors[anchor_index + 1..];
            let passed = later.iter().take_while(|next| next.seconds <= note.onset_seconds).count();
            anchor_index += passed;
            if passed > 0 || index == 0 {
                let anchor = clip.anchors[anchor_index];
                let segment = match anchor.time.quarters {
                    Some(quarters) => {
                        Segment::new(anchor.seconds, quarters, anchor.time.tempo(), true)
                    }
                    None => {
                        Segment::new(anchor.seconds, anchor.seconds * free_rate, self.tempo, false)
                    }
                };
                self.add_segment(
                    segment,
                    anchor.time.quarters.is_some(),
                    index,
                    note.onset_seconds,
                );
            }
            if let Some((pass, segment)) = self.passes.last_mut().zip(self.segments.last()) {
                pass.notes.end = index + 1;
                pass.extent.last_onset = segment.quarters_at(note.onset_seconds);
                pass.extent.end = pass.extent.end.max(segment.quarters_at(*end_seconds));
            }
        }
    }

    /// Continues the last pass, or begins one with the note at `index`.
    fn add_segment(
        &mut self,
        segment: Segment,
        is_rolling: bool,
        index: usize,
        onset_seconds: f64,
    ) {
        let (onset, count) = (segment.quarters_at(onset_seconds), self.segments.len());
        match self.passes.last_mut().zip(self.segments.last()) {
            Some((pass, last))
                if pass.is_rolling == is_rolling
                    && (last.quarters_at(onset_seconds) - onset).abs() < JUMP_QUARTERS
                    && onset > pass.extent.last_onset - SAME_BEAT_QUARTERS =>
            {
                pass.segments.end += 1
            }
            _ => {
                let extent = Extent { first_onset: onset, last_onset: onset, end: onset };
                self.passes.push(Pass {
                    notes: index..index,
                    segments: count..count + 1,
                    is_rolling,
                    extent,
                });
            }
        }
        self.segments.push(segment);
    }

    fn place_passes(&mut self, clip: &Clip) {
        let (bar, free_rate, mut song) =
            (self.tempo.bar_quarters(), self.quarters_per_second(), Song::default());
        // Passes that fit at their own song position are placed first, so that they keep it.
        let is_in_place: Vec<bool> = (self.passes.iter())
            .map(|pass| {
                let fits = pass.is_rolling
                    && song.obstacle(pass.extent.first_onset, pass.extent.last_onset).is_none();
                fits.then(|| song.add(pass.extent)).is_some()
            })
            .collect();
        let (mut previous, mut bars_shift) = (None::<(f64, f64)>, 0.0);
        for (pass, is_in_place) in self.passes.iter().zip(is_in_place) {
            let (notes, extent) = (&clip.notes[pass.notes.clone()], pass.extent);
            let shift = if is_in_place {
                bars_shift = 0.0;
                0.0
            } else if pass.is_rolling {
                bars_shift += song.add_by_whole_bars(extent.moved(bars_shift), bar);
                bars_shift
            } else {
                let start = previous.map_or(0.0, |(last_seconds, last_quarters)| {
                    (last_quarters + (notes[0].onset_seconds - last_seconds) * free_rate).max(0.0)
                });
                song.add_from(start, extent, bar)
            };
            self.segments[pass.segments.clone()].iter_mut().for_each(|segment| {
                (segment.quarters, segment.shift_quarters) = (segment.quarters + shift, shift)
            });
            previous = notes.last().map(|last| (last.onset_seconds, extent.last_onset + shift));
        }
    }
}

fn last_before(segments: &[Segment], seconds: f64) -> Segment {
    segments[index_before(segments, seconds)]
}

fn index_before(segments: &[Segment], seconds: f64) -> usize {
    segments.partition_point(|segment| segment.from_seconds <= seconds).saturating_sub(1)
}

/// The passes that have been placed, in order. Their onsets do not overlap.
#[derive(Default)]
struct Song(Vec<Extent>);

impl Song {
    fn obstacle(&self, from: f64, to: f64) -> Option<Extent> {
        let next = self.0.partition_point(|other| other.last_onset + SAME_BEAT_QUARTERS < from);
        self.0.get(next).copied().filter(|other| other.first_onset <= to + SAME_BEAT_QUARTERS)
    }

    fn add(&mut self, extent: Extent) {
        self.0
            .insert(self.0.partition_point(|other| other.first_onset < extent.first_onset), extent);
    }

    /// Adds a repeat on the same beats of the first bars that are free. Returns how far it moved.
    fn add_by_whole_bars(&mut self, extent: Extent, bar: f64) -> f64 {
        let mut shift = 0.0;
        for _ in 0..self.0.len() {
            let Extent { first_onset, last_onset, .. } = extent.moved(shift);
            let Some(other) = self.obstacle(first_onset, last_onset) else { break };
            shift +=
                bar * (((other.last_onset + SAME_BEAT_QUARTERS - first_onset) / bar).floor() + 1.0);
        }
        self.add(extent.moved(shift));
        shift
    }

    /// Adds a pass played with the transport stopped, at `start` or else on the first later bar line
    /// with room for its full length. Returns how far it moved.
    fn add_from(&mut self, mut start: f64, extent: Extent, bar: f64) -> f64 {
        for _ in 0..self.0.len() {
            let Some(other) = self.obstacle(start, start + extent.end - extent.first_onset) else {
                break;
            };
            start = bar * (((other.end + SAME_BEAT_QUARTERS) / bar).floor() + 1.0);
        }
        self.add(extent.moved(start - extent.first_onset));
        start - extent.first_onset
    }
}
