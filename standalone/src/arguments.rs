//! The command-line flags. Unlike a choice in the window, a flag applies to one run only.

use std::path::PathBuf;

use clap::Parser;

use crate::audio::{self, Direction};
use crate::choices::{Channels, Choices, Device, MidiPort, Options, System};
use crate::metronome::Beat;
use crate::midi;

/// Runs Overhear in its own window, between a microphone and a MIDI port. Without flags, it uses
/// the devices last chosen in the window, or else the default input.
#[derive(Parser)]
#[command(name = "overhear-standalone", version)]
pub struct Arguments {
    /// A recording or a MIDI file to open
    pub file: Option<PathBuf>,
    /// The audio system. `auto` tries the systems in the order listed
    #[arg(short, long)]
    backend: Option<System>,
    /// The input layout: 1 is stereo, and 2 is mono
    #[arg(short = 'l', long, value_parser = clap::value_parser!(u8).range(1..=2))]
    audio_layout: Option<u8>,
    /// The sample rate in Hz, instead of the device's own. JACK and WASAPI inputs ignore it
    #[arg(short = 'r', long, value_parser = within(8_000.0, 768_000.0))]
    sample_rate: Option<f64>,
    /// The buffer size in samples. JACK and WASAPI ignore it
    #[arg(short, long, value_parser = clap::value_parser!(u32).range(1..))]
    period_size: Option<u32>,
    /// The initial length of the audio output's buffer, in seconds. It does not delay the notes
    #[arg(long, default_value_t = 0.008, value_parser = within(0.0, 60.0))]
    input_latency: f64,
    /// The maximum length of the audio output's buffer, in seconds
    #[arg(long, default_value_t = 0.4, value_parser = within(0.0, 600.0))]
    input_capacity: f64,
    /// The number of messages that the MIDI output's queue can hold
    #[arg(long, default_value_t = 2048)]
    midi_capacity: u32,
    /// The name of the input device. An empty name lists the devices
    #[arg(long)]
    input_device: Option<String>,
    /// The name of the output device. An empty name lists the devices
    #[arg(long)]
    output_device: Option<String>,
    /// Has no effect, since Overhear reads no MIDI
    #[arg(long)]
    midi_input: Option<String>,
    /// A MIDI port to send to, in addition to Overhear's own. An empty name lists the ports
    #[arg(long)]
    midi_output: Option<String>,
    /// One JACK port to connect to both inputs, or two ports separated by a comma
    #[arg(long)]
    connect_jack_inputs: Option<String>,
    /// A JACK port to connect to the unused MIDI input
    #[arg(long)]
    connect_jack_midi_input: Option<String>,
    /// A JACK port to send MIDI to
    #[arg(long)]
    connect_jack_midi_output: Option<String>,
    /// The scale of the window and its contents, instead of the zoom that was last chosen
    #[arg(long, value_parser = within(0.1, 10.0))]
    pub dpi_scale: Option<f64>,
    /// The tempo of the metronome and the grid, in quarter notes per minute
    #[arg(long)]
    tempo: Option<f64>,
    /// The time signature's numerator
    #[arg(long)]
    timesig_num: Option<i32>,
    /// The time signature's denominator
    #[arg(long)]
    timesig_denom: Option<i32>,
}

fn within(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| format!("it must be a number from {least} to {most}"))
    }
}

impl Arguments {
    pub fn apply(&self, choices: &mut Choices) {
        let named = |name: &Option<String>| name.as_deref().map(Device::named);
        choices.system = self.backend.unwrap_or(choices.system);
        choices.buffer_samples = self.period_size.unwrap_or(choices.buffer_samples);
        for system in [System::Jack, System::PulseAudio, System::Native] {
            let route = choices.route_mut(system);
            let (input, output) = match system {
                System::Jack => (named(&self.connect_jack_inputs), None),
                _ => (named(&self.input_device), named(&self.output_device)),
            };
            if input.is_some() {
                (route.input, route.channels) = (input, Channels::default());
            }
            route.output = output.or(route.output.take());
            if let Some(layout) = self.audio_layout {
                route.channels.is_pair = layout == 1;
            }
        }
        if let Some(name) = &self.midi_output {
            choices.midi_port = Some(MidiPort::System(name.clone()));
        }
    }

    pub fn options(&self) -> Options {
        Options {
            sample_rate: self.sample_rate.map(|rate| rate.round() as u32),
            output_latency_seconds: self.input_latency,
            output_capacity_seconds: self.input_capacity,
            midi_capacity: self.midi_capacity.clamp(256, 1 << 20) as usize,
            jack_ports: if self.audio_layout == Some(2) { 1 } else { 2 },
            jack_midi_source: self.connect_jack_midi_input.clone(),
            jack_midi_target: self.connect_jack_midi_output.clone(),
        }
    }

    /// Returns the remembered beat, with the values of any flags in place of its own.
    pub fn beat(&self, remembered: Beat) -> Beat {
        let number =
            |flag: Option<i32>, own: u8| flag.map_or(own, |flag| flag.try_into().unwrap_or(0));
        let (beats, unit) = remembered.signature;
        Beat {
            quarters_per_minute: self
                .tempo
                .map_or(remembered.quarters_per_minute, |tempo| tempo as f32),
            signature: (number(self.timesig_num, beats), number(self.timesig_denom, unit)),
            ..remembered
        }
    }

    /// Returns the list of devices or MIDI ports, if a flag was given an empty name.
    pub fn listing(&self, choices: &Choices) -> Option<String> {
        let is_empty = |name: &Option<String>| name.as_deref() == Some("");
        let (kind, names) = if is_empty(&self.input_device) {
            ("inputs", audio::names(choices.system, Direction::Input))
        } else if is_empty(&self.output_device) {
            ("outputs", audio::names(choices.system, Direction::Output))
        } else if is_empty(&self.midi_output) {
            ("MIDI ports", midi::names())
        } else {
            return None;
        };
        let lines: String = names.iter().map(|name| format!("\n  {name}")).collect();
        Some(format!("the {kind} are:{}", if lines.is_empty() { " none" } else { &lines }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::choices::Chosen;
    use crate::metronome::{Clicker, Metronome};

    #[test]
    fn a_flag_holds_until_the_window_changes_it_and_is_never_remembered() {
        let line = "overhear -b dummy -p 64 -l 2 --input-device Line --connect-jack-inputs a:1";
        let mut chosen = Chosen::default();
        chosen.overrule(|choices| Arguments::parse_from(line.split(' ')).apply(choices));
        chosen.change(|choices| choices.buffer_samples = 512);

        let current = chosen.current();
        assert_eq!((current.system, current.buffer_samples), (System::Dummy, 512));
        assert_eq!(current.route(System::Native).input, Some(Device::named("Line")));
        assert_eq!(current.route(System::Jack).input, Some(Device::named("a:1")));
        assert!(!current.route(System::Native).channels.is_pair);
        assert_eq!(*chosen.remembered(), Choices { buffer_samples: 512, ..Choices::default() });
    }

    #[test]
    fn a_tempo_flag_sets_the_grid_and_rolls_no_transport() {
        let line = "overhear --tempo 96 --timesig-num 6 --timesig-denom 8";
        let (metronome, beat) =
            (Metronome::default(), Arguments::parse_from(line.split(' ')).beat(Beat::default()));
        metronome.set(beat, false);
        let time = Clicker::new(48_000).start_block(&metronome, 128);
        assert_eq!((time.quarters_per_minute, time.signature, time.rolling), (96.0, (6, 8), false));
    }
}
