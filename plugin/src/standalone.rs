//! What the standalone adds to the framework's host: the default input, and a MIDI port of its own.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait};
use midir::MidiOutputConnection;
use parking_lot::Mutex;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::Overhear;
use crate::audio_thread::{Ledger, NoteSink};
use crate::bridge::Midi;

const PORT_NAME: &str = "Overhear";

/// The framework builds the plugin with `Default`, so these are how it learns where it runs.
static RUNNING: AtomicBool = AtomicBool::new(false);
static MIDI_PORT: Mutex<Option<Producer<Midi>>> = Mutex::new(None);

pub(crate) fn is_running() -> bool {
    RUNNING.load(Relaxed)
}

pub(crate) fn take_midi_port() -> Option<Producer<Midi>> {
    MIDI_PORT.lock().take()
}

pub fn run() -> ExitCode {
    RUNNING.store(true, Relaxed);
    let given: Vec<String> =
        std::env::args_os().map(|argument| argument.to_string_lossy().into_owned()).collect();
    let mut port = None;
    let arguments = if has(&given, &["--help", "-h"]) {
        given
    } else {
        port = open_port()
            .inspect_err(|cause| eprintln!("Overhear has no MIDI port of its own: {cause}"))
            .ok();
        with_defaults(given, default_input)
    };
    let succeeded = nice_plug::prelude::nice_export_standalone_with_args::<Overhear, _>(arguments);
    RUNNING.store(false, Relaxed);
    let _ = port.map(JoinHandle::join);
    ExitCode::from(u8::from(!succeeded))
}

fn has(arguments: &[String], flags: &[&str]) -> bool {
    arguments.iter().skip(1).any(|argument| flags.iter().any(|flag| argument.starts_with(flag)))
}

/// The default input's name, channels and sample rate.
fn default_input() -> Option<(String, u16, u32)> {
    let device = cpal::default_host().default_input_device()?;
    let format = device.default_input_config().ok()?;
    Some((device.description().ok()?.name().to_owned(), format.channels(), format.sample_rate()))
}

/// The framework connects no input, for fear of feedback, and adds 150 ms to one that is named.
/// Overhear starts muted, and has to be quick.
fn with_defaults(
    mut arguments: Vec<String>,
    default_input: impl FnOnce() -> Option<(String, u16, u32)>,
) -> Vec<String> {
    let mut defaults = vec![
        (&["--period-size", "-p"][..], "128".to_owned()),
        (&["--input-latency"], "0.008".to_owned()),
        (&["--connect-jack-inputs"], "system:capture_1".to_owned()),
    ];
    if let Some((name, channels, sample_rate)) =
        (!has(&arguments, &["--input-device"])).then(default_input).flatten()
    {
        defaults.push((&["--input-device"], name));
        defaults
            .push((&["--audio-layout", "-l"], if channels == 1 { "2" } else { "1" }.to_owned()));
        defaults.push((&["--sample-rate", "-r"], sample_rate.to_string()));
    }
    for (flags, value) in defaults {
        if !has(&arguments, flags) {
            arguments.push(format!("{}={value}", flags[0]));
        }
    }
    arguments
}

fn open_port() -> Result<JoinHandle<()>, String> {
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
    let mut ledger = Ledger::default();
    while is_running() {
        while let Ok(midi) = notes.pop() {
            ledger.send(0, midi, &mut port);
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    ledger.release_all();
    ledger.flush(&mut port);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_microphone_is_used_unless_the_user_chose() {
        let completed = |given: &str| {
            with_defaults(given.split(' ').map(String::from).collect(), || {
                Some(("Mic".into(), 1, 44_100))
            })
            .join(" ")
        };
        assert!(
            completed("overhear")
                .ends_with("--input-device=Mic --audio-layout=2 --sample-rate=44100")
        );
        assert_eq!(
            completed("overhear --input-device Line -p 64"),
            "overhear --input-device Line -p 64 --input-latency=0.008 --connect-jack-inputs=system:capture_1"
        );
    }
}
