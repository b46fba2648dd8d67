//! Tests for leaks. It counts the whole process's threads and memory, so no other test may share
//! its executable.
#![cfg(target_os = "linux")]

use overhear_host::{Audio, Plugin, bundled, process_status, repository};

#[test]
fn two_hundred_instances_in_turn_leak_no_thread_and_no_memory() {
    let demo = Audio::read(&repository().join("assets/demo.wav")).unwrap();
    let load_and_drop = || {
        let mut plugin = Plugin::load(&bundled("overhear.clap")).unwrap();
        plugin.activate(demo.setup(2048, true)).unwrap();
        plugin.process(demo.block(6_000..8_048)).unwrap();
        plugin.deactivate();
    };
    let measure = || (process_status("Threads").unwrap(), process_status("VmRSS").unwrap());
    (0..20).for_each(|_| load_and_drop());
    let (threads, kilobytes) = measure();
    (0..200).for_each(|_| load_and_drop());
    let (threads_after, kilobytes_after) = measure();
    assert_eq!(threads_after, threads);
    // One instance holds several megabytes, so leaking even one instance in fifty would fail.
    assert!(kilobytes_after < kilobytes + 8_000.0, "from {kilobytes} to {kilobytes_after} kB");
}
