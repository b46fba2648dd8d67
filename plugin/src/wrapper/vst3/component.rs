//! The object that a VST3 host talks to. Most calls go straight on to the framework's.

use std::sync::Arc;

use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{
    FIDString, FUnknown, IBStream, IPlugView, IPluginBaseTrait, TBool, TUID, tresult,
};
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};
use parking_lot::Mutex;

use super::main_thread::{self, Timer};
use crate::Overhear;
use crate::wrapper::{HostLink, RenderMode, TAIL_SAMPLES};

pub struct Component {
    framework: Wrapper<Overhear>,
    link: Arc<HostLink>,
    factory_context: Option<ComPtr<FUnknown>>,
    timer: Mutex<Option<Timer>>,
}

impl Component {
    pub fn new(factory_context: Option<ComPtr<FUnknown>>) -> Self {
        let (framework, link) = HostLink::create(Wrapper::new);
        main_thread::use_event_loop(&link);
        Self { framework, link, factory_context, timer: Mutex::new(None) }
    }
}

impl Drop for Component {
    fn drop(&mut self) {
        self.link.disconnect();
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

/// Methods of an interface that are the framework's, unchanged.
macro_rules! forward {
    ($interface:ident: $($name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $name(&self, $($argument: $kind),*) -> $result {
            // SAFETY: the host's arguments are passed on.
            unsafe { $interface::$name(&self.framework, $($argument),*) }
        }
    )*};
}

impl IPluginBaseTrait for Component {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host passes null or a live object.
        let own_context = unsafe { ComRef::from_raw(context) }.map(|it| it.to_com_ptr());
        // Some hosts initialise the one object twice, as a component and as a controller.
        let mut timer = self.timer.lock();
        if timer.is_none() {
            let mut contexts = own_context.iter().chain(&self.factory_context);
            *timer = contexts.find_map(|context| Timer::start(context, &self.link));
        }
        // SAFETY: the host's argument is passed on.
        unsafe { self.framework.initialize(context) }
    }

    unsafe fn terminate(&self) -> tresult {
        *self.timer.lock() = None;
        main_thread::use_event_loop(&self.link);
        // SAFETY: the host's call is passed on.
        unsafe { self.framework.terminate() }
    }
}

impl IComponentTrait for Component {
    unsafe fn setActive(&self, state: TBool) -> tresult {
        // SAFETY: the host's argument is passed on.
        let result = unsafe { self.framework.setActive(state) };
        if state == 0 {
            self.link.on_main_thread();
        }
        result
    }

    forward! { IComponentTrait:
        getControllerClassId(class_id: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(media: MediaType, dir: BusDirection) -> i32;
        getBusInfo(media: MediaType, dir: BusDirection, index: i32, info: *mut BusInfo) -> tresult;
        getRoutingInfo(in_info: *mut RoutingInfo, out_info: *mut RoutingInfo) -> tresult;
        activateBus(media: MediaType, dir: BusDirection, index: i32, state: TBool) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }
}

impl IEditControllerTrait for Component {
    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host passes null or a live object, of which this keeps a reference.
        let second =
            unsafe { ComRef::from_raw(handler) }.and_then(|it| it.cast::<IComponentHandler2>());
        *self.link.send_dirty.lock() = Some(Box::new(move || {
            // SAFETY: the reference keeps the object alive.
            second.iter().for_each(|handler| _ = unsafe { handler.setDirty(1) });
        }));
        // SAFETY: the host's argument is passed on.
        unsafe { self.framework.setComponentHandler(handler) }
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
        createView(name: FIDString) -> *mut IPlugView;
    }
}

impl IAudioProcessorTrait for Component {
    /// Each block states its mode. The framework gives the mode of the setup before last.
    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host passes null or its block.
        let mode = unsafe { data.as_ref() }.map(|data| data.processMode as ProcessModes);
        self.link.set_render_mode(match mode {
            Some(ProcessModes_::kOffline) => RenderMode::Offline,
            Some(ProcessModes_::kPrefetch) => RenderMode::Prefetch,
            _ => RenderMode::RealTime,
        });
        // SAFETY: the host's argument is passed on.
        unsafe { self.framework.process(data) }
    }

    unsafe fn getTailSamples(&self) -> u32 {
        TAIL_SAMPLES
    }

    forward! { IAudioProcessorTrait:
        setBusArrangements(
            inputs: *mut SpeakerArrangement, num_ins: i32, outputs: *mut SpeakerArrangement, num_outs: i32
        ) -> tresult;
        getBusArrangement(dir: BusDirection, index: i32, arr: *mut SpeakerArrangement) -> tresult;
        canProcessSampleSize(symbolic_sample_size: i32) -> tresult;
        getLatencySamples() -> u32;
        setupProcessing(setup: *mut ProcessSetup) -> tresult;
        setProcessing(state: TBool) -> tresult;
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
