//! Sets the host's priority and reads its plugins' CPU time, on Linux.

use anyhow::{Context, Result};

/// The `SCHED_FIFO` priority that JACK gives its clients.
const AUDIO_THREAD_PRIORITY: i32 = 5;

/// Gives this thread the priority of a host's audio thread. Returns whether the system allowed it.
#[allow(unsafe_code)]
pub fn make_this_thread_real_time() -> bool {
    let priority = libc::sched_param { sched_priority: AUDIO_THREAD_PRIORITY };
    // SAFETY: the call only reads the struct. On Linux, 0 names the calling thread.
    unsafe { libc::sched_setscheduler(0, libc::SCHED_FIFO, &priority) == 0 }
}

/// Returns the CPU time of all threads except the main one, on which the host runs.
pub fn plugin_threads_cpu_seconds() -> Result<f64> {
    let mut nanos = 0.0;
    for task in std::fs::read_dir("/proc/self/task")? {
        let task = task?;
        if task.file_name().to_string_lossy() != std::process::id().to_string() {
            let statistics = std::fs::read_to_string(task.path().join("schedstat"))?;
            nanos += statistics.split(' ').next().context("empty schedstat")?.parse::<f64>()?;
        }
    }
    Ok(nanos / 1e9)
}
