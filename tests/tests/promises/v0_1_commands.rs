//! Every command and flag of 0.1, with each value that has a name.

use std::path::Path;
use std::process::{Command, Output};

use overhear_host::{bundled, repository};

/// A folder with two seconds of the demo as `a.wav`, and the released model and profile.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut demo = hound::WavReader::open(repository().join("assets/demo.wav")).unwrap();
    let mut short = hound::WavWriter::create(folder.path().join("a.wav"), demo.spec()).unwrap();
    for sample in demo.samples::<i16>().take(32_000) {
        short.write_sample(sample.unwrap()).unwrap();
    }
    for name in ["model-1.onnx", "profile-1.profile"] {
        let fixture = repository().join("tests/fixtures").join(name);
        std::fs::copy(fixture, folder.path().join(name)).unwrap();
    }
    folder
}

fn run(program: &str, folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(bundled(program));
    command.current_dir(folder).args(arguments.split_whitespace()).output().unwrap()
}

#[test]
fn every_flag_of_transcribe_gives_notes() {
    let folder = folder();
    for flags in [
        "--timing aligned --decoder hashed --velocity played --input-channel mix",
        "--timing live --decoder threshold --velocity 90 --input-channel left",
        "--decoder hmm --model model-1.onnx --input-channel 1 --tuning 441.5 --tempo 96",
        "--decoder beam --beam-width 128 --prior-weight 1.5 --sensitivity 0.6",
        "--lowest-note A0 --highest-note 108 --transpose -12 --channel 16",
        "--velocity-gain -3.5 --shortest-note 100 --profile profile-1.profile",
        "--instruments violin,viola,cello,guitar,flute,oboe,clarinet,saxophone,bassoon,trumpet,horn",
    ] {
        let output = run("overhear", folder.path(), &format!("transcribe a.wav -o a.csv {flags}"));
        assert!(output.status.success(), "{flags}: {output:?}");
        let rows = std::fs::read_to_string(folder.path().join("a.csv")).unwrap();
        assert!(rows.starts_with("onset_seconds,end_seconds,note,velocity,channel\n"), "{flags}");
        assert!(rows.lines().count() > 3, "{flags}");
    }
}

#[test]
fn outputs_and_exit_codes_are_as_they_were() {
    let folder = folder();
    std::fs::copy(folder.path().join("a.wav"), folder.path().join("b.wav")).unwrap();
    for (arguments, code) in [
        ("--version", 0),
        ("-V", 0),
        ("--help", 0),
        ("help transcribe", 0),
        ("transcribe a.wav", 0),
        ("transcribe a.wav b.wav --output out", 0),
        // The file is mono, and a piece of music is no calibration.
        ("transcribe a.wav --input-channel right", 1),
        ("calibrate a.wav -o a.profile --softest missing.wav", 1),
        ("calibrate missing.wav --output a.profile --tuning 415 --input-channel left", 1),
        ("transcribe a.wav --sensitivity 2", 2),
    ] {
        let output = run("overhear", folder.path(), arguments);
        assert_eq!(output.status.code(), Some(code), "{arguments}: {output:?}");
    }
    for written in ["a.mid", "out/a.mid", "out/b.mid"] {
        assert!(folder.path().join(written).is_file(), "{written}");
    }
}

/// Flags are read in order, so an unknown one is refused before `--help` is reached.
#[test]
fn the_standalone_takes_every_flag() {
    for flags in [
        "-b auto -l 1 -r 44100 -p 256",
        "--backend dummy --audio-layout 2 --sample-rate 48000 --period-size 128",
        "--backend jack --input-latency 0.01 --input-capacity 0.4 --midi-capacity 2048",
        "--input-device a --output-device b --midi-input c --midi-output d",
        "--connect-jack-inputs a --connect-jack-midi-input b --connect-jack-midi-output c",
        "--dpi-scale 1.5 --tempo 96 --timesig-num 3 --timesig-denom 4",
    ] {
        let output = run("overhear-standalone", repository(), &format!("{flags} --help"));
        assert!(output.status.success(), "{flags}: {output:?}");
    }
    assert!(!run("overhear-standalone", repository(), "--unknown --help").status.success());
}
