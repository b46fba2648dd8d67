//! The state that the window, the supervisor and the store share. The audio callback locks none of it.

use std::path::PathBuf;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread::Thread;

use overhear_plugin::params::Parameters;
use overhear_plugin::shared::Shared;
use overhear_support::printable;
use parking_lot::Mutex;

use crate::choices::{Chosen, Device, MidiPort, System};
use crate::metronome::{Beat, Metronome};

/// The open devices and their faults. Each fault is a sentence that names its device.
#[derive(Clone, Default, PartialEq)]
pub struct Report {
    /// The system in use. It is never `Auto` once the supervisor has started.
    pub system: System,
    pub input: Option<String>,
    pub input_channels: u16,
    pub sample_rate: u32,
    pub buffer_samples: u32,
    pub output: Option<String>,
    pub input_fault: Option<String>,
    pub output_fault: Option<String>,
    pub midi_fault: Option<String>,
}

#[derive(Clone, Default)]
pub struct Lists {
    pub inputs: Vec<Device>,
    pub outputs: Vec<Device>,
    pub midi_ports: Vec<MidiPort>,
}

/// Requests from the window to the supervisor.
#[derive(Default)]
pub struct Requests {
    /// Asks for fresh device lists. Listing is slow with ALSA, so it is done when a menu opens.
    pub lists: bool,
    pub jack_buffer_samples: Option<u32>,
}

/// The peaks of the left and the right input since they were last read.
#[derive(Default)]
pub struct Meter([AtomicU32; 2]);

impl Meter {
    pub fn raise(&self, channel: usize, peak: f32) {
        // Positive floats sort in the same order as their bit patterns.
        self.0[channel].fetch_max(peak.abs().to_bits(), Relaxed);
    }

    pub fn take(&self) -> [f32; 2] {
        self.0.each_ref().map(|peak| f32::from_bits(peak.swap(0, Relaxed)))
    }
}

pub struct Session {
    pub parameters: Arc<Parameters>,
    pub shared: Arc<Shared>,
    pub choices: Mutex<Chosen>,
    pub requests: Mutex<Requests>,
    pub report: Mutex<Report>,
    pub lists: Mutex<Lists>,
    pub meter: Meter,
    pub metronome: Metronome,
    /// The beat that was last set in the window. A flag's is not remembered.
    pub remembered_beat: Mutex<Option<Beat>>,
    /// The folder for the standalone's files, if the system has a data folder.
    pub folder: Option<PathBuf>,
    pub store_fault: Mutex<Option<String>>,
    pub supervisor: OnceLock<Thread>,
}

impl Session {
    pub fn new() -> Self {
        Self {
            // Muted, so that a microphone cannot howl.
            parameters: Arc::new(Parameters::new(true)),
            shared: Arc::new(Shared { is_standalone: true, ..Shared::default() }),
            choices: Mutex::default(),
            requests: Mutex::default(),
            report: Mutex::default(),
            lists: Mutex::default(),
            meter: Meter::default(),
            metronome: Metronome::default(),
            remembered_beat: Mutex::default(),
            folder: dirs::data_local_dir().map(|folder| folder.join("overhear")),
            store_fault: Mutex::default(),
            supervisor: OnceLock::new(),
        }
    }

    pub fn wake_supervisor(&self) {
        self.supervisor.get().inspect(|thread| thread.unpark());
    }
}

/// Prints a message to the terminal. It is sanitised, since a device name may contain anything.
pub fn say(message: &str) {
    use std::io::Write;
    // `eprintln!` would panic if the terminal has closed, which is just when the take must be saved.
    let _ = writeln!(std::io::stderr(), "{}.", printable(message));
}
