//! Simulates a synth that Overhear plays from the piano, and that the microphone picks up.
//!
//! The synth plays the notes that the engine really sends in Live timing, with their delays and
//! mistakes. None of them is labelled as a note of the clip.

mod oscillators;

use std::ops::RangeInclusive;

use anyhow::Result;
use overhear_engine::{Decoder, Event, Settings, Timing, Transcriber};

use crate::engine::{FRAMES_PER_SECOND, SentNote, bare_setup};
use crate::random::Random;
use crate::score::{LOWEST_PITCH, Note, Score};
use crate::signal::{Fourier, RATE, gain, mix, normalise, scale};
use crate::soundfont::Synth;
use crate::{effects, record};
use oscillators::Patch;

/// Families of General MIDI programs, counted from 0, and how often each is drawn.
const FAMILIES: [(RangeInclusive<u8>, f32); 11] = [
    (0..=7, 0.3),    // Pianos, harpsichord and clavinet
    (4..=5, 1.4),    // Electric pianos
    (8..=13, 1.0),   // Tuned percussion
    (16..=23, 1.8),  // Organs
    (24..=31, 0.5),  // Guitars
    (32..=39, 0.8),  // Basses
    (40..=46, 0.4),  // Solo strings
    (48..=54, 1.8),  // String sections and choirs
    (56..=79, 0.7),  // Brass and woodwind
    (80..=87, 1.0),  // Synth leads
    (88..=103, 1.0), // Synth pads
];
/// The share of synths that are made of oscillators, and not of the SoundFont's samples.
const OSCILLATOR_SHARE: f32 = 0.28;
/// The synth's transposition in semitones, and how often each is drawn.
const SHIFTS: [(i32, f32); 11] = [
    (0, 4.2),
    (12, 1.7),
    (-12, 1.7),
    (7, 0.5),
    (-5, 0.2),
    (5, 0.2),
    (-7, 0.2),
    (19, 0.15),
    (24, 0.25),
    (-24, 0.25),
    (4, 0.1),
];
/// The share of transpositions that are set in Overhear, which then knows them, and not on the synth.
const KNOWN_SHIFT_SHARE: f32 = 0.55;
/// The share of clips in which the engine's input includes the synth, so that notes feed back.
const FEEDBACK_SHARE: f32 = 0.25;
/// The level at which a clip of unit loudness is given to the engine.
const INPUT_DBFS: f32 = -30.0;

enum Sound {
    Program(u8),
    Oscillators(Box<Patch>),
}

pub struct Loudspeaker<'a> {
    synth: &'a Synth,
    sound: Sound,
    shift: i32,
    is_shift_known: bool,
    /// The delay of the host's buffers and of the path through the air.
    delay_seconds: f32,
    room: &'a [f32],
    wet: f32,
    lowest_hz: f32,
    /// The synth's loudness relative to the piano's.
    level_db: f32,
    /// The share of notes that outlast the piano's, as when feedback keeps a note on. Without them,
    /// a net would learn to end a note when the synth stops, which in a real loop it never does.
    stuck_share: f32,
    /// The mean time by which those notes outlast the piano's.
    stuck_seconds: f32,
}

impl<'a> Loudspeaker<'a> {
    pub fn new(synth: &'a Synth, rooms: &'a [Vec<f32>], random: &mut Random) -> Self {
        let sound = if random.chance(OSCILLATOR_SHARE) {
            Sound::Oscillators(Patch::new(random).into())
        } else {
            let (programs, _) = random.pick_weighted(&FAMILIES, |(_, share)| *share);
            Sound::Program(programs.start() + random.index(programs.len()) as u8)
        };
        let (softest_db, loudest_db) = if random.chance(0.1) { (2.0, 10.0) } else { (-14.0, 2.0) };
        Self {
            synth,
            sound,
            shift: random.pick_weighted(&SHIFTS, |(_, share)| *share).0,
            is_shift_known: random.chance(KNOWN_SHIFT_SHARE),
            delay_seconds: random.log_between(0.005, 0.045),
            room: random.pick::<Vec<f32>>(rooms),
            wet: random.between(0.3, 1.0),
            lowest_hz: random.log_between(20.0, 160.0),
            level_db: random.between(softest_db, loudest_db),
            stuck_share: random.between(-0.1, 0.8),
            stuck_seconds: random.log_between(0.2, 2.0),
        }
    }

    /// Adds the synth to `audio`, in which the piano has unit loudness. Returns the notes that
    /// were sent to it, each with the frame of its end.
    pub fn add_to(
        &self,
        audio: &mut [f32],
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Result<Vec<(SentNote, u64)>> {
        let mut input = audio.to_vec();
        if random.chance(FEEDBACK_SHARE) {
            self.play_back(audio, &mut input, random, fourier)?;
        }
        self.play_back(&input, audio, random, fourier)
    }

    /// Transcribes `input`, and adds the loudspeaker's rendering of those notes to `out`.
    fn play_back(
        &self,
        input: &[f32],
        out: &mut [f32],
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Result<Vec<(SentNote, u64)>> {
        let mut part = sent_live(input)?;
        for note in &mut part.notes {
            if random.chance(self.stuck_share) {
                note.release += random.exponential(self.stuck_seconds);
            }
        }
        let sent = part.notes.iter().map(|note| self.as_sent(note)).collect();
        part.move_times(|time| time + self.delay_seconds);
        part.notes.iter_mut().for_each(|note| note.pitch += self.shift);
        let seconds = input.len() as f32 / RATE;
        let part = part.playable(seconds);
        // Normalising only one or two short notes to unit loudness would make them far too loud.
        if part.notes.len() < 3 {
            return Ok(sent);
        }
        let mut sound = match &self.sound {
            Sound::Program(program) => self.synth.play(*program, &part, seconds, fourier),
            Sound::Oscillators(patch) => patch.play(&part, seconds, random),
        };
        effects::cut_bass(&mut sound, self.lowest_hz);
        record::reverberate(&mut sound, self.room, self.wet, fourier);
        normalise(&mut sound);
        mix(out, 0, &sound, gain(self.level_db));
        Ok(sent)
    }

    fn as_sent(&self, note: &Note) -> (SentNote, u64) {
        // A note is sent just after the end of the frame that decided it.
        let frame = |time: f32| ((f64::from(time) * FRAMES_PER_SECOND) as u64).saturating_sub(1);
        let transposition = if self.is_shift_known { self.shift as isize } else { 0 };
        let key = (note.pitch - LOWEST_PITCH) as usize;
        (SentNote { frame: frame(note.onset), key, transposition }, frame(note.release))
    }
}

/// Returns the notes that Live timing sends for audio of unit loudness, at the times of sending.
/// It uses the shipped ConvNet alone, so that the clips depend on no prior and no note model.
fn sent_live(audio: &[f32]) -> Result<Score> {
    let mut settings = Settings::default();
    (settings.timing, settings.decoder) = (Timing::Live, Decoder::Threshold);
    let (mut input, mut events) = (audio.to_vec(), Vec::<Event>::new());
    scale(&mut input, gain(INPUT_DBFS));
    let mut engine = Transcriber::new(RATE as u32, 1, settings)?;
    engine.set_setup(bare_setup())?;
    engine.process(&input, &mut events)?;
    engine.finish(&mut events)?;
    let mut part = Score::default();
    for event in events {
        let (time, pitch) = (event.sample as f32 / RATE, i32::from(event.note));
        if event.velocity > 0 {
            part.strike(time, 0.0, pitch, event.velocity.into());
        } else if let Some(note) = part.notes.iter_mut().rfind(|note| note.pitch == pitch) {
            note.release = time;
        }
    }
    Ok(part)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal;

    #[test]
    fn the_synth_gets_the_pianos_notes_as_late_as_live_sends_them() {
        let assets = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../assets");
        let mut audio = signal::load(&assets.join("demo.wav"), &mut Fourier::default()).unwrap();
        normalise(&mut audio);
        let played = Score::read(&assets.join("demo.mid")).unwrap().notes;
        let sent = sent_live(&audio).unwrap().notes;
        let followed = played.iter().filter(|note| {
            let later = note.onset + 0.01..note.onset + 0.1;
            sent.iter().any(|other| other.pitch == note.pitch && later.contains(&other.onset))
        });
        assert!(followed.count() * 10 > played.len() * 8);
        assert!(sent.iter().all(|note| note.release > note.onset));
    }
}
