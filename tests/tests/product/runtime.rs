//! Tests unpacking ONNX Runtime into a cache that is empty, damaged, unwritable or not executable.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::Path;
use std::process::Command;

use overhear_host::bundled;

use crate::common::*;

/// Builds a command that transcribes an ensemble, which needs the runtime.
fn with_cache(folder: &Path, cache: &str, output: &str) -> Command {
    write_wav(&folder.join(output).with_extension("wav"), &demo_at(16_000, 1, 1.0));
    let mut command = transcribe(folder, [Path::new(output).with_extension("wav")]);
    command.args(["--instruments", "guitar"]).env("XDG_CACHE_HOME", folder.join(cache));
    command
}

#[test]
fn processes_can_unpack_at_once_and_a_damaged_copy_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let commands = ["a", "b", "c", "d"].map(|name| with_cache(folder.path(), "cache", name));
    std::thread::scope(|scope| {
        commands
            .into_iter()
            .for_each(|mut command| drop(scope.spawn(move || succeed(&mut command))))
    });
    let only_child =
        |folder: &Path| match &fs::read_dir(folder).unwrap().flatten().collect::<Vec<_>>()[..] {
            [only] => only.path(),
            others => panic!("{others:?}"),
        };
    let library = only_child(&only_child(&folder.path().join("cache/overhear")));
    let whole = fs::read(&library).unwrap();
    let zeroed = [&whole[..4096], &vec![0; whole.len() - 4096]].concat();
    for damaged in [&whole[..whole.len() / 2], &zeroed] {
        fs::write(&library, damaged).unwrap();
        succeed(&mut with_cache(folder.path(), "cache", "e"));
        assert!(fs::read(&library).unwrap() == whole);
    }
}

#[test]
fn the_runtime_loads_even_if_the_cache_cannot_be_written() {
    let folder = tempfile::tempdir().unwrap();
    // Permissions do not stop root, but a file in the folder's place stops anyone.
    fs::write(folder.path().join("cache"), "").unwrap();
    succeed(&mut with_cache(folder.path(), "cache", "a"));
    assert!(folder.path().join("a.mid").is_file());
}

#[test]
fn the_runtime_loads_even_if_its_folders_are_mounted_noexec() {
    if !has("unshare") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (inner, no_exec) = (with_cache(folder.path(), "noexec", "a"), folder.path().join("noexec"));
    fs::create_dir(&no_exec).unwrap();
    let mounted = r#"mount -t tmpfs -o noexec none noexec && exec "$@""#;
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", mounted, "sh"]);
    command.arg(inner.get_program()).args(inner.get_args()).current_dir(folder.path());
    command.env("XDG_CACHE_HOME", &no_exec).env("TMPDIR", &no_exec).env("HOME", folder.path());
    succeed(command.env_remove("XDG_RUNTIME_DIR"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3, "no copy may be left behind");
}

#[test]
fn without_a_runtime_the_piano_works_and_an_ensemble_reports_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let missing = ("OVERHEAR_ONNXRUNTIME", folder.path().join("missing.so"));
    let output = with_cache(folder.path(), "cache", "a").envs([missing.clone()]).output().unwrap();
    assert!(
        stderr(&output).contains("a.wav: ONNX Runtime could not load")
            && stderr(&output).contains("missing.so")
    );
    assert!(output.status.code() == Some(1) && !folder.path().join("a.mid").exists());

    succeed(transcribe(folder.path(), ["a.wav"]).envs([missing.clone()]));
    assert!(!read_midi(&folder.path().join("a.mid")).is_empty());
    for (source, has_notes) in [("Source=Piano", true), ("Source=Ensemble", false)] {
        let mut host = Command::new(bundled("../release/overhear-host"));
        host.current_dir(folder.path()).envs([missing.clone()]);
        succeed(host.args(["play", "a.wav", "-o", "played", "--set", source]));
        assert_eq!(!read_midi(&folder.path().join("played/a.mid")).is_empty(), has_notes);
    }
}
