//! An input stream and an output stream, each on its own clock. The input's callback runs the
//! processor, so a note never waits for the output.

use std::time::Duration;

use super::connection::Connection;
use super::driver::{Callback, Direction, Driver, MISSING, Stream, StreamFormat};
use super::output_queue;
use super::silence::Silence;
use crate::choices::{Choices, Device, Options, Route, System};
use crate::processor::{Context, Workers};
use crate::session::{Lists, Report};

/// An input that delivers no audio is reported after the first limit, and reopened after the second.
const SILENT_LIMITS: [Duration; 2] = [Duration::from_millis(1500), Duration::from_secs(5)];

struct Open {
    device: Device,
    format: StreamFormat,
    stream: Stream,
}

struct Running {
    input: Open,
    workers: Workers,
    audio: rtrb::Consumer<[f32; 2]>,
}

struct Request {
    driver: Box<dyn Driver>,
    system: System,
    route: Route,
    buffer_samples: u32,
    options: Options,
}

pub struct Duplex {
    request: Request,
    output: Result<Open, String>,
    /// If `input_fault` is set, this is the silent device, so that the take can still be played back.
    input: Option<(Open, Workers)>,
    input_fault: Option<String>,
    is_stalled: bool,
}

impl Request {
    fn chosen(&self, direction: Direction) -> Option<&Device> {
        if direction == Direction::Input { &self.route.input } else { &self.route.output }.as_ref()
    }

    /// Finds the device and passes it to `open`. Errors include the device's name.
    fn open<T>(
        &self,
        direction: Direction,
        open: impl FnOnce(&Device, StreamFormat) -> Result<T, String>,
    ) -> Result<T, String> {
        let kind = if direction == Direction::Input { "input" } else { "output" };
        if !self.driver.is_running() {
            return Err(format!("{} is not running", self.system));
        }
        let fault = |device: &Device, cause: &str| format!("The {kind} {} {cause}", device.name);
        let device = match self.chosen(direction) {
            Some(chosen) => chosen
                .find_in(&self.driver.list(direction))
                .cloned()
                .ok_or_else(|| fault(chosen, MISSING)),
            None => self
                .driver
                .default_device(direction)
                .ok_or_else(|| format!("{} has no {kind}", self.system)),
        }?;
        let format = self.driver.format(&device, direction, self.buffer_samples);
        let rate = self.options.sample_rate.filter(|_| self.driver.takes_other_rates(direction));
        let asked = |own: StreamFormat| StreamFormat {
            sample_rate: rate.unwrap_or(own.sample_rate),
            ..own
        };
        format.and_then(|own| open(&device, asked(own))).map_err(|cause| fault(&device, &cause))
    }

    /// Opens the device with a dummy callback, so that a failure does not disturb the running streams.
    fn probe(&self, direction: Direction) -> Result<(), String> {
        let callback = match direction {
            Direction::Input => Callback::Input(Box::new(|_| {})),
            Direction::Output => Callback::Output(Box::new(|audio| audio.fill(0.0))),
        };
        self.open(direction, |device, format| self.driver.open(device, format, callback).map(drop))
    }

    /// Returns whether the stream still runs and, if no device was chosen, is still on the default.
    fn is_current(&self, direction: Direction, open: &Open) -> bool {
        let is_default =
            || self.driver.default_device(direction).is_some_and(|now| now.id == open.device.id);
        !open.stream.health.check_is_lost() && (self.chosen(direction).is_some() || is_default())
    }

    fn start(
        &self,
        driver: &dyn Driver,
        device: &Device,
        format: StreamFormat,
        context: &Context,
    ) -> Result<Running, String> {
        let (mut processor, workers) = context.start(format.sample_rate)?;
        let (mut queue, audio) = output_queue::new(format.sample_rate, &self.options);
        let (channels, heard) =
            (usize::from(format.channels), self.route.channels.within(format.channels));
        let callback = move |samples: &[f32]| {
            processor.process(
                samples.len() / channels,
                |index| heard.indices().map(|channel| samples[index * channels + channel]),
                // The queue is full when there is no output, and the audio is then discarded.
                |_, pair| _ = queue.push(pair),
                |_, _| true,
            );
        };
        let stream = driver.open(device, format, Callback::Input(Box::new(callback)))?;
        Ok(Running { input: Open { device: device.clone(), format, stream }, workers, audio })
    }
}

impl Duplex {
    pub fn open(
        driver: Box<dyn Driver>,
        system: System,
        choices: &Choices,
        context: &Context,
    ) -> Self {
        let (route, options) = (choices.route(system), context.options.clone());
        let request =
            Request { driver, system, route, buffer_samples: choices.buffer_samples, options };
        let heard = request.open(Direction::Input, |device, format| {
            request.start(&*request.driver, device, format, context)
        });
        let input_fault = heard.as_ref().err().cloned();
        let running = heard
            .or_else(|_| request.start(&Silence, &Silence::device(), Silence::FORMAT, context));
        let (input, output) = match running {
            Ok(Running { input, workers, audio }) => {
                let output = request.open(Direction::Output, |device, format| {
                    let rates = [input.format.sample_rate, format.sample_rate];
                    let mut reader = output_queue::Reader::new(audio, rates, &request.options);
                    let fill = move |out: &mut [f32]| reader.fill(out, format.channels.into());
                    let stream =
                        request.driver.open(device, format, Callback::Output(Box::new(fill)))?;
                    Ok(Open { device: device.clone(), format, stream })
                });
                (Some((input, workers)), output)
            }
            Err(fault) => (None, Err(fault)),
        };
        Self { request, output, input, input_fault, is_stalled: false }
    }
}

impl Connection for Duplex {
    fn follow(&mut self, choices: &Choices) -> bool {
        let request = &self.request;
        let Some((input, workers)) = &mut self.input else { return false };
        if request.route != choices.route(request.system)
            || request.buffer_samples != choices.buffer_samples
        {
            return false;
        }
        let idle_time = workers.idle_time();
        self.is_stalled = idle_time > SILENT_LIMITS[0];
        let is_still_faulty = |direction, fault: &mut String| {
            request.probe(direction).map_err(|latest| *fault = latest).is_err()
        };
        let keeps_input = match &mut self.input_fault {
            Some(fault) => is_still_faulty(Direction::Input, fault),
            None => request.is_current(Direction::Input, input) && idle_time < SILENT_LIMITS[1],
        };
        keeps_input
            && match &mut self.output {
                Err(fault) => is_still_faulty(Direction::Output, fault),
                Ok(output) => request.is_current(Direction::Output, output),
            }
    }

    fn report(&self) -> Report {
        let mut report = Report {
            output: self.output.as_ref().ok().map(|open| open.device.name.clone()),
            output_fault: self.output.as_ref().err().cloned(),
            input_fault: self.input_fault.clone(),
            buffer_samples: self.request.buffer_samples,
            ..Report::default()
        };
        if let (Some((Open { device, format, .. }, _)), None) = (&self.input, &self.input_fault) {
            (report.input, report.input_channels) = (Some(device.name.clone()), format.channels);
            (report.sample_rate, report.buffer_samples) =
                (format.sample_rate, format.buffer_samples);
            report.input_fault =
                self.is_stalled.then(|| format!("The input {} sends no audio", device.name));
        }
        report.output_fault.take_if(|fault| Some(&*fault) == report.input_fault.as_ref());
        report
    }

    fn lists(&self) -> Lists {
        let list = |direction, open: Option<&Open>| {
            let mut devices = self.request.driver.list(direction);
            // ALSA omits a card that is in use, even if Overhear is the one using it.
            let unlisted = open.filter(|open| open.device.find_in(&devices).is_none());
            devices.extend(unlisted.map(|open| open.device.clone()));
            devices
        };
        let input = self.input.as_ref().filter(|_| self.input_fault.is_none());
        Lists {
            inputs: list(Direction::Input, input.map(|(open, _)| open)),
            outputs: list(Direction::Output, self.output.as_ref().ok()),
            midi_ports: Vec::new(),
        }
    }
}
