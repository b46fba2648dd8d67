//! Measures how many notes are sent at the same sample in real time as in a bounce.

use std::io::Read;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use overhear_host::{Audio, Plugin, Sent, sleep_until};

use crate::scheduling::{make_this_thread_real_time, plugin_threads_cpu_seconds};

const NOTICEABLY_LATE_SECONDS: f64 = 0.006;

#[derive(clap::Args)]
pub struct Punctuality {
    file: PathBuf,
    #[arg(long, default_value = "Live")]
    timing: String,
    #[arg(long, default_value_t = 64)]
    block: usize,
    /// The host processes this many blocks at once, and then sleeps
    #[arg(long, default_value_t = 1)]
    burst: usize,
    #[arg(long, default_value_t = 1)]
    instances: usize,
    /// The number of other processes that keep the machine busy meanwhile
    #[arg(long, default_value_t = 0)]
    busy: usize,
}

impl Punctuality {
    pub fn measure(&self, load: impl Fn() -> Result<Plugin>) -> Result<()> {
        let audio = Audio::read(&self.file)?;
        let start = |offline| {
            let mut plugin = load()?;
            plugin.set("Timing", &self.timing)?;
            plugin.activate(audio.setup(self.block, offline))?;
            Ok(plugin)
        };
        let mut bounce = [start(true)?];
        self.play(&mut bounce, &audio, false)?;
        let wanted = note_ons(&bounce[0]);
        ensure!(!wanted.is_empty(), "{} has no notes", self.file.display());
        drop(bounce);

        let mut plugins = (0..self.instances).map(|_| start(false)).collect::<Result<Vec<_>>>()?;
        let busy = (0..self.busy).map(|_| Busy::start()).collect::<Result<Vec<_>>>()?;
        let is_real_time = make_this_thread_real_time();
        let (before, started) = (plugin_threads_cpu_seconds()?, Instant::now());
        let callback_seconds = self.play(&mut plugins, &audio, true)?;
        let cpu_seconds = plugin_threads_cpu_seconds()? - before + callback_seconds;
        let cpu = 100.0 * cpu_seconds / started.elapsed().as_secs_f64() / self.instances as f64;
        drop(busy);

        let lateness: Vec<u64> =
            plugins.iter().flat_map(|plugin| lateness(&wanted, note_ons(plugin))).collect();
        let share = |least: u64| {
            100.0 * lateness.iter().filter(|late| **late > least).count() as f64
                / lateness.len() as f64
        };
        let results = serde_json::json!({
            "notes": lateness.len(),
            "on_time": 100.0 - share(0),
            "over_6_ms": share((NOTICEABLY_LATE_SECONDS * f64::from(audio.sample_rate)) as u64),
            "cpu": cpu,
            "is_real_time": is_real_time,
        });
        println!("{results}");
        Ok(())
    }

    /// Returns the seconds spent in the callbacks.
    fn play(&self, plugins: &mut [Plugin], audio: &Audio, is_paced: bool) -> Result<f64> {
        let (started, mut callback_seconds) = (Instant::now(), 0.0);
        for (index, start) in (0..audio.frames()).step_by(self.block).enumerate() {
            if is_paced && index % self.burst == 0 {
                sleep_until(started, start as f64 / f64::from(audio.sample_rate));
            }
            for plugin in &mut *plugins {
                plugin.process(audio.block(start..start + self.block))?;
                callback_seconds += plugin.callback_time.as_secs_f64();
            }
        }
        Ok(callback_seconds)
    }
}

fn note_ons(plugin: &Plugin) -> Vec<Sent> {
    plugin.sent.iter().copied().filter(|event| event.velocity > 0).collect()
}

/// Returns how many samples late each wanted note is, or `u64::MAX` if it was never sent.
fn lateness(wanted: &[Sent], mut found: Vec<Sent>) -> Vec<u64> {
    let late = |due: &Sent| {
        let index = found.iter().position(|on| on.note == due.note && on.sample >= due.sample);
        index.map_or(u64::MAX, |index| found.remove(index).sample - due.sample)
    };
    wanted.iter().map(late).collect()
}

/// A process that spins until this is dropped, or until this program ends in any way.
struct Busy(Child);

impl Busy {
    fn start() -> Result<Self> {
        Ok(Self(Command::new(std::env::current_exe()?).arg("busy").stdin(Stdio::piped()).spawn()?))
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        // `wait` first closes the process's standard input, which makes it exit.
        let _ = self.0.wait();
    }
}

pub fn stay_busy() -> Result<()> {
    std::thread::spawn(|| {
        loop {
            std::hint::black_box(());
        }
    });
    std::io::stdin().read_to_end(&mut Vec::new())?;
    Ok(())
}
