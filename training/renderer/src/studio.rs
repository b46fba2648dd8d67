//! Records a dry clip: its company, the room, the loudspeaker, the noises, the effects and the level.

use anyhow::Result;

use crate::clip::Clip;
use crate::library::Library;
use crate::loudspeaker::Loudspeaker;
use crate::random::Random;
use crate::signal::{Fourier, gain, mix, samples, scale};
use crate::{effects, record};

pub const ROOM_SHARE: f32 = 0.85;
const LOUDSPEAKER_SHARE: f32 = 0.3;
const COMPANY_SHARE: f32 = 0.56;
/// A lone note is easy to hear in company. It teaches more when its faintest partials lie bare.
/// A clip with a loudspeaker is hard enough already, and gets this share too.
const RARE_COMPANY_SHARE: f32 = 0.2;
const CHORUS_SHARE: f32 = 0.06;
/// Against the piano's loudness.
const COMPANY_DB: (f32, f32) = (-11.0, 3.0);

impl Clip {
    /// The audio is at unit loudness before. Company and effects come only with a library that has company.
    pub fn recorded(
        mut self,
        room_share: f32,
        library: &Library,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Result<Self> {
        let is_rough = library.company.is_some();
        let synth = library.company.as_ref().map(|company| &company.synth);
        let loudspeaker = (synth.filter(|_| random.chance(LOUDSPEAKER_SHARE)))
            .map(|synth| Loudspeaker::new(synth, &library.rooms, random));
        let is_rarely_joined = self.is_sparse() || loudspeaker.is_some();
        let share = if is_rarely_joined { RARE_COMPANY_SHARE } else { COMPANY_SHARE };
        let company = library.company.as_ref().filter(|_| random.chance(share));
        let mut company = company.map(|company| {
            company.sound(&self.score, &library.corpora, self.seconds(), random, fourier)
        });
        let company_gain = gain(random.between(COMPANY_DB.0, COMPANY_DB.1));
        if is_rough && random.chance(CHORUS_SHARE) {
            effects::chorus(&mut self.audio, random);
            self.levels_db.fill(f32::NAN);
        }
        // Half of it is in the piano's room, and half close to the microphone.
        if let Some(sound) = company.take_if(|_| random.chance(0.5)) {
            mix(&mut self.audio, 0, &sound, company_gain);
        }
        if is_rough && random.chance(0.12) {
            let (hall, wet) = (effects::hall(random), random.between(0.3, 0.62));
            record::reverberate(&mut self.audio, &hall, wet, fourier);
        } else if random.chance(room_share) {
            let (room, wet) = (random.pick(&library.rooms), random.between(0.15, 1.0));
            record::reverberate(&mut self.audio, room, wet, fourier);
        }
        company.inspect(|sound| mix(&mut self.audio, 0, sound, company_gain));
        if let Some(loudspeaker) = loudspeaker {
            loudspeaker.add_to(&mut self.audio, random, fourier)?;
        }
        self.add_noise(library, random);
        if is_rough {
            self.add_effects(random)?;
        }
        if random.chance(0.3) {
            let quiet_until = self.score.notes.first().map_or(4.0, |note| note.onset);
            let silent = samples(random.between(0.0, quiet_until));
            self.audio.iter_mut().take(silent).for_each(|x| *x = 0.0);
        }
        let loudness_db = random.between(-55.0, -18.0);
        scale(&mut self.audio, gain(loudness_db));
        self.levels_db.iter_mut().for_each(|level_db| *level_db += loudness_db);
        Ok(self)
    }

    fn add_noise(&mut self, library: &Library, random: &mut Random) {
        // The rest are as clean as a digital piano's line output.
        if random.chance(0.92) {
            record::add_noises(&mut self.audio, 2.0, 0.0, library, random);
            record::add_hiss(&mut self.audio, random.between(-70.0, -25.0), random);
        }
        if random.chance(0.08) {
            record::add_hum(&mut self.audio, random.between(-40.0, -3.0), random);
        }
        if random.chance(0.05) {
            record::clip(&mut self.audio, random.between(2.0, 9.0));
        }
    }

    fn add_effects(&mut self, random: &mut Random) -> Result<()> {
        let (has_tremolo, is_message) = (random.chance(0.05), random.chance(0.09));
        let is_compressed = is_message || random.chance(0.04);
        if has_tremolo {
            effects::tremolo(&mut self.audio, random);
        }
        if is_message {
            effects::cut_bass(&mut self.audio, random.log_between(80.0, 350.0));
        }
        if is_compressed {
            effects::compress(&mut self.audio, random);
        }
        if is_message || random.chance(0.02) {
            effects::encode(&mut self.audio, random)?;
        }
        if has_tremolo || is_compressed {
            self.levels_db.fill(f32::NAN);
        }
        Ok(())
    }
}
