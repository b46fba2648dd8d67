//! The VST3 entry points and factory.
#![allow(non_snake_case)]

mod audio;
mod component;
mod main_thread;
mod processor;

use std::ffi::c_void;

use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};
use parking_lot::Mutex;

use crate::{Overhear, guard};
use component::Component;

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut c_void {
    let factory = Factory { info: PluginInfo::for_plugin::<Overhear>(), context: Mutex::new(None) };
    let factory = ComWrapper::new(factory).to_com_ptr::<IPluginFactory>();
    factory.map_or(std::ptr::null_mut(), |factory| factory.into_raw().cast())
}

#[cfg_attr(all(unix, not(target_os = "macos")), unsafe(export_name = "ModuleEntry"))]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleEntry"))]
#[cfg_attr(windows, unsafe(export_name = "InitDll"))]
extern "system" fn enter_library(#[cfg(unix)] _handle: *mut c_void) -> bool {
    guard::catch(nice_plug::wrapper::setup_logger::<Overhear>);
    true
}

#[cfg_attr(all(unix, not(target_os = "macos")), unsafe(export_name = "ModuleExit"))]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleExit"))]
#[cfg_attr(windows, unsafe(export_name = "ExitDll"))]
extern "system" fn exit_library() -> bool {
    true
}

struct Factory {
    info: PluginInfo,
    /// The host's context, which on Linux may provide a run loop.
    context: Mutex<Option<ComPtr<FUnknown>>>,
}

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Writes `value` to `out`. Fails unless `index` is 0, because the factory has only one class.
///
/// # Safety
/// `out` must be null or valid for writing.
unsafe fn write_info<T>(index: int32, out: *mut T, value: T) -> tresult {
    if index != 0 || out.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: the caller upholds this function's safety contract.
    unsafe { out.write(value) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host passes null or a writable pointer.
        unsafe { write_info(0, info, self.info.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host passes null or a writable pointer.
        unsafe { write_info(index, info, self.info.create_class_info()) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        out: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: a class's ID is 16 bytes.
        let is_ours = unsafe { class.cast::<[u8; 16]>().as_ref() } == Some(self.info.cid);
        if !is_ours || interface.is_null() || out.is_null() {
            return kInvalidArgument;
        }
        let create = || ComWrapper::new(Component::new(self.context.lock().clone()));
        let Some(component) = guard::catch(create) else { return kInternalError };
        let Some(unknown) = component.as_com_ref::<FUnknown>() else { return kInternalError };
        // SAFETY: the object is alive, and the other arguments are the host's.
        unsafe {
            ((*(*unknown.as_ptr()).vtbl).queryInterface)(unknown.as_ptr(), interface.cast(), out)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host passes null or a writable pointer.
        unsafe { write_info(index, info, self.info.create_class_info_2()) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host passes null or a writable pointer.
        unsafe { write_info(index, info, self.info.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host passes null or a live object, and `to_com_ptr` takes a reference to it.
        *self.context.lock() = unsafe { ComRef::from_raw(context) }.map(|it| it.to_com_ptr());
        kResultOk
    }
}
