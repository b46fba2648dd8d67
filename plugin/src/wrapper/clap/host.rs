//! The calls that Overhear makes to a CLAP host directly, without the framework.

use std::ffi::CStr;

use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_host_gui};
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::host::clap_host;

/// A pointer to the host, which is valid until the plugin is destroyed.
#[derive(Clone, Copy)]
pub struct Host(pub *const clap_host);

// SAFETY: CLAP says which thread may call each function, and the methods below follow that.
unsafe impl Send for Host {}
// SAFETY: the reason given for `Send` applies here too.
unsafe impl Sync for Host {}

impl Host {
    /// Returns `None` if the host lacks a function that CLAP requires, because the framework would
    /// panic.
    ///
    /// # Safety
    /// `host` must be null, or outlive the plugin.
    pub unsafe fn new(host: *const clap_host) -> Option<Self> {
        // SAFETY: the caller upholds this function's safety contract.
        let calls = unsafe { host.as_ref() }?;
        calls.get_extension.and(calls.request_restart).and(calls.request_callback)?;
        Some(Self(host))
    }

    /// May be called on any thread.
    pub fn request_callback(self) {
        // SAFETY: the pointer is valid, and the function is thread-safe.
        unsafe { (*self.0).request_callback.inspect(|request| request(self.0)) };
    }

    /// Must be called on the main thread.
    pub fn mark_dirty(self) {
        // SAFETY: the type is the one that the header gives for this ID.
        unsafe { self.extension::<clap_host_state>(CLAP_EXT_STATE) }
            .and_then(|state| state.mark_dirty)
            // SAFETY: the pointer is valid.
            .inspect(|mark_dirty| unsafe { mark_dirty(self.0) });
    }

    /// Returns the latency-changed callback. Call it on the main thread, during activation.
    pub fn latency_changed(self) -> Option<unsafe extern "C" fn(*const clap_host)> {
        // SAFETY: the type is the one that the header gives for this ID.
        unsafe { self.extension::<clap_host_latency>(CLAP_EXT_LATENCY) }?.changed
    }

    /// Returns whether the host has the functions that the framework's editor calls.
    pub fn supports_editor(self) -> bool {
        // SAFETY: the type is the one that the header gives for this ID.
        unsafe { self.extension::<clap_host_gui>(CLAP_EXT_GUI) }
            .is_some_and(|gui| gui.request_resize.is_some() && gui.closed.is_some())
    }

    /// # Safety
    /// `T` must be the extension's type.
    unsafe fn extension<T: Copy>(self, id: &CStr) -> Option<T> {
        // SAFETY: the host returns null, or its table for that extension.
        unsafe { (*self.0).get_extension?(self.0, id.as_ptr()).cast::<T>().as_ref().copied() }
    }
}
