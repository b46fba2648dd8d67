//! Turns a dry clip into a recording: adds interference, a room, a loudspeaker, noise and effects,
//! and sets the level.

use anyhow::Result;

use crate::clip::{Clip, Origin};
use crate::library::Library;
use crate::loudspeaker::Loudspeaker;
use crate::random::Random;
use crate::signal::{Fourier, gain, mix, samples, scale};
use crate::{effects, record};

pub const ROOM_SHARE: f32 = 0.85;
const LOUDSPEAKER_SHARE: f32 = 0.3;
const INTERFERENCE_SHARE: f32 = 0.56;
/// The lower share for sparse clips and those with a loudspeaker. A lone note is easy to detect in
/// interference, and is more useful with its faintest partials unmasked. A clip with a loudspeaker
/// is hard enough already.
const RARE_INTERFERENCE_SHARE: f32 = 0.2;
const CHORUS_SHARE: f32 = 0.06;
/// The range of the interference's level, relative to the piano's.
const INTERFERENCE_DB: (f32, f32) = (-11.0, 3.0);

impl Clip {
    /// Returns the clip as a microphone would record it. The audio must be at unit loudness.
    /// Interference, the loudspeaker and effects are added only if the library has interference.
    pub fn recorded(
        mut self,
        room_share: f32,
        library: &Library,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Result<Self> {
        let is_augmented = library.interference.is_some();
        let synth = library.interference.as_ref().map(|interference| &interference.synth);
        let loudspeaker = (synth.filter(|_| random.chance(LOUDSPEAKER_SHARE)))
            .map(|synth| Loudspeaker::new(synth, &library.rooms, random));
        let is_rarely_disturbed = self.is_sparse() || loudspeaker.is_some();
        let share = if is_rarely_disturbed { RARE_INTERFERENCE_SHARE } else { INTERFERENCE_SHARE };
        let interference = library.interference.as_ref().filter(|_| random.chance(share));
        let mut interference = interference.map(|interference| {
            interference.sound(&self.score, &library.corpora, self.seconds(), random, fourier)
        });
        let interference_gain = gain(random.between(INTERFERENCE_DB.0, INTERFERENCE_DB.1));
        let mut alone = (!matches!(self.origin, Origin::Rendered)).then(|| self.audio.clone());
        if is_augmented && random.chance(CHORUS_SHARE) {
            effects::chorus(&mut self.audio, random);
            self.levels_db.fill(f32::NAN);
        }
        // Half of the time the interference is in the piano's room, and otherwise it stays dry.
        if let Some(sound) = interference.take_if(|_| random.chance(0.5)) {
            mix(&mut self.audio, 0, &sound, interference_gain);
        }
        let room = if is_augmented && random.chance(0.12) {
            Some((effects::hall(random), random.between(0.3, 0.62)))
        } else if random.chance(room_share) {
            Some((random.pick(&library.rooms).clone(), random.between(0.15, 1.0)))
        } else {
            None
        };
        if let Some((room, wet)) = room {
            let sounds = alone.iter_mut().chain([&mut self.audio]);
            sounds.for_each(|audio| record::reverberate(audio, &room, wet, fourier));
        }
        interference.inspect(|sound| mix(&mut self.audio, 0, sound, interference_gain));
        if let Some(loudspeaker) = loudspeaker {
            self.sent = Some(loudspeaker.add_to(&mut self.audio, random, fourier)?);
        }
        self.add_noise(library, random);
        if is_augmented {
            self.add_effects(random)?;
        }
        if random.chance(0.3) {
            let quiet_until = self.score.notes.first().map_or(4.0, |note| note.onset);
            let silent = samples(random.between(0.0, quiet_until));
            self.audio.iter_mut().take(silent).for_each(|x| *x = 0.0);
        }
        let loudness_db = random.between(-55.0, -18.0);
        alone.iter_mut().chain([&mut self.audio]).for_each(|audio| scale(audio, gain(loudness_db)));
        self.piano_alone = alone;
        self.levels_db.iter_mut().for_each(|level_db| *level_db += loudness_db);
        Ok(self)
    }

    fn add_noise(&mut self, library: &Library, random: &mut Random) {
        // The other clips stay as clean as a digital piano's line output.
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
        let (has_tremolo, is_voice_message) = (random.chance(0.05), random.chance(0.09));
        let is_compressed = is_voice_message || random.chance(0.04);
        if has_tremolo {
            effects::tremolo(&mut self.audio, random);
        }
        if is_voice_message {
            effects::cut_bass(&mut self.audio, random.log_between(80.0, 350.0));
        }
        if is_compressed {
            effects::compress(&mut self.audio, random);
        }
        if is_voice_message || random.chance(0.02) {
            effects::encode(&mut self.audio, random)?;
        }
        if has_tremolo || is_compressed {
            self.levels_db.fill(f32::NAN);
        }
        Ok(())
    }
}
