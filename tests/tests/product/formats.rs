//! Checks that every audio format gives the same notes as a clean WAV file. FFmpeg encodes the
//! files.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::*;

const SECONDS: f64 = 3.2;

fn encode(folder: &Path, name: &str, options: &str) {
    succeed(
        Command::new("ffmpeg")
            .current_dir(folder)
            .args(["-v", "error", "-nostdin", "-i", "clean.wav"])
            .args(options.split_whitespace())
            .arg(name),
    );
}

fn clean_folder() -> tempfile::TempDir {
    let (folder, mut audio) = (tempfile::tempdir().unwrap(), demo_at(44_100, 2, SECONDS));
    audio.channels.iter_mut().flatten().for_each(|sample| *sample *= 3.0);
    write_wav(&folder.path().join("clean.wav"), &audio);
    folder
}

#[test]
fn every_format_gives_the_clean_files_notes_in_place() {
    if !has("ffmpeg") {
        return;
    }
    let files = [
        ("u8.wav", "-c:a pcm_u8"),
        ("s16.wav", ""),
        ("s24.wav", "-c:a pcm_s24le"),
        ("s32.wav", "-c:a pcm_s32le"),
        ("double.wav", "-c:a pcm_f64le"),
        ("rf64.wav", "-rf64 always"),
        ("streamed.wav", "-seekable 0"),
        ("aiff.aiff", ""),
        ("caf.caf", ""),
        ("caf-alac.caf", "-c:a alac"),
        ("flac.flac", ""),
        ("mp3.mp3", "-b:a 192k"),
        ("aac.m4a", "-b:a 192k"),
        ("aac-22.m4a", "-ar 22050 -movflags faststart"),
        ("alac.m4a", "-c:a alac"),
        ("vorbis.ogg", "-c:a libvorbis -q:a 6"),
        ("opus.opus", "-b:a 160k"),
        ("22.wav", "-ar 22050"),
        ("192.flac", "-ar 192000"),
        ("six.wav", "-ac 6"),
        ("six-flac.flac", "-ac 6"),
        ("right.wav", "-af pan=stereo|c1=c1"),
        ("flipped.wav", "-af pan=stereo|c0=c0|c1=-1*c1"),
        ("really-flac.wav", "-f flac"),
        ("really-mp3.OGG", "-f mp3 -b:a 192k"),
    ];
    let folder = clean_folder();
    files.iter().for_each(|(name, options)| encode(folder.path(), name, options));
    let printed = succeed(transcribe(folder.path(), files.map(|(name, _)| name)).arg("clean.wav"));
    assert!(!printed.contains("warning"), "{printed}");
    let wanted = read_midi(&folder.path().join("clean.mid"));
    assert!(wanted.len() > 15);
    for (name, _) in files {
        let found = read_midi(&folder.path().join(name).with_extension("mid"));
        assert_eq!(f1(&wanted, &found, 0.012), 100.0, "{name}");
        let mean = |notes: &[overhear_engine::files::Note]| {
            notes.iter().map(|note| note.onset_seconds).sum::<f64>() / notes.len() as f64
        };
        assert!((mean(&found) - mean(&wanted)).abs() < 0.002, "{name} is shifted");
    }
}

#[test]
fn a_truncated_file_gives_the_notes_that_it_holds_and_a_warning() {
    if !has("ffmpeg") {
        return;
    }
    let folder = clean_folder();
    let files = [
        ("a.wav", ""),
        ("b.flac", ""),
        ("c.mp3", ""),
        ("d.aiff", ""),
        ("e.m4a", "-movflags faststart"),
        ("f.ogg", ""),
        ("g.opus", ""),
        ("h.caf", ""),
    ];
    for (name, options) in files {
        encode(folder.path(), name, options);
        let (path, whole) = (folder.path().join(name), fs::read(folder.path().join(name)).unwrap());
        fs::write(&path, &whole[..whole.len() * 3 / 4]).unwrap();
        assert!(succeed(&mut transcribe(folder.path(), [name])).contains("truncated"), "{name}");
        let found = read_midi(&path.with_extension("mid"));
        let early: Vec<_> =
            demo_truth().into_iter().filter(|note| note.onset_seconds < 1.6).collect();
        assert!(early.iter().all(|note| f1(&[*note], &found, 0.05) > 0.0), "{name}");
    }
}

fn refusal(command: &mut Command) -> String {
    let run = command.output().unwrap();
    assert_eq!(run.status.code(), Some(1), "{command:?}");
    stderr(&run)
}

#[test]
fn without_ffmpeg_a_refusal_names_the_format_and_the_way_out() {
    if !has("ffmpeg") {
        return;
    }
    let folder = clean_folder();
    for (name, options, format) in [
        ("a.m4a", "-t 0.3 -ac 6", "6-channel AAC"),
        ("a.opus", "-t 0.3 -ac 6", "6-channel Opus"),
        ("a.mpg", "-t 0.3", "MPEG video"),
        ("a.spx", "-t 0.3 -ar 32000", "Ogg without Vorbis"),
        ("a.wma", "-t 0.3", "WMA"),
    ] {
        encode(folder.path(), name, options);
        let message = refusal(transcribe(folder.path(), [name]).env("PATH", ""));
        let parts = [name, format, "needs FFmpeg", "export it as WAV or FLAC"];
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn a_file_that_nothing_can_read_is_refused_with_its_true_cause() {
    if !has("ffmpeg") {
        return;
    }
    let folder = clean_folder();
    encode(folder.path(), "cut.m4a", "");
    let whole = fs::read(folder.path().join("cut.m4a")).unwrap();
    fs::write(folder.path().join("cut.m4a"), &whole[..whole.len() / 2]).unwrap();
    encode(folder.path(), "mute.mp4", "-t 0.3 -filter_complex showwaves=s=32x32 -c:v mpeg4 -an");
    fs::copy(demo_path().with_extension("mid"), folder.path().join("notes.wav")).unwrap();
    for (name, cause) in
        [("cut.m4a", "truncated"), ("mute.mp4", "no audio track"), ("notes.wav", "a MIDI file")]
    {
        let message = refusal(&mut transcribe(folder.path(), [name]));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
#[cfg(unix)]
fn ffmpeg_takes_a_name_as_a_name_and_opens_no_other_file() {
    if !has("ffmpeg") {
        return;
    }
    let folder = clean_folder();
    encode(folder.path(), "a.wv", "");
    succeed(&mut transcribe(folder.path(), ["clean.wav"]));
    let wanted = read_midi(&folder.path().join("clean.mid"));
    let names = ["-version", "concat:x|y", "pipe:0", "take %d.wv"];
    for name in names {
        fs::copy(folder.path().join("a.wv"), folder.path().join(name)).unwrap();
    }
    succeed(transcribe(folder.path(), ["--"]).args(names));
    for name in names {
        assert_eq!(
            f1(&wanted, &read_midi(&folder.path().join(name).with_extension("mid")), 0.002),
            100.0
        );
    }
    // FFmpeg would by default open the files that these two playlists name.
    let list = "ffconcat version 1.0\nfile clean.wav\n";
    encode(folder.path(), "a.mpd", "-t 1");
    fs::write(folder.path().join("a.txt"), list).unwrap();
    for name in ["a.txt", "a.mpd"] {
        refusal(&mut transcribe(folder.path(), [name]));
    }
}
