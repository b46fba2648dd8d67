//! Schedules callbacks on the host's main thread. VST3 has no portable way to request one.

use std::sync::Arc;

use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::{
    IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::{FUnknown, kResultOk};
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper};

use crate::shared::host::{HostLink, Task};

const TIMER_MILLISECONDS: u64 = 100;

/// Routes callback requests through the framework's event loop. On Linux, that loop runs them on
/// the main thread only while the editor is open, and otherwise on its own thread.
pub fn use_event_loop(link: &HostLink) {
    let scheduler = link.scheduler.get().cloned();
    let request = move || scheduler.iter().for_each(|schedule| schedule(Task::PostCallback));
    *link.request_callback.write() = Some(Box::new(request));
}

/// A timer on a Linux host's run loop. Dropping it unregisters it.
pub struct Timer {
    run_loop: ComPtr<IRunLoop>,
    handler: ComPtr<ITimerHandler>,
}

impl Timer {
    /// Must be called on the main thread. Returns `None` if the host cannot run a timer.
    pub fn start(context: &ComPtr<FUnknown>, link: &Arc<HostLink>) -> Option<Self> {
        let run_loop = context.cast::<IRunLoop>()?;
        let handler = ComWrapper::new(Handler(link.clone())).to_com_ptr::<ITimerHandler>()?;
        // SAFETY: the handler lives until it is unregistered.
        if unsafe { run_loop.registerTimer(handler.as_ptr(), TIMER_MILLISECONDS) } != kResultOk {
            return None;
        }
        *link.request_callback.write() = None;
        Some(Self { run_loop, handler })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: both objects are alive.
        unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
    }
}

struct Handler(Arc<HostLink>);

impl Class for Handler {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        self.0.guard.run(|| self.0.on_main_thread());
    }
}
