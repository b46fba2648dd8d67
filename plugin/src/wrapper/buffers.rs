//! Turns whatever buffers a host passes into the stereo block that the framework expects.
//!
//! Hosts pass more or fewer channels than were agreed, null pointers for inactive buses, one
//! buffer for several channels, and blocks longer than they stated. The framework panics on most of
//! that, so it is always run in stereo, on buffers of our own.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use parking_lot::Mutex;

use crate::plugin::CHANNELS;

/// Blocks of this many samples are heard whatever the host has stated. The system provides the
/// memory only once it is used.
const LEAST_CAPACITY: usize = 1 << 20;
/// A host that states more than this has passed a negative number, or nonsense.
const MOST_CAPACITY: usize = 1 << 26;

/// The host's main input or output for one block.
#[derive(Clone, Copy, Default)]
pub struct Bus<'a> {
    pointers: &'a [*mut c_void],
    is_64_bit: bool,
}

impl Bus<'_> {
    /// # Safety
    /// `table` must be null or hold `count` pointers. Each of those must be null or point to a whole
    /// block, of `f64` if `is_64_bit` and otherwise of `f32`, for as long as the bus is used.
    pub unsafe fn new(table: *const *mut c_void, count: usize, is_64_bit: bool) -> Self {
        if table.is_null() {
            return Self::default();
        }
        // SAFETY: the caller's promise.
        Self { pointers: unsafe { std::slice::from_raw_parts(table, count) }, is_64_bit }
    }

    fn channel(&self, index: usize) -> Option<Channel> {
        let samples = self.pointers.get(index).copied().filter(|pointer| !pointer.is_null())?;
        Some(Channel { samples, is_64_bit: self.is_64_bit })
    }
}

/// Channels may share their memory, so they are reached through pointers and never through slices.
#[derive(Clone, Copy)]
struct Channel {
    samples: *mut c_void,
    is_64_bit: bool,
}

impl Channel {
    /// Copies a block to `target`, or fills that with silence if there is no `source`.
    ///
    /// # Safety
    /// Both channels must hold `length` samples.
    unsafe fn copy(source: Option<Self>, target: Option<Self>, length: usize) {
        let Some(target) = target else { return };
        for index in 0..length {
            // SAFETY: the caller's promise.
            unsafe {
                let sample = match source {
                    Some(Self { samples, is_64_bit: true }) => {
                        *samples.cast::<f64>().add(index) as f32
                    }
                    Some(Self { samples, .. }) => *samples.cast::<f32>().add(index),
                    None => 0.0,
                };
                if target.is_64_bit {
                    *target.samples.cast::<f64>().add(index) = sample.into();
                } else {
                    *target.samples.cast::<f32>().add(index) = sample;
                }
            }
        }
    }
}

/// Holds the stereo block. It is empty while the plugin is not active.
///
/// Each block is written before it is read. Clearing the memory beforehand would make all of it
/// resident, where hosts use a few kilobytes.
#[derive(Default)]
pub struct Buffers(Mutex<[Box<[MaybeUninit<f32>]>; CHANNELS]>);

impl Buffers {
    /// Main thread. `stated_samples` is the longest block that the host says it will pass.
    pub fn activate(&self, stated_samples: usize) {
        let capacity = stated_samples.clamp(LEAST_CAPACITY, MOST_CAPACITY);
        *self.0.lock() = std::array::from_fn(|_| {
            let mut channel = Box::new_uninit_slice(capacity);
            // Writing to the usual part now spares the audio thread the page faults.
            channel[..stated_samples.min(LEAST_CAPACITY)].fill(MaybeUninit::new(0.0));
            channel
        });
    }

    /// Main thread.
    pub fn deactivate(&self) {
        *self.0.lock() = Default::default();
    }

    /// Audio thread. Has `run` process the input in place, and writes the result to the output.
    /// A mono input fills both channels. If the plugin is not active, or the block does not fit, the
    /// input is passed on unheard.
    ///
    /// # Safety
    /// The buses' channels must hold `length` samples.
    pub unsafe fn process(
        &self,
        input: Bus,
        output: Bus,
        length: usize,
        run: impl FnOnce(&mut [*mut f32; CHANNELS]),
    ) {
        let [left, right] = [0, 1].map(|index| input.channel(index));
        let mut stereo = [left.or(right), right.or(left)];
        let mut own = self.0.try_lock().filter(|own| (1..=own[0].len()).contains(&length));
        // SAFETY: the caller's promise, and our own channels have been checked for room.
        unsafe {
            if let Some(own) = &mut own {
                let mut pointers = own.each_mut().map(|channel| channel.as_mut_ptr().cast::<f32>());
                for (channel, pointer) in stereo.iter_mut().zip(pointers) {
                    let copy = Some(Channel { samples: pointer.cast(), is_64_bit: false });
                    Channel::copy(std::mem::replace(channel, copy), copy, length);
                }
                run(&mut pointers);
            }
            // The first channel is written last, so it wins where the host has one buffer for several.
            for index in (0..output.pointers.len()).rev() {
                let source = stereo.get(index).copied().unwrap_or_else(|| input.channel(index));
                Channel::copy(source, output.channel(index), length);
            }
        }
    }
}
