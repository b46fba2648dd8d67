//! Measures the plugin's CPU time and memory, through Linux's `/proc`.

use std::time::Instant;

use anyhow::{Context, Result};
use overhear_host::{Audio, Plugin, play, process_status};

use crate::scheduling::{make_this_thread_real_time, plugin_threads_cpu_seconds};

const BLOCK: usize = 64;

pub fn resident_megabytes() -> Result<f64> {
    Ok(process_status("VmRSS")? / 1024.0)
}

/// Plays in real time. Returns the share of a core that was used, callbacks included, and the 99th
/// percentile of the callbacks' times as a share of the block's duration.
fn in_real_time(plugin: &mut Plugin, audio: &Audio) -> Result<(f64, f64)> {
    let (before, started) = (plugin_threads_cpu_seconds()?, Instant::now());
    let mut times = play(plugin, audio, || BLOCK, true)?.callback_times;
    let busy = plugin_threads_cpu_seconds()? - before
        + times.iter().map(|time| time.as_secs_f64()).sum::<f64>();
    times.sort();
    let block_seconds = BLOCK as f64 / f64::from(audio.sample_rate);
    Ok((
        busy / started.elapsed().as_secs_f64(),
        times[times.len() * 99 / 100].as_secs_f64() / block_seconds,
    ))
}

pub fn live(load: impl Fn() -> Result<Plugin>, audio: &Audio) -> Result<()> {
    let silence = Audio {
        channels: vec![vec![0.0; 10 * audio.sample_rate as usize]; audio.channels.len()],
        ..*audio
    };
    let before = resident_megabytes()?;
    let mut plugin = load()?;
    plugin.activate(audio.setup(BLOCK, false))?;
    // At normal priority the worker would pre-empt this thread, and count towards the callback's
    // time.
    make_this_thread_real_time();
    let (playing, callback) = in_real_time(&mut plugin, audio)?;
    let (silent, _) = in_real_time(&mut plugin, &silence)?;
    let first = resident_megabytes()? - before;
    let mut second = load()?;
    second.activate(audio.setup(BLOCK, false))?;
    let another = resident_megabytes()? - before - first;
    let [playing, silent, callback] = [playing, silent, callback].map(|share| 100.0 * share);
    println!(
        r#"{{"playing": {playing}, "silent": {silent}, "callback": {callback}, "first_mb": {first}, "another_mb": {another}}}"#
    );
    Ok(())
}

pub fn drift(mut plugin: Plugin, audio: &Audio) -> Result<()> {
    // The period is a whole number of seconds, so that every pass has the same phase to the frames.
    let period = audio.frames().next_multiple_of(audio.sample_rate as usize);
    let passes = (3600 * audio.sample_rate as usize).div_ceil(period);
    plugin.set("Timing", "Aligned")?;
    plugin.activate(audio.setup(8192, true))?;
    let (mut early, mut late) = (None, (0.0, Vec::new()));
    for pass in 0..passes {
        for start in (0..period).step_by(8192) {
            plugin.process(audio.block(start..period.min(start + 8192)))?;
        }
        let onsets = plugin.sent.drain(..).filter(|event| event.velocity > 0);
        late = (
            resident_megabytes()?,
            onsets.map(|on| (on.note, on.sample as f64 - (pass * period) as f64)).collect(),
        );
        if pass == 2 {
            early = Some(late.clone());
        }
    }
    let early = early.context("the file is too long")?;
    let moved = |(note, sample): &(u8, f64)| {
        let same_key = early.1.iter().filter(|(earlier, _)| earlier == note);
        same_key.fold(f64::INFINITY, |least, (_, earlier)| (sample - earlier).abs().min(least))
    };
    let mut drifts: Vec<f64> = late.1.iter().map(moved).collect();
    drifts.sort_by(f64::total_cmp);
    let drift_ms =
        1000.0 * drifts.get(drifts.len() / 2).context("no notes")? / f64::from(audio.sample_rate);
    println!(r#"{{"drift_ms": {drift_ms}, "growth_mb": {}}}"#, late.0 - early.0);
    Ok(())
}
