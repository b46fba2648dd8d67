//! Makes the sounds that interfere with a piano: voices, other instruments, drums and clicks. None
//! of them is labelled as notes.

mod percussion;
mod players;
mod singer;

use std::path::Path;

use anyhow::{Result, ensure};

use crate::effects;
use crate::library::{Corpus, Split, files};
use crate::piano::Piano;
use crate::play::Voicing;
use crate::random::Random;
use crate::score::Score;
use crate::signal::{self, Fourier, at_speed, gain, mix, rms, samples};
use crate::soundfont::Synth;
use percussion::Kit;
use players::Players;

/// These files are reserved for measuring, so training must never use them.
const HELD_OUT: [&str; 6] = [
    "singing_vocadito-10",
    "speech_librivox-aesop-es",
    "drums_breakbeat",
    "drums_tabla",
    "instrument_garner_violin-bach-bwv1002-7",
    "instrument_commons_guitar-el-noi-de-la-mare",
];
/// General MIDI's two choirs.
const CHOIRS: [u8; 2] = [52, 53];

#[derive(Clone, Copy)]
enum Kind {
    Speech,
    SynthesisedSpeech,
    RecordedSinging,
    SynthesisedSinging,
    Choir,
    RecordedInstrument,
    Bass,
    Soloist,
    Ensemble,
    RecordedDrums,
    SampledDrums,
    Click,
}

/// How often each kind is drawn. Voices and instruments are the most like notes, so they lead.
const SHARES: [(Kind, f32); 12] = [
    (Kind::Speech, 0.19),
    (Kind::SynthesisedSpeech, 0.04),
    (Kind::RecordedSinging, 0.18),
    (Kind::SynthesisedSinging, 0.1),
    (Kind::Choir, 0.01),
    (Kind::RecordedInstrument, 0.17),
    (Kind::Bass, 0.07),
    (Kind::Soloist, 0.05),
    (Kind::Ensemble, 0.1),
    (Kind::RecordedDrums, 0.01),
    (Kind::SampledDrums, 0.03),
    (Kind::Click, 0.05),
];

pub struct Interference {
    speech: Vec<Vec<f32>>,
    singing: Vec<Vec<f32>>,
    instruments: Vec<Vec<f32>>,
    drums: Vec<Vec<f32>>,
    choirs: Vec<Piano>,
    kit: Kit,
    players: Players,
    /// The synth that a `Loudspeaker` plays.
    pub synth: Synth,
}

impl Interference {
    pub fn load(data: &Path, synth: &Synth, fourier: &mut Fourier) -> Result<Self> {
        let mut paths = files(&data.join("interference"), Split::All)?;
        paths.extend(files(&data.join("noise"), Split::Training)?);
        let mut named = |kind: &str| -> Result<Vec<Vec<f32>>> {
            let chosen = paths.iter().filter(|path| {
                let name = path.file_stem().unwrap_or_default().to_string_lossy();
                name.starts_with(kind) && !HELD_OUT.contains(&name.as_ref())
            });
            let sounds: Vec<_> =
                chosen.map(|path| signal::load(path, fourier)).collect::<Result<_>>()?;
            ensure!(!sounds.is_empty(), "{}: interference/ has no {kind}_ file", data.display());
            Ok(sounds)
        };
        Ok(Self {
            speech: named("speech")?,
            singing: named("singing")?,
            instruments: named("instrument")?,
            drums: named("drums")?,
            choirs: CHOIRS.map(|choir| Piano::from_soundfont(synth, choir, 6, fourier)).into(),
            kit: Kit::new(synth, fourier),
            players: Players::new(synth, fourier),
            synth: synth.clone(),
        })
    }

    /// Returns one random kind of interference at unit loudness. Some double notes of `piano`.
    pub fn sound(
        &self,
        piano: &Score,
        corpora: &[Corpus],
        seconds: f32,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Vec<f32> {
        let mut audio = match random.pick_weighted(&SHARES, |(_, share)| *share).0 {
            Kind::Speech => spliced(&self.speech, (0.5, 1.5), seconds, random),
            Kind::SynthesisedSpeech => {
                singer::sing(&singer::syllables(seconds, random), seconds, random)
            }
            Kind::RecordedSinging => spliced(&self.singing, (0.55, 1.4), seconds, random),
            Kind::RecordedInstrument => spliced(&self.instruments, (0.65, 1.4), seconds, random),
            Kind::Bass => self.players.bass(piano, seconds, random, fourier),
            Kind::Soloist => self.players.soloist(piano, seconds, random, fourier),
            Kind::Ensemble => self.players.ensemble(corpora, seconds, random),
            Kind::RecordedDrums => spliced(&self.drums, (0.6, 1.8), seconds, random),
            Kind::SynthesisedSinging => {
                singer::sing(&singer::melody(piano, seconds, random), seconds, random)
            }
            Kind::Choir => {
                let melody = singer::melody(piano, seconds, random);
                Voicing::plain().play(random.pick(&self.choirs), &melody, seconds, random)
            }
            Kind::SampledDrums => self.kit.groove(seconds, random),
            Kind::Click => self.kit.click(seconds, random),
        };
        // A voice close to a microphone has strong bass, in the range of the piano's notes.
        let bass_gain = gain(random.between(-6.0, 16.0));
        effects::shelve(&mut audio, random.log_between(120.0, 500.0), bass_gain);
        audio
    }
}

/// Joins random excerpts of `sounds`, each at a random speed and level, with pauses between them.
fn spliced(sounds: &[Vec<f32>], speeds: (f32, f32), seconds: f32, random: &mut Random) -> Vec<f32> {
    const FADE_SECONDS: f32 = 0.03;
    let (mut audio, mut time) = (vec![0.0; samples(seconds)], random.exponential(0.5));
    while time < seconds {
        let sound = random.pick_weighted(sounds, |sound| (sound.len() as f32).sqrt());
        let (speed, length) = (random.log_between(speeds.0, speeds.1), random.between(2.0, 7.0));
        let start = random.index(sound.len().saturating_sub(samples(length * speed)).max(1));
        let mut part: Vec<f32> = at_speed(&sound[start..], speed).take(samples(length)).collect();
        let (last, fade) = (part.len(), samples(FADE_SECONDS) as f32);
        for (n, sample) in part.iter_mut().enumerate() {
            *sample *= (n.min(last - n) as f32 / fade).min(1.0);
        }
        mix(&mut audio, samples(time), &part, gain(random.normal(3.0)) / rms(sound));
        time += last as f32 / signal::RATE + 0.05 + random.exponential(0.3);
    }
    audio
}
