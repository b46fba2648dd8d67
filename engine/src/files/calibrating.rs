//! Calibrates a piano from recordings of its keys.

use std::path::Path;

use super::audio::AudioReader;
use crate::{Calibration, Calibrator, Error, Settings};

/// Learns a piano's profile. `keys` is a recording of each key struck once, rising from A0.
/// `softest` is a recording of the quietest note to expect.
pub fn calibrate(
    keys: AudioReader,
    softest: Option<AudioReader>,
    settings: Settings,
) -> Result<Calibration, Error> {
    settings.check()?;
    let check_softest = |audio: AudioReader| {
        let path = audio.path().to_owned();
        analyse(audio, settings)
            .and_then(|calibrator| calibrator.one_note().map(|_| calibrator))
            .map_err(in_file(&path))
    };
    let (softest, path) = (softest.map(check_softest).transpose()?, keys.path().to_owned());
    analyse(keys, settings)
        .and_then(|calibrator| calibrator.finish(softest))
        .map_err(in_file(&path))
}

fn in_file(path: &Path) -> impl Fn(Error) -> Error {
    move |error| {
        if let Error::Unsupported(cause) = error { Error::file(path, cause) } else { error }
    }
}

fn analyse(mut audio: AudioReader, settings: Settings) -> Result<Calibrator, Error> {
    super::recording::check_channel(&audio, &settings)?;
    let mut calibrator = Calibrator::new(audio.sample_rate(), audio.channels(), settings)?;
    while let Some(block) = audio.read()? {
        calibrator.process(block)?;
    }
    Ok(calibrator)
}
