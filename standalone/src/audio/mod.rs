//! The audio systems.
//!
//! In: the choices. Out: a `Connection`, whose callback runs the processor, and its `Report`. JACK
//! has one callback for everything. The others are a `Driver` under `duplex`, with two streams.

mod duplex;
mod health;
mod jack;
mod native;
mod output_queue;
#[cfg(target_os = "linux")]
mod pulse;
mod silence;

use std::any::Any;
use std::sync::Arc;

use crate::choices::{Choices, Device, System};
use crate::processor::Context;
use crate::session::{Lists, Report};
use duplex::Duplex;
use health::Health;

/// Dropping it ends the notes and closes the devices.
pub trait Connection {
    /// Called twice a second. Returns false if it has to be opened anew.
    fn follow(&mut self, choices: &Choices) -> bool;
    fn report(&self) -> Report;
    fn lists(&self) -> Lists;
    fn set_server_buffer(&self, _samples: u32) {}
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Input,
    Output,
}

#[derive(Clone, Copy)]
struct StreamFormat {
    sample_rate: u32,
    channels: u16,
    buffer_samples: u32,
}

type Hear = dyn FnMut(&[f32]) + Send;
type Fill = dyn FnMut(&mut [f32]) + Send;

/// Each takes interleaved samples, on an audio thread.
enum Callback {
    Input(Box<Hear>),
    Output(Box<Fill>),
}

/// Runs until it is dropped.
struct Stream {
    health: Arc<Health>,
    _running: Box<dyn Any>,
}

/// An error goes after the device's name, as in "is busy".
trait Driver {
    fn is_running(&self) -> bool {
        true
    }
    /// Whether a device can be opened at another sample rate than its own.
    fn takes_other_rates(&self, _: Direction) -> bool {
        true
    }
    fn list(&self, direction: Direction) -> Vec<Device>;
    fn default_device(&self, direction: Direction) -> Option<Device>;
    /// The device's own, with the nearest buffer size that it allows.
    fn format(
        &self,
        device: &Device,
        direction: Direction,
        buffer_samples: u32,
    ) -> Result<StreamFormat, String>;
    fn open(
        &self,
        device: &Device,
        format: StreamFormat,
        callback: Callback,
    ) -> Result<Stream, String>;
}

const MISSING: &str = "is missing";

fn driver(system: System) -> Box<dyn Driver> {
    match system {
        #[cfg(target_os = "linux")]
        System::PulseAudio => Box::new(pulse::PulseAudio::default()),
        System::Dummy => Box::new(silence::Silence),
        _ => Box::new(native::Native::new()),
    }
}

/// The chosen one, or for `Auto` the first that runs.
pub fn choose_system(choices: &Choices) -> System {
    let has = |system, direction| {
        let route = choices.route(system);
        let chosen = if direction == Direction::Input { route.input } else { route.output };
        chosen.map(|device| device.find_in(&driver(system).list(direction)).is_some())
    };
    // A flag may name one of ALSA's devices.
    let needs_native = |direction| {
        has(System::PulseAudio, direction) == Some(false)
            && has(System::Native, direction) == Some(true)
    };
    match choices.system {
        System::Auto if jack::is_running() => System::Jack,
        System::Auto
            if cfg!(target_os = "linux")
                && driver(System::PulseAudio).is_running()
                && ![Direction::Input, Direction::Output].into_iter().any(needs_native) =>
        {
            System::PulseAudio
        }
        System::Auto => System::Native,
        chosen => chosen,
    }
}

/// What cannot be opened is named in the report, and silence is heard in its place.
pub fn open(system: System, choices: &Choices, context: &Context) -> Box<dyn Connection> {
    if system != System::Jack {
        return Box::new(Duplex::open(driver(system), system, choices, context));
    }
    match jack::Jack::open(choices, context) {
        Ok(connection) => Box::new(connection),
        Err(fault) => {
            let _silence = Duplex::open(driver(System::Dummy), System::Dummy, choices, context);
            Box::new(AwaitingJack { fault, _silence })
        }
    }
}

/// The devices that `--input-device` and `--output-device` can name.
pub fn names(system: System, direction: Direction) -> Vec<String> {
    let systems = match system {
        System::Auto | System::Jack if cfg!(target_os = "linux") => {
            vec![System::PulseAudio, System::Native]
        }
        other => vec![other],
    };
    let devices = systems.into_iter().flat_map(|system| driver(system).list(direction));
    devices.map(|device| overhear_support::printable(device.name)).collect()
}

struct AwaitingJack {
    fault: String,
    _silence: Duplex,
}

impl Connection for AwaitingJack {
    fn follow(&mut self, _: &Choices) -> bool {
        !jack::is_running()
    }

    fn report(&self) -> Report {
        Report { input_fault: Some(self.fault.clone()), ..Report::default() }
    }

    fn lists(&self) -> Lists {
        Lists::default()
    }
}
