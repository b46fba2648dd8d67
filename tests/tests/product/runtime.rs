//! Unpacking ONNX Runtime, with the cache in every state that users leave it in.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::Path;
use std::process::Command;

use overhear_host::bundled;

use crate::common::*;

fn with_cache(folder: &Path, cache: &str, output: &str) -> Command {
    write_wav(&folder.join(output).with_extension("wav"), &demo_at(16_000, 1, 1.0));
    let mut command = transcribe(folder, [Path::new(output).with_extension("wav")]);
    command.env("XDG_CACHE_HOME", folder.join(cache));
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
fn a_cache_that_cannot_be_written_is_done_without() {
    let folder = tempfile::tempdir().unwrap();
    // Permissions do not stop root, but a file in the folder's place stops anyone.
    fs::write(folder.path().join("cache"), "").unwrap();
    succeed(&mut with_cache(folder.path(), "cache", "a"));
    assert!(!read_midi(&folder.path().join("a.mid")).is_empty());
}

#[test]
fn without_a_runtime_the_command_explains_and_the_plugin_passes_audio() {
    let folder = tempfile::tempdir().unwrap();
    let missing = ("OVERHEAR_ONNXRUNTIME", folder.path().join("missing.so"));
    let output = with_cache(folder.path(), "cache", "a").envs([missing.clone()]).output().unwrap();
    assert!(
        complaints(&output).contains("a.wav: ONNX Runtime could not load")
            && complaints(&output).contains("missing.so")
    );
    assert!(output.status.code() == Some(1) && !folder.path().join("a.mid").exists());

    let mut host = Command::new(bundled("../release/overhear-host"));
    succeed(host.current_dir(folder.path()).envs([missing]).args(["play", "a.wav", "-o", "."]));
    assert_eq!(read_midi(&folder.path().join("a.mid")), []);
}
