//! Renders labelled piano audio for the trainer, the benchmarks and the demo.

mod candidates;
mod clip;
mod compose;
mod demo;
mod exercises;
mod library;
mod piano;
mod play;
mod random;
mod record;
mod score;
mod signal;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, Subcommand};
use overhear_engine::internals::{FrontEnd, Listener};

use clip::Clip;
use library::{Library, Split};
use signal::Fourier;

#[derive(Parser)]
#[command(about)]
struct Arguments {
    /// The folder with pianos/, rooms/, noise/ and midi/
    #[arg(long)]
    data: PathBuf,
    #[command(subcommand)]
    job: Job,
}

#[derive(Subcommand)]
enum Job {
    /// Answers each seed on standard input with a clip's features and labels
    Serve {
        #[arg(long)]
        split: Split,
        #[arg(long)]
        seconds: f32,
        /// Gives the engine's candidate notes in place of the features
        #[arg(long)]
        candidates: bool,
    },
    /// Writes the demo's audio and its notes into a folder
    Demo { output: PathBuf },
    /// Writes test material that training never used, with its notes, into a folder
    Exercises {
        /// The piano to play
        #[arg(long)]
        soundfont: PathBuf,
        output: PathBuf,
    },
}

fn main() -> Result<()> {
    let Arguments { data, job } = Arguments::parse();
    let fourier = &mut Fourier::default();
    match job {
        Job::Demo { output } => demo::write(&data, &output, fourier)?,
        Job::Exercises { soundfont, output } => {
            let library = Library::load(&data, Split::Validation, Some(&soundfont), fourier)?;
            exercises::write(&library, &output, fourier)?;
        }
        Job::Serve { split, seconds, candidates } => {
            let library = Library::load(&data, split, None, fourier)?;
            let mut front_end = FrontEnd::new(440.0);
            let mut listener = candidates.then(|| Listener::new(440.0)).transpose()?;
            let mut out = std::io::BufWriter::new(std::io::stdout().lock());
            for line in std::io::stdin().lines() {
                let seed = line?.parse()?;
                let clip = Clip::render(&library, seed, seconds, fourier);
                match &mut listener {
                    Some(listener) => candidates::write(&clip, seed, listener, &mut out)?,
                    None => clip.write_features(&mut front_end, &mut out)?,
                }
            }
        }
    }
    Ok(())
}
