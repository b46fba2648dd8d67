//! Plays recordings through the built CLAP, for the demo and the benchmarks.

mod activations;
mod cost;
mod hands;
#[cfg(target_os = "linux")]
mod punctuality;
#[cfg(target_os = "linux")]
mod soak;
mod sweep;
mod text_roll;
mod watch;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use overhear_engine::Settings;
use overhear_engine::files::{Performance, Tempo, write_performance};
use overhear_host::{Audio, Plugin, bundled, play};

#[derive(Parser)]
#[command(about)]
enum Job {
    /// Writes each file's notes and pedal to FOLDER/NAME.mid
    Play {
        #[arg(required = true)]
        files: Vec<PathBuf>,
        #[arg(short, long, value_name = "FOLDER")]
        output: PathBuf,
        /// A parameter, as NAME=VALUE
        #[arg(long)]
        set: Vec<String>,
        #[arg(long, default_value_t = 128)]
        block: usize,
        /// Draws the notes in the terminal
        #[arg(long)]
        show: bool,
    },
    /// Writes the engine's notes for mono files to FOLDER/VARIANT/NAME.mid, with many settings at once
    Sweep {
        files: Vec<PathBuf>,
        #[arg(short, long, value_name = "FOLDER")]
        output: PathBuf,
        /// TIMING,DECODER,SENSITIVITY[,WIDTH]
        #[arg(long)]
        variant: Vec<String>,
        #[arg(long)]
        model: Option<PathBuf>,
    },
    /// Writes the engine's notes to FOLDER/NAME.mid, with parts of a method switched off
    Ablate(sweep::Ablation),
    /// Writes each frame's spectrum, reference, onset, sounding and level as little-endian f32
    Activations(activations::Activations),
    /// Plays a file in real time with the editor open, as for a screenshot (X11)
    Watch {
        file: PathBuf,
        /// The ID of the window to open it in
        #[arg(long)]
        parent: std::ffi::c_ulong,
        /// Closes and opens the editor this many times, and then stops
        #[arg(long)]
        reopen: Option<usize>,
        /// Silence to play after the file
        #[arg(long, default_value_t = 0)]
        linger_seconds: usize,
    },
    /// Prints the plugin's cost in time and memory as JSON (Linux)
    Cost {
        /// Stereo, at 48 kHz
        file: PathBuf,
    },
    /// Repeats a file for an hour, and prints the drift and the growth of memory as JSON (Linux)
    Drift { file: PathBuf },
    /// Plays in real time, and prints as JSON how many notes leave where a bounce's do
    #[cfg(target_os = "linux")]
    Punctuality(punctuality::Punctuality),
    /// Keeps a core busy until its input is closed
    #[cfg(target_os = "linux")]
    #[command(hide = true)]
    Busy,
    /// Plays through several instances with random disturbances, and prints the damage as JSON
    #[cfg(target_os = "linux")]
    Soak(soak::Soak),
    /// Prints as JSON the share of notes that two ways of splitting hands get right
    Hands {
        /// Pairs of MIDI files: a piece's left hand, and then its right
        files: Vec<PathBuf>,
    },
    /// Prints the licence and notices of the embedded ONNX Runtime
    RuntimeNotices,
}

fn main() -> Result<()> {
    let load = || Plugin::load(&bundled("overhear.clap"));
    match Job::parse() {
        Job::Play { files, output, set, block, show } => {
            std::fs::create_dir_all(&output)?;
            for file in files {
                let (audio, mut plugin) = (Audio::read(&file)?, load()?);
                for setting in &set {
                    let (name, value) =
                        setting.split_once('=').context("--set takes NAME=VALUE")?;
                    plugin.set(name, value)?;
                }
                plugin.activate(audio.setup(block, true))?;
                let played = play(&mut plugin, &audio, || block, false)
                    .with_context(|| file.display().to_string())?;
                let mut performance = Performance::new(played.notes);
                performance.pedal = (!played.pedal.is_empty()).then_some(played.pedal);
                let path = output.join(file.file_name().unwrap_or_default()).with_extension("mid");
                let (tempo, settings) = (Tempo::default(), Settings::default());
                write_performance(&path, &performance, tempo, "Overhear", &settings)?;
                let notes = performance.notes;
                if show {
                    print!("{}", text_roll::draw(&notes));
                    println!(
                        "{} notes from the CLAP, with the audio unchanged -> {}",
                        notes.len(),
                        path.display()
                    );
                }
            }
        }
        Job::Sweep { files, output, variant, model } => {
            sweep::write(&files, &output, &variant, model.as_deref())?
        }
        Job::Activations(job) => job.write()?,
        Job::Ablate(ablation) => ablation.write()?,
        Job::Watch { file, parent, reopen, linger_seconds } => {
            watch::watch(load()?, &Audio::read(&file)?, parent, reopen, linger_seconds)?
        }
        Job::Cost { file } => cost::live(load, &Audio::read(&file)?)?,
        Job::Hands { files } => hands::compare(&files)?,
        Job::RuntimeNotices => print!("{}", overhear_engine::internals::RUNTIME_NOTICES),
        Job::Drift { file } => cost::drift(load()?, &Audio::read(&file)?)?,
        #[cfg(target_os = "linux")]
        Job::Punctuality(job) => job.measure(load)?,
        #[cfg(target_os = "linux")]
        Job::Busy => punctuality::stay_busy()?,
        #[cfg(target_os = "linux")]
        Job::Soak(job) => job.run(load)?,
    }
    Ok(())
}
