//! An acoustic model, run one frame at a time. `models/README.md` describes its inputs and outputs.

use std::collections::VecDeque;

use ort::session::{Session, SessionInputValue};
use ort::value::{DynValue, Tensor};

use super::contract::{self, Input};
use super::runtime;
use crate::front::Features;
use crate::front::cqt::{BINS, PLANES};
use crate::{Error, KEYS};

pub static SHIPPED: &[u8] = include_bytes!("../../../models/convnet.onnx");

pub static FOR_ENSEMBLES: &[u8] = include_bytes!("../../../models/ensemble.onnx");

/// The model tells onsets apart up to this many frames back.
pub const AGES: usize = 18;
/// The second look at whether a key sounds is this many frames back.
pub const SOUNDING_LAG: usize = 12;

/// With room for rounding.
const PROBABILITIES: std::ops::RangeInclusive<f32> = -0.001..=1.001;

/// What the model hears in one frame, per key.
#[derive(Clone)]
pub struct Activations {
    /// By age: the probability that a note began that many frames ago.
    pub onset: [[f32; KEYS]; AGES],
    /// The probability that the key sounds now, and that it sounded `SOUNDING_LAG` frames ago.
    pub sounding: [[f32; KEYS]; 2],
    /// How loud a note that has just begun was played, in dBFS.
    pub level_db: [f32; KEYS],
    pub reference_db: f32,
    /// Of this frame's own hop, in dBFS.
    pub loudness_db: f32,
    /// In an ensemble, which of its instruments would be playing the key.
    pub part: [u8; KEYS],
}

impl Activations {
    pub const SILENT: Self = Self {
        onset: [[0.0; KEYS]; AGES],
        sounding: [[0.0; KEYS]; 2],
        level_db: [-100.0; KEYS],
        reference_db: -100.0,
        loudness_db: -100.0,
        part: [0; KEYS],
    };
}

/// The recent values of an output that the model reads back, newest first.
struct DelayLine {
    output: String,
    shape: Vec<i64>,
    longest_delay: usize,
    values: VecDeque<DynValue>,
}

enum Feed {
    Spectrum,
    Reference,
    Delayed { line: usize, frames: usize },
}

pub struct ConvNet {
    session: Session,
    /// One for each of the session's inputs.
    feeds: Vec<Feed>,
    lines: Vec<DelayLine>,
}

impl ConvNet {
    pub fn new(model: &[u8]) -> Result<Self, Error> {
        let session = runtime::session(model)?;
        let mut lines = Vec::new();
        let feeds = contract::check(&session)?.into_iter().map(|input| match input {
            Input::Spectrum => Feed::Spectrum,
            Input::Reference => Feed::Reference,
            Input::Delayed { output, shape, frames } => {
                Feed::Delayed { line: delay_line(&mut lines, output, shape, frames), frames }
            }
        });
        let mut net = Self { feeds: feeds.collect(), session, lines };
        // The first runs allocate, and are many times slower than the rest.
        for _ in 0..2 {
            net.clear()?;
            let silence = Features { spectrum_db: &[[-160.0; BINS]; PLANES], reference_db: 0.0 };
            net.step(&silence, &mut Activations::SILENT.clone())?;
        }
        net.clear()?;
        Ok(net)
    }

    /// Forgets every frame so far.
    pub fn clear(&mut self) -> Result<(), Error> {
        for line in &mut self.lines {
            let zeros = vec![0f32; line.shape.iter().product::<i64>() as usize];
            let silence =
                || Ok(Tensor::from_array((line.shape.clone(), zeros.clone()))?.into_dyn());
            line.values = (0..line.longest_delay).map(|_| silence()).collect::<ort::Result<_>>()?;
        }
        Ok(())
    }

    pub fn step(&mut self, features: &Features, heard: &mut Activations) -> Result<(), Error> {
        let spectrum = ort::value::TensorRef::from_array_view((
            [PLANES, BINS],
            features.spectrum_db.as_flattened(),
        ))?;
        let reference = ort::value::TensorRef::from_array_view((
            [1],
            std::slice::from_ref(&features.reference_db),
        ))?;
        let inputs: Vec<SessionInputValue> = self
            .feeds
            .iter()
            .map(|feed| match feed {
                Feed::Spectrum => (&*spectrum).into(),
                Feed::Reference => (&*reference).into(),
                Feed::Delayed { line, frames } => (&self.lines[*line].values[frames - 1]).into(),
            })
            .collect();
        let mut outputs = self.session.run(inputs.as_slice())?;
        let missing = |name: &str| Error::Model(format!("it has no output `{name}`"));
        for (name, target, allowed) in [
            ("onset", heard.onset.as_flattened_mut(), PROBABILITIES),
            ("sounding", heard.sounding.as_flattened_mut(), PROBABILITIES),
            ("level", &mut heard.level_db, f32::MIN..=f32::MAX),
        ] {
            let (_, values) =
                outputs.get(name).ok_or_else(|| missing(name))?.try_extract_tensor::<f32>()?;
            if values.len() != target.len() {
                let (found, wanted) = (values.len(), target.len());
                return Err(Error::Model(format!("its `{name}` has {found} values, not {wanted}")));
            }
            // Without an early exit, the check vectorises.
            if !values.iter().fold(true, |fits, value| fits & allowed.contains(value)) {
                let found =
                    values.iter().find(|value| !allowed.contains(value)).unwrap_or(&f32::NAN);
                let wanted = if allowed == PROBABILITIES { "a probability" } else { "a level" };
                return Err(Error::Model(format!(
                    "its `{name}` gave {found}, which is not {wanted}"
                )));
            }
            target.copy_from_slice(values);
        }
        heard.reference_db = features.reference_db;
        drop(inputs);
        for line in &mut self.lines {
            line.values.pop_back();
            line.values
                .push_front(outputs.remove(&line.output).ok_or_else(|| missing(&line.output))?);
        }
        Ok(())
    }
}

/// The index of the output's line, which is made or lengthened as needed.
fn delay_line(lines: &mut Vec<DelayLine>, output: String, shape: Vec<i64>, frames: usize) -> usize {
    let line = lines.iter().position(|line| line.output == output).unwrap_or_else(|| {
        lines.push(DelayLine { output, shape, longest_delay: 0, values: VecDeque::new() });
        lines.len() - 1
    });
    lines[line].longest_delay = lines[line].longest_delay.max(frames);
    line
}
