//! The CLAP entry point and the plugin's life cycle.
//!
//! The host receives the framework's functions, except those that this module replaces. The
//! framework's functions are `extern "C"` and abort on a panic. Overhear therefore catches its own
//! panics before they reach the framework, and rejects or corrects any call that would make the
//! framework itself panic.

mod extensions;
mod host;
mod instance;
mod process;
mod state;

use std::ffi::{CStr, c_char, c_void};
use std::ptr::null;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::entry::clap_plugin_entry;
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::version::CLAP_VERSION;
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};

use crate::shared::host::HostLink;
use crate::{Overhear, guard};
use host::Host;
use instance::{Instance, Tables, instance};

#[unsafe(no_mangle)]
#[used]
pub(super) static clap_entry: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init_library),
    deinit: Some(deinit_library),
    get_factory: Some(get_factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(plugin_count),
    get_plugin_descriptor: Some(plugin_descriptor),
    create_plugin: Some(create_plugin),
};
static DESCRIPTOR: LazyLock<PluginDescriptor> =
    LazyLock::new(PluginDescriptor::for_plugin::<Overhear>);

/// # Safety
/// `text` must be null or a C string.
unsafe fn is(text: *const c_char, expected: &CStr) -> bool {
    // SAFETY: the caller upholds this function's safety contract.
    !text.is_null() && unsafe { CStr::from_ptr(text) } == expected
}

extern "C" fn init_library(_path: *const c_char) -> bool {
    guard::catch(nice_plug::wrapper::setup_logger::<Overhear>);
    true
}

extern "C" fn deinit_library() {}

unsafe extern "C" fn get_factory(id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    if unsafe { is(id, CLAP_PLUGIN_FACTORY_ID) } { (&raw const FACTORY).cast() } else { null() }
}

extern "C" fn plugin_count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn plugin_descriptor(
    _: *const clap_plugin_factory,
    index: u32,
) -> *const clap_plugin_descriptor {
    if index == 0 { DESCRIPTOR.clap_plugin_descriptor() } else { null() }
}

unsafe extern "C" fn create_plugin(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string, and a pointer that outlives the plugin.
    let host = unsafe { Host::new(host).filter(|_| is(id, DESCRIPTOR.clap_id())) };
    let instance = guard::catch(|| Instance::new(host?)).flatten();
    instance.map_or(null(), |instance| Box::into_raw(Box::new(instance)).cast())
}

impl Instance {
    fn new(host: Host) -> Option<Self> {
        // SAFETY: the host's pointer outlives the plugin.
        let (wrapper, link) = HostLink::create(|| unsafe { Wrapper::<Overhear>::new(host.0) });
        let framework = *wrapper.clap_plugin.borrow();
        // SAFETY: `wrapper` keeps the framework's plugin alive.
        let framework_tables = unsafe { Tables::of(&framework) }?;
        *link.request_callback.write() = Some(Box::new(move || host.request_callback()));
        *link.send_dirty.lock() = Some(Box::new(move || host.mark_dirty()));
        let plugin = clap_plugin {
            destroy: Some(destroy),
            activate: Some(activate),
            deactivate: Some(deactivate),
            process: Some(process::process),
            get_extension: Some(extensions::get),
            on_main_thread: Some(on_main_thread),
            ..framework
        };
        let (tables, (buffers, is_mono)) =
            (framework_tables.with_replacements(), Default::default());
        Some(Self {
            plugin,
            framework,
            tables,
            framework_tables,
            wrapper,
            host,
            link,
            buffers,
            is_mono,
        })
    }
}

/// Replaces the framework's `destroy`, which only drops the wrapper and does not catch panics.
unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: the pointer is the box from `create_plugin`, and the host destroys it once.
    let this = unsafe { Box::from_raw(plugin.cast::<Instance>().cast_mut()) };
    this.link.disconnect();
    guard::catch(|| drop(this));
}

unsafe extern "C" fn activate(plugin: *const clap_plugin, rate: f64, min: u32, max: u32) -> bool {
    // SAFETY: the host's own pointer and arguments are passed on.
    unsafe {
        let Instance { framework, host, link, buffers, .. } = instance(plugin);
        let (before, announce) = (link.clap_latency_samples.load(Relaxed), host.latency_changed());
        link.is_latency_fixed.store(announce.is_some(), Relaxed);
        let is_active = framework.activate.is_some_and(|activate| activate(plugin, rate, min, max));
        if is_active {
            buffers.activate(max as usize);
        } else {
            buffers.deactivate();
        }
        if link.clap_latency_samples.load(Relaxed) != before {
            announce.inspect(|announce| announce(host.0));
        }
        is_active
    }
}

unsafe extern "C" fn deactivate(plugin: *const clap_plugin) {
    // SAFETY: the host's own pointer is passed on.
    unsafe {
        let this = instance(plugin);
        this.buffers.deactivate();
        this.framework.deactivate.inspect(|deactivate| deactivate(plugin));
        this.link.on_main_thread();
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: the host's own pointer is passed on.
    unsafe {
        let this = instance(plugin);
        this.framework.on_main_thread.inspect(|callback| callback(plugin));
        this.link.on_main_thread();
    }
}
