//! Implements the host's side of CLAP, and checks each call against the headers' rules on threads
//! and states.
//!
//! One system thread has both roles, as `thread-check.h` allows: it is the audio thread during
//! audio-thread calls, and the main thread otherwise.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, OnceLock};
use std::thread::ThreadId;

use anyhow::{Result, bail};
use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamRescanFlags,
};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_extensions::thread_check::{HostThreadCheck, HostThreadCheckImpl};
use clack_host::prelude::*;

/// Records the plugin's requests, and the first rule of CLAP that it broke.
pub struct Observed {
    thread: ThreadId,
    is_in_audio_call: AtomicBool,
    is_activating: AtomicBool,
    has_announced_latency: AtomicBool,
    broken_rule: OnceLock<&'static str>,
    pub wants_restart: AtomicBool,
    pub wants_callback: AtomicBool,
    pub times_dirty: AtomicU32,
}

impl Observed {
    pub fn new() -> Self {
        Self {
            thread: std::thread::current().id(),
            is_in_audio_call: false.into(),
            is_activating: false.into(),
            has_announced_latency: false.into(),
            broken_rule: OnceLock::new(),
            wants_restart: false.into(),
            wants_callback: false.into(),
            times_dirty: 0.into(),
        }
    }

    pub fn as_audio_thread<T>(&self, call: impl FnOnce() -> T) -> T {
        while_set(&self.is_in_audio_call, call)
    }

    /// Runs `call` as an activation. Returns its result, and whether the plugin announced a new
    /// latency.
    pub fn as_activation<T>(&self, call: impl FnOnce() -> T) -> (T, bool) {
        (while_set(&self.is_activating, call), self.has_announced_latency.swap(false, Relaxed))
    }

    pub fn check(&self) -> Result<()> {
        match self.broken_rule.get() {
            Some(rule) => bail!("the plugin broke a rule of CLAP: {rule}"),
            None => Ok(()),
        }
    }

    fn is_main_thread(&self) -> bool {
        std::thread::current().id() == self.thread && !self.is_in_audio_call.load(Relaxed)
    }

    fn is_audio_thread(&self) -> bool {
        std::thread::current().id() == self.thread && self.is_in_audio_call.load(Relaxed)
    }

    fn require(&self, holds: bool, rule: &'static str) {
        if !holds {
            let _ = self.broken_rule.set(rule);
        }
    }
}

fn while_set<T>(flag: &AtomicBool, call: impl FnOnce() -> T) -> T {
    flag.store(true, Relaxed);
    let result = call();
    flag.store(false, Relaxed);
    result
}

pub struct Host(pub Arc<Observed>);
pub struct MainThread(pub Arc<Observed>);

impl HostHandlers for Host {
    type Shared<'a> = Self;
    type MainThread<'a> = MainThread;
    type AudioProcessor<'a> = ();

    fn declare_extensions(extensions: &mut HostExtensions<Self>, _: &Self) {
        extensions.register::<HostGui>().register::<HostLatency>().register::<HostParams>();
        extensions.register::<HostState>().register::<HostThreadCheck>();
    }
}

impl MainThreadHandler<'_> for MainThread {}

impl SharedHandler<'_> for Host {
    fn request_restart(&self) {
        // CLAP allows this, but a host that always obeys it would restart for ever.
        self.0.require(!self.0.is_activating.load(Relaxed), "no restart during activation");
        self.0.wants_restart.store(true, Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.0.wants_callback.store(true, Relaxed);
    }
}

impl HostThreadCheckImpl for Host {
    fn is_main_thread(&self) -> bool {
        self.0.is_main_thread()
    }

    fn is_audio_thread(&self) -> bool {
        self.0.is_audio_thread()
    }
}

impl HostLatencyImpl for MainThread {
    fn changed(&self) {
        let is_allowed = self.0.is_main_thread() && self.0.is_activating.load(Relaxed);
        self.0.require(is_allowed, "latency.changed is for the main thread, during activation");
        self.0.has_announced_latency.store(true, Relaxed);
    }
}

impl HostStateImpl for MainThread {
    fn mark_dirty(&self) {
        self.0.require(self.0.is_main_thread(), "state.mark_dirty is for the main thread");
        self.0.times_dirty.fetch_add(1, Relaxed);
    }
}

impl HostParamsImplShared for Host {
    fn request_flush(&self) {
        self.0
            .require(!self.0.is_audio_thread(), "params.request_flush is not for the audio thread");
    }
}

impl HostParamsImplMainThread for MainThread {
    fn rescan(&self, flags: ParamRescanFlags) {
        self.0.require(self.0.is_main_thread(), "params.rescan is for the main thread");
        self.0.require(!flags.contains(ParamRescanFlags::ALL), "the parameters are fixed");
    }

    fn clear(&self, _: ClapId, _: ParamClearFlags) {
        self.0.require(self.0.is_main_thread(), "params.clear is for the main thread");
    }
}

impl HostGuiImpl for Host {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, _: GuiSize) -> Result<(), HostError> {
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _: bool) {}
}
