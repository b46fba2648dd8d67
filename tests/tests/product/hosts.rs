//! Helpers that play audio through the CLAP and the VST3.

use std::ops::Range;

use overhear_engine::files::Note;
use overhear_host::{Audio, Plugin, play};
#[cfg(target_os = "linux")]
use overhear_host::{bundled, vst3::Vst3};

use crate::common::{DEMO, plugin};

pub const ALIGNED: (&str, &str) = ("Timing", "Aligned");

pub type Interruption = (&'static str, fn(&mut Plugin));

/// Actions that must each end the sounding notes of a plugin that is playing the demo.
pub const INTERRUPTIONS: [Interruption; 9] = [
    ("stop", |plugin| plugin.transport.iter_mut().for_each(|transport| transport.rolling = false)),
    ("reset", Plugin::reset),
    ("reactivation", |plugin| plugin.activate(DEMO.setup(160, true)).unwrap()),
    ("bypass", |plugin| plugin.set("Bypass", "On").unwrap()),
    ("panic", |plugin| plugin.set("Panic", "On").unwrap()),
    ("transpose", |plugin| plugin.set("Transpose", "1").unwrap()),
    ("range", |plugin| plugin.set("Lowest note", "C7").unwrap()),
    ("channel", |plugin| plugin.set("MIDI channel", "2").unwrap()),
    ("timing", |plugin| {
        let other = if plugin.get("Timing").unwrap() == "Live" { "Aligned" } else { "Live" };
        plugin.set("Timing", other).unwrap();
    }),
];

pub fn bounced(audio: &Audio, settings: &[(&str, &str)], block: usize) -> Vec<Note> {
    let mut plugin = plugin(settings);
    plugin.activate(audio.setup(block, true)).unwrap();
    play(&mut plugin, audio, || block, false).unwrap().notes
}

/// Processes a range of `audio` in blocks of 160 samples. Returns the output's first channel.
pub fn run(plugin: &mut Plugin, audio: &Audio, samples: Range<usize>) -> Vec<f32> {
    samples
        .step_by(160)
        .flat_map(|start| plugin.process(audio.block(start..start + 160)).unwrap().remove(0))
        .collect()
}

#[cfg(target_os = "linux")]
pub fn vst3(settings: &[(&str, &str)], has_run_loop: bool) -> Vst3 {
    let mut plugin = Vst3::load(&bundled("overhear.vst3"), has_run_loop).unwrap();
    settings.iter().for_each(|(name, value)| plugin.set(name, value).unwrap());
    plugin
}

/// Processes a range of `audio` in blocks of 160 samples.
#[cfg(target_os = "linux")]
pub fn run_vst3(plugin: &mut Vst3, audio: &Audio, samples: Range<usize>) {
    for start in samples.step_by(160) {
        plugin.process(&mut audio.block(start..start + 160)[0]).unwrap();
    }
}
