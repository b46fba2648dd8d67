//! A PulseAudio stream, with its own socket and thread.

use std::ffi::CString;
use std::io::{self, Read};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::thread::JoinHandle;

use overhear_plugin::Priority;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{self, Command, CommandTag, ProtocolError, SampleFormat, SampleSpec};

use super::node::Node;
use super::socket::Socket;
use crate::audio::driver::{Callback, Stream, StreamFormat};
use crate::audio::health::Health;

/// Long messages are processed in chunks of this many samples per channel.
const CHUNK_SAMPLES: usize = 4096;
/// The output latency in buffers, which the server divides between its queue and the card's.
const OUTPUT_BUFFERS: u32 = 6;
const COMMAND_CHANNEL: u32 = u32::MAX;

pub fn open(
    node: &Node,
    format: StreamFormat,
    callback: Callback,
) -> Result<Stream, ProtocolError> {
    let mut socket = Socket::connect()?;
    let sample_spec = SampleSpec {
        format: SampleFormat::Float32Le,
        sample_rate: format.sample_rate,
        ..node.spec
    };
    let (name, channel_map) = (CString::new(&*node.device.id).ok(), node.channel_map);
    let buffer_bytes = format.buffer_samples * u32::from(sample_spec.channels) * 4;
    let flags = StreamFlags { no_move: true, adjust_latency: true, ..StreamFlags::default() };
    let mut props = protocol::Props::new();
    props.set(protocol::Prop::MediaName, c"Piano");
    let (channel, wanted_bytes) = if let Callback::Input(_) = callback {
        let buffer_attr = BufferAttr { fragment_size: buffer_bytes, ..BufferAttr::default() };
        let reply: protocol::CreateRecordStreamReply =
            socket.ask(&Command::CreateRecordStream(protocol::RecordStreamParams {
                sample_spec,
                channel_map,
                source_name: name,
                buffer_attr,
                flags,
                props,
                ..Default::default()
            }))?;
        (reply.channel, 0)
    } else {
        let buffer_attr = BufferAttr {
            target_length: OUTPUT_BUFFERS * buffer_bytes,
            minimum_request_length: buffer_bytes,
            ..BufferAttr::default()
        };
        let reply: protocol::CreatePlaybackStreamReply =
            socket.ask(&Command::CreatePlaybackStream(protocol::PlaybackStreamParams {
                sample_spec,
                channel_map,
                sink_name: name,
                buffer_attr,
                flags,
                props,
                ..Default::default()
            }))?;
        (reply.channel, reply.requested_bytes)
    };
    // A suspended device can be silent indefinitely. Dropping the stream interrupts the read.
    socket.reader.get_ref().set_read_timeout(None)?;
    let (closer, health) = (socket.reader.get_ref().try_clone()?, Arc::<Health>::default());
    let (samples, its_health) =
        (vec![0.0; CHUNK_SAMPLES * usize::from(sample_spec.channels)], health.clone());
    let mut pump = Pump { socket, channel, callback, bytes: vec![0; 4 * samples.len()], samples };
    let thread = std::thread::Builder::new().name("overhear-pulse".into()).spawn(move || {
        Priority::of_this_thread().set_raised(true);
        let _ = pump.run(wanted_bytes);
        its_health.mark_gone();
    })?;
    Ok(Stream { health, _running: Box::new(Running { closer, thread: Some(thread) }) })
}

/// Moves audio between the socket and the callback. It runs on the audio thread.
struct Pump {
    socket: Socket,
    channel: u32,
    callback: Callback,
    bytes: Vec<u8>,
    samples: Vec<f32>,
}

impl Pump {
    /// Runs until the device or the server disappears.
    fn run(&mut self, first_bytes: u32) -> Result<(), ProtocolError> {
        self.transfer(first_bytes)?;
        loop {
            let message = protocol::read_descriptor(&mut self.socket.reader)?;
            if message.channel != COMMAND_CHANNEL {
                self.transfer(message.length)?;
                continue;
            }
            // Only a command's leading integers are read, because parsing all of it can allocate.
            let mut command = self.socket.reader.by_ref().take(message.length.into());
            let mut fields = protocol::TagStructReader::new(&mut command, self.socket.version);
            let tag = fields.read_u32()?;
            let killed = [CommandTag::RecordStreamKilled, CommandTag::PlaybackStreamKilled];
            if killed.into_iter().any(|killed| tag == killed as u32) {
                return Ok(());
            }
            let mut wanted_bytes = 0;
            if tag == CommandTag::Request as u32 {
                let (_serial, _channel) = (fields.read_u32()?, fields.read_u32()?);
                wanted_bytes = fields.read_u32()?;
            }
            io::copy(&mut command, &mut io::sink())?;
            self.transfer(wanted_bytes)?;
        }
    }

    /// Reads or writes `length` bytes of audio. The server never splits a multichannel sample.
    fn transfer(&mut self, length: u32) -> Result<(), ProtocolError> {
        let mut left = length as usize;
        while left > 0 {
            let bytes = &mut self.bytes[..left.min(4 * self.samples.len())];
            let samples = &mut self.samples[..bytes.len() / 4];
            match &mut self.callback {
                Callback::Input(hear) => {
                    self.socket.reader.read_exact(bytes)?;
                    let pairs = samples.iter_mut().zip(bytes.as_chunks().0);
                    pairs.for_each(|(sample, bytes)| *sample = f32::from_le_bytes(*bytes));
                    hear(samples);
                }
                Callback::Output(fill) => {
                    fill(samples);
                    let pairs = samples.iter().zip(bytes.as_chunks_mut().0);
                    pairs.for_each(|(sample, bytes)| *bytes = sample.to_le_bytes());
                    protocol::write_memblock(self.socket.reader.get_mut(), self.channel, bytes, 0)?;
                }
            }
            left -= bytes.len();
        }
        Ok(())
    }
}

struct Running {
    closer: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.closer.shutdown(Shutdown::Both);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
