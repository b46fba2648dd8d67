//! The thread that keeps the chosen devices open, and reopens them when they reappear.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::Thread;
use std::time::Duration;

use crate::audio::{self, Connection};
use crate::choices::{Choices, MidiPort, Options, System};
use crate::midi;
use crate::processor::Context;
use crate::session::{Report, Requests, Session, say};

const INTERVAL: Duration = Duration::from_millis(500);
/// The wait for the thread is limited, because the take must be saved even if a driver hangs.
const STOP_TIMEOUT: Duration = Duration::from_secs(5);

/// Owns the device thread. Dropping it ends the notes, closes the devices and finishes the take.
pub struct Supervisor {
    thread: Thread,
    /// Neither `running` nor `stopped` carries messages. Each signals by its sender being dropped.
    running: Option<Sender<()>>,
    stopped: Receiver<()>,
}

impl Supervisor {
    pub fn start(session: Arc<Session>, options: Options) -> std::io::Result<Self> {
        let ((running, is_running), (stops, stopped)) = (channel(), channel::<()>());
        let run = move || {
            let _stops = stops;
            let _ = session.supervisor.set(std::thread::current());
            let context = Context { session, options, midi: midi::Ports::new() };
            let mut devices =
                Devices { connection: None, context, asked: System::Auto, kept: None };
            while is_running.try_recv() == Err(TryRecvError::Empty) {
                devices.follow();
                std::thread::park_timeout(INTERVAL);
            }
        };
        let handle = std::thread::Builder::new().name("overhear-devices".into()).spawn(run)?;
        Ok(Self { thread: handle.thread().clone(), running: Some(running), stopped })
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.running = None;
        self.thread.unpark();
        let _ = self.stopped.recv_timeout(STOP_TIMEOUT);
    }
}

struct Devices {
    connection: Option<(System, Box<dyn Connection>)>,
    context: Context,
    asked: System,
    /// The system whose input has worked, which `Auto` then keeps even if it disappears. A fallback
    /// system would take the sound card, and the first could not get it back.
    kept: Option<System>,
}

impl Devices {
    fn follow(&mut self) {
        let session = self.context.session.clone();
        let choices = session.choices.lock().current().clone();
        let Requests { lists, jack_buffer_samples } = std::mem::take(&mut *session.requests.lock());
        if std::mem::replace(&mut self.asked, choices.system) != choices.system {
            self.kept = None;
        }
        let system = self.kept.unwrap_or_else(|| audio::choose_system(&choices));
        // The old connection is dropped first, because it holds the device and records into the take.
        self.connection
            .take_if(|(open, connection)| *open != system || !connection.follow(&choices));
        let is_new = self.connection.is_none();
        let (_, connection) = self
            .connection
            .get_or_insert_with(|| (system, audio::open(system, &choices, &self.context)));
        jack_buffer_samples.inspect(|samples| connection.set_server_buffer(*samples));
        let mut report = Report { system, ..connection.report() };
        if report.input_fault.is_none() {
            self.kept = Some(system);
        }
        if lists || is_new {
            let mut lists = connection.lists();
            lists.midi_ports.extend(self.context.midi.names().into_iter().map(MidiPort::System));
            *session.lists.lock() = lists;
        }
        report.midi_fault = self.follow_midi(&choices, system).or(report.midi_fault);
        publish(&session, report);
    }

    /// Returns the MIDI fault, if there is one.
    fn follow_midi(&mut self, choices: &Choices, system: System) -> Option<String> {
        let (ports, has_jack) = (&mut self.context.midi, system == System::Jack);
        let chosen = choices.midi_port.as_ref().filter(|port| matches!(port, MidiPort::System(_)));
        let fault = ports.follow(chosen.map(MidiPort::name)).err();
        fault.or_else(|| (!has_jack && !ports.has_any()).then(|| ports.absence()))
    }
}

/// Passes the report to the window, and prints the lines that have changed to the terminal.
fn publish(session: &Session, report: Report) {
    let before = std::mem::replace(&mut *session.report.lock(), report.clone());
    session.shared.health.input_fault.lock().clone_from(&report.input_fault);
    let lines = |report: Report| {
        let Report { system, input, sample_rate, .. } = report;
        let hearing =
            input.map(|input| format!("Hearing {input} at {sample_rate} Hz, through {system}"));
        [report.input_fault.or(hearing), report.output_fault, report.midi_fault]
    };
    for (old, new) in lines(before).into_iter().zip(lines(report)) {
        new.filter(|new| old.as_ref() != Some(new)).inspect(|line| say(line));
    }
}
