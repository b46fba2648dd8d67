//! Plays recordings through the built CLAP, for the demo and the benchmarks.

mod activations;
#[cfg(target_os = "linux")]
mod cost;
mod hands;
#[cfg(target_os = "linux")]
mod jack_player;
mod play;
#[cfg(target_os = "linux")]
mod punctuality;
#[cfg(target_os = "linux")]
mod scheduling;
#[cfg(target_os = "linux")]
mod soak;
mod sweep;
mod text_roll;
mod watch;
#[cfg(windows)]
mod win32;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use overhear_host::{Audio, Plugin, bundled};

#[derive(Parser)]
#[command(about)]
struct Arguments {
    #[command(subcommand)]
    job: Job,
    /// The folder that holds the plugins, in place of target/bundled
    #[arg(long, global = true, value_name = "FOLDER")]
    plugins: Option<PathBuf>,
    /// A library to load beforehand, as another plugin might have
    #[arg(long, global = true, value_name = "FILE")]
    load_first: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Job {
    /// Writes each file's notes and pedal to FOLDER/NAME.mid
    Play(play::Play),
    /// Plays a file through the CLAP and the VST3 at once, into FOLDER/clap.mid and FOLDER/vst3.mid
    Together(play::Together),
    /// Plays mono files in Live with a synth that the plugin hears, into FOLDER/RIG_NUMBER/NAME.mid
    Loudspeaker(play::WithLoudspeaker),
    /// Writes the engine's notes for mono files to FOLDER/VARIANT/NAME.mid, once for each variant
    Sweep {
        files: Vec<PathBuf>,
        #[arg(short, long, value_name = "FOLDER")]
        output: PathBuf,
        /// A set of settings, as TIMING,DECODER,SENSITIVITY[,WIDTH]
        #[arg(long)]
        variant: Vec<String>,
        #[arg(long)]
        model: Option<PathBuf>,
    },
    /// Writes the engine's notes to FOLDER/NAME.mid, with parts of a method switched off
    Ablate(sweep::Ablation),
    /// Writes each frame's spectrum, reference, onset, sounding and level as little-endian f32
    Activations(activations::Activations),
    /// Plays a file in real time with the editor open, as for a screenshot (X11 and Windows)
    Watch {
        file: PathBuf,
        /// The ID of the editor's parent window. On Windows, 0 is the desktop, and without this
        /// flag the host creates a window
        #[arg(long)]
        parent: Option<std::ffi::c_ulong>,
        /// Closes and opens the editor this many times, and then stops
        #[arg(long)]
        reopen: Option<usize>,
        /// Seconds of silence to play after the file
        #[arg(long, default_value_t = 0)]
        linger_seconds: usize,
    },
    /// Prints the plugin's cost in time and memory as JSON
    #[cfg(target_os = "linux")]
    Cost {
        /// A stereo recording at 48 kHz
        file: PathBuf,
    },
    /// Repeats a file for an hour, and prints the drift and the growth of memory as JSON
    #[cfg(target_os = "linux")]
    Drift { file: PathBuf },
    /// Plays in real time, and prints as JSON how many notes are on time, compared with a bounce
    #[cfg(target_os = "linux")]
    Punctuality(punctuality::Punctuality),
    /// Plays a file to the standalone under JACK, and prints the MIDI that it sends
    #[cfg(target_os = "linux")]
    JackPlayer(jack_player::JackPlayer),
    /// Keeps a core busy until its input is closed
    #[cfg(target_os = "linux")]
    #[command(hide = true)]
    Busy,
    /// Plays through several instances with random disturbances, and prints the stuck and lost
    /// notes as JSON
    #[cfg(target_os = "linux")]
    Soak(soak::Soak),
    /// Prints as JSON the percentage of notes that two ways of splitting hands assign correctly
    Hands {
        /// Pairs of MIDI files: a piece's left hand, and then its right
        files: Vec<PathBuf>,
    },
}

#[allow(unsafe_code)]
fn load_library(path: PathBuf) -> Result<libloading::Library> {
    // SAFETY: loading a library runs its code, which is what the user has asked for.
    unsafe { libloading::Library::new(&path) }.with_context(|| path.display().to_string())
}

fn main() -> Result<()> {
    let Arguments { job, plugins, load_first } = Arguments::parse();
    let _loaded_first = load_first.map(load_library).transpose()?;
    let plugins = std::path::absolute(plugins.unwrap_or_else(|| bundled("")))?;
    let (clap, vst3) = (plugins.join("overhear.clap"), plugins.join("overhear.vst3"));
    let load = || Plugin::load(&clap);
    match job {
        Job::Play(job) => job.run(load)?,
        Job::Loudspeaker(job) => job.run(load)?,
        Job::Together(job) => job.run(&clap, &vst3)?,
        Job::Sweep { files, output, variant, model } => {
            sweep::write(&files, &output, &variant, model.as_deref())?
        }
        Job::Activations(job) => job.write()?,
        Job::Ablate(ablation) => ablation.write()?,
        Job::Watch { file, parent, reopen, linger_seconds } => {
            watch::watch(load()?, &Audio::read(&file)?, parent, reopen, linger_seconds)?
        }
        #[cfg(target_os = "linux")]
        Job::Cost { file } => cost::live(load, &Audio::read(&file)?)?,
        Job::Hands { files } => hands::compare(&files)?,
        #[cfg(target_os = "linux")]
        Job::Drift { file } => cost::drift(load()?, &Audio::read(&file)?)?,
        #[cfg(target_os = "linux")]
        Job::Punctuality(job) => job.measure(load)?,
        #[cfg(target_os = "linux")]
        Job::JackPlayer(job) => job.run()?,
        #[cfg(target_os = "linux")]
        Job::Busy => punctuality::stay_busy()?,
        #[cfg(target_os = "linux")]
        Job::Soak(job) => job.run(load)?,
    }
    Ok(())
}
