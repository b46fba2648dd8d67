//! What the standalone adds to the framework's host: the default input, and a MIDI port of its own.
//!
//! In: the command line, and the audio thread's MIDI. Out: the framework's arguments, and the port.

pub(crate) mod midi_port;

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cpal::traits::{DeviceTrait, HostTrait};

use crate::Overhear;

/// The framework builds the plugin with `Default`, so this is how it learns where it runs.
static RUNNING: AtomicBool = AtomicBool::new(false);

pub(crate) fn is_running() -> bool {
    RUNNING.load(Relaxed)
}

pub fn run() -> ExitCode {
    RUNNING.store(true, Relaxed);
    let given: Vec<String> =
        std::env::args_os().map(|argument| argument.to_string_lossy().into_owned()).collect();
    let mut port = None;
    let arguments = if has(&given, &["--help", "-h"]) {
        given
    } else {
        port = midi_port::open()
            .inspect_err(|cause| eprintln!("Overhear has no MIDI port of its own: {cause}"))
            .ok();
        with_defaults(given, default_input)
    };
    let succeeded = nice_plug::prelude::nice_export_standalone_with_args::<Overhear, _>(arguments);
    RUNNING.store(false, Relaxed);
    if let Some(handle) = port {
        handle.thread().unpark();
        let _ = handle.join();
    }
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
