//! The JACK client. It stays open when the choices change, so the user's own connections survive.

mod wiring;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, Control, MidiIn, MidiOut, Port,
    ProcessScope, RawMidi,
};

use super::connection::Connection;
use crate::choices::Choices;
use crate::processor::{Context, Processor, Workers};
use crate::session::{Lists, Report};
use wiring::Wiring;

fn client(name: &str) -> Result<Client, String> {
    // JACK would otherwise print five lines each time it fails to find a server.
    if jack::jack_sys::library().is_ok() {
        jack::set_logger(jack::LoggerType::None);
    }
    match Client::new(name, ClientOptions::NO_START_SERVER) {
        Ok((client, _)) => Ok(client),
        Err(jack::Error::LibraryError(_)) => Err("JACK is not installed".into()),
        Err(_) => Err("JACK is not running".into()),
    }
}

pub fn is_running() -> bool {
    client("probe").is_ok()
}

struct Callback {
    processor: Processor,
    inputs: Vec<Port<AudioIn>>,
    outputs: Vec<Port<AudioOut>>,
    midi: Port<MidiOut>,
}

impl jack::ProcessHandler for Callback {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let (Some(left), Some(right)) = (self.inputs.first(), self.inputs.last()) else {
            return Control::Quit;
        };
        let (heard, mut midi) =
            ([left, right].map(|port| port.as_slice(scope)), self.midi.writer(scope));
        let mut ports = self.outputs.iter_mut().map(|port| port.as_mut_slice(scope));
        let mut played = [ports.next(), ports.next()];
        self.processor.process(
            scope.n_frames() as usize,
            |index| heard.map(|channel| channel[index]),
            |index, pair| {
                played.iter_mut().flatten().zip(pair).for_each(|(out, sample)| out[index] = sample)
            },
            |time, message| midi.write(&RawMidi { time, bytes: &message.bytes() }).is_ok(),
        );
        Control::Continue
    }
}

struct Shutdown(Arc<AtomicBool>);

#[allow(
    unsafe_code,
    reason = "JACK calls it as it would a signal handler, which may set an atomic"
)]
impl jack::NotificationHandler for Shutdown {
    unsafe fn shutdown(&mut self, _: jack::ClientStatus, _: &str) {
        self.0.store(true, Relaxed);
    }
}

pub struct Jack {
    client: AsyncClient<Shutdown, Callback>,
    workers: Workers,
    is_shut_down: Arc<AtomicBool>,
    sample_rate: u32,
    wiring: Wiring,
    report: Report,
}

impl Jack {
    pub fn open(choices: &Choices, context: &Context) -> Result<Self, String> {
        let (client, is_shut_down) = (client("overhear")?, Arc::<AtomicBool>::default());
        let sample_rate = client.sample_rate();
        let (processor, workers) = context.start(sample_rate)?;
        let wiring = Wiring::new(client.name(), &context.options);
        let activate = || {
            let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
            for number in 1..=context.options.jack_ports {
                inputs.push(client.register_port(&format!("input_{number}"), AudioIn::default())?);
                outputs
                    .push(client.register_port(&format!("output_{number}"), AudioOut::default())?);
            }
            client.register_port("midi_input", MidiIn::default())?;
            let midi = client.register_port("midi_output", MidiOut::default())?;
            let callback = Callback { processor, inputs, outputs, midi };
            client.activate_async(Shutdown(is_shut_down.clone()), callback)
        };
        let client = activate().map_err(|cause| format!("JACK refused Overhear ({cause})"))?;
        let mut jack =
            Self { client, workers, is_shut_down, sample_rate, wiring, report: Report::default() };
        jack.follow(choices);
        Ok(jack)
    }
}

impl Connection for Jack {
    fn follow(&mut self, choices: &Choices) -> bool {
        let client = self.client.as_client();
        // PipeWire can change its rate while it runs.
        if self.is_shut_down.load(Relaxed) || client.sample_rate() != self.sample_rate {
            return false;
        }
        let (sample_rate, buffer_samples) = (self.sample_rate, client.buffer_size());
        let end_notes = || self.workers.end_notes();
        self.report = Report {
            sample_rate,
            buffer_samples,
            ..self.wiring.follow(client, choices, end_notes)
        };
        true
    }

    fn report(&self) -> Report {
        self.report.clone()
    }

    fn lists(&self) -> Lists {
        self.wiring.lists(self.client.as_client())
    }

    fn set_server_buffer(&self, samples: u32) {
        // If the server refuses, the window keeps showing the current size.
        let _ = self.client.as_client().set_buffer_size(samples);
    }
}

impl Drop for Jack {
    fn drop(&mut self) {
        if !self.is_shut_down.load(Relaxed) {
            self.workers.close();
        }
    }
}
