//! The user's choice of devices. `docs/formats.md` describes how it is saved.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum System {
    #[default]
    Auto,
    Jack,
    /// PulseAudio or PipeWire
    #[cfg_attr(target_os = "linux", value(name = "pulseaudio"))]
    #[cfg_attr(not(target_os = "linux"), value(skip))]
    PulseAudio,
    #[cfg_attr(target_os = "macos", value(name = "core-audio"))]
    #[cfg_attr(windows, value(name = "wasapi"))]
    #[cfg_attr(all(unix, not(target_os = "macos")), value(name = "alsa"))]
    Native,
    /// A silent input, which `auto` never chooses
    Dummy,
}

impl fmt::Display for System {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Auto => "Automatic",
            Self::Jack => "JACK",
            Self::PulseAudio => "PulseAudio",
            Self::Native if cfg!(windows) => "WASAPI",
            Self::Native if cfg!(target_os = "macos") => "Core Audio",
            Self::Native => "ALSA",
            Self::Dummy => "None",
        })
    }
}

/// An audio device. Its name is stored so that it can be shown while the device is unplugged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub id: String,
    pub name: String,
}

impl Device {
    pub fn named(name: &str) -> Self {
        Self { id: name.into(), name: name.into() }
    }

    /// Matches by ID, and then by name, because some IDs depend on where the device is plugged in.
    pub fn find_in<'a>(&self, devices: &'a [Self]) -> Option<&'a Self> {
        let by_id = devices.iter().find(|device| device.id == self.id);
        by_id.or_else(|| devices.iter().find(|device| device.name == self.name))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Channels {
    /// The zero-based index of the first channel.
    pub first: u16,
    pub is_pair: bool,
}

impl Default for Channels {
    fn default() -> Self {
        Self { first: 0, is_pair: true }
    }
}

impl Channels {
    /// Lists the choices for a device with `count` channels: the pairs, then each single channel.
    pub fn all(count: u16) -> impl Iterator<Item = Self> {
        let pairs = (0..count / 2).map(|pair| Self { first: 2 * pair, is_pair: true });
        pairs.chain((0..count).map(|first| Self { first, is_pair: false }))
    }

    /// Returns this choice, or a fallback if a device with `count` channels lacks it.
    pub fn within(self, count: u16) -> Self {
        let first = if self.first < count { self.first } else { 0 };
        Self { first, is_pair: self.is_pair && first + 1 < count }
    }

    /// Returns the device channels that feed the left and the right input.
    pub fn indices(self) -> [usize; 2] {
        [self.first.into(), usize::from(self.first) + usize::from(self.is_pair)]
    }
}

impl fmt::Display for Channels {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.indices().map(|index| index + 1) {
            [left, right] if self.is_pair => write!(out, "{left} + {right}"),
            [only, _] => write!(out, "{only}"),
        }
    }
}

/// The devices chosen for one audio system. `None` means the system's default device.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Route {
    pub input: Option<Device>,
    pub channels: Channels,
    pub output: Option<Device>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MidiPort {
    System(String),
    Jack(String),
}

impl MidiPort {
    pub fn name(&self) -> &str {
        let (Self::System(name) | Self::Jack(name)) = self;
        name
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choices {
    pub system: System,
    /// The buffer size for every system except JACK, whose server sets its own.
    pub buffer_samples: u32,
    pub routes: BTreeMap<System, Route>,
    /// A port to send to, in addition to Overhear's own.
    pub midi_port: Option<MidiPort>,
}

impl Default for Choices {
    fn default() -> Self {
        Self { system: System::Auto, buffer_samples: 128, routes: BTreeMap::new(), midi_port: None }
    }
}

impl Choices {
    pub fn route(&self, system: System) -> Route {
        self.routes.get(&system).cloned().unwrap_or_default()
    }

    pub fn route_mut(&mut self, system: System) -> &mut Route {
        self.routes.entry(system).or_default()
    }
}

/// The choices in effect, which include this run's flags, and the saved ones, which do not.
#[derive(Default)]
pub struct Chosen {
    current: Choices,
    remembered: Choices,
}

impl Chosen {
    pub fn current(&self) -> &Choices {
        &self.current
    }

    pub fn remembered(&self) -> &Choices {
        &self.remembered
    }

    pub fn change(&mut self, change: impl Fn(&mut Choices)) {
        change(&mut self.current);
        change(&mut self.remembered);
    }

    /// Applies a change to this run only, without saving it.
    pub fn overrule(&mut self, change: impl FnOnce(&mut Choices)) {
        change(&mut self.current);
    }
}

/// The settings that only command-line flags can change.
#[derive(Clone)]
pub struct Options {
    pub sample_rate: Option<u32>,
    pub output_latency_seconds: f64,
    pub output_capacity_seconds: f64,
    pub midi_capacity: usize,
    /// The number of audio ports in each direction.
    pub jack_ports: usize,
    pub jack_midi_source: Option<String>,
    pub jack_midi_target: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_that_a_device_lacks_fall_back_to_ones_that_it_has() {
        let names: Vec<_> = Channels::all(3).map(|channels| channels.to_string()).collect();
        assert_eq!(names, ["1 + 2", "1", "2", "3"]);
        let third_and_fourth = Channels { first: 2, is_pair: true };
        let heard = [4, 3, 2, 1].map(|count| third_and_fourth.within(count).indices());
        assert_eq!(heard, [[2, 3], [2, 2], [0, 1], [0, 0]]);
    }
}
