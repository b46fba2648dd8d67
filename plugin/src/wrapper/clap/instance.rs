//! The state of one CLAP instance, which every call from the host reaches through the plugin's pointer.

use std::ffi::CStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap_sys::ext::audio_ports::{CLAP_EXT_AUDIO_PORTS, clap_plugin_audio_ports};
use clap_sys::ext::audio_ports_config::{
    CLAP_EXT_AUDIO_PORTS_CONFIG, clap_plugin_audio_ports_config,
};
use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_plugin_gui};
use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_plugin_params};
use clap_sys::plugin::clap_plugin;
use nice_plug::wrapper::clap::Wrapper;

use super::host::Host;
use crate::Overhear;
use crate::shared::host::HostLink;
use crate::wrapper::buffers::Buffers;

/// The host's pointer to `plugin` is also a pointer to the whole.
#[repr(C)]
pub struct Instance {
    /// A copy of `framework`, with some functions replaced. Both have the same `plugin_data`, which
    /// is all that the framework's functions read.
    pub plugin: clap_plugin,
    pub framework: clap_plugin,
    /// The extensions that the host is given, and the framework's own.
    pub tables: Tables,
    pub framework_tables: Tables,
    /// Owns what `plugin_data` points to.
    pub wrapper: Arc<Wrapper<Overhear>>,
    pub host: Host,
    pub link: Arc<HostLink>,
    pub buffers: Buffers,
    /// Whether the host has chosen the mono layout.
    pub is_mono: AtomicBool,
}

/// # Safety
/// `plugin` must come from `create_plugin`, and not have been destroyed. CLAP asks that of hosts.
pub unsafe fn instance<'a>(plugin: *const clap_plugin) -> &'a Instance {
    // SAFETY: the caller's promise.
    unsafe { &*plugin.cast() }
}

/// The tables of the extensions in which only some functions are replaced.
pub struct Tables {
    pub ports: clap_plugin_audio_ports,
    pub layouts: clap_plugin_audio_ports_config,
    pub gui: clap_plugin_gui,
    pub params: clap_plugin_params,
}

impl Tables {
    /// # Safety
    /// `framework` must be the framework's live plugin.
    pub unsafe fn of(framework: &clap_plugin) -> Option<Self> {
        let find = |id: &CStr| {
            // SAFETY: the caller's promise.
            framework.get_extension.map(|get| unsafe { get(framework, id.as_ptr()) })
        };
        // SAFETY: each type is the one that the header gives for its ID.
        unsafe {
            Some(Self {
                ports: *find(CLAP_EXT_AUDIO_PORTS)?.cast::<clap_plugin_audio_ports>().as_ref()?,
                layouts: *(find(CLAP_EXT_AUDIO_PORTS_CONFIG)?
                    .cast::<clap_plugin_audio_ports_config>()
                    .as_ref()?),
                gui: *find(CLAP_EXT_GUI)?.cast::<clap_plugin_gui>().as_ref()?,
                params: *find(CLAP_EXT_PARAMS)?.cast::<clap_plugin_params>().as_ref()?,
            })
        }
    }
}
