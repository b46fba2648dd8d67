//! Implements the host's side of VST3, as one COM object.

use std::sync::Mutex;
use std::thread::ThreadId;

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::{FIDString, TBool, kNotImplemented, kResultOk, tresult};
use vst3::{Class, ComPtr, ComRef};

#[derive(Default)]
pub struct Host {
    /// The calling thread of each `setDirty` that marked the state as dirty.
    pub dirty_calls: Mutex<Vec<ThreadId>>,
    pub timers: Mutex<Vec<ComPtr<ITimerHandler>>>,
    pub events: Mutex<Vec<Event>>,
}

impl Class for Host {
    type Interfaces = (IComponentHandler, IComponentHandler2, IRunLoop, IEventList);
}

/// Defines methods that the tests do not need, each of which only returns `$result`.
macro_rules! stub {
    ($result:expr; $($name:ident($($kind:ty),*);)*) => {$(
        unsafe fn $name(&self, $(_: $kind),*) -> tresult {
            $result
        }
    )*};
}

impl IComponentHandlerTrait for Host {
    stub! { kResultOk;
        beginEdit(ParamID);
        performEdit(ParamID, ParamValue);
        endEdit(ParamID);
        restartComponent(i32);
    }
}

impl IComponentHandler2Trait for Host {
    unsafe fn setDirty(&self, is_dirty: TBool) -> tresult {
        let thread = (is_dirty != 0).then(|| std::thread::current().id());
        self.dirty_calls.lock().unwrap().extend(thread);
        kResultOk
    }

    stub! { kNotImplemented;
        requestOpenEditor(FIDString);
        startGroupEdit();
        finishGroupEdit();
    }
}

impl IRunLoopTrait for Host {
    unsafe fn registerTimer(&self, handler: *mut ITimerHandler, _: TimerInterval) -> tresult {
        // SAFETY: the plugin passes a live object, of which this keeps a reference.
        let handler = unsafe { ComRef::from_raw(handler) }.map(|it| it.to_com_ptr());
        self.timers.lock().unwrap().extend(handler);
        kResultOk
    }

    unsafe fn unregisterTimer(&self, handler: *mut ITimerHandler) -> tresult {
        self.timers.lock().unwrap().retain(|timer| timer.as_ptr() != handler);
        kResultOk
    }

    stub! { kNotImplemented;
        registerEventHandler(*mut IEventHandler, FileDescriptor);
        unregisterEventHandler(*mut IEventHandler);
    }
}

impl IEventListTrait for Host {
    unsafe fn addEvent(&self, event: *mut Event) -> tresult {
        // SAFETY: the plugin passes a pointer to a live event.
        self.events.lock().unwrap().push(unsafe { *event });
        kResultOk
    }

    unsafe fn getEventCount(&self) -> i32 {
        self.events.lock().unwrap().len() as i32
    }

    stub! { kNotImplemented;
        getEvent(i32, *mut Event);
    }
}
