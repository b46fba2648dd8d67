//! Passes a CLAP host's audio and events to the framework, in a form that cannot make it panic.

use std::ptr::null;

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::events::{
    CLAP_CORE_EVENT_SPACE_ID, CLAP_EVENT_PARAM_MOD, CLAP_EVENT_PARAM_VALUE, CLAP_EVENT_TRANSPORT,
    clap_event_header, clap_input_events, clap_output_events,
};
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{
    CLAP_PROCESS_CONTINUE, CLAP_PROCESS_ERROR, clap_process, clap_process_status,
};

use super::instance::instance;
use crate::plugin::CHANNELS;
use crate::wrapper::buffers::Bus;

/// Runs on the audio thread.
pub unsafe extern "C" fn process(
    plugin: *const clap_plugin,
    block: *const clap_process,
) -> clap_process_status {
    // SAFETY: the host passes its own pointer, and null or a block whose buffers have its length.
    unsafe {
        let (this, Some(block)) = (instance(plugin), block.as_ref()) else {
            return CLAP_PROCESS_ERROR;
        };
        let events = UsedEvents { all: block.in_events, block_len: block.frames_count };
        let (events, mut has_run) = (events.list(), false);
        let input = main_bus(block.audio_inputs, block.audio_inputs_count);
        let output = main_bus(block.audio_outputs, block.audio_outputs_count);
        this.buffers.process(input, output, block.frames_count as usize, |channels| {
            let mut stereo = clap_audio_buffer {
                data32: channels.as_mut_ptr(),
                channel_count: CHANNELS as u32,
                ..std::mem::zeroed()
            };
            let in_stereo = clap_process {
                audio_inputs: &raw const stereo,
                audio_outputs: &raw mut stereo,
                audio_inputs_count: 1,
                audio_outputs_count: 1,
                in_events: &events,
                ..*block
            };
            has_run = this.framework.process.map(|process| process(plugin, &in_stereo)).is_some();
        });
        if !has_run {
            flush_parameters(plugin, block.in_events, block.out_events);
        }
        if block.audio_outputs_count > 0 && !block.audio_outputs.is_null() {
            (*block.audio_outputs).constant_mask = 0;
        }
    }
    CLAP_PROCESS_CONTINUE
}

/// Applies parameter changes that arrive without audio.
pub unsafe extern "C" fn flush_parameters(
    plugin: *const clap_plugin,
    input: *const clap_input_events,
    output: *const clap_output_events,
) {
    let events = UsedEvents { all: input, block_len: 0 };
    // SAFETY: the host's own pointers are passed on.
    unsafe {
        let flush = instance(plugin).framework_tables.params.flush;
        flush.inspect(|flush| flush(plugin, &events.list(), output));
    }
}

/// # Safety
/// `buses` must be null or hold `count` buses, as the host passed them for this block.
unsafe fn main_bus<'a>(buses: *const clap_audio_buffer, count: u32) -> Bus<'a> {
    if count == 0 || buses.is_null() {
        return Bus::default();
    }
    // SAFETY: the caller upholds this function's safety contract.
    unsafe {
        let clap_audio_buffer { data32, data64, channel_count, .. } = *buses;
        let table = if data32.is_null() { data64.cast() } else { data32.cast() };
        Bus::new(table, channel_count as usize, data32.is_null())
    }
}

/// Filters the host's events down to parameter and transport events. Overhear reads no notes, and
/// the framework would allocate for a large number of them, and panic on an empty SysEx message.
struct UsedEvents {
    all: *const clap_input_events,
    block_len: u32,
}

impl UsedEvents {
    /// Returns the filtered list, which is valid until `self` is moved or dropped.
    fn list(&self) -> clap_input_events {
        let ctx = std::ptr::from_ref(self).cast_mut().cast();
        clap_input_events { ctx, size: Some(Self::size), get: Some(Self::get) }
    }

    unsafe extern "C" fn size(list: *const clap_input_events) -> u32 {
        // SAFETY: `list` comes from `Self::list`, and the host's list is null or valid.
        unsafe {
            let all = (*(*list).ctx.cast::<Self>()).all;
            all.as_ref().and_then(|events| events.get.and(events.size)).map_or(0, |size| size(all))
        }
    }

    /// Returns the host's event, or a placeholder that the framework ignores if it is filtered out.
    unsafe extern "C" fn get(list: *const clap_input_events, at: u32) -> *const clap_event_header {
        static IGNORED: clap_event_header = clap_event_header {
            size: size_of::<clap_event_header>() as u32,
            time: u32::MAX,
            space_id: u16::MAX,
            type_: 0,
            flags: 0,
        };
        // SAFETY: the pointers are valid as in `size`, and `at` is less than the count it returned.
        unsafe {
            let Self { all, block_len } = *(*list).ctx.cast::<Self>();
            let event = (*all).get.map_or(null(), |get| get(all, at));
            let is_used = event.as_ref().is_some_and(|header| match header.type_ {
                _ if header.space_id != CLAP_CORE_EVENT_SPACE_ID => false,
                CLAP_EVENT_PARAM_VALUE | CLAP_EVENT_PARAM_MOD => true,
                // The framework splits the block at this time without checking the bounds.
                CLAP_EVENT_TRANSPORT => header.time < block_len,
                _ => false,
            });
            if is_used { event } else { &IGNORED }
        }
    }
}
