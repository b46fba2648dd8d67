//! Writes a model's inputs and outputs in the engine, for comparison with the PyTorch original.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use overhear_engine::Model;
use overhear_engine::internals::bench;
use overhear_host::Audio;

#[derive(Args)]
pub struct Activations {
    /// A mono recording at 16 kHz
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
        ensure!(audio.channels.len() == 1, "{}: not mono", self.file.display());
        let model = Model::open(&self.model)?;
        let values = bench::tensors(&model, audio.sample_rate, &audio.channels[0], self.frames)?;
        Ok(std::fs::write(
            &self.output,
            values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>(),
        )?)
    }
}
