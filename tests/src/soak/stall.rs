//! Stalls a worker thread, as a busy machine would, by sending a signal whose handler sleeps.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use overhear_host::worker_threads;

static STALL_MICROS: AtomicU64 = AtomicU64::new(0);

extern "C" fn sleep(_signal: libc::c_int) {
    std::thread::sleep(Duration::from_micros(STALL_MICROS.load(Relaxed)));
}

pub fn stall_worker(choice: usize, seconds: f64) -> Result<()> {
    let workers = worker_threads()?;
    let worker = workers.get(choice % workers.len().max(1)).context("no worker is running")?;
    let thread: libc::pid_t = worker.file_name().unwrap_or_default().to_string_lossy().parse()?;
    STALL_MICROS.store((seconds * 1e6) as u64, Relaxed);
    // SAFETY: the handler only reads an atomic and sleeps, and the thread is this process's own.
    let result = unsafe {
        libc::signal(libc::SIGUSR1, sleep as *const () as libc::sighandler_t);
        libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, libc::SIGUSR1)
    };
    ensure!(result == 0, "the worker could not be stalled: {}", std::io::Error::last_os_error());
    Ok(())
}
