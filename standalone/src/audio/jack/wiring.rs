//! Connects the JACK ports. Each JACK client counts as a device, and its audio ports as channels.

use std::collections::BTreeSet;

use jack::{Client, PortFlags};

use crate::choices::{Choices, Device, MidiPort, Options, System};
use crate::session::{Lists, Report};

const AUDIO: &str = "audio";
const MIDI: &str = "midi";

/// A source port and a destination port.
type Link = (String, String);

pub struct Wiring {
    /// Our client's name, to which JACK may have appended a number.
    own: String,
    options: Options,
    /// Each link is made once, when the other port appears, so one that the user removes stays removed.
    made: BTreeSet<Link>,
}

fn owner(port: &str) -> &str {
    port.split_once(':').map_or(port, |(client, _)| client)
}

impl Wiring {
    pub fn new(own: &str, options: &Options) -> Self {
        Self { own: own.into(), options: options.clone(), made: BTreeSet::new() }
    }

    fn port(&self, name: &str) -> String {
        format!("{}:{name}", self.own)
    }

    fn others(&self, client: &Client, kind: &str, flags: PortFlags) -> Vec<String> {
        let mut ports = client.ports(None, Some(kind), flags);
        ports.retain(|port| owner(port) != self.own);
        ports
    }

    /// Returns a device's name and its ports (none if it is missing). The default is the sound card.
    fn device(
        &self,
        client: &Client,
        chosen: Option<Device>,
        flags: PortFlags,
    ) -> Option<(String, Vec<String>)> {
        let physical = || self.others(client, AUDIO, flags | PortFlags::IS_PHYSICAL);
        let id =
            chosen.map(|device| device.id).or_else(|| Some(owner(physical().first()?).into()))?;
        let mut ports = self.others(client, AUDIO, flags);
        if id.contains(':') {
            // The ID comes from `--connect-jack-inputs`, which may use a port's alias.
            ports =
                id.split(',').filter_map(|name| client.port_by_name(name)?.name().ok()).collect();
        } else {
            ports.retain(|port| owner(port) == id);
        }
        Some((id, ports))
    }

    /// Updates the links to match `choices`. Calls `end_notes` before disconnecting a MIDI port.
    pub fn follow(
        &mut self,
        client: &Client,
        choices: &Choices,
        end_notes: impl FnOnce(),
    ) -> Report {
        let (route, mut report, mut wanted) =
            (choices.route(System::Jack), Report::default(), BTreeSet::new());
        let numbers = || 1..=self.options.jack_ports;
        match self.device(client, route.input, PortFlags::IS_OUTPUT) {
            Some((name, ports)) if !ports.is_empty() => {
                (report.input, report.input_channels) = (Some(name), ports.len() as u16);
                for (index, number) in
                    route.channels.within(ports.len() as u16).indices().into_iter().zip(numbers())
                {
                    wanted.insert((ports[index].clone(), self.port(&format!("input_{number}"))));
                }
            }
            _ if self.is_connected(client, "input_1") => {
                report.input = Some("JACK's connections".into())
            }
            Some((name, _)) => report.input_fault = Some(format!("The input {name} is missing")),
            None => report.input_fault = Some("JACK has no capture port".into()),
        }
        match self.device(client, route.output, PortFlags::IS_INPUT) {
            Some((name, ports)) if !ports.is_empty() => {
                report.output = Some(name);
                let own = numbers().map(|number| self.port(&format!("output_{number}")));
                wanted.extend(own.zip(ports));
            }
            _ if self.is_connected(client, "output_1") => {}
            Some((name, _)) => report.output_fault = Some(format!("The output {name} is missing")),
            None => report.output_fault = Some("JACK has no playback port".into()),
        }
        report.midi_fault = self.midi_links(client, choices, &mut wanted);

        let midi_output = self.port("midi_output");
        if self
            .made
            .difference(&wanted)
            .any(|(from, to)| *from == midi_output && client.port_by_name(to).is_some())
        {
            end_notes();
        }
        for (from, to) in self.made.difference(&wanted) {
            let _ = client.disconnect_ports_by_name(from, to);
        }
        // A port can exist before its client is active, so a refused link is retried later.
        wanted.retain(|link| {
            self.made.contains(link)
                || matches!(
                    client.connect_ports_by_name(&link.0, &link.1),
                    Ok(()) | Err(jack::Error::PortAlreadyConnected(..))
                )
        });
        self.made = wanted;
        report
    }

    fn is_connected(&self, client: &Client, own_port: &str) -> bool {
        client
            .port_by_name(&self.port(own_port))
            .is_some_and(|port| port.connected_count().is_ok_and(|count| count > 0))
    }

    /// Adds the MIDI links whose ports exist to `wanted`, and returns a fault if one is missing.
    fn midi_links(
        &self,
        client: &Client,
        choices: &Choices,
        wanted: &mut BTreeSet<Link>,
    ) -> Option<String> {
        let chosen = match &choices.midi_port {
            Some(MidiPort::Jack(name)) => Some(name),
            _ => None,
        };
        let targets = chosen.into_iter().chain(&self.options.jack_midi_target);
        let outgoing = targets.map(|name| (name, (self.port("midi_output"), name.clone())));
        let incoming = self
            .options
            .jack_midi_source
            .iter()
            .map(|name| (name, (name.clone(), self.port("midi_input"))));
        let mut fault = None;
        for (name, link) in outgoing.chain(incoming) {
            match client.port_by_name(name) {
                Some(_) => _ = wanted.insert(link),
                None => fault = Some(format!("The MIDI port {name} is missing")),
            }
        }
        fault
    }

    pub fn lists(&self, client: &Client) -> Lists {
        let devices = |flags| {
            let ports = self.others(client, AUDIO, flags);
            let owners: BTreeSet<&str> = ports.iter().map(|port| owner(port)).collect();
            owners.into_iter().map(Device::named).collect()
        };
        let midi_ports = self.others(client, MIDI, PortFlags::IS_INPUT);
        Lists {
            inputs: devices(PortFlags::IS_OUTPUT),
            outputs: devices(PortFlags::IS_INPUT),
            midi_ports: midi_ports.into_iter().map(MidiPort::Jack).collect(),
        }
    }
}
