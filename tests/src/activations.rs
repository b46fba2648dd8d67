//! What a model is given and what it answers inside the engine, to compare with its original.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use overhear_engine::{Model, internals};
use overhear_host::Audio;

#[derive(Args)]
pub struct Activations {
    /// Mono, at 16 kHz
    file: PathBuf,
    #[arg(long)]
    model: PathBuf,
    #[arg(long)]
    frames: usize,
    #[arg(short, long)]
    output: PathBuf,
}

impl Activations {
    pub fn write(&self) -> Result<()> {
        let audio = Audio::read(&self.file)?;
        ensure!(
            (audio.sample_rate, audio.channels.len()) == (internals::RATE, 1),
            "{}: not mono at 16 kHz",
            self.file.display()
        );
        let hops = audio.channels[0].as_chunks().0;
        let values =
            internals::tensors(&Model::open(&self.model)?, &hops[..self.frames.min(hops.len())])?;
        Ok(std::fs::write(
            &self.output,
            values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>(),
        )?)
    }
}
