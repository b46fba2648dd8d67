//! Triggers panics behind the real CLAP entry point. An uncaught panic would abort these tests.

use std::ffi::{c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::events::*;
use clap_sys::ext::gui::{CLAP_EXT_GUI, CLAP_WINDOW_API_X11, clap_plugin_gui};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::clap_process;
use clap_sys::stream::clap_ostream;

use super::clap::clap_entry;
use crate::params::Parameters;
use crate::plugin::NEWEST_PLUGIN;
use crate::shared::Shared;
use crate::shared::host::RenderMode;
use crate::testing::{BLOCK, RATE, demo, set};

/// A host with no extensions at all.
struct BareHost {
    plugin: *const clap_plugin,
    _host: Box<clap_host>,
    shared: Arc<Shared>,
    parameters: Arc<Parameters>,
    /// The number of note-ons, and of notes that are still on.
    notes: (usize, isize),
}

extern "C" fn no_extension(_: *const clap_host, _: *const c_char) -> *const c_void {
    null()
}

extern "C" fn ignore(_: *const clap_host) {}

unsafe extern "C" fn count(
    list: *const clap_output_events,
    event: *const clap_event_header,
) -> bool {
    // SAFETY: the list is the one that `play` made.
    let ((begun, held), kind) =
        unsafe { (&mut *(*list).ctx.cast::<(usize, isize)>(), (*event).type_) };
    *begun += usize::from(kind == CLAP_EVENT_NOTE_ON);
    *held += isize::from(kind == CLAP_EVENT_NOTE_ON) - isize::from(kind == CLAP_EVENT_NOTE_OFF);
    true
}

extern "C" fn one_event(_: *const clap_input_events) -> u32 {
    1
}

unsafe extern "C" fn the_event(list: *const clap_input_events, _: u32) -> *const clap_event_header {
    // SAFETY: the list is the one that `play` made.
    unsafe { (*list).ctx.cast() }
}

extern "C" fn discard(_: *const clap_ostream, _: *const c_void, size: u64) -> i64 {
    size as i64
}

impl BareHost {
    fn new() -> Self {
        // SAFETY: an all-zero host is valid, and the calls follow the order in the CLAP headers.
        unsafe {
            let host = Box::new(clap_host {
                get_extension: Some(no_extension),
                request_restart: Some(ignore),
                request_process: Some(ignore),
                request_callback: Some(ignore),
                ..std::mem::zeroed()
            });
            let factory = clap_entry.get_factory.unwrap()(CLAP_PLUGIN_FACTORY_ID.as_ptr());
            let factory = &*factory.cast::<clap_plugin_factory>();
            let id = c"audio.overhear.overhear".as_ptr();
            let plugin = factory.create_plugin.unwrap()(factory, &*host, id);
            assert!((*plugin).init.unwrap()(plugin));
            let (shared, parameters) = NEWEST_PLUGIN.take();
            let (shared, parameters) = (Weak::upgrade(&shared), Weak::upgrade(&parameters));
            let (shared, parameters) = (shared.unwrap(), parameters.unwrap());
            shared.host.set_render_mode(RenderMode::Offline);
            parameters.library.0.lock().journal.folder = None;
            Self { plugin, _host: host, shared, parameters, notes: (0, 0) }
        }
    }

    fn activated() -> Self {
        let this = Self::new();
        // SAFETY: the plugin is alive.
        assert!(unsafe {
            (*this.plugin).activate.unwrap()(this.plugin, RATE as f64, 1, BLOCK as u32)
        });
        this
    }

    /// Plays mono blocks in place, each with an empty SysEx message. Returns the plugin's audio.
    fn play(&mut self, input: &[f32]) -> Vec<f32> {
        let mut audio = input.to_vec();
        for block in audio.chunks_mut(BLOCK) {
            // SAFETY: zeros are valid for these structs, and every pointer outlives the call.
            unsafe {
                let mut sysex: clap_event_midi_sysex = std::mem::zeroed();
                sysex.header.type_ = CLAP_EVENT_MIDI_SYSEX;
                let (ctx, mut channel) = ((&raw mut sysex).cast(), block.as_mut_ptr());
                let mut bus = clap_audio_buffer {
                    data32: &mut channel,
                    channel_count: 1,
                    ..std::mem::zeroed()
                };
                let input = clap_input_events { ctx, size: Some(one_event), get: Some(the_event) };
                let output =
                    clap_output_events { ctx: (&raw mut self.notes).cast(), try_push: Some(count) };
                let request = clap_process {
                    frames_count: block.len() as u32,
                    audio_inputs: &raw const bus,
                    audio_outputs: &raw mut bus,
                    audio_inputs_count: 1,
                    audio_outputs_count: 1,
                    in_events: &input,
                    out_events: &output,
                    ..std::mem::zeroed()
                };
                (*self.plugin).process.unwrap()(self.plugin, &request);
            }
        }
        audio
    }

    fn extension<T>(&self, id: &std::ffi::CStr) -> &T {
        // SAFETY: the tests name the type that goes with the ID.
        unsafe { &*(*self.plugin).get_extension.unwrap()(self.plugin, id.as_ptr()).cast() }
    }

    fn save(&self) -> bool {
        let stream = clap_ostream { ctx: null_mut(), write: Some(discard) };
        // SAFETY: the plugin is alive.
        unsafe {
            self.extension::<clap_plugin_state>(CLAP_EXT_STATE).save.unwrap()(self.plugin, &stream)
        }
    }
}

impl Drop for BareHost {
    fn drop(&mut self) {
        // SAFETY: this is the last call to the plugin.
        unsafe { (*self.plugin).destroy.unwrap()(self.plugin) };
    }
}

#[test]
fn a_panic_on_the_audio_thread_ends_the_notes_passes_the_audio_and_keeps_the_take() {
    let (mut host, audio) = (BareHost::activated(), demo(3));
    host.play(&audio[..RATE]);
    let (begun, held) = host.notes;
    assert!(held > 0);
    host.shared.health.audio_must_panic.store(true, Relaxed);
    assert_eq!(host.play(&audio[RATE..]), audio[RATE..]);
    assert_eq!(host.notes, (begun, 0));
    assert!(host.shared.health.has_stopped_listening.load(Relaxed) && host.save());

    for is_bypassed in [true, false] {
        set(&host.parameters.bypass, is_bypassed);
        host.play(&audio[..RATE]);
    }
    assert_eq!(host.notes.0, 2 * begun);
    assert!(host.parameters.library.0.lock().take.notes().len() >= begun);
}

#[test]
fn a_panic_while_saving_is_a_failed_save_that_ends_the_notes() {
    let (mut host, audio) = (BareHost::activated(), demo(3));
    host.play(&audio[..RATE]);
    let (begun, held) = host.notes;
    host.parameters.library.0.lock().must_panic = true;
    assert!(held > 0 && !host.save() && host.shared.host.guard.caught() == 1);
    host.play(&audio[RATE..][..BLOCK]);
    assert_eq!(host.notes, (begun, 0));
    host.play(&audio[RATE + BLOCK..]);
    assert!(host.notes.0 > begun);
}

#[test]
fn audio_before_activation_passes_and_a_host_without_windows_is_refused_one() {
    let (mut host, audio) = (BareHost::new(), demo(1));
    assert_eq!(host.play(&audio), audio);
    let create = host.extension::<clap_plugin_gui>(CLAP_EXT_GUI).create.unwrap();
    // SAFETY: the plugin is alive.
    assert!(!unsafe { create(host.plugin, CLAP_WINDOW_API_X11.as_ptr(), false) });
}
