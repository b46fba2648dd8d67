//! The state of one CLAP instance. Every host call reaches it through the plugin pointer.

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

/// `plugin` is the first field, so the host's pointer to it is also a pointer to the instance.
#[repr(C)]
pub struct Instance {
    /// A copy of `framework`, with some functions replaced. Both have the same `plugin_data`, which
    /// is all that the framework's functions read.
    pub plugin: clap_plugin,
    pub framework: clap_plugin,
    /// The extension tables that the host receives. `framework_tables` holds the originals.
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
/// `plugin` must come from `create_plugin`, and not be destroyed yet. CLAP requires this of hosts.
pub unsafe fn instance<'a>(plugin: *const clap_plugin) -> &'a Instance {
    // SAFETY: the caller upholds this function's safety contract.
    unsafe { &*plugin.cast() }
}

/// The function tables of the extensions that Overhear only partly replaces.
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
            // SAFETY: the caller upholds this function's safety contract.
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
