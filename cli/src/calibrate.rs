//! Makes a profile, and reports on the keys.

use std::error::Error;
use std::io::Write;

use overhear_engine::KEYS;
use overhear_engine::files::{self, AudioReader};
use overhear_engine::internals::{AUDIO_EXTENSIONS, has_extension, printable};

use crate::arguments::Lesson;
use crate::outputs;

/// Returns how many inputs failed. An error means that the request itself is wrong.
pub fn run(lesson: &Lesson) -> Result<usize, Box<dyn Error>> {
    lesson.input.settings().check()?;
    if has_extension(&lesson.output, &AUDIO_EXTENSIONS) {
        return Err(format!(
            "{}: that would overwrite audio; name a .profile file",
            lesson.output.display()
        )
        .into());
    }
    [&lesson.keys]
        .into_iter()
        .chain(&lesson.softest)
        .try_for_each(|input| outputs::refuse_same(&lesson.output, input))?;
    let failure = calibrate(lesson).err().inspect(|error| eprintln!("error: {}", printable(error)));
    Ok(failure.is_some().into())
}

fn calibrate(lesson: &Lesson) -> Result<(), overhear_engine::Error> {
    let (keys, softest) = (
        AudioReader::open(&lesson.keys)?,
        lesson.softest.as_deref().map(AudioReader::open).transpose()?,
    );
    let calibration = files::calibrate(keys, softest, lesson.input.settings())?;
    calibration.profile.save(&lesson.output)?;
    let [name, output] = [&lesson.keys, &lesson.output].map(|path| printable(path.display()));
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
