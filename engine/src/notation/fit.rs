//! Moves free playing onto an even tempo.

use super::bars::Bars;
use super::performance::{Performance, Tempo};
use crate::Error;

impl Performance {
    /// Moves the notes and the pedal so that `bars` run at one tempo, and the bar of the first note
    /// starts at 0 seconds. Each note keeps its place within its beat, and so the feel stays.
    ///
    /// Returns the bars as they then are. The tempo must be from 10 to 999.
    pub fn fit_to_tempo(&mut self, bars: &Bars, quarters_per_minute: f64) -> Result<Bars, Error> {
        Tempo { quarters_per_minute, ..Tempo::default() }.check()?;
        let quarter_seconds = 60.0 / quarters_per_minute;
        let onsets =
            self.notes.iter().map(|note| note.onset_seconds).filter(|onset| onset.is_finite());
        let start = onsets.reduce(f64::min).map_or(0.0, |first| bars.bar_start_quarters(first));
        self.move_times(|seconds| (bars.quarters_at(seconds) - start).max(0.0) * quarter_seconds);
        Ok(bars.evenly(-start * quarter_seconds, quarter_seconds))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notation::key::Key;
    use crate::notation::performance::{Note, PedalPress};

    #[test]
    fn the_beats_land_on_the_tempo_and_a_swung_note_stays_swung() {
        let waltz =
            Bars::new(vec![5.0, 6.0, 6.75, 8.75], vec![1], "3/4".parse().unwrap(), Key::default());
        let note = |onset_seconds, end_seconds| Note {
            onset_seconds,
            end_seconds,
            note: 60,
            velocity: 64,
            channel: 1,
        };
        let mut playing = Performance::new(vec![note(5.0, 6.0), note(6.0, 6.75), note(8.0, 8.75)]);
        playing.pedal = Some(vec![PedalPress::new(6.0, 7.75, 1)]);
        assert!(playing.fit_to_tempo(waltz.as_ref().unwrap(), 0.0).is_err());
        let fitted = playing.fit_to_tempo(&waltz.unwrap(), 120.0).unwrap();
        assert_eq!(playing.notes, [note(1.0, 1.5), note(1.5, 2.0), note(2.3125, 2.5)]);
        assert_eq!(playing.pedal, Some(vec![PedalPress::new(1.5, 2.25, 1)]));
        assert_eq!(
            (fitted.seconds_at(0.0), fitted.seconds_at(3.0), fitted.upbeat_beats()),
            (0.0, 1.5, 1)
        );
    }
}
