//! Defines one passage's beats and bar lines, which convert between seconds and written time.

use super::key::Key;
use super::metre::Metre;
use super::performance::Tempo;
use crate::Error;

/// A note that is at most this share of a beat early is meant to be on that beat.
pub(super) const EARLY_BEATS: f64 = 0.15;

/// One passage's beats, bar lines, metre and key.
///
/// A *position* counts quarter notes from the line that opens the first bar. That bar is always
/// whole, so an upbeat is the end of it, and position 0 may lie before 0 seconds. The tempo is
/// constant within a beat. Before the first beat and after the last, it stays as it was there.
#[derive(Clone, Debug, PartialEq)]
pub struct Bars {
    /// At least two times, in rising order.
    beat_seconds: Vec<f64>,
    /// The indices of at least one beat that starts a bar. Bars of `metre` follow the last.
    downbeats: Vec<usize>,
    metre: Metre,
    key: Key,
}

/// One of the bars of [`Bars`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bar {
    /// The position of the line that opens the bar.
    pub start_quarters: f64,
    /// The passage's metre, unless this bar has more or fewer beats.
    pub metre: Metre,
}

/// One of the beats of [`Bars`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Beat {
    /// The time of the beat.
    pub seconds: f64,
    /// Whether the beat starts a bar.
    pub is_downbeat: bool,
}

impl Bars {
    /// Creates bars from at least two beats in rising order, and the rising indices of at least one
    /// downbeat among them. The beats before the first downbeat are the upbeat, which must be
    /// shorter than a bar. Whole bars of `metre` follow the last downbeat.
    pub fn new(
        beat_seconds: Vec<f64>,
        downbeats: Vec<usize>,
        metre: Metre,
        key: Key,
    ) -> Result<Self, Error> {
        let refuse = |cause: &str| Err(Error::Unsupported(cause.into()));
        if beat_seconds.len() < 2
            || !beat_seconds.iter().all(|seconds| seconds.is_finite())
            || !beat_seconds.is_sorted_by(|a, b| a < b)
        {
            return refuse("bars need at least two beats, in rising order");
        }
        if downbeats.first().is_none_or(|first| *first >= metre.beats()) {
            return refuse("bars need a downbeat within the first bar's length");
        }
        let is_a_bar = |a: &usize, b: &usize| a < b && metre.with_beats(b - a).is_some();
        if !downbeats.is_sorted_by(is_a_bar) {
            return refuse("downbeats must be in rising order, and at most 255 units apart");
        }
        Ok(Self { beat_seconds, downbeats, metre, key })
    }

    /// Creates bars at a constant tempo, whose first bar starts at `downbeat_seconds`.
    pub fn steady(tempo: Tempo, downbeat_seconds: f64, key: Key) -> Result<Self, Error> {
        tempo.check()?;
        let metre = Metre::new(tempo.beats_per_bar, tempo.beat_unit)?;
        let length_seconds = metre.beat_quarters() * 60.0 / tempo.quarters_per_minute;
        Self::new(vec![downbeat_seconds, downbeat_seconds + length_seconds], vec![0], metre, key)
    }

    /// Returns the beats and the downbeats from which [`Bars::new`] creates these bars again.
    pub fn as_lists(&self) -> (&[f64], &[usize]) {
        (&self.beat_seconds, &self.downbeats)
    }

    /// Returns the passage's time signature.
    pub fn metre(&self) -> Metre {
        self.metre
    }

    /// Returns the passage's key.
    pub fn key(&self) -> Key {
        self.key
    }

    /// Returns the number of beats before the first downbeat.
    pub fn upbeat_beats(&self) -> usize {
        self.downbeats[0]
    }

    /// Returns the tempo of the median beat, in quarter notes whatever the metre.
    pub fn quarters_per_minute(&self) -> f64 {
        let mut lengths: Vec<_> = self.beat_seconds.array_windows().map(|[a, b]| b - a).collect();
        let middle = lengths.len() / 2;
        let (_, median, _) = lengths.select_nth_unstable_by(middle, f64::total_cmp);
        60.0 * self.metre.beat_quarters() / *median
    }

    /// Returns the position of a time. It is negative before the first bar.
    pub fn quarters_at(&self, seconds: f64) -> f64 {
        let following = self.beat_seconds.partition_point(|beat| *beat <= seconds);
        let (index, start, length) = self.beat_span(following.saturating_sub(1));
        (self.silent_beats() as f64 + index + (seconds - start) / length)
            * self.metre.beat_quarters()
    }

    /// Returns the time of a position.
    pub fn seconds_at(&self, quarters: f64) -> f64 {
        self.seconds_at_beat(quarters / self.metre.beat_quarters() - self.silent_beats() as f64)
    }

    /// Returns the bars from position 0. The sequence never ends.
    pub fn bars(&self) -> impl Iterator<Item = Bar> {
        let lines = || {
            let upbeat = (self.silent_beats() > 0).then_some(0);
            upbeat.into_iter().chain(self.downbeat_indices().map(|beat| beat + self.silent_beats()))
        };
        lines().zip(lines().skip(1)).map(|(start, end)| Bar {
            start_quarters: start as f64 * self.metre.beat_quarters(),
            metre: self.metre.with_beats(end - start).unwrap_or(self.metre),
        })
    }

    /// Returns the beats from the first, which may be part of an upbeat. The sequence never ends.
    pub fn beats(&self) -> impl Iterator<Item = Beat> {
        let mut downbeats = self.downbeat_indices().peekable();
        (0..).map(move |index| Beat {
            seconds: self.seconds_at_beat(index as f64),
            is_downbeat: downbeats.next_if_eq(&index).is_some(),
        })
    }

    /// Returns the position at which a note's bar starts. A note that is slightly before a bar line
    /// belongs to the bar after it.
    pub fn bar_start_quarters(&self, onset_seconds: f64) -> f64 {
        let bar = self.bars_from(self.beat_of_onset(onset_seconds)).next();
        bar.map_or(0.0, |bar| bar.start_quarters)
    }

    /// Returns the position of the beat in which a note begins.
    pub(super) fn beat_of_onset(&self, seconds: f64) -> f64 {
        let beat_quarters = self.metre.beat_quarters();
        (self.quarters_at(seconds) / beat_quarters + EARLY_BEATS).floor() * beat_quarters
    }

    /// Returns the bars from the one that holds a position, which may be negative.
    pub(super) fn bars_from(&self, quarters: f64) -> impl Iterator<Item = Bar> {
        let (metre, length) = (self.metre, self.metre.bar_quarters());
        let earlier = ((quarters / length).floor() as i64..0)
            .map(move |index| Bar { start_quarters: index as f64 * length, metre });
        let has_ended = move |bar: &Bar| bar.start_quarters + bar.metre.bar_quarters() <= quarters;
        earlier.chain(self.bars()).skip_while(has_ended)
    }

    /// Returns the same bars at one tempo, with position 0 at `start_seconds`.
    pub(super) fn evenly(&self, start_seconds: f64, quarter_seconds: f64) -> Self {
        let length = self.metre.beat_quarters() * quarter_seconds;
        let first = start_seconds + self.silent_beats() as f64 * length;
        Self { beat_seconds: vec![first, first + length], ..self.clone() }
    }

    fn downbeat_indices(&self) -> impl Iterator<Item = usize> {
        let last = self.downbeats[self.downbeats.len() - 1];
        self.downbeats.iter().copied().chain((last..).step_by(self.metre.beats()).skip(1))
    }

    /// Returns the number of beats in the first bar that come before the upbeat.
    fn silent_beats(&self) -> usize {
        (self.metre.beats() - self.upbeat_beats()) % self.metre.beats()
    }

    fn seconds_at_beat(&self, beat: f64) -> f64 {
        let (index, start, length) = self.beat_span(beat as usize);
        start + (beat - index) * length
    }

    /// Returns the index, start and length of a beat, or of the last one whose length is known.
    fn beat_span(&self, index: usize) -> (f64, f64, f64) {
        let index = index.min(self.beat_seconds.len() - 2);
        let start = self.beat_seconds[index];
        (index as f64, start, self.beat_seconds[index + 1] - start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bars(beats: &[f64], downbeats: &[usize], metre: &str) -> Result<Bars, Error> {
        Bars::new(beats.to_vec(), downbeats.to_vec(), metre.parse().unwrap(), Key::default())
    }

    #[test]
    fn an_upbeat_is_the_end_of_a_whole_first_bar() {
        let waltz = bars(&[1.0, 1.5, 2.5, 3.0], &[1], "3/4").unwrap();
        for (seconds, quarters) in [(0.0, 0.0), (1.0, 2.0), (2.0, 3.5), (3.0, 5.0), (4.0, 7.0)] {
            assert_eq!(
                (waltz.quarters_at(seconds), waltz.seconds_at(quarters)),
                (quarters, seconds)
            );
        }
        let downbeats = waltz.beats().filter(|beat| beat.is_downbeat).map(|beat| beat.seconds);
        assert_eq!(downbeats.take(3).collect::<Vec<_>>(), [1.5, 3.5, 5.0]);
    }

    #[test]
    fn a_bar_with_an_extra_beat_has_a_metre_of_its_own() {
        let jig = bars(&[0.0, 1.0], &[1, 3, 6], "6/8").unwrap();
        let found = jig.bars().take(4).map(|bar| format!("{} {}", bar.start_quarters, bar.metre));
        assert_eq!(found.collect::<Vec<_>>(), ["0 6/8", "3 6/8", "6 9/8", "10.5 6/8"]);
    }

    #[test]
    fn a_steady_tempo_counts_quarter_notes_in_any_metre() {
        let tempo = Tempo { quarters_per_minute: 90.0, beats_per_bar: 6, beat_unit: 8 };
        let steady = Bars::steady(tempo, 2.0, Key::default()).unwrap();
        assert_eq!((steady.quarters_at(62.0), steady.quarters_per_minute()), (90.0, 90.0));
    }

    #[test]
    fn beats_and_downbeats_out_of_order_are_refused() {
        for beats in [&[1.0][..], &[1.0, 1.0], &[0.0, f64::NAN], &[0.0, f64::INFINITY]] {
            assert!(bars(beats, &[0], "3/4").is_err());
        }
        for downbeats in [&[][..], &[3], &[1, 1], &[0, 300]] {
            assert!(bars(&[0.0, 1.0], downbeats, "3/4").is_err());
        }
    }
}
