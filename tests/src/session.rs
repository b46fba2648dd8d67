//! Plays a whole recording through a plugin, and checks that its audio is unchanged and its notes
//! are paired.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use overhear_engine::files::{AudioReader, Note, PedalPress};

use crate::{Plugin, Sent, SentPedal, Setup};

/// This much silence follows the recording, so that the last notes can end.
pub const TAIL_SECONDS: f64 = 1.6;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is in the workspace")
}

/// Returns the path of a file that `cargo xtask bundle` builds.
pub fn bundled(name: &str) -> PathBuf {
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into());
    repository().join(target).join("bundled").join(name)
}

/// Reads a number from Linux's `/proc/self/status`, such as `Threads`, or `VmRSS` in kilobytes.
pub fn process_status(field: &str) -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
    Ok(line.unwrap_or_default().trim().trim_end_matches(" kB").parse()?)
}

/// Returns the folder in Linux's `/proc` of each of this process's worker threads.
pub fn worker_threads() -> Result<Vec<PathBuf>> {
    let is_worker = |task: &PathBuf| {
        std::fs::read_to_string(task.join("comm")).is_ok_and(|name| name == "overhear-worker\n")
    };
    let tasks = std::fs::read_dir("/proc/self/task")?.filter_map(|task| Some(task.ok()?.path()));
    Ok(tasks.filter(is_worker).collect())
}

/// Sleeps until `seconds` after `start`, unless that time has passed.
pub fn sleep_until(start: Instant, seconds: f64) {
    std::thread::sleep(Duration::from_secs_f64(seconds).saturating_sub(start.elapsed()));
}

#[derive(Clone)]
pub struct Audio {
    pub sample_rate: u32,
    pub channels: Vec<Vec<f32>>,
}

impl Audio {
    pub fn read(path: &Path) -> Result<Self> {
        let mut reader = AudioReader::open(path)?;
        let mut channels = vec![Vec::new(); reader.channels()];
        while let Some(block) = reader.read()? {
            for frame in block.chunks(channels.len()) {
                channels.iter_mut().zip(frame).for_each(|(channel, sample)| channel.push(*sample));
            }
        }
        Ok(Self { sample_rate: reader.sample_rate(), channels })
    }

    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    /// Copies a range of each channel, padded with silence past the end of the audio.
    pub fn block(&self, frames: Range<usize>) -> Vec<Vec<f32>> {
        let cut = |channel: &Vec<f32>| {
            frames.clone().map(|frame| channel.get(frame).copied().unwrap_or(0.0)).collect()
        };
        self.channels.iter().map(cut).collect()
    }

    pub fn setup(&self, largest_block: usize, offline: bool) -> Setup {
        Setup {
            sample_rate: self.sample_rate,
            channels: self.channels.len(),
            largest_block,
            offline,
        }
    }
}

pub struct Played {
    /// The notes as a DAW records them, with the reported latency subtracted.
    pub notes: Vec<Note>,
    pub pedal: Vec<PedalPress>,
    pub callback_times: Vec<Duration>,
}

/// Plays `audio` through an active plugin. Fails if the plugin changes a sample, or if a note or
/// the pedal sticks.
pub fn play(
    plugin: &mut Plugin,
    audio: &Audio,
    mut next_block: impl FnMut() -> usize,
    in_real_time: bool,
) -> Result<Played> {
    let (latency, rate) = (plugin.latency_samples()?, f64::from(audio.sample_rate));
    let (started, mut position, mut callback_times) = (Instant::now(), 0, Vec::new());
    while position < audio.frames() + (TAIL_SECONDS * rate) as usize {
        if in_real_time {
            sleep_until(started, position as f64 / rate);
        }
        let frames = position..position + next_block();
        for (output, input) in
            plugin.process(audio.block(frames.clone()))?.iter().zip(&audio.channels)
        {
            for (frame, sample) in frames.clone().zip(output) {
                let expected =
                    frame.checked_sub(latency).and_then(|frame| input.get(frame)).unwrap_or(&0.0);
                ensure!(
                    sample.to_bits() == expected.to_bits(),
                    "the plugin changed sample {frame}"
                );
            }
        }
        callback_times.push(plugin.callback_time);
        position = frames.end;
    }
    let seconds = |sample| (sample as f64 - latency as f64) / rate;
    let notes = pair(&std::mem::take(&mut plugin.sent), seconds)?;
    let pedal = pair_pedal(&std::mem::take(&mut plugin.pedal), seconds)?;
    Ok(Played { notes, pedal, callback_times })
}

/// Pairs pedal events into presses. Fails unless each press is followed by its release.
pub fn pair_pedal(sent: &[SentPedal], seconds: impl Fn(u64) -> f64) -> Result<Vec<PedalPress>> {
    let press = |pair: &[SentPedal]| match pair {
        [down, up] if down.is_down && !up.is_down && down.channel == up.channel => {
            Ok(PedalPress::new(seconds(down.sample), seconds(up.sample), down.channel))
        }
        _ => bail!("unpaired: {pair:?}"),
    };
    sent.chunks(2).map(press).collect()
}

/// Pairs note events into notes. Fails unless the events are in order, and each note-on has exactly
/// one note-off.
pub fn pair(sent: &[Sent], seconds: impl Fn(u64) -> f64) -> Result<Vec<Note>> {
    ensure!(sent.is_sorted_by_key(|event| event.sample), "events are out of order");
    let (mut notes, mut on) = (Vec::<Note>::new(), HashMap::<_, usize>::new());
    for event @ &Sent { sample, channel, note, velocity } in sent {
        ensure!(
            note <= 127 && velocity <= 127 && (1..=16).contains(&channel),
            "out of range: {event:?}"
        );
        match (velocity, on.remove(&(channel, note))) {
            (0, Some(index)) => notes[index].end_seconds = seconds(sample),
            (1.., None) => {
                on.insert((channel, note), notes.len());
                notes.push(Note {
                    onset_seconds: seconds(sample),
                    end_seconds: f64::NAN,
                    note,
                    velocity,
                    channel,
                });
            }
            _ => bail!("unpaired: {event:?}"),
        }
    }
    ensure!(on.is_empty(), "stuck notes: {:?}", on.keys());
    Ok(notes)
}
