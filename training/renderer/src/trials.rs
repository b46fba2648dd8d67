//! Renders test material for calibration and ensembles, on a plain SoundFont synthesiser.

use std::path::Path;

use anyhow::{Context, Result};
use overhear_engine::files::{Note, Tempo, write_parts};
use overhear_engine::{Ensemble, Settings};

use crate::library::Library;
use crate::random::Random;
use crate::score::{HIGHEST_PITCH, LOWEST_PITCH, Score};
use crate::signal::{self, Fourier};
use crate::soundfont::Synth;
use crate::{calibration, compose, record, voices};

const PIECES: usize = 8;
const SECONDS: f32 = 20.0;
/// Each set's name, and its range of notes a second.
const DENSITIES: [(&str, std::ops::Range<f32>); 2] =
    [("dense", 10.0..25.0), ("densest", 20.0..f32::MAX)];
const PEDALLED_SHARE: f32 = 0.6;
/// The room's share of the amplitude. The rest is direct sound.
const WET: f32 = 0.6;
const QUARTETS: [&str; 4] = [
    "violin,clarinet,saxophone,bassoon",
    "violin,violin,viola,cello",
    "flute,oboe,clarinet,bassoon",
    "trumpet,horn,guitar,cello",
];

/// Saves audio as recorded in the library's room whose reverberation time is nearest to a second.
struct Studio<'a> {
    room: Vec<f32>,
    folder: &'a Path,
}

impl<'a> Studio<'a> {
    fn new(library: &Library, folder: &'a Path) -> Result<Self> {
        std::fs::create_dir_all(folder)?;
        let rooms = library.rooms.iter().map(|room| (record::reverberation_seconds(room), room));
        let (seconds, room) = rooms
            .min_by(|a, b| (a.0 - 1.0).abs().total_cmp(&(b.0 - 1.0).abs()))
            .context("no rooms")?;
        println!("{seconds:.2}");
        Ok(Self { room: record::blended(room, WET), folder })
    }

    fn record(&self, name: &str, dry: &[f32], fourier: &mut Fourier) -> Result<()> {
        let mut audio = fourier.convolve(dry, &self.room);
        let to_half_scale = 0.5 / signal::peak(&audio);
        signal::scale(&mut audio, to_half_scale);
        record::add_hiss(&mut audio, -80.0, &mut Random::new(0));
        signal::save(&self.folder.join(format!("{name}.wav")), &audio)
    }
}

/// Writes `keys.wav`, `thirds.wav` with every third key, and two sets of pedalled `SET_N.wav` with
/// their notes. Prints the room's reverberation time.
pub fn write_piano(
    library: &Library,
    synth: &Synth,
    folder: &Path,
    fourier: &mut Fourier,
) -> Result<()> {
    let (studio, random) = (Studio::new(library, folder)?, &mut Random::new(0));
    for (name, step) in [("keys", 1), ("thirds", 3)] {
        let (score, seconds) =
            calibration::scale((LOWEST_PITCH..=HIGHEST_PITCH).step_by(step), 1.2, 0.9, 80.0);
        studio.record(name, &synth.play(0, &score, seconds, fourier), fourier)?;
    }
    for (set, density) in DENSITIES {
        let is_hard = |score: &Score| {
            let pedalled: f32 =
                score.pedal.iter().map(|(down, up)| up.min(SECONDS) - down.max(0.0)).sum();
            density.contains(&(score.notes.len() as f32 / SECONDS))
                && pedalled > PEDALLED_SHARE * SECONDS
        };
        let excerpts = (0..1000 * PIECES)
            .map(|_| compose::excerpt(&library.corpora, SECONDS, random).playable(SECONDS));
        for (index, score) in excerpts.filter(is_hard).take(PIECES).enumerate() {
            studio.record(
                &format!("{set}_{index}"),
                &synth.play(0, &score, SECONDS + 0.5, fourier),
                fourier,
            )?;
            score.write(&folder.join(format!("{set}_{index}.mid")))?;
        }
    }
    Ok(())
}

/// Writes chorales as `quartet_INSTRUMENTS.wav`, with a MIDI track for each player.
pub fn write_quartets(
    library: &Library,
    synth: &Synth,
    folder: &Path,
    fourier: &mut Fourier,
) -> Result<()> {
    let (studio, random) = (Studio::new(library, folder)?, &mut Random::new(0));
    for names in QUARTETS {
        let (ensemble, mut settings) = (names.parse::<Ensemble>()?, Settings::default());
        settings.ensemble = Some(ensemble);
        let (mut audio, mut notes) = (vec![0.0; signal::samples(SECONDS + 0.5)], Vec::new());
        for (index, part) in
            voices::chorale(ensemble.instruments(), SECONDS, random).into_iter().enumerate()
        {
            let (instrument, mut part) = (ensemble.instruments()[index], part.playable(SECONDS));
            part.notes.retain(|note| instrument.notes().contains(&(note.pitch as u8)));
            voices::articulate(&mut part, random);
            let sound = synth.play(instrument.program(), &part, SECONDS + 0.5, fourier);
            signal::mix(&mut audio, 0, &sound, 1.0 / signal::rms(&sound));
            notes.extend(part.notes.iter().map(|note| Note {
                onset_seconds: note.onset.into(),
                end_seconds: note.release.into(),
                note: note.pitch as u8,
                velocity: note.velocity as u8,
                channel: settings.channel_of(index),
            }));
        }
        studio.record(&format!("quartet_{names}"), &audio, fourier)?;
        write_parts(
            &folder.join(format!("quartet_{names}.mid")),
            &notes,
            Tempo::default(),
            names,
            &settings,
        )?;
    }
    Ok(())
}
