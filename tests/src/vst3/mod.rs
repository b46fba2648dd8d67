//! Hosts one instance of the VST3, to test what differs from the CLAP. Its buses start as mono.
#![allow(unsafe_code, non_snake_case)]

mod handlers;

use std::env::consts::{ARCH, OS};
use std::ffi::c_void;
use std::path::Path;
use std::ptr::null_mut;
use std::thread::ThreadId;

use anyhow::{Context, Result, bail, ensure};
use libloading::Library;
use vst3::Steinberg::Linux::ITimerHandlerTrait;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::{IPluginBaseTrait, IPluginFactory, IPluginFactoryTrait, kResultOk, tresult};
use vst3::{ComPtr, ComWrapper, Interface};

use crate::buses::{Bus, Buses};
use crate::output::{Output, Sent, SentPedal};
use handlers::Host;

/// The plugin's class ID. Windows stores it as a GUID, whose first three fields are little-endian.
const CLASS_ID: &[u8; 16] = if cfg!(windows) { b"revOehraPianoMid" } else { b"OverhearPianoMid" };

pub struct Vst3 {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
    host: ComWrapper<Host>,
    mode: ProcessModes,
    position: u64,
    pub sent: Vec<Sent>,
    pub pedal: Vec<SentPedal>,
}

fn ok(result: tresult) -> Result<()> {
    ensure!(result == kResultOk, "the plugin returned {result}");
    Ok(())
}

/// Returns a pointer to one of the host's interfaces, which is valid while `host` lives.
fn pointer<I: Interface>(host: &ComWrapper<Host>) -> *mut I {
    host.as_com_ref::<I>().map_or(null_mut(), |interface| interface.as_ptr())
}

impl Vst3 {
    /// Loads and initialises the plugin. If `has_run_loop` is set, the host offers its run loop
    /// during initialisation, as newer hosts do.
    pub fn load(bundle: &Path, has_run_loop: bool) -> Result<Self> {
        let (folder, name, entry) = match OS {
            "windows" => (format!("{ARCH}-win"), "overhear.vst3", "InitDll"),
            "macos" => ("MacOS".to_owned(), "overhear", "bundleEntry"),
            _ => (format!("{ARCH}-linux"), "overhear.so", "ModuleEntry"),
        };
        let path = bundle.join("Contents").join(folder).join(name);
        let host = ComWrapper::new(Host::default());
        // SAFETY: the path names this project's own bundle, which stays loaded, and the symbols
        // and calls have the types that the VST3 headers give them.
        unsafe {
            let library = Box::leak(Box::new(Library::new(path)?));
            let has_started = if cfg!(windows) {
                library.get::<extern "C" fn() -> bool>(entry.as_bytes())?()
            } else {
                library.get::<extern "C" fn(*mut c_void) -> bool>(entry.as_bytes())?(null_mut())
            };
            ensure!(has_started, "the module refused to start");
            let factory =
                library.get::<extern "C" fn() -> *mut IPluginFactory>(b"GetPluginFactory")?;
            let (factory, mut object) =
                (ComPtr::from_raw(factory()).context("no factory")?, null_mut());
            let interface = IComponent::IID.as_ptr().cast();
            ok(factory.createInstance(CLASS_ID.as_ptr().cast(), interface, &mut object))?;
            let component = ComPtr::<IComponent>::from_raw(object.cast()).context("no plugin")?;
            let processor = component.cast::<IAudioProcessor>().context("no processor")?;
            let controller = component.cast::<IEditController>().context("no controller")?;
            ok(component.initialize(if has_run_loop { pointer(&host) } else { null_mut() }))?;
            ok(controller.setComponentHandler(pointer(&host)))?;
            let [mut input, mut output] = [SpeakerArr::kMono; 2];
            ok(processor.setBusArrangements(&mut input, 1, &mut output, 1))?;
            let (mode, sent, pedal) = (ProcessModes_::kRealtime, Vec::new(), Vec::new());
            Ok(Self { component, processor, controller, host, mode, position: 0, sent, pedal })
        }
    }

    /// Returns whether the plugin accepts these numbers of channels.
    pub fn offer_channels(&mut self, input: usize, output: usize) -> bool {
        let [mut input, mut output] = [input, output].map(|count| (1 << count) - 1);
        // SAFETY: each list holds one arrangement.
        unsafe { self.processor.setBusArrangements(&mut input, 1, &mut output, 1) == kResultOk }
    }

    /// Returns the channel counts that the plugin reports for its input and its output.
    pub fn channel_counts(&self) -> [i32; 2] {
        // SAFETY: zeros are a valid `BusInfo`, and the pointer is to a live local.
        [BusDirections_::kInput, BusDirections_::kOutput].map(|direction| unsafe {
            let mut info = std::mem::zeroed::<BusInfo>();
            self.component.getBusInfo(MediaTypes_::kAudio as _, direction as _, 0, &mut info);
            info.channelCount
        })
    }

    /// Sets a parameter from the text that a user would type. The plugin must be inactive.
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let mut typed: Vec<u16> = text.encode_utf16().chain([0]).collect();
        // SAFETY: zeros are a valid `ParameterInfo`, and every pointer is to a live local.
        unsafe {
            for index in 0..self.controller.getParameterCount() {
                let (mut info, mut value) = (std::mem::zeroed::<ParameterInfo>(), 0.0);
                ok(self.controller.getParameterInfo(index, &mut info))?;
                if info.title.into_iter().take_while(|unit| *unit != 0).eq(name.encode_utf16()) {
                    let typed = typed.as_mut_ptr();
                    ok(self.controller.getParamValueByString(info.id, typed, &mut value))?;
                    return ok(self.controller.setParamNormalized(info.id, value));
                }
            }
        }
        bail!("there is no parameter {name}")
    }

    pub fn activate(
        &mut self,
        sample_rate: impl Into<f64>,
        largest_block: usize,
        offline: bool,
    ) -> Result<()> {
        self.deactivate();
        self.mode = if offline { ProcessModes_::kOffline } else { ProcessModes_::kRealtime };
        self.position = 0;
        let mut setup = ProcessSetup {
            processMode: self.mode as i32,
            symbolicSampleSize: SymbolicSampleSizes_::kSample32 as i32,
            maxSamplesPerBlock: largest_block as i32,
            sampleRate: sample_rate.into(),
        };
        // SAFETY: the calls come in the order that the headers prescribe.
        unsafe {
            ok(self.processor.setupProcessing(&mut setup))?;
            ok(self.component.setActive(1))?;
            ok(self.processor.setProcessing(1))
        }
    }

    pub fn deactivate(&mut self) {
        // SAFETY: the calls come in the order that the headers prescribe.
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
        }
    }

    pub fn latency_and_tail(&self) -> (u32, u32) {
        // SAFETY: the calls take no arguments.
        unsafe { (self.processor.getLatencySamples(), self.processor.getTailSamples()) }
    }

    /// Returns the calling thread for each time that the plugin marked its state as dirty.
    pub fn dirty_calls(&self) -> Vec<ThreadId> {
        self.host.dirty_calls.lock().unwrap().clone()
    }

    /// Runs one iteration of the run loop, which fires each timer.
    pub fn idle(&mut self) {
        let timers = self.host.timers.lock().unwrap().clone();
        // SAFETY: the references keep the objects alive.
        timers.iter().for_each(|timer| unsafe { timer.onTimer() });
    }

    /// Processes one mono block in place, and appends its MIDI to `sent` and `pedal`.
    pub fn process(&mut self, block: &mut [f32]) -> Result<()> {
        let mono = Bus::Channels(vec![Some(0)]);
        let mut buses = Buses { buffers: vec![block.to_vec()], input: mono.clone(), output: mono };
        self.process_buses(&mut buses)?;
        block.copy_from_slice(&buses.buffers[0]);
        Ok(())
    }

    /// Processes one block, whose buffers may differ from the negotiated layout.
    pub fn process_buses(&mut self, buses: &mut Buses) -> Result<()> {
        let (length, mut pointers) = (buses.block_len(), buses.pointers());
        let [mut input, mut output] = pointers.each_mut().map(|bus| {
            let table = AudioBusBuffers__type0 { channelBuffers32: bus.table() };
            let numChannels = bus.channel_count as i32;
            bus.is_present.then_some(AudioBusBuffers {
                numChannels,
                silenceFlags: 0,
                __field0: table,
            })
        });
        // SAFETY: zeros are valid for the struct, and every pointer is null or outlives the call.
        unsafe {
            ok(self.processor.process(&mut ProcessData {
                processMode: self.mode as i32,
                numSamples: length as i32,
                numInputs: input.is_some().into(),
                numOutputs: output.is_some().into(),
                inputs: input.as_mut().map_or(null_mut(), std::ptr::from_mut),
                outputs: output.as_mut().map_or(null_mut(), std::ptr::from_mut),
                outputEvents: pointer(&self.host),
                ..std::mem::zeroed()
            }))?;
        }
        let mut midi = Output::new(self.position, length, &mut self.sent, &mut self.pedal);
        for event in self.host.events.lock().unwrap().drain(..) {
            let (offset, body) = (event.sampleOffset as u32, event.__field0);
            // SAFETY: the type says which field of the union is set.
            unsafe {
                match event.r#type as Event_::EventTypes {
                    Event_::EventTypes_::kNoteOnEvent => {
                        let NoteOnEvent { channel, pitch, velocity, .. } = body.noteOn;
                        midi.note(offset, channel as u8, pitch as u8, velocity.into())?;
                    }
                    Event_::EventTypes_::kNoteOffEvent => {
                        let NoteOffEvent { channel, pitch, .. } = body.noteOff;
                        midi.note(offset, channel as u8, pitch as u8, 0.0)?;
                    }
                    Event_::EventTypes_::kLegacyMIDICCOutEvent => {
                        let LegacyMIDICCOutEvent { channel, controlNumber, value, .. } =
                            body.midiCCOut;
                        midi.controller(offset, channel as u8, controlNumber, value as u8)?;
                    }
                    other => bail!("an event of type {other}"),
                }
            }
        }
        self.position += length as u64;
        Ok(())
    }
}

impl Drop for Vst3 {
    fn drop(&mut self) {
        self.deactivate();
        // SAFETY: the plugin is inactive, and no call follows this one.
        unsafe { self.component.terminate() };
    }
}
