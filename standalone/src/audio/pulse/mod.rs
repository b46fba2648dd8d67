//! The driver for PulseAudio, and for PipeWire through its PulseAudio server.
//!
//! It avoids `cpal`, which requests a queue of one buffer, so that the server drops audio whenever
//! the client is late or the card's blocks are longer. `cpal` also lets the server move an
//! unplugged device's stream to another device.

mod node;
mod socket;
mod stream;

use std::cell::RefCell;

use pulseaudio::protocol::{self, Command, CommandReply, SampleSpec};

use super::driver::{Callback, Direction, Driver, MISSING, Stream, StreamFormat};
use crate::choices::Device;
use node::Node;
use socket::Socket;

#[derive(Default)]
pub struct PulseAudio(RefCell<Option<Socket>>);

impl PulseAudio {
    /// Sends a command. After a failure the next call reconnects, in case the server has restarted.
    fn ask<Reply: CommandReply>(&self, command: Command) -> Option<Reply> {
        let mut socket = self.0.take().or_else(|| Socket::connect().ok())?;
        let reply = socket.ask(&command).ok()?;
        self.0.replace(Some(socket));
        Some(reply)
    }

    fn nodes(&self, direction: Direction) -> Vec<Node> {
        match direction {
            Direction::Input => (self.ask::<protocol::SourceInfoList>(Command::GetSourceInfoList))
                .into_iter()
                .flatten()
                .map(|one| Node::new(one.name, one.description, one.sample_spec, one.channel_map))
                .collect(),
            Direction::Output => (self.ask::<protocol::SinkInfoList>(Command::GetSinkInfoList))
                .into_iter()
                .flatten()
                .map(|one| Node::new(one.name, one.description, one.sample_spec, one.channel_map))
                .collect(),
        }
    }

    fn node(&self, id: &str, direction: Direction) -> Result<Node, String> {
        self.nodes(direction).into_iter().find(|node| node.device.id == id).ok_or(MISSING.into())
    }
}

impl Driver for PulseAudio {
    fn is_running(&self) -> bool {
        self.ask::<protocol::ServerInfo>(Command::GetServerInfo).is_some()
    }

    fn list(&self, direction: Direction) -> Vec<Device> {
        self.nodes(direction).into_iter().map(|node| node.device).collect()
    }

    fn default_device(&self, direction: Direction) -> Option<Device> {
        let server: protocol::ServerInfo = self.ask(Command::GetServerInfo)?;
        let id = match direction {
            Direction::Input => server.default_source_name,
            Direction::Output => server.default_sink_name,
        };
        Some(self.node(&id?.to_string_lossy(), direction).ok()?.device)
    }

    fn format(
        &self,
        device: &Device,
        direction: Direction,
        asked: u32,
    ) -> Result<StreamFormat, String> {
        let SampleSpec { sample_rate, channels, .. } = self.node(&device.id, direction)?.spec;
        Ok(StreamFormat {
            sample_rate,
            channels: channels.into(),
            buffer_samples: asked.clamp(32, 8192),
        })
    }

    fn open(
        &self,
        device: &Device,
        format: StreamFormat,
        callback: Callback,
    ) -> Result<Stream, String> {
        let is_input = matches!(callback, Callback::Input(_));
        let node =
            self.node(&device.id, if is_input { Direction::Input } else { Direction::Output })?;
        stream::open(&node, format, callback)
            .map_err(|cause| format!("could not be opened ({cause})"))
    }
}
