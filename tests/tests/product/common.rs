//! Helpers that the product tests share.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

use midly::{MetaMessage, MidiMessage, TrackEventKind};
use overhear_engine::files::Note;
use overhear_engine::{Event, Settings, Transcriber};
use overhear_host::{Audio, Plugin, Sent, bundled, pair, repository};

/// The part of the error message for a missing file that is the same on every system.
pub const NO_SUCH_FILE: &str = "(os error 2)";

pub static DEMO: LazyLock<Audio> = LazyLock::new(|| Audio::read(&demo_path()).unwrap());

pub fn demo_path() -> PathBuf {
    repository().join("assets/demo.wav")
}

pub fn demo_truth() -> Vec<Note> {
    read_midi(&repository().join("assets/demo.mid"))
}

/// Returns the demo's first `seconds`, resampled by cubic interpolation and faded out.
pub fn demo_at(sample_rate: u32, channels: usize, seconds: f64) -> Audio {
    let sample = |frame: usize| {
        let position = frame as f64 * f64::from(DEMO.sample_rate) / f64::from(sample_rate);
        let [a, b, c, d] = std::array::from_fn(|n| {
            DEMO.channels[0].get((position as usize + n).saturating_sub(1)).copied().unwrap_or(0.0)
        });
        let t = position.fract() as f32;
        let fade = ((seconds - frame as f64 / f64::from(sample_rate)) / 0.05).min(1.0) as f32;
        fade * (b + t / 6.0
            * (6.0 * c - 2.0 * a - 3.0 * b - d
                + t * (3.0 * (a + c) - 6.0 * b + t * (d - a + 3.0 * (b - c)))))
    };
    Audio {
        sample_rate,
        channels: vec![
            (0..(seconds * f64::from(sample_rate)) as usize).map(sample).collect();
            channels
        ],
    }
}

pub fn interleaved(audio: &Audio) -> Vec<f32> {
    (0..audio.frames())
        .flat_map(|frame| audio.channels.iter().map(move |channel| channel[frame]))
        .collect()
}

pub fn write_wav(path: &Path, audio: &Audio) {
    let (channels, sample_rate) = (audio.channels.len() as u16, audio.sample_rate);
    let format = hound::WavSpec {
        channels,
        sample_rate,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(path, format).unwrap();
    interleaved(audio).into_iter().for_each(|sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
}

pub fn paired(events: &[Event], sample_rate: u32) -> Vec<Note> {
    let sent: Vec<Sent> = events.iter().map(Sent::from).collect();
    pair(&sent, |sample| sample as f64 / f64::from(sample_rate)).unwrap()
}

pub fn transcribed(audio: &Audio, settings: Settings) -> Vec<Note> {
    let (mut transcriber, mut events) =
        (Transcriber::new(audio.sample_rate, audio.channels.len(), settings).unwrap(), Vec::new());
    transcriber.process(&interleaved(audio), &mut events).unwrap();
    transcriber.finish(&mut events).unwrap();
    paired(&events, audio.sample_rate)
}

pub fn plugin(settings: &[(&str, &str)]) -> Plugin {
    let mut plugin = Plugin::load(&bundled("overhear.clap")).unwrap();
    settings.iter().for_each(|(name, value)| plugin.set(name, value).unwrap());
    plugin
}

/// Builds an `overhear transcribe` command that runs in `folder`.
pub fn transcribe<S: AsRef<OsStr>>(
    folder: &Path,
    arguments: impl IntoIterator<Item = S>,
) -> Command {
    let mut command = Command::new(bundled("overhear"));
    command.current_dir(folder).arg("transcribe").args(arguments);
    command
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Runs a command that must succeed, and returns its standard output and standard error.
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout).into_owned() + &stderr(&output);
    assert!(output.status.success(), "{command:?}: {printed}");
    printed
}

/// Reads the notes of a MIDI file's first track. Panics on an unpaired note-on or note-off.
pub fn read_midi(path: &Path) -> Vec<Note> {
    let bytes = std::fs::read(path).unwrap();
    let file = midly::Smf::parse(&bytes).unwrap();
    let midly::Timing::Metrical(ticks_per_quarter) = file.header.timing else {
        panic!("time code")
    };
    let (mut sample, mut micros, mut sent) = (0, 500_000, Vec::new());
    for event in &file.tracks[0] {
        sample += u64::from(event.delta.as_int());
        let (channel, key, velocity) = match event.kind {
            TrackEventKind::Midi { channel, message: MidiMessage::NoteOn { key, vel } } => {
                (channel, key, vel.as_int())
            }
            TrackEventKind::Midi { channel, message: MidiMessage::NoteOff { key, .. } } => {
                (channel, key, 0)
            }
            TrackEventKind::Meta(MetaMessage::Tempo(tempo)) => {
                micros = tempo.as_int();
                continue;
            }
            _ => continue,
        };
        sent.push(Sent { sample, channel: channel.as_int() + 1, note: key.as_int(), velocity });
    }
    pair(&sent, |tick| {
        tick as f64 * f64::from(micros) / 1e6 / f64::from(ticks_per_quarter.as_int())
    })
    .unwrap()
}

/// Returns the note F1 in percent, matching by pitch and onset only.
pub fn f1(truth: &[Note], found: &[Note], tolerance_seconds: f64) -> f64 {
    let mut unmatched = found.to_vec();
    for note in truth {
        let is_near = |other: &Note| {
            other.note == note.note
                && (other.onset_seconds - note.onset_seconds).abs() <= tolerance_seconds
        };
        if let Some(index) = unmatched.iter().position(is_near) {
            unmatched.remove(index);
        }
    }
    200.0 * (found.len() - unmatched.len()) as f64 / (truth.len() + found.len()) as f64
}

/// Returns whether `program` is on the `PATH`. If it is missing, this reports the test as skipped,
/// or fails it in CI.
pub fn has(program: &str) -> bool {
    let is_found = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|folder| folder.join(program).is_file());
    available(is_found, program)
}

/// Returns `is_found`. If that is false, this reports the test as skipped, or fails it in CI.
pub fn available(is_found: bool, program: &str) -> bool {
    if !is_found {
        assert!(std::env::var_os("CI").is_none(), "{program} is missing, and CI skips nothing");
        // This writes to standard error directly, because the test runner captures `eprintln!`.
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        std::io::stderr()
            .write_all(format!("SKIPPED {test}: it needs {program}\n").as_bytes())
            .unwrap();
    }
    is_found
}
