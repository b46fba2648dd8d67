//! Opens the chosen audio system and runs the processor in its callback.
//!
//! `open` takes the `Choices` and returns a `Connection`, which provides a `Report`. JACK has one
//! callback for all ports. Each other system is a `Driver`, on which `duplex` opens two streams.

mod connection;
mod driver;
mod duplex;
mod health;
mod jack;
mod native;
mod output_queue;
#[cfg(target_os = "linux")]
mod pulse;
mod silence;

use crate::choices::{Choices, System};
use crate::processor::Context;
use crate::session::{Lists, Report};
pub use connection::Connection;
pub use driver::Direction;
use driver::Driver;
use duplex::Duplex;

fn driver(system: System) -> Box<dyn Driver> {
    match system {
        #[cfg(target_os = "linux")]
        System::PulseAudio => Box::new(pulse::PulseAudio::default()),
        System::Dummy => Box::new(silence::Silence),
        _ => Box::new(native::Native::new()),
    }
}

/// Returns the chosen system, or the first one that is running if the choice is `Auto`.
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

/// Never fails. The report names any device that cannot be opened, and silence replaces the input.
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

/// Returns the names that `--input-device` or `--output-device` accepts.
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
