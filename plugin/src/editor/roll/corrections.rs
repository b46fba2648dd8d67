//! Turns what the user does to a passage's found bars into constraints for finding them again.

use overhear_engine::notation::{Bars, Beat, Corrections};

/// Fewer taps along with playback may be a slip, and give no tempo.
const FEWEST_TAPS: usize = 3;

/// Asks for a rough tempo. Fixed beats and taps are removed, since they counted the old beat.
pub fn set_tempo(corrections: &mut Corrections, quarters_per_minute: f64) {
    corrections.near_quarters_per_minute = Some(quarters_per_minute.clamp(10.0, 999.0));
    corrections.beat_seconds.clear();
    corrections.tap_seconds.clear();
}

/// Adds a run of taps, in place of the rough tempo and of the beats that were fixed among them.
pub fn tap_along(corrections: &mut Corrections, taps: &[f64]) {
    if taps.len() < FEWEST_TAPS {
        return;
    }
    let (first, last) = (taps[0], taps[taps.len() - 1]);
    let half_beat = 0.5 * (last - first) / (taps.len() - 1) as f64;
    for times in [&mut corrections.tap_seconds, &mut corrections.beat_seconds] {
        times.retain(|seconds| !(first - half_beat..last + half_beat).contains(seconds));
    }
    corrections.tap_seconds.extend(taps);
    corrections.near_quarters_per_minute = None;
}

/// Marks a downbeat. It replaces any mark that is less than a bar away, which was an earlier try.
pub fn mark_downbeat(corrections: &mut Corrections, bars: Option<&Bars>, seconds: f64) {
    if let Some(bars) = bars {
        let bar_beats = bars.metre().beats() as f64;
        corrections
            .downbeat_seconds
            .retain(|old| beats_between(bars, *old, seconds) > bar_beats - 0.5);
    }
    corrections.downbeat_seconds.push(seconds);
}

/// Fixes a beat at a new time, and removes the marks that held it at the old.
pub fn move_beat(corrections: &mut Corrections, bars: &Bars, beat: Beat, to_seconds: f64) {
    let is_elsewhere = |old: &f64| {
        [beat.seconds, to_seconds].iter().all(|at| beats_between(bars, *old, *at) > 0.25)
    };
    corrections.beat_seconds.retain(is_elsewhere);
    corrections.tap_seconds.retain(is_elsewhere);
    corrections.downbeat_seconds.retain(|old| beats_between(bars, *old, beat.seconds) > 0.25);
    corrections.beat_seconds.push(to_seconds);
    if beat.is_downbeat {
        mark_downbeat(corrections, Some(bars), to_seconds);
    }
}

/// Returns the time of the beat that is nearest to `seconds`.
pub fn nearest_beat_seconds(bars: &Bars, seconds: f64) -> f64 {
    let beat = bars.metre().beat_quarters();
    bars.seconds_at((bars.quarters_at(seconds) / beat).round() * beat)
}

fn beats_between(bars: &Bars, a_seconds: f64, b_seconds: f64) -> f64 {
    (bars.quarters_at(a_seconds) - bars.quarters_at(b_seconds)).abs() / bars.metre().beat_quarters()
}
