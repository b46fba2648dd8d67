//! The standalone's own MIDI port, and the thread that writes to it.

use std::thread::JoinHandle;
use std::time::Duration;

use midir::MidiOutputConnection;
use parking_lot::Mutex;
use rtrb::{Consumer, Producer, RingBuffer};

use super::is_running;
use crate::audio_thread::{ActiveNotes, NoteSink};
use crate::bridge::Midi;

const PORT_NAME: &str = "Overhear";

/// The audio thread's end. The framework builds the plugin with `Default`, so it waits here.
static MIDI_PORT: Mutex<Option<Producer<Midi>>> = Mutex::new(None);

pub fn take() -> Option<Producer<Midi>> {
    MIDI_PORT.lock().take()
}

pub fn open() -> Result<JoinHandle<()>, String> {
    let connection =
        connect(midir::MidiOutput::new(PORT_NAME).map_err(|cause| cause.to_string())?)?;
    let (producer, consumer) = RingBuffer::new(1024);
    *MIDI_PORT.lock() = Some(producer);
    Ok(std::thread::spawn(move || forward(consumer, Port(connection))))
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
    fn send(&mut self, _: u32, Midi { channel, note, velocity }: Midi) -> bool {
        let status = if velocity > 0 { 0x90 } else { 0x80 };
        self.0.send(&[status | (channel - 1), note, velocity]).is_ok()
    }
}

/// Until the window closes, when it ends the notes that are on.
fn forward(mut notes: Consumer<Midi>, mut port: impl NoteSink) {
    let mut active_notes = ActiveNotes::default();
    while is_running() {
        while let Ok(midi) = notes.pop() {
            active_notes.send(0, midi, &mut port);
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    active_notes.release_all();
    active_notes.flush(&mut port);
}
