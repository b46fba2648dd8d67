//! The gauges' readings, and the hint that says why notes may be missing or wrong.

use std::sync::atomic::Ordering::Relaxed;

use overhear_engine::Transcriber;

use crate::shared::Shared;
use crate::shared::monitor::Monitor;
use crate::take::Measures;
use crate::zones::VelocityCurve;

const SILENT_DB: f32 = -85.0;
const TOO_QUIET_DB: f32 = -45.0;
const CLIPPING_DB: f32 = -0.05;
/// This many late notes within `LATE_SECONDS` count as falling behind.
const LATE_NOTES: u32 = 3;
const LATE_SECONDS: f64 = 5.0;
const METER_FALL_DB_PER_SECOND: f32 = 24.0;

#[derive(Clone)]
pub struct Hint {
    pub title: &'static str,
    pub advice: String,
    /// A fault is always shown. Other hints are shown only while there are no notes to see.
    pub is_fault: bool,
}

/// The time when something last happened, in seconds on the window's clock.
#[derive(Default)]
struct LastOccurrence(Option<f64>);

impl LastOccurrence {
    /// Records `happens`, and returns whether it was true now or within the last `seconds`.
    fn within(&mut self, happens: bool, now: f64, seconds: f64) -> bool {
        self.0 = happens.then_some(now).or(self.0);
        self.0.is_some_and(|then| now - then < seconds)
    }
}

#[derive(Default)]
pub struct Status {
    pub hint: Option<Hint>,
    pub meter_db: Option<f32>,
    pub is_clipping: bool,
    pub load: f32,
    /// The median delay from onset to note-on of the last notes in Live timing.
    pub delay_seconds: Option<f32>,
    pub sample_rate: u32,
    pub tuning_hz: Option<f32>,
    pub measures: Measures,
    is_receiving: bool,
    /// The start time of the current counting period, and the count of late notes at that time.
    late_notes: Option<(f64, u32)>,
    seen: Option<(f64, f64, u32)>,
    audio: LastOccurrence,
    signal: LastOccurrence,
    loud_enough: LastOccurrence,
    clipped: LastOccurrence,
    behind: LastOccurrence,
}

impl Status {
    pub fn is_receiving(&self) -> bool {
        self.is_receiving
    }

    fn are_notes_late(&mut self, count: u32, now: f64) -> bool {
        let (since, before) = *self.late_notes.get_or_insert((now, count));
        if count == before || now - since > LATE_SECONDS {
            self.late_notes = Some((now, count));
        }
        count.wrapping_sub(before) >= LATE_NOTES
    }

    pub fn update(&mut self, monitor: &mut Monitor, shared: &Shared, bypassed: bool, now: f64) {
        let health = &shared.health;
        let current = (now, monitor.now_seconds, health.dropouts.load(Relaxed));
        let (then, heard_seconds, dropouts) = self.seen.replace(current).unwrap_or(current);
        let peak_db = 20.0 * std::mem::take(&mut monitor.peak).clamp(1e-9, 10.0).log10();
        let fallen_db = self.meter_db.map(|db| db - METER_FALL_DB_PER_SECOND * (now - then) as f32);
        self.meter_db = Some(fallen_db.map_or(peak_db, |db| db.max(peak_db)));
        (self.load, self.tuning_hz, self.sample_rate) =
            (monitor.load, monitor.tuning_hz, monitor.sample_rate);
        let Monitor { mistuning, suggested_velocity_gain_db, .. } = *monitor;
        let velocity_range = VelocityCurve::range_of(monitor.played_velocities.iter().copied());
        self.measures = Measures { mistuning, suggested_velocity_gain_db, velocity_range };
        let mut delays = Vec::from(monitor.delays_seconds.clone());
        delays.sort_by(f32::total_cmp);
        self.delay_seconds = delays.get(delays.len() / 2).copied();

        self.is_receiving = self.audio.within(monitor.now_seconds != heard_seconds, now, 1.0);
        self.is_clipping = self.clipped.within(peak_db > CLIPPING_DB, now, 3.0);
        let has_signal = self.signal.within(peak_db > SILENT_DB, now, 3.0);
        let is_loud_enough = self.loud_enough.within(peak_db > TOO_QUIET_DB, now, 8.0);
        let are_late = self.are_notes_late(health.late_notes.load(Relaxed), now);
        let is_behind =
            self.behind.within(current.2 != dropouts || are_late || self.load > 0.8, now, 8.0);
        let hint = |title, advice: &str, is_fault| {
            Some(Hint { title, advice: advice.to_owned(), is_fault })
        };
        self.hint = if health.has_stopped_listening.load(Relaxed) {
            hint(
                "Stopped by an internal error",
                "Your take is safe, and the audio passes through. To listen again, switch Bypass on and off.",
                true,
            )
        } else if let Some(rate) = *health.refused_sample_rate.lock() {
            let (lowest, highest) = Transcriber::SAMPLE_RATES.into_inner();
            hint(
                "This sample rate cannot be used",
                &format!(
                    "The host runs at {rate} Hz. Set it to between {lowest} and {highest} Hz."
                ),
                true,
            )
        } else if let Some(fault) = &*health.fault.lock() {
            hint(
                "The model could not load",
                &format!("The audio still passes through. Cause: {fault}."),
                true,
            )
        } else if let Some(fault) = &*health.input_fault.lock() {
            hint(
                "No input",
                &format!(
                    "{fault}. Your take is safe. Choose another input below, or wait for this one."
                ),
                true,
            )
        } else if is_behind {
            let advice = match health.worker_is_real_time.load(Relaxed) {
                true => "Notes are late or cut short. Free some CPU, or raise the buffer size.",
                false => {
                    "Notes are late or cut short. Free some CPU, or allow real-time priority, which the system refused."
                }
            };
            hint("Overhear is falling behind", advice, true)
        } else if let Some(warning) = &*health.warning.lock() {
            hint("The pedal is not being sent", &format!("Cause: {warning}."), true)
        } else if health.awaits_restart.load(Relaxed) {
            hint(
                "Timing has not changed yet",
                "It will when the host restarts the plugin. If it does not, switch the plugin off and on.",
                false,
            )
        } else if bypassed {
            hint("Bypassed", "Switch Bypass off to hear notes again.", false)
        } else if shared.playback.is_playing.load(Relaxed) {
            hint("Playing back", "Listening is paused, so that playback is not transcribed.", false)
        } else if !self.is_receiving && !shared.is_standalone {
            hint(
                "No audio from the host",
                "Start the audio engine, and arm or monitor this track.",
                false,
            )
        } else if self.is_clipping {
            hint(
                "The input is clipping",
                "Turn the input down: distortion can add false notes.",
                true,
            )
        } else if monitor.has_feedback {
            hint(
                "The microphone hears the synth",
                "That causes wrong notes. Turn the synth down, move the loudspeakers away, or wear headphones.",
                true,
            )
        } else if !has_signal {
            let advice = match shared.is_standalone {
                true => "Choose your microphone and its channels below, then play a note.",
                false => "Check the track's input and its monitoring, then play a note.",
            };
            hint("No signal", advice, false)
        } else if !is_loud_enough {
            hint(
                "Too quiet",
                "If you are playing, turn the input up until it peaks near -12 dB.",
                false,
            )
        } else {
            None
        };
    }
}
