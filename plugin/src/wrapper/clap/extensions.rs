//! The CLAP extensions that differ from the framework's.

use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::ext::audio_ports::{
    CLAP_EXT_AUDIO_PORTS, CLAP_PORT_MONO, clap_audio_port_info, clap_plugin_audio_ports,
};
use clap_sys::ext::audio_ports_config::{
    CLAP_EXT_AUDIO_PORTS_CONFIG, clap_plugin_audio_ports_config,
};
use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_plugin_gui};
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_plugin_latency};
use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_plugin_params};
use clap_sys::ext::render::{
    CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, CLAP_RENDER_REALTIME, clap_plugin_render,
};
use clap_sys::ext::state::CLAP_EXT_STATE;
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::id::clap_id;
use clap_sys::plugin::clap_plugin;
use nice_plug::prelude::Plugin;

use super::instance::{Tables, instance};
use super::{process, state};
use crate::Overhear;
use crate::shared::host::RenderMode;
use crate::wrapper::TAIL_SAMPLES;

static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(latency) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };
static RENDER: clap_plugin_render = clap_plugin_render {
    has_hard_realtime_requirement: Some(needs_real_time),
    set: Some(set_render_mode),
};

impl Tables {
    /// Returns the extension tables that the host receives.
    pub fn with_replacements(&self) -> Self {
        Self {
            ports: clap_plugin_audio_ports { get: Some(describe_port), ..self.ports },
            layouts: clap_plugin_audio_ports_config { select: Some(select_layout), ..self.layouts },
            gui: clap_plugin_gui { create: Some(create_editor), ..self.gui },
            params: clap_plugin_params { flush: Some(process::flush_parameters), ..self.params },
        }
    }
}

pub unsafe extern "C" fn get(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    if id.is_null() {
        return std::ptr::null();
    }
    // SAFETY: the host passes its own pointer and a C string.
    let (this, name) = unsafe { (instance(plugin), CStr::from_ptr(id)) };
    let own: [(&CStr, *const c_void); 8] = [
        (CLAP_EXT_LATENCY, (&raw const LATENCY).cast()),
        (CLAP_EXT_TAIL, (&raw const TAIL).cast()),
        (CLAP_EXT_RENDER, (&raw const RENDER).cast()),
        (CLAP_EXT_STATE, (&raw const state::STATE).cast()),
        (CLAP_EXT_AUDIO_PORTS, (&raw const this.tables.ports).cast()),
        (CLAP_EXT_AUDIO_PORTS_CONFIG, (&raw const this.tables.layouts).cast()),
        (CLAP_EXT_GUI, (&raw const this.tables.gui).cast()),
        (CLAP_EXT_PARAMS, (&raw const this.tables.params).cast()),
    ];
    match own.into_iter().find(|(known, _)| *known == name) {
        Some((_, table)) => table,
        // SAFETY: the host's arguments are passed on.
        None => unsafe {
            this.framework.get_extension.map_or(std::ptr::null(), |get| get(plugin, id))
        },
    }
}

/// Stores the host's layout without telling the framework, which always runs in stereo.
unsafe extern "C" fn select_layout(plugin: *const clap_plugin, id: clap_id) -> bool {
    let Some(layout) = Overhear::AUDIO_IO_LAYOUTS.get(id as usize) else { return false };
    let is_mono = layout.main_input_channels.is_some_and(|channels| channels.get() == 1);
    // SAFETY: the host passes its own pointer.
    unsafe { instance(plugin) }.is_mono.store(is_mono, Relaxed);
    true
}

unsafe extern "C" fn describe_port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    info: *mut clap_audio_port_info,
) -> bool {
    // SAFETY: the host's arguments are passed on, and the framework refuses a null `info`.
    unsafe {
        let this = instance(plugin);
        let describe = this.framework_tables.ports.get;
        let is_known = describe.is_some_and(|describe| describe(plugin, index, is_input, info));
        if is_known && this.is_mono.load(Relaxed) {
            ((*info).channel_count, (*info).port_type) = (1, CLAP_PORT_MONO.as_ptr());
        }
        is_known
    }
}

unsafe extern "C" fn create_editor(
    plugin: *const clap_plugin,
    api: *const c_char,
    is_floating: bool,
) -> bool {
    // SAFETY: the host's arguments are passed on.
    unsafe {
        let this = instance(plugin);
        let create = this.framework_tables.gui.create;
        let can_open = !api.is_null() && this.host.supports_editor();
        can_open && create.is_some_and(|create| create(plugin, api, is_floating))
    }
}

unsafe extern "C" fn latency(plugin: *const clap_plugin) -> u32 {
    // SAFETY: the host passes its own pointer.
    unsafe { instance(plugin) }.link.clap_latency_samples.load(Relaxed)
}

extern "C" fn tail(_: *const clap_plugin) -> u32 {
    TAIL_SAMPLES
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

/// Applies the mode from the next block. The framework would wait for the next activation.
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
