//! Bounces recordings through the plugin, and writes what it sends.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Barrier;

use anyhow::{Context, Result, anyhow};
use overhear_engine::Settings;
use overhear_engine::files::{Note, PedalPress, Performance, Tempo, write_performance};
use overhear_host::loudspeaker::{Rig, Stage};
use overhear_host::vst3::Vst3;
use overhear_host::{Audio, Plugin, TAIL_SECONDS, pair, play};

use crate::text_roll;

const BLOCK: usize = 128;

#[derive(clap::Args)]
pub struct Play {
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// Sets a parameter, as NAME=VALUE
    #[arg(long)]
    set: Vec<String>,
    #[arg(long, default_value_t = BLOCK)]
    block: usize,
    /// Draws the notes in the terminal
    #[arg(long)]
    show: bool,
    /// A saved plugin state to load before playing
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Saves the state after playing, to FOLDER/NAME.clap-state
    #[arg(long)]
    save_state: bool,
}

impl Play {
    pub fn run(&self, load: impl Fn() -> Result<Plugin>) -> Result<()> {
        fs::create_dir_all(&self.output)?;
        for file in &self.files {
            let (audio, mut plugin) = (Audio::read(file)?, load()?);
            if let Some(state) = &self.state {
                plugin
                    .load_state(&fs::read(state).with_context(|| state.display().to_string())?)?;
            }
            set(&mut plugin, &self.set)?;
            plugin.activate(audio.setup(self.block, true))?;
            let played = play(&mut plugin, &audio, || self.block, false)
                .with_context(|| file.display().to_string())?;
            let path = self.output.join(file.file_name().unwrap_or_default()).with_extension("mid");
            write(&path, &played.notes, played.pedal)?;
            if self.save_state {
                plugin.deactivate();
                fs::write(path.with_extension("clap-state"), plugin.save_state()?)?;
            }
            if self.show {
                print!("{}", text_roll::draw(&played.notes));
                println!(
                    "{} notes from the CLAP, with the audio unchanged -> {}",
                    played.notes.len(),
                    path.display()
                );
            }
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct WithLoudspeaker {
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// A General MIDI SoundFont
    #[arg(long)]
    soundfont: PathBuf,
    /// A synth, as PROGRAM,DB,TRANSPOSE,SYNTH_TRANSPOSE
    #[arg(long)]
    rig: Vec<Rig>,
    /// How long the loop runs on after the file
    #[arg(long)]
    tail_seconds: f64,
    /// Sets a parameter, as NAME=VALUE
    #[arg(long)]
    set: Vec<String>,
}

impl WithLoudspeaker {
    pub fn run(&self, load: impl Fn() -> Result<Plugin>) -> Result<()> {
        for file in &self.files {
            let piano = Audio::read(file)?;
            let stage = Stage::new(&self.soundfont, &piano, load()?)?;
            for (number, rig) in self.rig.iter().enumerate() {
                let (folder, mut plugin) = (self.output.join(number.to_string()), load()?);
                set(&mut plugin, &self.set)?;
                fs::create_dir_all(&folder)?;
                let path = folder.join(file.file_name().unwrap_or_default()).with_extension("mid");
                write(&path, &stage.play(plugin, *rig, self.tail_seconds)?, Vec::new())?;
            }
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Together {
    /// A mono recording
    file: PathBuf,
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// The value of the Source parameter
    #[arg(long, default_value = "Piano")]
    source: String,
}

impl Together {
    /// Plays through both plugins at once. They are separate libraries that share no lock, so for an
    /// ensemble both load the runtime at the same time.
    pub fn run(&self, clap: &Path, vst3: &Path) -> Result<()> {
        fs::create_dir_all(&self.output)?;
        let (audio, start) = (Audio::read(&self.file)?, Barrier::new(2));
        let through_clap = || {
            let plugin = Plugin::load(clap);
            start.wait();
            let mut plugin = plugin?;
            plugin.set("Source", &self.source)?;
            plugin.activate(audio.setup(BLOCK, true))?;
            anyhow::Ok(play(&mut plugin, &audio, || BLOCK, false)?.notes)
        };
        let through_vst3 = || {
            let plugin = Vst3::load(vst3, false);
            start.wait();
            let (mut plugin, rate) = (plugin?, f64::from(audio.sample_rate));
            plugin.set("Source", &self.source)?;
            plugin.activate(audio.sample_rate, BLOCK, true)?;
            for at in (0..audio.frames() + (TAIL_SECONDS * rate) as usize).step_by(BLOCK) {
                plugin.process(&mut audio.block(at..at + BLOCK)[0])?;
            }
            pair(&plugin.sent, |sample| sample as f64 / rate)
        };
        std::thread::scope(|scope| {
            let other = scope.spawn(through_vst3);
            write(&self.output.join("clap.mid"), &through_clap()?, Vec::new())?;
            let notes = other.join().map_err(|_| anyhow!("the VST3's thread panicked"))??;
            write(&self.output.join("vst3.mid"), &notes, Vec::new())
        })
    }
}

fn set(plugin: &mut Plugin, settings: &[String]) -> Result<()> {
    settings.iter().try_for_each(|setting| {
        let (name, value) = setting.split_once('=').context("--set takes NAME=VALUE")?;
        plugin.set(name, value)
    })
}

fn write(path: &Path, notes: &[Note], pedal: Vec<PedalPress>) -> Result<()> {
    let mut performance = Performance::new(notes.to_vec());
    performance.pedal = (!pedal.is_empty()).then_some(pedal);
    Ok(write_performance(path, &performance, Tempo::default(), "Overhear", &Settings::default())?)
}
