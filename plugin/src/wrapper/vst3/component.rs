//! The object that a VST3 host calls. It forwards most calls to the framework, under a panic guard.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{
    FIDString, FUnknown, IBStream, IPlugView, IPluginBaseTrait, TBool, TUID, kInternalError,
    kResultOk, tresult,
};
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};
use parking_lot::Mutex;

use super::audio::Audio;
use super::main_thread::{self, Timer};
use crate::shared::host::HostLink;
use crate::{Overhear, guard};

pub struct Component {
    pub(super) framework: ManuallyDrop<Wrapper<Overhear>>,
    pub(super) link: Arc<HostLink>,
    pub(super) audio: Audio,
    factory_context: Option<ComPtr<FUnknown>>,
    timer: Mutex<Option<Timer>>,
}

impl Component {
    pub fn new(factory_context: Option<ComPtr<FUnknown>>) -> Self {
        let (framework, link) = HostLink::create(Wrapper::new);
        main_thread::use_event_loop(&link);
        let (framework, audio) = (ManuallyDrop::new(framework), Audio::default());
        Self { framework, link, audio, factory_context, timer: Mutex::new(None) }
    }

    pub(super) fn guarded(&self, call: impl FnOnce() -> tresult) -> tresult {
        self.link.guard.run(call).unwrap_or(kInternalError)
    }
}

impl Drop for Component {
    fn drop(&mut self) {
        self.link.disconnect();
        // SAFETY: the field is not used again.
        guard::catch(|| unsafe { ManuallyDrop::drop(&mut self.framework) });
    }
}

impl Class for Component {
    type Interfaces = (
        IComponent,
        IEditController,
        IAudioProcessor,
        IMidiMapping,
        INoteExpressionController,
        IProcessContextRequirements,
        IUnitInfo,
        IInfoListener,
    );
}

/// Implements interface methods by forwarding them to the framework. After a panic, a method
/// declared with `tresult` returns an error code, and any other returns zero or null.
macro_rules! forward {
    ($interface:ident: $($name:ident($($argument:ident: $kind:ty),*) -> $result:tt;)*) => {$(
        unsafe fn $name(&self, $($argument: $kind),*) -> $result {
            // SAFETY: the host's arguments are passed on.
            let call = || unsafe { $interface::$name(&*self.framework, $($argument),*) };
            self.link.guard.run(call).unwrap_or(forward!(after_panic $result))
        }
    )*};
    (after_panic tresult) => { kInternalError };
    (after_panic $other:tt) => { Default::default() };
}
pub(super) use forward;

type View = *mut IPlugView;

impl IPluginBaseTrait for Component {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host passes null or a live object.
        let own_context = unsafe { ComRef::from_raw(context) }.map(|it| it.to_com_ptr());
        // Some hosts initialise this object twice, as a component and as a controller.
        let mut timer = self.timer.lock();
        if timer.is_none() {
            let mut contexts = own_context.iter().chain(&self.factory_context);
            *timer = contexts.find_map(|context| Timer::start(context, &self.link));
        }
        // SAFETY: the host's argument is passed on.
        self.guarded(|| unsafe { self.framework.initialize(context) })
    }

    unsafe fn terminate(&self) -> tresult {
        *self.timer.lock() = None;
        main_thread::use_event_loop(&self.link);
        // SAFETY: the host's call is passed on.
        self.guarded(|| unsafe { self.framework.terminate() })
    }
}

impl IComponentTrait for Component {
    unsafe fn setActive(&self, state: TBool) -> tresult {
        self.audio.buffers.deactivate();
        // SAFETY: the host's argument is passed on.
        let result = self.guarded(|| unsafe { self.framework.setActive(state) });
        if state == 0 {
            self.link.on_main_thread();
        } else if result == kResultOk {
            self.audio.buffers.activate(self.audio.stated_samples.load(Relaxed));
        }
        result
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: i32,
        info: *mut BusInfo,
    ) -> tresult {
        // SAFETY: the host's arguments are passed on, and the framework refuses a null `info`.
        unsafe {
            let result = self.guarded(|| self.framework.getBusInfo(media, direction, index, info));
            if result == kResultOk && media == MediaTypes_::kAudio as MediaType {
                (*info).channelCount = self.audio.arrangement(direction).count_ones() as i32;
            }
            result
        }
    }

    forward! { IComponentTrait:
        getControllerClassId(class_id: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(media: MediaType, dir: BusDirection) -> i32;
        getRoutingInfo(in_info: *mut RoutingInfo, out_info: *mut RoutingInfo) -> tresult;
        activateBus(media: MediaType, dir: BusDirection, index: i32, state: TBool) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }
}

impl IEditControllerTrait for Component {
    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host passes null or a live object, and `cast` takes a reference to it.
        let second =
            unsafe { ComRef::from_raw(handler) }.and_then(|it| it.cast::<IComponentHandler2>());
        *self.link.send_dirty.lock() = Some(Box::new(move || {
            // SAFETY: the reference keeps the object alive.
            second.iter().for_each(|handler| _ = unsafe { handler.setDirty(1) });
        }));
        // SAFETY: the host's argument is passed on.
        self.guarded(|| unsafe { self.framework.setComponentHandler(handler) })
    }

    forward! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParameterCount() -> i32;
        getParameterInfo(param_index: i32, info: *mut ParameterInfo) -> tresult;
        getParamStringByValue(id: ParamID, value: ParamValue, string: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, string: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, plain_value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
        setParamNormalized(id: ParamID, value: ParamValue) -> tresult;
        createView(name: FIDString) -> View;
    }
}

impl IMidiMappingTrait for Component {
    forward! { IMidiMappingTrait:
        getMidiControllerAssignment(
            bus: i32, channel: i16, cc: CtrlNumber, param_id: *mut ParamID
        ) -> tresult;
    }
}

impl INoteExpressionControllerTrait for Component {
    forward! { INoteExpressionControllerTrait:
        getNoteExpressionCount(bus: i32, channel: i16) -> i32;
        getNoteExpressionInfo(
            bus: i32, channel: i16, index: i32, info: *mut NoteExpressionTypeInfo
        ) -> tresult;
        getNoteExpressionStringByValue(
            bus: i32, channel: i16, id: NoteExpressionTypeID, value: NoteExpressionValue, string: *mut String128
        ) -> tresult;
        getNoteExpressionValueByString(
            bus: i32, channel: i16, id: NoteExpressionTypeID, string: *const TChar, value: *mut NoteExpressionValue
        ) -> tresult;
    }
}

impl IProcessContextRequirementsTrait for Component {
    forward! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> u32;
    }
}

impl IUnitInfoTrait for Component {
    forward! { IUnitInfoTrait:
        getUnitCount() -> i32;
        getUnitInfo(unit_index: i32, info: *mut UnitInfo) -> tresult;
        getProgramListCount() -> i32;
        getProgramListInfo(list_index: i32, info: *mut ProgramListInfo) -> tresult;
        getProgramName(list: ProgramListID, program: i32, name: *mut String128) -> tresult;
        getProgramInfo(
            list: ProgramListID, program: i32, attribute: CString, value: *mut String128
        ) -> tresult;
        hasProgramPitchNames(id: ProgramListID, index: i32) -> tresult;
        getProgramPitchName(
            id: ProgramListID, index: i32, pitch: i16, name: *mut String128
        ) -> tresult;
        getSelectedUnit() -> UnitID;
        selectUnit(id: UnitID) -> tresult;
        getUnitByBus(
            media: MediaType, dir: BusDirection, bus: i32, channel: i32, unit_id: *mut UnitID
        ) -> tresult;
        setUnitProgramData(list_or_unit: i32, program: i32, data: *mut IBStream) -> tresult;
    }
}

impl IInfoListenerTrait for Component {
    forward! { IInfoListenerTrait:
        setChannelContextInfos(list: *mut IAttributeList) -> tresult;
    }
}
