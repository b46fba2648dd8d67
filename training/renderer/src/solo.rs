//! Makes the piano clips: rendered from samples, cut from a recording, or mixed from several.

use anyhow::Result;

use crate::clip::{Clip, Origin};
use crate::engine::{FRAMES_PER_SECOND, SentNote};
use crate::library::Library;
use crate::play::Voicing;
use crate::random::Random;
use crate::score::{Note, Score};
use crate::signal::{Fourier, gain, mix, normalise, samples};
use crate::studio::ROOM_SHARE;
use crate::{compose, record, resonance};

const LATEST_CUT_SECONDS: f32 = 2.0;
/// The share of rendered clips that have no piano.
const NO_PIANO_SHARE: f32 = 0.07;
/// The share of rendered clips that drill the lowest keys and long notes.
const BASS_AND_HELD_SHARE: f32 = 0.08;
/// The share of rendered pianos whose strings have drifted apart within each key.
const DETUNED_UNISON_SHARE: f32 = 0.2;
/// The share of recordings that get a room. It is low, because they were made in one already.
const SECOND_ROOM_SHARE: f32 = 0.3;
/// The shares of all clips that are one recording and a mix, if the library has recordings. The
/// rest are rendered. Only a single recording shows real touch and pedalling, and mixes make dense
/// music out of playing that was easy to label.
const RECORDED_SHARE: f32 = 0.45;
const MIXED_SHARE: f32 = 0.08;

impl Clip {
    pub fn render(
        library: &Library,
        seed: u64,
        seconds: f32,
        fourier: &mut Fourier,
    ) -> Result<Self> {
        let random = &mut Random::new(seed);
        let draw = if library.recordings.is_empty() { 1.0 } else { random.between(0.0, 1.0) };
        if draw < RECORDED_SHARE + MIXED_SHARE {
            let clip = if draw < RECORDED_SHARE {
                Self::excerpt(library, seconds, random)
            } else {
                Self::mixed(library, seconds, random, fourier)
            };
            return clip.recorded(SECOND_ROOM_SHARE, library, random, fourier);
        }
        let spare = if random.chance(0.45) { LATEST_CUT_SECONDS } else { 0.0 };
        let clip = if random.chance(NO_PIANO_SHARE) {
            Self::no_piano(library, seconds + spare, random, fourier)
        } else {
            Self::played(library, seconds + spare, random, fourier)
        };
        // Sparse clips are more often dry, like a digital piano's line output, which exposes every
        // detail of a note and its release.
        let room_share = if clip.is_sparse() { 0.55 } else { ROOM_SHARE };
        let mut clip = clip.recorded(room_share, library, random, fourier)?;
        if spare > 0.0 {
            clip.cut_in(seconds, random);
        }
        Ok(clip)
    }

    /// Cuts the clip so that it starts in the middle of the playing or on a note, as playback may.
    /// Notes that already ring are not labelled as struck.
    fn cut_in(&mut self, seconds: f32, random: &mut Random) {
        let anywhere = random.between(0.6, 0.95) * LATEST_CUT_SECONDS;
        let mut onsets = self.score.notes.iter().map(|note| note.onset);
        let on_a_note = match random.index(10) {
            0..=3 => onsets.next(),
            4 | 5 => onsets.rfind(|onset| *onset < anywhere),
            _ => None,
        };
        let start = on_a_note.map_or(anywhere, |onset| onset + random.between(-0.006, 0.004));
        let start = start.clamp(0.0, 0.95 * LATEST_CUT_SECONDS);
        self.audio = self.audio[samples(start)..][..samples(seconds)].to_vec();
        self.score.cut(start, seconds);
        let skipped = (f64::from(start) * FRAMES_PER_SECOND).round() as u64;
        let moved = |(note, end): (SentNote, u64)| {
            let frame = note.frame.checked_sub(skipped)?;
            Some((SentNote { frame, ..note }, end.saturating_sub(skipped)))
        };
        self.sent = self.sent.take().map(|sent| sent.into_iter().filter_map(moved).collect());
    }

    fn excerpt(library: &Library, seconds: f32, random: &mut Random) -> Self {
        let index = library.pick_recording(random);
        let (mut audio, score) =
            library.recordings[index].excerpt(seconds, random.integer(-3, 3), random);
        let gains = vec![normalise(&mut audio); score.notes.len()];
        Self::dry(audio, score, &gains, Origin::Recording(index))
    }

    /// Mixes two or three pianos. All are recordings, except that one may be rendered.
    fn mixed(library: &Library, seconds: f32, random: &mut Random, fourier: &mut Fourier) -> Self {
        let (mut audio, mut score) = (vec![0.0; samples(seconds)], Score::default());
        for layer in 0..*random.pick(&[2, 2, 2, 3]) {
            let (mut sound, part) = if layer == 1 && random.chance(0.3) {
                let clip = Self::played(library, seconds, random, fourier);
                (clip.audio, clip.score)
            } else {
                let recording = &library.recordings[library.pick_recording(random)];
                recording.excerpt(seconds, random.integer(-7, 6), random)
            };
            normalise(&mut sound);
            mix(&mut audio, 0, &sound, gain(random.normal(2.5)));
            let notes = part.notes.iter().map(|note| Note { release: note.damped, ..*note });
            score.notes.extend(notes);
        }
        let score = score.on_one_keyboard();
        normalise(&mut audio);
        let unknown = vec![f32::NAN; score.notes.len()];
        Self::dry(audio, score, &unknown, Origin::Mix)
    }

    fn no_piano(
        library: &Library,
        seconds: f32,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Self {
        let mut audio = vec![0.0; samples(seconds)];
        match library.interference.as_ref().filter(|_| random.chance(0.75)) {
            Some(interference) => {
                audio = interference.sound(
                    &Score::default(),
                    &library.corpora,
                    seconds,
                    random,
                    fourier,
                )
            }
            None => record::add_noises(&mut audio, 12.0, 20.0, library, random),
        }
        Self::dry(audio, Score::default(), &[], Origin::Rendered)
    }

    fn played(library: &Library, seconds: f32, random: &mut Random, fourier: &mut Fourier) -> Self {
        let is_augmented = library.interference.is_some();
        let score = if is_augmented && random.chance(BASS_AND_HELD_SHARE) {
            compose::bass_and_held_notes(seconds, random)
        } else {
            compose::training_score(&library.corpora, seconds, random)
        };
        let piano = library.pick_piano(random);
        let mut voicing = Voicing::varied(seconds, random);
        if is_augmented && random.chance(DETUNED_UNISON_SHARE) {
            voicing.detune_unisons(random);
        }
        let mut audio = voicing.play(piano, &score, seconds, random);
        if !score.pedal.is_empty() && random.chance(0.7) {
            resonance::add(&mut audio, &score.pedal, (piano, &voicing), random, fourier);
        }
        let to_unit = normalise(&mut audio);
        record::add_action(&mut audio, &score, library, random);
        let amplitudes: Vec<_> =
            score.notes.iter().map(|note| voicing.amplitude(note) * to_unit).collect();
        Self::dry(audio, score, &amplitudes, Origin::Rendered)
    }
}
