//! Sets, saves and loads the parameters in the standalone, which has no host to do so.
#![allow(unsafe_code, reason = "the framework reaches parameters through raw pointers")]

use std::collections::BTreeMap;
use std::sync::Arc;

use nice_plug::params::InternalParamMut;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use super::Parameters;

/// Applies parameter changes immediately, and saves the same state as a host does.
#[derive(Clone)]
pub struct Hostless(pub Arc<Parameters>);

impl Hostless {
    pub fn values(&self) -> BTreeMap<String, ParamValue> {
        // SAFETY: the pointers are into `self.0`, which outlives them.
        let value = |pointer| unsafe {
            match pointer {
                ParamPtr::FloatParam(param) => ParamValue::F32((*param).value()),
                ParamPtr::IntParam(param) => ParamValue::I32((*param).value()),
                ParamPtr::BoolParam(param) => ParamValue::Bool((*param).value()),
                ParamPtr::EnumParam(param) => match (*param).unmodulated_plain_id() {
                    Some(id) => ParamValue::String(id.into()),
                    None => ParamValue::I32((*param).unmodulated_plain_value()),
                },
            }
        };
        self.0.param_map().into_iter().map(|(id, pointer, _)| (id, value(pointer))).collect()
    }

    /// Sets the parameters as a saved state would, and leaves the take and the chosen files alone.
    pub fn set_values(&self, params: BTreeMap<String, ParamValue>) {
        let mut state = PluginState { version: String::new(), params, fields: BTreeMap::new() };
        Parameters::drop_impossible_values(&mut state);
        Parameters::fill_in_newer_values(&mut state);
        self.apply(state.params);
    }

    fn apply(&self, mut params: BTreeMap<String, ParamValue>) {
        for (id, pointer, _) in self.0.param_map() {
            // SAFETY: the pointers are into `self.0`, which outlives them.
            unsafe {
                match (pointer, params.remove(&id)) {
                    (ParamPtr::FloatParam(param), Some(ParamValue::F32(value))) => {
                        (*param)._internal_set_plain_value(value)
                    }
                    (ParamPtr::IntParam(param), Some(ParamValue::I32(value))) => {
                        (*param)._internal_set_plain_value(value)
                    }
                    (ParamPtr::BoolParam(param), Some(ParamValue::Bool(value))) => {
                        (*param)._internal_set_plain_value(value)
                    }
                    (ParamPtr::EnumParam(param), Some(ParamValue::String(id))) => {
                        (*param).set_from_id(&id)
                    }
                    _ => false,
                };
            }
        }
    }
}

impl GuiContextInner for Hostless {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the framework's setter made the pointer from a live reference.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}

    fn get_state(&self) -> PluginState {
        let version = env!("CARGO_PKG_VERSION").into();
        PluginState { version, params: self.values(), fields: self.0.serialize_fields() }
    }

    fn set_state(&self, mut state: PluginState) {
        Parameters::drop_impossible_values(&mut state);
        Parameters::fill_in_newer_values(&mut state);
        self.apply(state.params);
        self.0.deserialize_fields(&state.fields);
    }

    fn request_restart(&self) {}
}
