//! Transcribes files with many settings, or with parts of a method switched off, for the
//! benchmarks.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use clap::Args;
use overhear_engine::files::{self, AudioReader, Tempo, write_notes, write_parts};
use overhear_engine::internals::bench;
use overhear_engine::{Decoder, Ensemble, Model, Profile, Settings, Setup, Timing};
use overhear_host::Audio;

fn parse(variant: &str) -> Result<Settings> {
    let [timing @ ("live" | "aligned"), decoder, sensitivity, ref width @ ..] =
        variant.split(',').collect::<Vec<_>>()[..]
    else {
        bail!("{variant} is not TIMING,DECODER,SENSITIVITY[,WIDTH]");
    };
    let mut settings = Settings::default();
    settings.timing = if timing == "live" { Timing::Live } else { Timing::Aligned };
    settings.decoder = match decoder {
        "threshold" => Decoder::Threshold,
        "hmm" => Decoder::Hmm,
        "beam" => Decoder::Beam,
        "hashed" => Decoder::Hashed,
        _ => bail!("there is no decoder {decoder}"),
    };
    settings.sensitivity = sensitivity.parse()?;
    settings.beam_width = width.first().map_or(Ok(settings.beam_width), |width| width.parse())?;
    settings.check()?;
    Ok(settings)
}

fn destination(folder: &Path, file: &Path) -> Result<PathBuf> {
    std::fs::create_dir_all(folder)?;
    Ok(folder.join(file.file_name().unwrap_or_default()).with_extension("mid"))
}

/// Writes each variant's notes, and prints the seconds that its decoder took as JSON.
pub fn write(
    files: &[PathBuf],
    output: &Path,
    variants: &[String],
    model: Option<&Path>,
) -> Result<()> {
    let settings = variants.iter().map(|variant| parse(variant)).collect::<Result<Vec<_>>>()?;
    let (mut setup, mut seconds) = (Setup::default(), BTreeMap::<_, f64>::new());
    setup.model = model.map(Model::open).transpose()?;
    for file in files {
        let audio = Audio::read(file)?;
        ensure!(audio.channels.len() == 1, "{}: not mono", file.display());
        let analysis = bench::Analysis::new(audio.sample_rate, &audio.channels[0], &setup)?;
        for (variant, settings) in variants.iter().zip(&settings) {
            let started = Instant::now();
            let notes = analysis.decode(settings, &setup).notes;
            *seconds.entry(variant).or_default() += started.elapsed().as_secs_f64();
            write_notes(
                &destination(&output.join(variant), file)?,
                &notes,
                Tempo::default(),
                variant,
            )?;
        }
    }
    println!("{}", serde_json::to_string(&seconds)?);
    Ok(())
}

#[derive(Args)]
pub struct Ablation {
    files: Vec<PathBuf>,
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    #[arg(long)]
    profile: Option<PathBuf>,
    #[arg(long)]
    instruments: Option<Ensemble>,
    #[arg(long, value_delimiter = ',', value_parser = ["convnet", "loudness", "lstm", "prior"])]
    without: Vec<String>,
}

impl Ablation {
    pub fn write(&self) -> Result<()> {
        let lacks = |part: &str| self.without.iter().any(|name| name == part);
        let (mut settings, mut setup) = (Settings::default(), Setup::default());
        settings.ensemble = self.instruments;
        settings.prior_weight *= f32::from(!lacks("prior"));
        setup.profile = self.profile.as_deref().map(Profile::open).transpose()?;
        bench::ablate(&mut setup, lacks);
        for file in &self.files {
            let found = files::transcribe_with(AudioReader::open(file)?, settings, &setup, |_| {
                ControlFlow::Continue(())
            })?;
            write_parts(
                &destination(&self.output, file)?,
                &found.notes,
                Tempo::default(),
                "",
                &settings,
            )?;
        }
        Ok(())
    }
}
