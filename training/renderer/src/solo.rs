//! The piano clips: rendered, or mixed from recordings.

use crate::clip::{Clip, ROOM_SHARE};
use crate::library::Library;
use crate::play::Voicing;
use crate::random::Random;
use crate::recordings::Recording;
use crate::score::{Note, Score};
use crate::signal::{Fourier, gain, mix, normalise, samples};
use crate::{compose, record, sympathy};

const LATEST_CUT_SECONDS: f32 = 2.0;
const SPARSE_NOTES_PER_SECOND: f32 = 4.0;
/// With many more, the ConvNet learns its labeller's mistakes, above all in octaves.
const RECORDED_SHARE: f32 = 0.3;
/// A recording is in a room already.
const SECOND_ROOM_SHARE: f32 = 0.6;

impl Clip {
    pub fn render(library: &Library, seed: u64, seconds: f32, fourier: &mut Fourier) -> Self {
        let random = &mut Random::new(seed);
        let is_real = !library.recordings.is_empty() && random.chance(RECORDED_SHARE);
        let spare = if is_real || random.chance(0.45) { LATEST_CUT_SECONDS } else { 0.0 };
        let play = if is_real { Self::mixed } else { Self::played };
        let mut clip = play(library, seconds + spare, random, fourier);
        if spare > 0.0 {
            clip.cut_in(seconds, random);
        }
        clip
    }

    /// A transport may start anywhere, on a note too. Strings that already ring were not struck then.
    fn cut_in(&mut self, seconds: f32, random: &mut Random) {
        let anywhere = random.between(0.6, 0.95) * LATEST_CUT_SECONDS;
        let mut onsets = self.score.notes.iter().map(|note| note.onset);
        let on_a_note = match random.index(10) {
            0 => onsets.next(),
            1 | 2 => onsets.rfind(|onset| *onset < anywhere),
            _ => None,
        };
        let start = on_a_note.map_or(anywhere, |onset| onset + random.between(-0.01, 0.005));
        let start = start.clamp(0.0, 0.95 * LATEST_CUT_SECONDS);
        self.audio = self.audio[samples(start)..][..samples(seconds)].to_vec();
        self.score.cut(start, seconds);
    }

    fn played(library: &Library, seconds: f32, random: &mut Random, fourier: &mut Fourier) -> Self {
        let (audio, score, amplitudes) = Self::dry(library, seconds, random, fourier);
        // A digital piano's line output hides nothing of a lone note, not even its release.
        let is_sparse = (score.notes.len() as f32) < SPARSE_NOTES_PER_SECOND * seconds;
        let room_share = if is_sparse { 0.55 } else { ROOM_SHARE };
        Self::recorded(audio, score, amplitudes, room_share, library, random, fourier)
    }

    /// One to three real pianos at once, or some of them with a rendered one. Their levels are unknown.
    fn mixed(library: &Library, seconds: f32, random: &mut Random, fourier: &mut Fourier) -> Self {
        let (mut audio, mut score) = (vec![0.0; samples(seconds)], Score::default());
        for layer in 0..*random.pick(&[1, 2, 2, 2, 2, 3]) {
            let (sound, part) = if layer == 1 && random.chance(0.4) {
                let (sound, part, _) = Self::dry(library, seconds, random, fourier);
                (sound, part)
            } else {
                random
                    .pick_weighted(&library.recordings, Recording::weight)
                    .excerpt(seconds, random)
            };
            mix(&mut audio, 0, &sound, gain(random.normal(3.0)));
            score
                .notes
                .extend(part.notes.iter().map(|note| Note { release: note.damped, ..*note }));
        }
        let score = score.playable(seconds);
        normalise(&mut audio);
        let unknown = vec![f32::NAN; score.notes.len()];
        Self::recorded(audio, score, unknown, SECOND_ROOM_SHARE, library, random, fourier)
    }

    /// At unit loudness, with each note's amplitude in it.
    fn dry(
        library: &Library,
        seconds: f32,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> (Vec<f32>, Score, Vec<f32>) {
        let only_noise = random.chance(0.025);
        let score = if only_noise {
            Score::default()
        } else {
            compose::training_score(&library.corpora, seconds, random)
        };
        let piano = library.pick_piano(random);
        let voicing = Voicing::varied(seconds, random);
        let mut audio = voicing.play(piano, &score, seconds, random);
        if !score.pedal.is_empty() && random.chance(0.5) {
            sympathy::add(&mut audio, &score.pedal, (piano, &voicing), random, fourier);
        }
        let to_unit = normalise(&mut audio);

        record::add_action(&mut audio, &score, library, random);
        if only_noise {
            record::add_noises(&mut audio, 12.0, 20.0, library, random);
        }
        let amplitudes = score.notes.iter().map(|note| voicing.amplitude(note) * to_unit).collect();
        (audio, score, amplitudes)
    }
}
