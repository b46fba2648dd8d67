//! A silent device that only provides a clock. It is the dummy back end, and replaces a missing input.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::driver::{Callback, Direction, Driver, Stream, StreamFormat};
use crate::choices::Device;

/// The clock does not catch up after a longer pause, such as when the computer sleeps.
const LONGEST_LAG: Duration = Duration::from_millis(200);

pub struct Silence;

impl Silence {
    pub const FORMAT: StreamFormat =
        StreamFormat { sample_rate: 48_000, channels: 2, buffer_samples: 256 };

    pub fn device() -> Device {
        Device::named("silence")
    }
}

impl Driver for Silence {
    fn list(&self, _: Direction) -> Vec<Device> {
        vec![Self::device()]
    }

    fn default_device(&self, _: Direction) -> Option<Device> {
        Some(Self::device())
    }

    fn format(
        &self,
        _: &Device,
        _: Direction,
        buffer_samples: u32,
    ) -> Result<StreamFormat, String> {
        Ok(StreamFormat { buffer_samples: buffer_samples.clamp(32, 8192), ..Self::FORMAT })
    }

    fn open(
        &self,
        _: &Device,
        format: StreamFormat,
        mut callback: Callback,
    ) -> Result<Stream, String> {
        let quit = Arc::<AtomicBool>::default();
        let must_quit = quit.clone();
        let run = move || {
            let mut block =
                vec![0.0; format.buffer_samples as usize * usize::from(format.channels)];
            let period = Duration::from_secs(format.buffer_samples.into()) / format.sample_rate;
            let mut due = Instant::now();
            while !must_quit.load(Relaxed) {
                match &mut callback {
                    Callback::Input(hear) => hear(&block),
                    Callback::Output(fill) => fill(&mut block),
                }
                due = if due.elapsed() > LONGEST_LAG { Instant::now() } else { due } + period;
                std::thread::sleep(due.saturating_duration_since(Instant::now()));
            }
        };
        let thread = std::thread::Builder::new().name("overhear-clock".into()).spawn(run);
        let thread = thread.map_err(|cause| format!("could not start ({cause})"))?;
        Ok(Stream {
            health: Arc::default(),
            _running: Box::new(Clock { quit, thread: Some(thread) }),
        })
    }
}

struct Clock {
    quit: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Clock {
    fn drop(&mut self) {
        self.quit.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
