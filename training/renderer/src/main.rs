//! Renders labelled audio for the trainer, the benchmarks and the demo.

mod calibration;
mod clip;
mod compose;
mod decoding;
mod demo;
mod effects;
mod engine;
mod examples;
mod exercises;
mod instruments;
mod interference;
mod library;
mod loudspeaker;
mod note_examples;
mod piano;
mod play;
mod random;
mod readings;
mod record;
mod recordings;
mod resonance;
mod score;
mod signal;
mod solo;
mod soundfont;
mod studio;
mod trials;
mod voices;

use std::io::{BufWriter, StdoutLock};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Parser, Subcommand, ValueEnum};
use overhear_engine::internals::training::ExampleFinder;

use clip::Clip;
use engine::{FrontEnd, make_templates};
use instruments::Instruments;
use interference::Interference;
use library::{Library, Split};
use piano::Piano;
use random::Random;
use recordings::Recording;
use signal::Fourier;
use soundfont::Synth;

/// General MIDI's two grands and two electric pianos. Their samples are short and looped.
const DIGITAL_PIANOS: [u8; 4] = [0, 2, 4, 5];

#[derive(Parser)]
#[command(about)]
struct Arguments {
    /// The folder with pianos/, rooms/, noise/, midi/, interference/ and the recordings
    #[arg(long)]
    data: Option<PathBuf>,
    /// A General MIDI SoundFont, for the jobs that play one
    #[arg(long, global = true, default_value = "/usr/share/sounds/sf2/FluidR3_GM.sf2")]
    soundfont: PathBuf,
    #[command(subcommand)]
    job: Job,
}

/// The kind of data that `serve` writes for each seed.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Answer {
    /// A piano clip's features and labels
    Piano,
    /// Only the notes of a piano clip
    PianoNotes,
    /// A piano clip's examples for the prior and the note model
    Examples,
    /// The calibrated decoder's input windows for a piano clip
    NoteWindows,
    /// An ensemble clip's features and labels
    Ensemble,
    /// Only the notes of an ensemble clip
    EnsembleNotes,
}

#[derive(Subcommand)]
enum Job {
    /// Reads seeds from standard input, and writes a labelled clip for each
    Serve {
        #[arg(long)]
        split: Split,
        #[arg(long)]
        seconds: f32,
        #[arg(long, default_value = "piano")]
        answer: Answer,
        /// Adds recordings, interference and effects to the piano clips. The folder holds the
        /// labels of the recordings that have none beside them
        #[arg(long)]
        labels: Option<PathBuf>,
        /// The ConvNet whose outputs the examples are made from
        #[arg(long)]
        convnet: Option<PathBuf>,
    },
    /// Reads timings from standard input, and writes a bundle's notes for the recordings in each
    Decode { bundle: PathBuf, recordings: Vec<PathBuf> },
    /// Reads passages of notes from standard input, and writes the engine's readings of each
    Readings,
    /// Writes the demo's audio and its notes into a folder
    Demo { output: PathBuf },
    /// Writes simple playing on the SoundFont's piano, with its notes, into a folder
    Exercises { output: PathBuf },
    /// Writes calibration scales and dense pieces on the SoundFont's piano into a folder
    PianoTrials { output: PathBuf },
    /// Writes quartets on the SoundFont's instruments into a folder
    Quartets { output: PathBuf },
    /// Writes the PLCA templates of the SoundFont's instruments to a file
    Templates { output: PathBuf },
}

fn for_each_seed(
    mut answer: impl FnMut(u64, &mut BufWriter<StdoutLock>) -> Result<()>,
) -> Result<()> {
    let mut out = BufWriter::new(std::io::stdout().lock());
    std::io::stdin().lines().try_for_each(|line| answer(line?.parse()?, &mut out))
}

fn serve(
    data: &Path,
    soundfont: &Path,
    split: Split,
    seconds: f32,
    answer: Answer,
    labels: Option<&Path>,
    convnet: Option<&Path>,
) -> Result<()> {
    let (fourier, front_end) = (&mut Fourier::default(), &mut FrontEnd::new(440.0));
    let library = &mut Library::load(data, split, Vec::new(), fourier)?;
    match answer {
        Answer::PianoNotes => {
            return for_each_seed(|seed, out| {
                let random = &mut Random::new(seed);
                Clip::of_score(compose::training_score(&library.corpora, seconds, random))
                    .write_notes(out)
            });
        }
        Answer::EnsembleNotes => {
            return for_each_seed(|seed, out| {
                Clip::compose_ensemble(library, seed, seconds).write_notes(out)
            });
        }
        _ => {}
    }
    let synth = &Synth::open(soundfont)?;
    if answer == Answer::Ensemble {
        let sampled = &Instruments::new(synth, fourier);
        return for_each_seed(|seed, out| {
            Clip::render_ensemble(library, sampled, seed, seconds, fourier)?
                .write_features(front_end, out)
        });
    }
    library.pianos = Piano::load_all(&data.join("pianos"), "", fourier)?;
    library
        .pianos
        .extend(DIGITAL_PIANOS.map(|program| Piano::from_soundfont(synth, program, 3, fourier)));
    if let Some(labels) = labels {
        library.recordings = Recording::load_all(data, labels, fourier)?;
        library.interference = Some(Interference::load(data, synth, fourier)?);
    }
    match answer {
        Answer::Examples => {
            let finder = &mut ExampleFinder::new(convnet.context("this answer needs --convnet")?)?;
            for_each_seed(|seed, out| {
                examples::write(&Clip::render(library, seed, seconds, fourier)?, seed, finder, out)
            })
        }
        Answer::NoteWindows => for_each_seed(|seed, out| {
            calibration::write(library, synth, seed, seconds, fourier, out)
        }),
        _ => for_each_seed(|seed, out| {
            Clip::render(library, seed, seconds, fourier)?.write_features(front_end, out)
        }),
    }
}

fn main() -> Result<()> {
    let Arguments { data, soundfont, job } = Arguments::parse();
    let (data, fourier) = (data.context("this job needs --data"), &mut Fourier::default());
    let held_out = |data: Result<PathBuf>, pianos, fourier: &mut Fourier| {
        Library::load(&data?, Split::Validation, pianos, fourier)
    };
    match job {
        Job::Serve { split, seconds, answer, labels, convnet } => {
            serve(&data?, &soundfont, split, seconds, answer, labels.as_deref(), convnet.as_deref())
        }
        Job::Decode { bundle, recordings } => decoding::serve(&bundle, &recordings, fourier),
        Job::Readings => readings::serve(),
        Job::Demo { output } => demo::write(&data?, &output, fourier),
        Job::Exercises { output } => {
            let piano = Piano::from_soundfont(&Synth::open(&soundfont)?, 0, 1, fourier);
            exercises::write(&held_out(data, vec![piano], fourier)?, &output, fourier)
        }
        Job::PianoTrials { output } => trials::write_piano(
            &held_out(data, Vec::new(), fourier)?,
            &Synth::open(&soundfont)?,
            &output,
            fourier,
        ),
        Job::Quartets { output } => trials::write_quartets(
            &held_out(data, Vec::new(), fourier)?,
            &Synth::open(&soundfont)?,
            &output,
            fourier,
        ),
        Job::Templates { output } => {
            let synth = Synth::open(&soundfont)?;
            let bytes = make_templates(|instrument, note| {
                synth.note(instrument.program(), note.into(), 90.0, 1.0, fourier)
            });
            Ok(std::fs::write(output, bytes)?)
        }
    }
}
