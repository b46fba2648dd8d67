//! Decodes recordings again and again while the trainer tunes a bundle's thresholds.

use std::io::stdin;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use overhear_engine::files::Transcription;
use overhear_engine::internals::bench::Analysis;
use overhear_engine::{Model, Settings, Setup, Timing};

use crate::engine::RATE;
use crate::signal::{self, Fourier};

/// Runs the bundle's ConvNet on the recordings once. Then, for each line that is `aligned` or
/// `live`, loads the bundle again and answers with a line of JSON for each recording.
pub fn serve(bundle: &Path, recordings: &[PathBuf], fourier: &mut Fourier) -> Result<()> {
    let (mut setup, mut settings) = (Setup::default(), Settings::default());
    setup.model = Some(Model::open(bundle)?);
    let analyse = |path: &PathBuf| Ok(Analysis::new(RATE, &signal::load(path, fourier)?, &setup)?);
    let analyses = recordings.iter().map(analyse).collect::<Result<Vec<_>>>()?;
    for line in stdin().lines() {
        settings.timing = match line?.as_str() {
            "aligned" => Timing::Aligned,
            "live" => Timing::Live,
            other => bail!("{other} is not a timing"),
        };
        setup.model = Some(Model::open(bundle)?);
        analyses.iter().for_each(|analysis| print(&analysis.decode(&settings, &setup)));
    }
    Ok(())
}

/// Prints the keys as onset, release, pitch and velocity, and then the pedal's presses, in seconds.
fn print(found: &Transcription) {
    let keys = found.notes.iter().zip(&found.key_release_seconds).map(|(note, release)| {
        [note.onset_seconds, *release, note.note.into(), note.velocity.into()]
    });
    let presses = found.pedal_seconds.iter().map(|press| [press.start, press.end]);
    println!("[{:?},{:?}]", Vec::from_iter(keys), Vec::from_iter(presses));
}
