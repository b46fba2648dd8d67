//! The system's MIDI ports. A dedicated thread writes to them, because the audio thread must not.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{JoinHandle, Thread};

use midir::{MidiOutput, MidiOutputConnection, MidiOutputPort};
use overhear_plugin::Priority;
use overhear_plugin::audio_thread::{ActiveNotes, NoteSink};
use overhear_plugin::bridge::Midi;
use parking_lot::Mutex;
use rtrb::{Producer, RingBuffer};

const OWN_NAME: &str = "Overhear";

/// An open MIDI port. Dropping it ends its notes and lifts the pedal.
struct Port {
    sink: Sink,
    active_notes: ActiveNotes,
}

struct Sink(Box<dyn FnMut(Midi) -> bool + Send>);

impl NoteSink for Sink {
    fn send(&mut self, _: u32, midi: Midi) -> bool {
        self.0(midi)
    }
}

impl Port {
    fn new(send: impl FnMut(Midi) -> bool + Send + 'static) -> Self {
        Self { sink: Sink(Box::new(send)), active_notes: ActiveNotes::default() }
    }

    fn of(mut connection: MidiOutputConnection) -> Self {
        Self::new(move |midi| connection.send(&midi.bytes()).is_ok())
    }

    fn end_notes(&mut self) {
        self.active_notes.release_all();
        self.active_notes.flush(&mut self.sink);
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.end_notes();
    }
}

#[derive(Default)]
struct Open {
    own: Option<Port>,
    chosen: Option<Port>,
}

impl Open {
    fn each(&mut self) -> impl Iterator<Item = &mut Port> {
        self.own.iter_mut().chain(&mut self.chosen)
    }
}

/// The MIDI ports. They outlive the audio devices, so a DAW stays connected when a device changes.
#[derive(Default)]
pub struct Ports {
    open: Arc<Mutex<Open>>,
    chosen_id: Option<String>,
    /// Set if the system has no MIDI. There is no retry, because ALSA prints an error each time.
    is_absent: bool,
}

impl Ports {
    pub fn new() -> Self {
        let output = MidiOutput::new(OWN_NAME).ok();
        let ports = Self { is_absent: output.is_none(), ..Self::default() };
        ports.open.lock().own = output.and_then(create_own).map(Port::of);
        ports
    }

    pub fn names(&self) -> Vec<String> {
        if self.is_absent { Vec::new() } else { names() }
    }

    pub fn has_any(&self) -> bool {
        self.open.lock().each().next().is_some()
    }

    /// Returns the message to show when no MIDI port is open and JACK is not in use.
    pub fn absence(&self) -> String {
        let cause = if cfg!(windows) {
            "make a loopback port named Overhear, or choose another"
        } else if cfg!(target_os = "linux") {
            "ALSA's sequencer is missing, so load snd-seq and start again, or use JACK"
        } else {
            "the system refused one"
        };
        format!("There is no MIDI port: {cause}")
    }

    /// Opens the chosen port when it appears, and closes it when it disappears.
    pub fn follow(&mut self, chosen: Option<&str>) -> Result<(), String> {
        // Windows has no virtual ports, so a loopback driver has to supply ours.
        let wanted = chosen.or(cfg!(windows).then_some(OWN_NAME));
        let found = wanted.filter(|_| !self.is_absent).and_then(find);
        let id = found.as_ref().map(|(_, port)| port.id());
        if id != self.chosen_id {
            (self.open.lock().chosen, self.chosen_id) = (None, None);
            if let Some((output, port)) = found {
                let connection = output.connect(&port, OWN_NAME).map_err(|cause| {
                    format!("The MIDI port {} could not be opened ({cause})", wanted.unwrap_or(""))
                })?;
                (self.open.lock().chosen, self.chosen_id) = (Some(Port::of(connection)), id);
            }
        }
        let missing = chosen.filter(|_| self.chosen_id.is_none());
        missing.map_or(Ok(()), |name| Err(format!("The MIDI port {name} is missing")))
    }

    pub fn forward(&self, capacity: usize) -> std::io::Result<(Queue, Forwarder)> {
        let (producer, mut consumer) = RingBuffer::new(capacity);
        let (open, quit) = (self.open.clone(), Arc::<AtomicBool>::default());
        let must_quit = quit.clone();
        let run = move || {
            let mut priority = Priority::of_this_thread();
            priority.set_raised(true);
            while !must_quit.load(Acquire) {
                while let Ok(midi) = consumer.pop() {
                    open.lock()
                        .each()
                        .for_each(|port| port.active_notes.send(0, midi, &mut port.sink));
                }
                std::thread::park();
            }
            open.lock().each().for_each(Port::end_notes);
        };
        let handle = std::thread::Builder::new().name("overhear-midi".into()).spawn(run)?;
        let queue = Queue { producer, thread: handle.thread().clone() };
        Ok((queue, Forwarder { handle: Some(handle), quit }))
    }
}

#[cfg(unix)]
fn create_own(output: MidiOutput) -> Option<MidiOutputConnection> {
    midir::os::unix::VirtualOutput::create_virtual(output, OWN_NAME).ok()
}

#[cfg(not(unix))]
fn create_own(_: MidiOutput) -> Option<MidiOutputConnection> {
    None
}

/// Creates the first Core MIDI client on macOS. Call this on the main thread before any other use
/// of MIDI, and keep the result. Core MIDI updates its port list on the run loop of the thread that
/// created the first client, and only the main thread has a running loop.
pub fn first_client() -> Option<MidiOutput> {
    cfg!(target_os = "macos").then(|| MidiOutput::new(OWN_NAME).ok())?
}

pub fn names() -> Vec<String> {
    let Ok(output) = MidiOutput::new(OWN_NAME) else { return Vec::new() };
    output.ports().iter().filter_map(|port| output.port_name(port).ok()).collect()
}

fn find(wanted: &str) -> Option<(MidiOutput, MidiOutputPort)> {
    let output = MidiOutput::new(OWN_NAME).ok()?;
    let named = |matches: &dyn Fn(&str) -> bool| {
        output
            .ports()
            .into_iter()
            .find(|port| output.port_name(port).is_ok_and(|name| matches(&name)))
    };
    let port = named(&|name| name == wanted)
        .or_else(|| named(&|name| name.contains(without_address(wanted))))?;
    Some((output, port))
}

/// Strips an ALSA address such as `24:0`, which changes when the device is plugged in again.
fn without_address(name: &str) -> &str {
    let is_address =
        |word: &str| word.contains(':') && word.chars().all(|c| c == ':' || c.is_ascii_digit());
    name.rsplit_once(' ').filter(|(_, last)| is_address(last)).map_or(name, |(stem, _)| stem)
}

/// The audio thread's end of the MIDI queue. When full, it rejects messages, as a host would.
pub struct Queue {
    producer: Producer<Midi>,
    thread: Thread,
}

impl Queue {
    pub fn has_room(&self) -> bool {
        !self.producer.is_full()
    }

    pub fn push(&mut self, midi: Midi) -> bool {
        let is_queued = self.producer.push(midi).is_ok();
        self.thread.unpark();
        is_queued
    }
}

/// Dropping this ends the notes and lifts the pedal, even if the audio device has failed.
pub struct Forwarder {
    handle: Option<JoinHandle<()>>,
    quit: Arc<AtomicBool>,
}

impl Drop for Forwarder {
    fn drop(&mut self) {
        self.quit.store(true, Release);
        if let Some(handle) = self.handle.take() {
            handle.thread().unpark();
            let _ = handle.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn a_ports_notes_end_when_the_audio_stops_and_when_another_port_is_chosen() {
        let (mut ports, (sender, sent)) =
            (Ports { is_absent: true, ..Ports::default() }, channel());
        ports.open.lock().chosen = Some(Port::new(move |midi| sender.send(midi).is_ok()));
        ports.chosen_id = Some("synth".into());
        let note = |velocity| Midi::Note { channel: 1, note: 60, velocity };
        let pedal = |is_down| Midi::Pedal { channel: 1, is_down };
        let next_two = || [sent.recv().unwrap(), sent.recv().unwrap()];
        for is_replaced in [false, true] {
            let (mut queue, forwarder) = ports.forward(8).unwrap();
            assert!(queue.push(note(80)) && queue.push(pedal(true)));
            assert_eq!(next_two(), [note(80), pedal(true)]);
            if is_replaced {
                assert_eq!(
                    ports.follow(Some("Moog")).unwrap_err(),
                    "The MIDI port Moog is missing"
                );
            } else {
                drop(forwarder);
            }
            assert_eq!(next_two(), [note(0), pedal(false)]);
        }
    }

    #[test]
    fn a_port_is_known_again_at_another_address() {
        assert_eq!(without_address("USB MIDI:USB MIDI 1 24:0"), "USB MIDI:USB MIDI 1");
        assert_eq!(without_address("IAC Bus 1"), "IAC Bus 1");
    }
}
