//! Checks an acoustic model against the contract, with an error message for each mismatch.

use ort::session::Session;
use ort::value::{Outlet, TensorElementType};

use crate::features::cqt::{BINS, PLANES};
use crate::shared::activations::{AGES, SOUNDING_LAG, STREAMS};
use crate::shared::{HOP, RATE};
use crate::{Error, KEYS, runtime};

/// The outputs of contract 1, and those that contract 2 adds.
const OUTPUTS_1: [(&str, &[usize]); 3] =
    [("onset", &[AGES, KEYS]), ("sounding", &[2, KEYS]), ("level", &[KEYS])];
const OUTPUTS_2: [(&str, &[usize]); 3] =
    [("key_down", &[2, KEYS]), ("pedal", &[2]), ("velocity", &[KEYS])];

const LONGEST_DELAY_FRAMES: usize = 1000;
/// The limit for all delayed inputs together: 256 MB.
const MOST_DELAYED_VALUES: usize = 1 << 26;

pub enum Input {
    /// `spectrum`, or `spectrum@N` for the spectrum of N frames before.
    Spectrum {
        frames: usize,
    },
    Reference,
    /// `OUTPUT@N` is fed that output's value from N frames before.
    Delayed {
        output: String,
        shape: Vec<i64>,
        frames: usize,
    },
}

pub struct Contract {
    /// The source of each of the session's inputs.
    pub inputs: Vec<Input>,
    /// Whether the model runs as `STREAMS` streams, each with a state of its own.
    pub is_interleaved: bool,
    /// The slope of the `velocity` output. It is `None` on contract 1, which has no `velocity`,
    /// `key_down` or `pedal`.
    pub velocity_per_db: Option<f32>,
}

pub fn check(session: &Session) -> Result<Contract, Error> {
    let velocity_per_db = velocity_per_db(session)?;
    runtime::expect_metadata(session, "sample_rate", RATE)?;
    runtime::expect_metadata(session, "hop", HOP)?;
    runtime::expect_metadata(session, "sounding_lag", SOUNDING_LAG)?;
    let check_tensors = || {
        expect(find(session.inputs(), "input", "spectrum")?, "input", &[PLANES, BINS])?;
        let added = if velocity_per_db.is_some() { &OUTPUTS_2[..] } else { &[] };
        for (name, shape) in OUTPUTS_1.iter().chain(added) {
            expect(find(session.outputs(), "output", name)?, "output", shape)?;
        }
        let mut room = MOST_DELAYED_VALUES;
        let classify = |input: &Outlet| match input.name() {
            "spectrum" => Ok(Input::Spectrum { frames: 0 }),
            "reference" => expect(input, "input", &[1]).map(|()| Input::Reference),
            _ => delayed(input, session.outputs(), &mut room),
        };
        session.inputs().iter().map(classify).collect::<Result<Vec<_>, String>>()
    };
    let inputs = check_tensors().map_err(Error::Model)?;
    Ok(Contract { is_interleaved: is_interleaved(session, &inputs)?, inputs, velocity_per_db })
}

/// Checks the contract's version, and returns the velocity's slope on contract 2.
fn velocity_per_db(session: &Session) -> Result<Option<f32>, Error> {
    let metadata = session.metadata()?;
    let refusal = |key: &str, wanted: &str| {
        Error::Model(match metadata.custom(key) {
            Some(found) => format!("its `{key}` is {found}, and must be {wanted}"),
            None => format!("its metadata has no `{key}`, which must be {wanted}"),
        })
    };
    match metadata.custom("overhear.convnet").as_deref() {
        Some("1") => Ok(None),
        Some("2") => {
            let given = metadata.custom("velocity_per_db").and_then(|text| text.parse().ok());
            let valid = given.filter(|slope| (0.1..=100.0).contains(slope));
            valid.map(Some).ok_or_else(|| refusal("velocity_per_db", "from 0.1 to 100"))
        }
        _ => Err(refusal("overhear.convnet", "1 or 2")),
    }
}

fn is_interleaved(session: &Session, inputs: &[Input]) -> Result<bool, Error> {
    if session.metadata()?.custom("streams") != Some(STREAMS.to_string()) {
        return Ok(false);
    }
    let crossing = inputs.iter().find_map(|input| match input {
        Input::Delayed { output, frames, .. } if frames % STREAMS != 0 => Some((output, frames)),
        _ => None,
    });
    crossing.map_or(Ok(true), |(output, frames)| {
        Err(Error::Model(format!(
            "its `streams` is {STREAMS}, yet `{output}@{frames}` reads another stream"
        )))
    })
}

fn find<'a>(outlets: &'a [Outlet], side: &str, name: &str) -> Result<&'a Outlet, String> {
    outlets.iter().find(|outlet| outlet.name() == name).ok_or(format!("it has no {side} `{name}`"))
}

/// Checks a tensor's type and shape. A dynamic size is checked when the model runs.
fn expect(outlet: &Outlet, side: &str, wanted: &[usize]) -> Result<(), String> {
    let (name, kind) = (outlet.name(), outlet.dtype());
    let Some(found) =
        kind.tensor_shape().filter(|_| kind.tensor_type() == Some(TensorElementType::Float32))
    else {
        return Err(format!("its {side} `{name}` is {kind}, and must be a tensor of float32"));
    };
    let fits = |(found, wanted): (&i64, &usize)| *found < 0 || *found as usize == *wanted;
    if found.len() == wanted.len() && found.iter().zip(wanted).all(fits) {
        return Ok(());
    }
    Err(format!("its {side} `{name}` has the shape {:?}, and must have {wanted:?}", &found[..]))
}

fn delayed(input: &Outlet, outputs: &[Outlet], room: &mut usize) -> Result<Input, String> {
    let name = input.name();
    let parts =
        name.split_once('@').and_then(|(output, frames)| Some((output, frames.parse().ok()?)));
    let Some((output, frames @ 1..=LONGEST_DELAY_FRAMES)) = parts else {
        return Err(format!(
            "its input `{name}` is not `spectrum`, `reference`, or OUTPUT@N with N from 1 to {LONGEST_DELAY_FRAMES}"
        ));
    };
    if output == "spectrum" {
        return expect(input, "input", &[PLANES, BINS]).map(|()| Input::Spectrum { frames });
    }
    let shape = input.dtype().tensor_shape().filter(|shape| shape.iter().all(|size| *size > 0));
    let shape = shape.ok_or(format!("its input `{name}` has no fixed shape"))?.to_vec();
    let sizes: Vec<usize> = shape.iter().map(|size| *size as usize).collect();
    expect(input, "input", &sizes)?;
    let source =
        find(outputs, "output", output).map_err(|lack| format!("{lack} for its input `{name}`"))?;
    expect(source, "output", &sizes)?;
    let values = sizes.iter().fold(frames, |values, size| values.saturating_mul(*size));
    *room = room.checked_sub(values).ok_or(format!("with `{name}`, its state passes 256 MB"))?;
    Ok(Input::Delayed { output: output.to_owned(), shape, frames })
}
