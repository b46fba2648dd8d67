//! Makes a profile, and reports on the keys.

use std::error::Error;
use std::io::Write;

use overhear_engine::KEYS;
use overhear_engine::files::{self, AudioReader};
use overhear_support::printable;

use crate::arguments::CalibrateRequest;
use crate::outputs;

/// Returns how many inputs failed. An error means that the request itself is wrong.
pub fn run(request: &CalibrateRequest) -> Result<usize, Box<dyn Error>> {
    request.input.settings().check()?;
    outputs::refuse_other_format(&request.output, &["profile"], "name a .profile file")?;
    [&request.keys]
        .into_iter()
        .chain(&request.softest)
        .try_for_each(|input| outputs::refuse_same(&request.output, input))?;
    let failure =
        calibrate(request).err().inspect(|error| eprintln!("error: {}", printable(error)));
    Ok(failure.is_some().into())
}

fn calibrate(request: &CalibrateRequest) -> Result<(), overhear_engine::Error> {
    let (keys, softest) = (
        AudioReader::open(&request.keys)?,
        request.softest.as_deref().map(AudioReader::open).transpose()?,
    );
    let calibration = files::calibrate(keys, softest, request.input.settings())?;
    calibration.profile.save(&request.output)?;
    let [name, output] = [&request.keys, &request.output].map(|path| printable(path.display()));
    let (count, tuning_hz) =
        (calibration.profile.learnt_notes().len(), calibration.profile.tuning_hz());
    let summary =
        format!("{name}: {count} of {KEYS} keys learnt, with A4 at {tuning_hz:.0} Hz -> {output}");
    for line in [summary].into_iter().chain(calibration.remarks()) {
        // The profile is saved, so a closed pipe is no failure.
        let _ = writeln!(std::io::stdout(), "{line}");
    }
    Ok(())
}
