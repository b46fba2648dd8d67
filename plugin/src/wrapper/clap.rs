//! The CLAP entry point. It hands the host the framework's own functions, but for those below.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::null;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};

use clap_sys::entry::clap_plugin_entry;
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency, clap_plugin_latency};
use clap_sys::ext::render::{
    CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, CLAP_RENDER_REALTIME, clap_plugin_render,
};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::version::CLAP_VERSION;
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};

use super::{HostLink, RenderMode, TAIL_SAMPLES};
use crate::Overhear;

#[unsafe(no_mangle)]
#[used]
static clap_entry: clap_plugin_entry = clap_plugin_entry {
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
static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static RENDER: clap_plugin_render = clap_plugin_render {
    has_hard_realtime_requirement: Some(needs_real_time),
    set: Some(set_render_mode),
};

/// The host's pointer to `plugin` is also a pointer to the whole.
#[repr(C)]
struct Instance {
    /// A copy of `framework`, with some functions replaced. Both have the same `plugin_data`, which
    /// is all that the framework's functions read.
    plugin: clap_plugin,
    framework: clap_plugin,
    host: Host,
    link: Arc<HostLink>,
}

/// Valid until the plugin is destroyed.
#[derive(Clone, Copy)]
struct Host(*const clap_host);

// SAFETY: the header says which thread may call each function, and the callers below keep to it.
unsafe impl Send for Host {}

impl Host {
    /// Any thread.
    fn request_callback(self) {
        // SAFETY: the pointer is valid, and the function is thread-safe.
        unsafe { (*self.0).request_callback.inspect(|request| request(self.0)) };
    }

    /// Main thread.
    fn mark_dirty(self) {
        // SAFETY: the type is the one that the header gives for this ID.
        unsafe { self.extension::<clap_host_state>(CLAP_EXT_STATE) }
            .and_then(|state| state.mark_dirty)
            // SAFETY: the pointer is valid.
            .inspect(|mark_dirty| unsafe { mark_dirty(self.0) });
    }

    /// The function that announces a new latency: for the main thread, during activation.
    fn latency_changed(self) -> Option<unsafe extern "C" fn(*const clap_host)> {
        // SAFETY: the type is the one that the header gives for this ID.
        unsafe { self.extension::<clap_host_latency>(CLAP_EXT_LATENCY) }?.changed
    }

    /// # Safety
    /// `T` must be the extension's type.
    unsafe fn extension<T: Copy>(self, id: &CStr) -> Option<T> {
        // SAFETY: the host returns null, or its table for that extension.
        unsafe { (*self.0).get_extension?(self.0, id.as_ptr()).cast::<T>().as_ref().copied() }
    }
}

/// # Safety
/// `text` must be null or a C string.
unsafe fn is(text: *const c_char, expected: &CStr) -> bool {
    // SAFETY: the caller's promise.
    !text.is_null() && unsafe { CStr::from_ptr(text) } == expected
}

/// # Safety
/// `plugin` must come from `create_plugin`, and not have been destroyed. CLAP asks that of hosts.
unsafe fn instance<'a>(plugin: *const clap_plugin) -> &'a Instance {
    // SAFETY: the caller's promise.
    unsafe { &*plugin.cast() }
}

extern "C" fn init_library(_path: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Overhear>();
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
    // SAFETY: the host passes a C string.
    if host.is_null() || !unsafe { is(id, DESCRIPTOR.clap_id()) } {
        return null();
    }
    // SAFETY: the host's pointer outlives the plugin.
    let (wrapper, link) = HostLink::create(|| unsafe { Wrapper::<Overhear>::new(host) });
    let framework = *wrapper.clap_plugin.borrow();
    // The framework's `destroy` takes this reference back.
    let _ = Arc::into_raw(wrapper);
    let host = Host(host);
    *link.request_callback.lock() = Some(Box::new(move || host.request_callback()));
    *link.send_dirty.lock() = Some(Box::new(move || host.mark_dirty()));
    let plugin = clap_plugin {
        destroy: Some(destroy),
        activate: Some(activate),
        deactivate: Some(deactivate),
        get_extension: Some(get_extension),
        on_main_thread: Some(on_main_thread),
        ..framework
    };
    Box::into_raw(Box::new(Instance { plugin, framework, host, link })).cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: the pointer is the box from `create_plugin`, and the host destroys it once.
    unsafe {
        let this = Box::from_raw(plugin.cast::<Instance>().cast_mut());
        this.link.disconnect();
        this.framework.destroy.inspect(|destroy| destroy(&this.framework));
    }
}

unsafe extern "C" fn activate(plugin: *const clap_plugin, rate: f64, min: u32, max: u32) -> bool {
    // SAFETY: the host's own pointer and arguments are passed on.
    unsafe {
        let Instance { framework, host, link, .. } = instance(plugin);
        let (before, announce) = (link.latency_samples.load(Relaxed), host.latency_changed());
        link.is_latency_fixed.store(announce.is_some(), Relaxed);
        let is_active = framework.activate.is_some_and(|activate| activate(plugin, rate, min, max));
        if link.latency_samples.load(Relaxed) != before {
            announce.inspect(|announce| announce(host.0));
        }
        is_active
    }
}

unsafe extern "C" fn deactivate(plugin: *const clap_plugin) {
    // SAFETY: the host's own pointer is passed on.
    unsafe {
        let this = instance(plugin);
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

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: the host passes its own pointer and a C string.
    unsafe {
        if is(id, CLAP_EXT_LATENCY) {
            (&raw const LATENCY).cast()
        } else if is(id, CLAP_EXT_TAIL) {
            (&raw const TAIL).cast()
        } else if is(id, CLAP_EXT_RENDER) {
            (&raw const RENDER).cast()
        } else {
            instance(plugin).framework.get_extension.map_or(null(), |get| get(plugin, id))
        }
    }
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes its own pointer.
    unsafe { instance(plugin) }.link.latency_samples.load(Relaxed)
}

extern "C" fn tail(_: *const clap_plugin) -> u32 {
    TAIL_SAMPLES
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

/// It applies from the next block. The framework would wait for another activation.
unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: i32) -> bool {
    let mode = match mode {
        CLAP_RENDER_REALTIME => RenderMode::RealTime,
        CLAP_RENDER_OFFLINE => RenderMode::Offline,
        _ => return false,
    };
    // SAFETY: the host passes its own pointer.
    unsafe { instance(plugin) }.link.set_render_mode(mode);
    true
}
