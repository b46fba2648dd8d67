//! A soak test. It plays audio through several instances while disturbing them at random, and
//! measures stuck notes, notes lost from the take, and memory growth.

mod audit;
mod stall;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use overhear_host::{Audio, Plugin, Transport, process_status, sleep_until};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use audit::Audit;

const LARGEST_BLOCK: usize = 4096;
/// Every note ends within this much silence, including the latency.
const SILENCE_SECONDS: f64 = 3.0;
/// Memory growth is measured after this fraction of the run, when every model has been loaded.
const WARM_UP_SHARE: f64 = 0.1;
const CHANGES: [(&str, &[&str]); 11] = [
    ("Timing", &["Live", "Aligned", "Aligned"]),
    ("Pedal", &["Notes", "Controller"]),
    ("Sensitivity", &["30", "50", "80"]),
    ("Lowest note", &["A0", "A0", "C4"]),
    ("Transpose", &audit::TRANSPOSITIONS),
    ("MIDI channel", &["1", "2", "16"]),
    ("Shortest note", &["0", "30", "1000"]),
    ("Beam width", &["1", "4", "8"]),
    ("Mute audio", &["Off", "On"]),
    ("Panic", &["Off", "On"]),
    ("Bypass", &["Off", "Off", "Off", "Off", "On"]),
];

#[derive(clap::Args)]
pub struct Soak {
    /// The recording to play in a loop
    file: PathBuf,
    /// The minutes of audio to play through each instance
    #[arg(long, default_value_t = 60.0)]
    minutes: f64,
    #[arg(long, default_value_t = 3)]
    instances: usize,
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Default)]
struct Disturbances {
    resets: usize,
    changes: usize,
    loads: usize,
    stalls: usize,
}

struct Session {
    audio: Audio,
    instances: Vec<(Plugin, Audit)>,
    position: usize,
    rng: Pcg64,
    counts: Disturbances,
}

/// Returns the resident memory without the program's code, whose pages the system may drop at any time.
fn data_megabytes() -> Result<f64> {
    Ok(process_status("RssAnon")? / 1024.0)
}

impl Soak {
    pub fn run(&self, load: impl Fn() -> Result<Plugin>) -> Result<()> {
        let audio = Audio::read(&self.file)?;
        let length = (self.minutes * 60.0 * f64::from(audio.sample_rate)) as usize;
        let start = |_| {
            let mut plugin = load()?;
            plugin.activate(audio.setup(LARGEST_BLOCK, true))?;
            Ok((plugin, Audit::default()))
        };
        let instances = (0..self.instances).map(start).collect::<Result<_>>()?;
        let (rng, counts) = (Pcg64::seed_from_u64(self.seed), Disturbances::default());
        let (mut session, mut warm_megabytes) =
            (Session { audio, instances, position: 0, rng, counts }, None);
        while session.position < length {
            session.play_and_disturb()?;
            if warm_megabytes.is_none() && session.position as f64 > WARM_UP_SHARE * length as f64 {
                warm_megabytes = Some(data_megabytes()?);
            }
        }
        session.count_stuck_notes()?;
        session.save_and_load()?;
        let sum = |count: fn(&Audit) -> usize| -> usize {
            session.instances.iter().map(|(_, audit)| count(audit)).sum()
        };
        let Disturbances { resets, changes, loads, stalls } = session.counts;
        let results = serde_json::json!({
            "minutes": self.minutes, "instances": self.instances,
            "resets": resets, "changes": changes, "loads": loads, "stalls": stalls,
            "sent": sum(|audit| audit.sent), "stuck": sum(|audit| audit.stuck),
            "kept": sum(Audit::kept), "lost": sum(|audit| audit.lost),
            "growth_mb": data_megabytes()? - warm_megabytes.unwrap_or_default(),
        });
        println!("{results}");
        Ok(())
    }
}

impl Session {
    fn play_and_disturb(&mut self) -> Result<()> {
        let seconds = self.rng.random_range(0.05..4.0);
        self.play(seconds, true, false)?;
        let chosen = self.rng.random_range(0..self.instances.len());
        let plugin = &mut self.instances[chosen].0;
        match self.rng.random_range(0..20) {
            0 => self.save_and_load()?,
            1 => self.stall_a_worker()?,
            2 => self.count_stuck_notes()?,
            3..6 => {
                plugin.reset();
                self.counts.resets += 1;
            }
            6..8 => {
                // Each jump goes to new bars, since the take leaves out what is played back over old ones.
                let (rolling, quarters) = (self.rng.random(), self.position as f64 / 100.0);
                plugin.transport =
                    Some(Transport { rolling, quarters, quarters_per_minute: 120.0 });
            }
            _ => {
                let (name, values) = CHANGES[self.rng.random_range(0..CHANGES.len())];
                plugin.set(name, values[self.rng.random_range(0..values.len())])?;
                self.counts.changes += 1;
            }
        }
        Ok(())
    }

    fn play(&mut self, seconds: f64, has_sound: bool, is_real_time: bool) -> Result<()> {
        let (rate, started, mut played) = (f64::from(self.audio.sample_rate), Instant::now(), 0);
        self.instances.iter_mut().try_for_each(|(plugin, _)| plugin.set_offline(!is_real_time))?;
        while (played as f64) < seconds * rate {
            if is_real_time {
                sleep_until(started, played as f64 / rate);
            }
            let length =
                1 + (self.rng.random_range(0..LARGEST_BLOCK) >> self.rng.random_range(0..8));
            let end = self.audio.frames();
            let start = if has_sound { self.position % end } else { end };
            for (plugin, audit) in &mut self.instances {
                plugin.process(self.audio.block(start..start + length))?;
                audit.follow(plugin)?;
                plugin.idle()?;
                for transport in plugin.transport.iter_mut().filter(|it| it.rolling) {
                    transport.quarters +=
                        length as f64 / rate * transport.quarters_per_minute / 60.0;
                }
            }
            played += length;
            self.position += length;
        }
        Ok(())
    }

    /// Stalls a worker in real-time mode, where the audio thread cannot wait. Long stalls cause a
    /// dropout.
    fn stall_a_worker(&mut self) -> Result<()> {
        let seconds = self.rng.random_range(0.02..0.7);
        stall::stall_worker(self.rng.random::<u32>() as usize, seconds)?;
        self.counts.stalls += 1;
        self.play(seconds + 0.1, true, true)
    }

    fn count_stuck_notes(&mut self) -> Result<()> {
        self.play(SILENCE_SECONDS, false, false)?;
        self.instances.iter_mut().for_each(|(_, audit)| audit.expect_silence());
        Ok(())
    }

    /// Saves and reloads the state while notes are still sounding, as a host's undo does.
    fn save_and_load(&mut self) -> Result<()> {
        for (plugin, audit) in &mut self.instances {
            let state = audit.check_take(plugin)?;
            plugin.load_state(&state)?;
            self.counts.loads += 1;
        }
        Ok(())
    }
}
