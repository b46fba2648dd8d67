//! Lists the ways in which a passage may be read: each is a metre and a rough beat length.

use super::model::{PERIODS, PULSE_CLASSES};
use crate::notation::metre::Metre;

/// A *period* is a beat's length, in steps of a sixth of an octave up from this one.
const SHORTEST_PERIOD_SECONDS: f64 = 0.17;
const PERIODS_PER_OCTAVE: usize = 6;
/// Periods that are closer than this to a level of the metre belong to it.
const LEVEL_REACH_PERIODS: f64 = 2.0;
const LEVEL_SPACING_PERIODS: f64 = 3.0;
/// Each metre is considered at this many levels, and the likeliest of all these readings are tried.
const LEVELS: usize = 3;
const MOST_READINGS: usize = 10;
/// The decoder follows beats of these lengths, whatever tempo is asked for.
const BEAT_SECONDS: (f64, f64) = (0.12, 8.0);

#[derive(Clone, Copy)]
pub struct Reading {
    pub metre: Metre,
    pub beat_seconds: f64,
}

/// What the user has said about the speed.
#[derive(Clone, Copy)]
pub enum Speed {
    QuartersPerMinute(f64),
    BeatSeconds(f64),
}

/// The model's probability of each common metre at each beat length.
pub struct Pulse(pub [f32; PULSE_CLASSES]);

impl Pulse {
    pub fn is_absent(&self) -> bool {
        self.0[PULSE_CLASSES - 1] > 0.5
    }

    /// Returns the likeliest readings that agree with what is given, with their probabilities.
    pub fn readings(&self, metre: Option<Metre>, speed: Option<Speed>) -> Vec<(f64, Reading)> {
        // Metres that differ only in their unit sound alike, so they compete as one.
        let is_plain = |metre: &Metre| metre.is_compound() || metre.unit() == 4;
        let plain = || Metre::COMMON.iter().copied().filter(is_plain).collect();
        let is_unit_free = metre.is_none() && !matches!(speed, Some(Speed::QuartersPerMinute(_)));
        let mut readings = Vec::new();
        for candidate in metre.map_or_else(plain, |metre| vec![metre]) {
            let shares = match metre {
                Some(metre) => self.shares_if_told(metre),
                None => self.shares(|other| is_same_kind(candidate, other)),
            };
            readings.extend(levels(shares, candidate, speed).into_iter().map(|(share, period)| {
                let metre =
                    if is_unit_free { self.likeliest_unit(candidate, period) } else { candidate };
                let seconds = SHORTEST_PERIOD_SECONDS * (period / PERIODS_PER_OCTAVE as f64).exp2();
                (
                    share,
                    Reading { metre, beat_seconds: seconds.clamp(BEAT_SECONDS.0, BEAT_SECONDS.1) },
                )
            }));
        }
        readings.sort_by(|a, b| b.0.total_cmp(&a.0));
        readings.truncate(MOST_READINGS);
        readings
    }

    /// Chooses between 2/4 and 2/2, or between 3/4 and 3/8.
    fn likeliest_unit(&self, kind: Metre, period: f64) -> Metre {
        let period = (period.round() as usize).min(PERIODS - 1);
        let share = |metre: &Metre| self.shares(|other| other == *metre)[period];
        let alike = Metre::COMMON.iter().copied().filter(|metre| is_same_kind(*metre, kind));
        alike.max_by(|a, b| share(a).total_cmp(&share(b))).unwrap_or(kind)
    }

    /// Returns the probability of each beat length, summed over some of the common metres.
    fn shares(&self, is_counted: impl Fn(Metre) -> bool) -> [f64; PERIODS] {
        let rows = Metre::COMMON.iter().zip(self.0.chunks(PERIODS));
        let rows = rows.filter(|(metre, _)| is_counted(**metre));
        std::array::from_fn(|period| rows.clone().map(|(_, row)| f64::from(row[period])).sum())
    }

    /// Returns the probability of each beat length in a metre that the user has named.
    fn shares_if_told(&self, metre: Metre) -> [f64; PERIODS] {
        let mut shares = match Metre::COMMON.iter().any(|other| is_same_kind(metre, *other)) {
            true => self.shares(|other| is_same_kind(metre, other)),
            // The short beat of 5/8 or 7/8 is like that of 3/8.
            false => self.shares(|other| {
                other.is_compound() == metre.is_compound()
                    && (other.unit() < 8) == (metre.unit() < 8)
            }),
        };
        if (metre.count(), metre.unit()) == (2, 2) {
            // Music that sounds like 4/4 is written in 2/2 with a beat twice as long.
            let quarters = self.shares(|other| other == Metre::default());
            let halves = shares[PERIODS_PER_OCTAVE..].iter_mut();
            halves.zip(quarters).for_each(|(share, as_quarters)| *share += as_quarters);
        }
        shares
    }
}

fn is_same_kind(a: Metre, b: Metre) -> bool {
    a.count() == b.count()
}

fn period_of(beat_seconds: f64) -> f64 {
    PERIODS_PER_OCTAVE as f64 * (beat_seconds / SHORTEST_PERIOD_SECONDS).log2()
}

/// Returns the probability and the period of each likely level of the metre that `speed` allows.
fn levels(mut shares: [f64; PERIODS], metre: Metre, speed: Option<Speed>) -> Vec<(f64, f64)> {
    match speed {
        None => Vec::from_iter((0..LEVELS).map(|_| {
            let each = (0..PERIODS).map(|centre| level_at(&shares, centre as f64));
            let best =
                each.fold((0.0, 0.0), |best, level| if level.0 > best.0 { level } else { best });
            let periods = (0..).map(f64::from).zip(&mut shares);
            periods
                .filter(|(period, _)| (period - best.1).abs() < LEVEL_SPACING_PERIODS)
                .for_each(|(_, share)| *share = 0.0);
            best
        })),
        Some(Speed::BeatSeconds(seconds)) => {
            vec![(level_at(&shares, period_of(seconds)).0, period_of(seconds))]
        }
        Some(Speed::QuartersPerMinute(tempo)) => {
            let given = period_of(60.0 * metre.beat_quarters() / tempo);
            let (share, heard) = level_at(&shares, given);
            // The less the model believes in this level, the less it moves the user's tempo.
            vec![(share, given + share.min(0.5) * (heard - given))]
        }
    }
}

/// Returns the total probability of the periods near `centre`, and their mean.
fn level_at(shares: &[f64; PERIODS], centre: f64) -> (f64, f64) {
    // The first term keeps the centre where the model has no opinion.
    let (mut total, mut moment) = (1e-12, 1e-12 * centre);
    for (period, share) in (0..).map(f64::from).zip(shares) {
        let weight = share * (LEVEL_REACH_PERIODS - (period - centre).abs()).clamp(0.0, 1.0);
        (total, moment) = (total + weight, moment + weight * period);
    }
    (total, moment / total)
}
