//! Feeds the plugin's input to a calibrator, on a separate thread so that notes are not delayed.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use overhear_engine::{Calibrator, Settings};
use parking_lot::Mutex;

use crate::shared::{Block, Tap};

/// The queue's capacity. A block holds at most 10 ms of audio.
const QUEUED_BLOCKS: usize = 4096;

/// A running capture. Dropping it stops the thread.
pub struct Capture {
    tap: Arc<Tap>,
    /// Keeps the queue open while the capture is paused.
    sender: Option<SyncSender<Block>>,
    notes: Arc<Mutex<Vec<u8>>>,
    thread: Option<JoinHandle<Result<Calibrator, String>>>,
}

impl Capture {
    pub fn start(tap: Arc<Tap>, settings: Settings) -> Self {
        let ((sender, blocks), notes) = (sync_channel(QUEUED_BLOCKS), Arc::<Mutex<_>>::default());
        *tap.lock() = Some(sender.clone());
        let heard = notes.clone();
        Self {
            tap,
            sender: Some(sender),
            notes,
            thread: Some(std::thread::spawn(move || listen(&blocks, settings, &heard))),
        }
    }

    /// Pauses or resumes the worker's copying of input. The keys learnt so far are kept.
    pub fn set_paused(&self, is_paused: bool) {
        *self.tap.lock() = self.sender.clone().filter(|_| !is_paused);
    }

    /// Returns the notes detected so far, in the order played.
    pub fn notes(&self) -> Vec<u8> {
        self.notes.lock().clone()
    }

    pub fn has_failed(&self) -> bool {
        self.thread.as_ref().is_some_and(JoinHandle::is_finished)
    }

    /// Ends the capture, waits until the queued audio is processed, and returns the calibrator.
    pub fn stop(&mut self) -> Result<Calibrator, String> {
        let thread = self.thread.take().ok_or("the listening has stopped")?;
        (*self.tap.lock(), self.sender) = (None, None);
        thread.join().unwrap_or_else(|_| Err("the listening stopped on an internal error".into()))
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}

fn listen(
    blocks: &Receiver<Block>,
    settings: Settings,
    notes: &Mutex<Vec<u8>>,
) -> Result<Calibrator, String> {
    let (first, samples) = blocks.recv().map_err(|_| "no audio came from the host")?;
    let mut calibrator = Calibrator::new(first.sample_rate, first.channels, settings)
        .map_err(|error| error.to_string())?;
    for (format, samples) in [(first, samples)].into_iter().chain(blocks) {
        if (format.sample_rate, format.channels) != (first.sample_rate, first.channels) {
            return Err("the host changed its audio format".into());
        }
        calibrator.process(&samples).map_err(|error| error.to_string())?;
        *notes.lock() = calibrator.notes();
    }
    Ok(calibrator)
}
