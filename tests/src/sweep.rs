//! The same files with many settings, for tuning and for the plot of accuracy against delay.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use overhear_engine::files::{Tempo, write_notes};
use overhear_engine::{Decoder, Settings, Timing, internals};
use overhear_host::{Audio, Sent, pair};

fn parse(variant: &str) -> Result<Settings> {
    let [timing @ ("live" | "aligned"), decoder @ ("threshold" | "hashed"), sensitivity] =
        variant.split(',').collect::<Vec<_>>()[..]
    else {
        bail!("{variant} is not TIMING,DECODER,SENSITIVITY");
    };
    let mut settings = Settings::default();
    settings.timing = if timing == "live" { Timing::Live } else { Timing::Aligned };
    settings.decoder = if decoder == "threshold" { Decoder::Threshold } else { Decoder::Hashed };
    settings.sensitivity = sensitivity.parse()?;
    settings.check()?;
    Ok(settings)
}

pub fn write(files: &[PathBuf], output: &Path, variants: &[String]) -> Result<()> {
    let settings = variants.iter().map(|variant| parse(variant)).collect::<Result<Vec<_>>>()?;
    for file in files {
        let audio = Audio::read(file)?;
        ensure!(audio.channels.len() == 1, "{}: not mono", file.display());
        for (variant, events) in
            variants.iter().zip(internals::sweep(audio.sample_rate, &audio.channels[0], &settings)?)
        {
            let sent: Vec<Sent> = events.iter().map(Sent::from).collect();
            let notes = pair(&sent, |sample| sample as f64 / f64::from(audio.sample_rate))?;
            let folder = output.join(variant);
            std::fs::create_dir_all(&folder)?;
            write_notes(
                &folder.join(file.file_name().unwrap_or_default()).with_extension("mid"),
                &notes,
                Tempo::default(),
                variant,
            )?;
        }
    }
    Ok(())
}
