//! Runs any acoustic model that meets the contract in ONNX Runtime.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;

use ort::session::{Session, SessionInputValue, SessionOutputs};
use ort::value::{DynValue, Tensor, TensorRef};

use super::contract::{self, Contract, Input};
use super::convnet::ConvNet;
use crate::features::Features;
use crate::features::cqt::{BINS, PLANES, Spectrum};
use crate::shared::activations::{Activations, Touch};
use crate::{Error, KEYS, runtime};

/// The spectrum that stands for the frames before the first.
const SILENCE: Spectrum = [[-160.0; BINS]; PLANES];

/// An output of the trainer's files, and no part of the contract.
const CHANNELS: &str = "overhear.channels";

/// The values that an output may have, and their name.
type Allowed = (RangeInclusive<f32>, &'static str);
/// The range has a margin for rounding.
const PROBABILITY: Allowed = (-0.001..=1.001, "a probability");
const LEVEL: Allowed = (f32::MIN..=f32::MAX, "a level");
const VELOCITY: Allowed = (f32::MIN..=f32::MAX, "a velocity");

/// The recent values of an output that the model reads back, newest first.
struct DelayLine {
    output: String,
    shape: Vec<i64>,
    longest_delay: usize,
    values: VecDeque<Arc<DynValue>>,
}

impl DelayLine {
    fn push(&mut self, value: Arc<DynValue>) {
        self.values.pop_back();
        self.values.push_front(value);
    }
}

/// Where an input's value comes from.
enum Feed {
    Spectrum { frames: usize },
    Reference,
    Delayed { line: usize, frames: usize },
}

pub struct SessionNet {
    session: Session,
    /// One feed for each of the session's inputs.
    feeds: Vec<Feed>,
    lines: Vec<DelayLine>,
    /// The recent spectra, newest first.
    spectra: VecDeque<Spectrum>,
    is_interleaved: bool,
    velocity_per_db: Option<f32>,
    channels: Vec<[f32; KEYS]>,
}

impl SessionNet {
    pub fn new(model: &[u8]) -> Result<Self, Error> {
        let session = runtime::session(model)?;
        let Contract { inputs, is_interleaved, velocity_per_db } = contract::check(&session)?;
        let (mut lines, mut spectra) = (Vec::new(), VecDeque::new());
        let feeds = inputs.into_iter().map(|input| match input {
            Input::Spectrum { frames } => {
                spectra.resize(spectra.len().max(frames + 1), SILENCE);
                Feed::Spectrum { frames }
            }
            Input::Reference => Feed::Reference,
            Input::Delayed { output, shape, frames } => {
                Feed::Delayed { line: delay_line(&mut lines, output, shape, frames), frames }
            }
        });
        let mut net = Self {
            feeds: feeds.collect(),
            session,
            lines,
            spectra,
            is_interleaved,
            velocity_per_db,
            channels: Vec::new(),
        };
        // The first runs allocate, and are many times slower than the rest.
        for _ in 0..2 {
            net.clear()?;
            let silence = Features { spectrum_db: &SILENCE, reference_db: 0.0, loudness_db: 0.0 };
            net.step(&silence, &mut Activations::SILENT.clone())?;
        }
        net.clear()?;
        Ok(net)
    }

    fn remember(&mut self, features: &Features) {
        self.spectra.pop_back();
        self.spectra.push_front(*features.spectrum_db);
    }
}

impl ConvNet for SessionNet {
    fn is_interleaved(&self) -> bool {
        self.is_interleaved
    }

    fn has_touch(&self) -> bool {
        self.velocity_per_db.is_some()
    }

    fn channels(&self) -> &[[f32; KEYS]] {
        &self.channels
    }

    fn clear(&mut self) -> Result<(), Error> {
        self.spectra.iter_mut().for_each(|spectrum| *spectrum = SILENCE);
        for line in &mut self.lines {
            let zeros = vec![0f32; line.shape.iter().product::<i64>() as usize];
            let zeros = Arc::new(Tensor::from_array((line.shape.clone(), zeros))?.into_dyn());
            line.values = vec![zeros; line.longest_delay].into();
        }
        Ok(())
    }

    fn skip(&mut self, features: &Features) {
        self.remember(features);
        for line in &mut self.lines {
            line.push(line.values[0].clone());
        }
    }

    fn step(&mut self, features: &Features, out: &mut Activations) -> Result<(), Error> {
        self.remember(features);
        let reference = [features.reference_db];
        let input = |feed: &Feed| -> ort::Result<SessionInputValue> {
            Ok(match *feed {
                Feed::Spectrum { frames } => TensorRef::from_array_view((
                    [PLANES, BINS],
                    self.spectra[frames].as_flattened(),
                ))?
                .into(),
                Feed::Reference => TensorRef::from_array_view(([1], &reference[..]))?.into(),
                Feed::Delayed { line, frames } => (&*self.lines[line].values[frames - 1]).into(),
            })
        };
        let inputs = self.feeds.iter().map(input).collect::<ort::Result<Vec<_>>>()?;
        let mut outputs = self.session.run(inputs.as_slice())?;
        read(&outputs, "onset", PROBABILITY, out.onset.as_flattened_mut())?;
        read(&outputs, "sounding", PROBABILITY, out.sounding.as_flattened_mut())?;
        read(&outputs, "level", LEVEL, &mut out.level_db)?;
        out.touch = self.velocity_per_db.map(|slope| read_touch(&outputs, slope)).transpose()?;
        if let Some(Ok((_, values))) = outputs.get(CHANNELS).map(|x| x.try_extract_tensor::<f32>())
        {
            values.as_chunks().0.clone_into(&mut self.channels);
        }
        drop(inputs);
        for line in &mut self.lines {
            line.push(Arc::new(outputs.remove(&line.output).ok_or_else(|| missing(&line.output))?));
        }
        Ok(())
    }
}

fn missing(name: &str) -> Error {
    Error::Model(format!("it has no output `{name}`"))
}

fn read(
    outputs: &SessionOutputs,
    name: &str,
    (allowed, kind): Allowed,
    target: &mut [f32],
) -> Result<(), Error> {
    let (_, values) =
        outputs.get(name).ok_or_else(|| missing(name))?.try_extract_tensor::<f32>()?;
    if values.len() != target.len() {
        let (found, wanted) = (values.len(), target.len());
        return Err(Error::Model(format!("its `{name}` has {found} values, not {wanted}")));
    }
    // Without an early exit, the check vectorises.
    if !values.iter().fold(true, |fits, value| fits & allowed.contains(value)) {
        let found = values.iter().find(|value| !allowed.contains(value)).unwrap_or(&f32::NAN);
        return Err(Error::Model(format!("its `{name}` gave {found}, which is not {kind}")));
    }
    target.copy_from_slice(values);
    Ok(())
}

fn read_touch(outputs: &SessionOutputs, velocity_per_db: f32) -> Result<Touch, Error> {
    let (mut key_down, mut pedal, mut velocity) = ([[0.0; KEYS]; 2], [0.0; 2], [0.0; KEYS]);
    read(outputs, "key_down", PROBABILITY, key_down.as_flattened_mut())?;
    read(outputs, "pedal", PROBABILITY, &mut pedal)?;
    read(outputs, "velocity", VELOCITY, &mut velocity)?;
    Ok(Touch { key_down, pedal, velocity, velocity_per_db })
}

/// Returns the index of the output's delay line, which is created or lengthened as needed.
fn delay_line(lines: &mut Vec<DelayLine>, output: String, shape: Vec<i64>, frames: usize) -> usize {
    let line = lines.iter().position(|line| line.output == output).unwrap_or_else(|| {
        lines.push(DelayLine { output, shape, longest_delay: 0, values: VecDeque::new() });
        lines.len() - 1
    });
    lines[line].longest_delay = lines[line].longest_delay.max(frames);
    line
}
