//! The last seconds of the worker's analysis, which the editor draws.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32};

use overhear_engine::{KEYS, Mistuning};
use parking_lot::Mutex;

use crate::zones::Targets;

/// The length of the history, in frames of 10 ms.
pub const COLUMNS: usize = 800;
pub const SPECTRUM_ROWS: usize = 3 * KEYS;
const DELAYS_KEPT: usize = 31;
const VELOCITIES_KEPT: usize = 200;
/// Live decides a note within this time of its onset, or not at all.
const LIVE_DECISION_SECONDS: f64 = 0.11;

/// The state through which the worker updates the editor's view of the input.
#[derive(Default)]
pub struct Display {
    /// Set by the editor while its window is open.
    pub is_open: AtomicBool,
    /// The running worker only tries this lock, so the editor cannot delay a note.
    pub monitor: Mutex<Monitor>,
    /// How late the last Live note was sent. The audio thread writes it.
    pub lateness_micros: AtomicU32,
}

/// One frame of the view. Both arrays start at the lowest pitch, and are scaled to 0 to 255.
pub struct Column {
    pub activations: [u8; KEYS],
    pub spectrum: [u8; SPECTRUM_ROWS],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    ConvNet,
    AddedByPrior,
    RemovedByPrior,
}

/// A note that was sent, or one that the prior rejected. Times are on the monitor's clock.
#[derive(Clone, Copy)]
pub struct Mark {
    /// The key that was played, as a MIDI note.
    pub note: u8,
    pub targets: Targets,
    pub velocity: u8,
    pub origin: Origin,
    pub from_seconds: f64,
    pub to_seconds: Option<f64>,
}

#[derive(Default)]
pub struct Monitor {
    /// Frames that the editor has not taken yet, oldest first.
    pub columns: VecDeque<Column>,
    pub marks: VecDeque<Mark>,
    /// The pedal's presses. One that is still down ends at infinity.
    pub presses: Vec<Range<f64>>,
    /// The velocities of the last notes as they were played, without the gain.
    pub played_velocities: VecDeque<f32>,
    pub now_seconds: f64,
    /// The largest absolute sample since the editor last reset it.
    pub peak: f32,
    /// The share of real time that the worker is busy.
    pub load: f32,
    pub tuning_hz: Option<f32>,
    /// Copied from the engine's last `Frame`.
    pub mistuning: Option<Mistuning>,
    pub suggested_velocity_gain_db: Option<f32>,
    pub has_feedback: bool,
    /// The delays from onset to note-on of the last Live notes.
    pub delays_seconds: VecDeque<f32>,
    pub sample_rate: u32,
}

pub(crate) enum Change {
    Column(Box<Column>),
    Begin(Mark),
    End { note: u8, seconds: f64 },
    EndAll { seconds: f64 },
    Pedal { is_down: bool, seconds: f64 },
    Played(f32),
    Delay(f32),
}

impl Monitor {
    pub(crate) fn apply(&mut self, change: Change) {
        fn push_keeping<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
            queue.push_back(item);
            queue.drain(..queue.len().saturating_sub(most));
        }
        let open = self.marks.iter_mut().filter(|mark| mark.to_seconds.is_none());
        match change {
            Change::Column(column) => push_keeping(&mut self.columns, *column, COLUMNS),
            Change::Delay(seconds) => push_keeping(&mut self.delays_seconds, seconds, DELAYS_KEPT),
            Change::End { note, seconds } => open
                .filter(|mark| mark.note == note)
                .for_each(|mark| mark.to_seconds = Some(seconds)),
            Change::EndAll { seconds } => {
                open.for_each(|mark| mark.to_seconds = Some(seconds));
                self.apply(Change::Pedal { is_down: false, seconds });
            }
            Change::Pedal { is_down: true, seconds } => self.presses.push(seconds..f64::INFINITY),
            Change::Pedal { is_down: false, seconds } => {
                self.presses.iter_mut().for_each(|press| press.end = press.end.min(seconds))
            }
            Change::Played(velocity) => {
                push_keeping(&mut self.played_velocities, velocity, VELOCITIES_KEPT)
            }
            Change::Begin(mark) => {
                // Live reconsiders a note in each frame, so one sent later was not rejected.
                self.marks.retain(|old| {
                    old.origin != Origin::RemovedByPrior
                        || old.note != mark.note
                        || mark.from_seconds - old.from_seconds > LIVE_DECISION_SECONDS
                });
                self.marks.push_back(mark);
            }
        }
    }
}
