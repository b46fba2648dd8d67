//! Times decoding five minutes of an opened recording again, as happens when a slider moves.

use std::ops::ControlFlow;
use std::time::Instant;

use overhear_engine::files::AudioReader;
use overhear_engine::files::Replay;
use overhear_engine::{Settings, Setup};
use overhear_host::{Audio, repository};

const SECONDS: usize = 300;

fn main() {
    let (demo, folder) =
        (Audio::read(&repository().join("assets/demo.wav")).unwrap(), tempfile::tempdir().unwrap());
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: demo.sample_rate,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let path = folder.path().join("long.wav");
    let mut writer = hound::WavWriter::create(&path, format).unwrap();
    let samples = demo.channels[0].iter().cycle().take(SECONDS * demo.sample_rate as usize);
    samples.for_each(|sample| writer.write_sample(*sample).unwrap());
    writer.finalize().unwrap();

    let (audio, mut settings) = (AudioReader::open(&path).unwrap(), Settings::default());
    let (found, replay) =
        Replay::record(audio, settings, &Setup::default(), |_| ControlFlow::Continue(())).unwrap();
    let mut times = [0.3, 0.4, 0.5, 0.6, 0.7].map(|sensitivity| {
        let started = Instant::now();
        settings.sensitivity = sensitivity;
        std::hint::black_box(replay.as_ref().unwrap().decode(settings).unwrap());
        1000.0 * started.elapsed().as_secs_f64()
    });
    times.sort_by(f64::total_cmp);
    println!(r#"{{"notes": {}, "decode_again_ms": {}}}"#, found.notes.len(), times[2]);
}
