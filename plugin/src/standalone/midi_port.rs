//! The standalone's own MIDI port, and the thread that writes to it.

use std::thread::{JoinHandle, Thread};

use midir::MidiOutputConnection;
use parking_lot::Mutex;
use rtrb::{Consumer, Producer, RingBuffer};

use super::is_running;
use crate::audio_thread::{ActiveNotes, NoteSink};
use crate::bridge::Midi;
use crate::worker::priority::Priority;

const PORT_NAME: &str = "Overhear";

/// The audio thread's end.
pub struct MidiPort {
    /// When it is full, a message is refused, as by a host.
    queue: Producer<Midi>,
    thread: Thread,
}

impl MidiPort {
    pub fn push(&mut self, midi: Midi) -> bool {
        let is_queued = self.queue.push(midi).is_ok();
        self.thread.unpark();
        is_queued
    }
}

/// The framework builds the plugin with `Default`, so its port waits here.
static MIDI_PORT: Mutex<Option<MidiPort>> = Mutex::new(None);

pub fn take() -> Option<MidiPort> {
    MIDI_PORT.lock().take()
}

pub fn open() -> Result<JoinHandle<()>, String> {
    let connection =
        connect(midir::MidiOutput::new(PORT_NAME).map_err(|cause| cause.to_string())?)?;
    let (producer, consumer) = RingBuffer::new(1024);
    let handle = std::thread::spawn(move || forward(consumer, Port(connection)));
    *MIDI_PORT.lock() = Some(MidiPort { queue: producer, thread: handle.thread().clone() });
    Ok(handle)
}

#[cfg(unix)]
fn connect(output: midir::MidiOutput) -> Result<MidiOutputConnection, String> {
    midir::os::unix::VirtualOutput::create_virtual(output, PORT_NAME)
        .map_err(|cause| cause.to_string())
}

/// Windows has no virtual ports, so a loopback driver has to supply one.
#[cfg(not(unix))]
fn connect(output: midir::MidiOutput) -> Result<MidiOutputConnection, String> {
    let ports = output.ports();
    let named =
        ports.iter().find(|port| output.port_name(port).is_ok_and(|name| name.contains(PORT_NAME)));
    let port =
        named.ok_or("make a loopback port named Overhear, or name another with --midi-output")?;
    output.connect(port, PORT_NAME).map_err(|cause| cause.to_string())
}

struct Port(MidiOutputConnection);

impl NoteSink for Port {
    fn send(&mut self, _: u32, midi: Midi) -> bool {
        self.0.send(&midi.bytes()).is_ok()
    }
}

/// Until the window closes, when it ends the notes that are on and lifts the pedal.
fn forward(mut notes: Consumer<Midi>, mut port: impl NoteSink) {
    let mut active_notes = ActiveNotes::default();
    let mut priority = Priority::of_this_thread();
    priority.set_raised(true);
    while is_running() {
        while let Ok(midi) = notes.pop() {
            active_notes.send(0, midi, &mut port);
        }
        std::thread::park();
    }
    active_notes.release_all();
    active_notes.flush(&mut port);
}
