//! A JACK client that plays a file to the standalone, and prints the MIDI that comes back.

use std::path::PathBuf;
use std::sync::mpsc::sync_channel;

use anyhow::Result;
use jack::contrib::ClosureProcessHandler;
use jack::{AudioOut, Client, ClientOptions, Control, MidiIn, ProcessScope};
use overhear_host::Audio;

/// The queue holds far more MIDI messages than the first seconds of a file produce.
const QUEUED_MESSAGES: usize = 4096;

#[derive(clap::Args)]
pub struct JackPlayer {
    /// A recording at the JACK server's sample rate
    file: PathBuf,
}

impl JackPlayer {
    /// Prints a line for each MIDI message: its sample position in the file, and then its bytes.
    /// Returns when standard input is closed.
    pub fn run(self) -> Result<()> {
        let mut samples = Audio::read(&self.file)?.channels.swap_remove(0).into_iter();
        let (client, _) = Client::new("player", ClientOptions::NO_START_SERVER)?;
        let mut audio = client.register_port("audio", AudioOut::default())?;
        let midi = client.register_port("midi", MidiIn::default())?;
        let ((sender, messages), mut position) = (sync_channel(QUEUED_MESSAGES), 0);
        let process = move |_: &Client, scope: &ProcessScope| {
            // Playback starts once the audio port is connected, which is the last connection made
            // below.
            if audio.connected_count().is_ok_and(|count| count > 0) {
                audio.as_mut_slice(scope).fill_with(|| samples.next().unwrap_or(0.0));
                position += scope.n_frames();
            }
            for message in midi.iter(scope) {
                let sample = position.saturating_sub(scope.n_frames()) + message.time;
                let _ = sender.try_send((sample, message.bytes.to_vec()));
            }
            Control::Continue
        };
        let client = client.activate_async((), ClosureProcessHandler::new(process))?;
        client.as_client().connect_ports_by_name("overhear:midi_output", "player:midi")?;
        client.as_client().connect_ports_by_name("player:audio", "overhear:input_1")?;
        let printer = std::thread::spawn(move || {
            for (sample, bytes) in messages {
                println!(
                    "{sample}{}",
                    bytes.iter().map(|byte| format!(" {byte}")).collect::<String>()
                );
            }
        });
        std::io::copy(&mut std::io::stdin(), &mut std::io::sink())?;
        drop(client.deactivate()?);
        printer.join().map_err(|_| anyhow::anyhow!("the messages could not be printed"))
    }
}
