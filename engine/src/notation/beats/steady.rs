//! Recognises playing that keeps one tempo, as it does to a click.

use super::decoder::Found;

/// The drift from the steady tempo is the median error of this many successive beats.
const DRIFT_BEATS: usize = 7;
const GREATEST_DRIFT_SECONDS: f64 = 0.03;
/// Nine beats in ten must lie this close to the steady tempo.
pub const GREATEST_ERROR_SECONDS: f64 = 0.05;
/// The tempo is rounded to a whole number if that moves no beat by more than this.
const ROUNDING_SECONDS: f64 = 0.01;

/// Even beats.
#[derive(Clone, Copy)]
pub struct Steady {
    pub first_seconds: f64,
    pub beat_seconds: f64,
}

impl Steady {
    /// Returns the even beats that fit the anchored ones best, if they fit closely.
    pub fn fit(beats: &[Found], beat_quarters: f64) -> Option<Self> {
        let numbered = (0..).map(f64::from).zip(beats).filter(|(_, beat)| beat.is_anchored);
        let points: Vec<_> = numbered.map(|(number, beat)| (number, beat.seconds)).collect();
        if points.len() < DRIFT_BEATS {
            return None;
        }
        let mean = |value: &dyn Fn(&(f64, f64)) -> f64| {
            points.iter().map(value).sum::<f64>() / points.len() as f64
        };
        let (middle, middle_seconds) = (mean(&|point| point.0), mean(&|point| point.1));
        let slope = mean(&|(number, seconds)| (number - middle) * (seconds - middle_seconds))
            / mean(&|(number, _)| (number - middle).powi(2));
        let rounded = 60.0 * beat_quarters / (60.0 * beat_quarters / slope).round();
        let is_round = (rounded - slope).abs() * beats.len() as f64 / 2.0 < ROUNDING_SECONDS;
        let beat_seconds = if is_round { rounded } else { slope };
        let steady = Self { first_seconds: middle_seconds - middle * beat_seconds, beat_seconds };

        let errors: Vec<_> =
            points.iter().map(|(number, seconds)| seconds - steady.seconds_at(*number)).collect();
        let drifts = errors.array_windows::<DRIFT_BEATS>().any(|&(mut window)| {
            window.sort_by(f64::total_cmp);
            window[DRIFT_BEATS / 2].abs() > GREATEST_DRIFT_SECONDS
        });
        let strays = errors.iter().filter(|error| error.abs() > GREATEST_ERROR_SECONDS).count();
        (!drifts && 10 * strays <= errors.len()).then_some(steady)
    }

    pub fn seconds_at(self, beat: f64) -> f64 {
        self.first_seconds + beat * self.beat_seconds
    }

    /// Returns the number of beats from the first to `seconds`.
    pub fn beats_at(self, seconds: f64) -> f64 {
        (seconds - self.first_seconds) / self.beat_seconds
    }
}
