//! Plays audio while the editor is on screen.

use std::ffi::c_ulong;
use std::time::Instant;

use anyhow::{Result, ensure};
use overhear_host::{Audio, Plugin, sleep_until};

const BLOCK: usize = 128;

pub fn watch(
    mut plugin: Plugin,
    audio: &Audio,
    parent: Option<c_ulong>,
    reopen: Option<usize>,
    linger_seconds: usize,
) -> Result<()> {
    #[cfg(windows)]
    let parent = match parent {
        None => crate::win32::open_window()?,
        Some(0) => crate::win32::desktop(),
        Some(window) => window,
    };
    #[cfg(not(windows))]
    let parent = anyhow::Context::context(parent, "name a window with --parent")?;
    let rate = audio.sample_rate as usize;
    plugin.activate(audio.setup(BLOCK, false))?;
    let mut position = 0;
    let mut play = |plugin: &mut Plugin, samples: usize| -> Result<()> {
        let started = Instant::now();
        for played in (0..samples).step_by(BLOCK) {
            sleep_until(started, played as f64 / rate as f64);
            let block = audio.block(position..position + BLOCK);
            // Without `--reopen`, a user may play the take back, which adds to the audio.
            ensure!(
                plugin.process(block.clone())? == block || reopen.is_none(),
                "the plugin changed the audio"
            );
            plugin.idle()?;
            #[cfg(windows)]
            crate::win32::dispatch_message();
            position += BLOCK;
        }
        Ok(())
    };
    for _ in 0..reopen.unwrap_or(1) {
        plugin.open_editor(parent)?;
        play(&mut plugin, reopen.map_or(audio.frames() + linger_seconds * rate, |_| rate / 5))?;
        plugin.close_editor()?;
    }
    println!("{} notes", plugin.sent.iter().filter(|event| event.velocity > 0).count());
    Ok(())
}
