//! The source material: pianos, rooms, noises and music.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::interference::Interference;
use crate::piano::Piano;
use crate::random::Random;
use crate::recordings::Recording;
use crate::score::Score;
use crate::signal::{self, Fourier};

/// Each corpus, and its share of the clips.
const CORPORA: [(&str, f32); 3] =
    [("piano-midi-de", 0.42), ("giantmidi-sample", 0.5), ("pop909", 0.08)];
/// This corpus has no key releases: its notes last as long as the pedal holds them.
const WITHOUT_RELEASES: &str = "giantmidi-sample";
const KINDS: [&str; 6] = ["mid", "flac", "mp3", "ogg", "opus", "wav"];
/// One piece, room and noise in this many is kept out of training.
const HELD_OUT_EVERY: usize = 10;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Split {
    Training,
    Validation,
    #[value(skip)]
    All,
}

pub struct Corpus {
    pub share: f32,
    pub pieces: Vec<Score>,
}

pub struct Library {
    pub pianos: Vec<Piano>,
    /// Impulse responses, each trimmed to start with its direct sound.
    pub rooms: Vec<Vec<f32>>,
    /// Each noise with its file name, which starts with its kind.
    pub noises: Vec<(String, Vec<f32>)>,
    pub corpora: Vec<Corpus>,
    pub recordings: Vec<Recording>,
    pub interference: Option<Interference>,
}

impl Library {
    pub fn load(
        data: &Path,
        split: Split,
        pianos: Vec<Piano>,
        fourier: &mut Fourier,
    ) -> Result<Self> {
        let rooms =
            files(&data.join("rooms"), split)?.into_iter().map(|path| load_room(&path, fourier));
        let rooms = rooms.collect::<Result<_>>()?;
        let noises = files(&data.join("noise"), split)?.into_iter().map(|path| {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            Ok((name, signal::load(&path, fourier)?))
        });
        Ok(Self {
            pianos,
            rooms,
            noises: noises.collect::<Result<_>>()?,
            corpora: load_corpora(data, split)?,
            recordings: Vec::new(),
            interference: None,
        })
    }

    /// Returns the index of a random recording, drawn by its weight.
    pub fn pick_recording(&self, random: &mut Random) -> usize {
        let indices: Vec<_> = (0..self.recordings.len()).collect();
        *random.pick_weighted(&indices, |index| self.recordings[*index].weight())
    }

    pub fn pick_piano(&self, random: &mut Random) -> &Piano {
        random.pick_weighted(&self.pianos, |piano| (piano.samples.len() as f32).sqrt())
    }

    pub fn noises_named(&self, prefix: &str) -> Vec<&[f32]> {
        let named = self.noises.iter().filter(|(name, _)| name.starts_with(prefix));
        named.map(|(_, audio)| audio.as_slice()).collect()
    }
}

pub fn load_corpora(data: &Path, split: Split) -> Result<Vec<Corpus>> {
    let load = |(name, share): (&str, f32)| {
        let paths = files(&data.join("midi").join(name), split)?;
        let lacks_releases = name == WITHOUT_RELEASES;
        let pieces = paths.iter().map(|path| Ok(Score { lacks_releases, ..Score::read(path)? }));
        Ok(Corpus { share, pieces: pieces.collect::<Result<_>>()? })
    };
    CORPORA.into_iter().map(load).collect()
}

pub fn load_room(path: &Path, fourier: &mut Fourier) -> Result<Vec<f32>> {
    let mut room = signal::load(path, fourier)?;
    let peak = signal::peak(&room);
    let direct = room.iter().position(|x| x.abs() > 0.4 * peak).unwrap_or(0);
    room.drain(..direct.saturating_sub(8));
    Ok(room)
}

pub fn files(folder: &Path, split: Split) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|kind| KINDS.iter().any(|k| kind == *k)));
    paths.sort();
    let held_out = |index: usize| index % HELD_OUT_EVERY == 4;
    let chosen = paths.into_iter().enumerate().filter(|(index, _)| {
        split == Split::All || held_out(*index) == (split == Split::Validation)
    });
    let chosen: Vec<_> = chosen.map(|(_, path)| path).collect();
    ensure!(!chosen.is_empty(), "{}: too few files", folder.display());
    Ok(chosen)
}
