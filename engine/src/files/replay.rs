//! Stores the acoustic model's activations for a recording, so that the editor can decode them
//! again with other settings, and get the notes that a new transcription would.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};

use super::audio::AudioReader;
use super::recording;
use super::transcription::{Collector, Transcription};
use crate::decode::candidate::{Candidate, Inputs};
use crate::decode::echo::SentNotes;
use crate::decode::history::History;
use crate::decode::timing::OnsetFinder;
use crate::decode::timing::aligned::AlignedOnsets;
use crate::input::Clock;
use crate::notes::NoteTracker;
use crate::shared::Hop;
use crate::shared::activations::{Activations, Touch};
use crate::shared::active_key::ActiveKey;
use crate::shared::strength::Strength;
use crate::source::{Piano, Source, Traits};
use crate::{Error, KEYS, Mistuning, Model, Settings, Setup, Timing};

/// The values stored for a frame that Aligned does not skip: the lagged `sounding` and `key_down`,
/// and `pedal`. Beside these, Aligned needs only its candidates, the active keys, and every frame's levels.
const VALUES: usize = 2 * KEYS + 2;

#[derive(Clone, Copy)]
struct Header {
    is_skipped: bool,
    has_touch: bool,
    candidates: u8,
    active_keys: Option<u8>,
}

/// The parts of a candidate that are kept in memory: its key, onset and strength, and whether it
/// has an attack. The rest is in the file.
type Onset = (usize, f64, Option<Strength>, bool);

/// A recording's activations, stored in a temporary file at about 550 MB an hour.
pub struct Replay {
    file: Mutex<File>,
    frames: Vec<Header>,
    candidates: Vec<Onset>,
    model: Model,
    sample_rate: u32,
    seconds: f64,
    tuning_hz: f32,
    mistuning: Option<Mistuning>,
}

impl Replay {
    /// Transcribes like [`transcribe_with`](crate::files::transcribe_with), and also returns a replay.
    /// There is none in Live, for an ensemble or a calibrated piano, or if the temporary file
    /// cannot be written.
    pub fn record(
        audio: AudioReader,
        settings: Settings,
        setup: &Setup,
        progress: impl FnMut(&[f32]) -> ControlFlow<()>,
    ) -> Result<(Transcription, Option<Self>), Error> {
        let sample_rate = audio.sample_rate();
        let mut transcriber = recording::transcriber_for(&audio, settings, setup)?;
        let (sender, receiver) = mpsc::channel();
        let is_plain_piano = settings.ensemble.is_none() && setup.profile.is_none();
        if settings.timing == Timing::Aligned && is_plain_piano {
            transcriber.set_piano(Box::new(Recorder::new(sender)));
        }
        let found = recording::run(audio, &mut transcriber, settings, progress)?;
        let replay = receiver.try_recv().ok().and_then(|Recorded { file, frames, candidates }| {
            Some(Self {
                file: Mutex::new(file.into_inner().ok()?),
                frames,
                candidates,
                model: setup.model(&settings),
                sample_rate,
                seconds: found.seconds,
                tuning_hz: settings.tuning_hz,
                mistuning: found.mistuning,
            })
        });
        Ok((found, replay))
    }

    /// Returns whether the model's activations would be the same with `settings`. The caller must
    /// compare the input channel itself.
    pub fn can_decode(&self, settings: &Settings) -> bool {
        settings.timing == Timing::Aligned
            && settings.ensemble.is_none()
            && settings.tuning_hz == self.tuning_hz
    }

    /// Decodes the stored activations with `settings`. The result has no warnings.
    pub fn decode(&self, settings: Settings) -> Result<Transcription, Error> {
        settings.check()?;
        let unreadable = |cause: io::Error| {
            Error::Unsupported(format!("the kept activations could not be read ({})", cause.kind()))
        };
        let file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let mut file = BufReader::with_capacity(1 << 16, &*file);
        file.rewind().map_err(unreadable)?;
        let samples = (self.seconds * f64::from(self.sample_rate)).round() as u64;
        let (clock, options) = (
            Clock { samples, ..Clock::new(self.sample_rate) },
            settings.tracker_options(Timing::Aligned, Piano::TRAITS, &self.model),
        );
        let mut tracker = NoteTracker::new(Timing::Aligned);
        let (mut history, mut sent) = <(History, SentNotes)>::default();
        let (mut onsets, mut frame) = (self.candidates.iter(), Activations::SILENT);
        let mut found = Collector::new(self.sample_rate, &settings);
        for header in &self.frames {
            read_frame(&mut file, *header, &mut frame).map_err(unreadable)?;
            history.push(&frame);
            let onsets = onsets.by_ref().take(header.candidates.into());
            let given: io::Result<_> =
                onsets.map(|onset| read_candidate(&mut file, *onset)).collect();
            let given = Some(given.map_err(unreadable)?);
            tracker.advance(&history, &mut sent, &clock, given, &options, &mut found);
        }
        tracker.finish(&clock, &mut found);
        Ok(found.finish(self.seconds, self.mistuning, Vec::new()))
    }
}

/// Returns the numbers that Aligned sets in a candidate.
fn numbers(candidate: &mut Candidate) -> impl Iterator<Item = &mut f32> {
    let Candidate { inputs: Inputs { outputs, layer, .. }, log_odds, earlier_log_odds, .. } =
        candidate;
    let Candidate { level_db, reference_db, drop_from_peak_db, was_sounding, sounds, .. } =
        candidate;
    let levels = [level_db, reference_db, drop_from_peak_db];
    [log_odds, earlier_log_odds, was_sounding, sounds]
        .into_iter()
        .chain(levels)
        .chain(outputs)
        .chain(layer)
}

fn read<T: Pod>(file: &mut impl Read) -> io::Result<T> {
    let mut value = T::zeroed();
    file.read_exact(bytemuck::bytes_of_mut(&mut value)).map(|()| value)
}

fn write_candidate(file: &mut impl Write, mut candidate: Candidate) -> io::Result<()> {
    file.write_all(bytemuck::cast_slice(candidate.attack.as_slice()))?;
    numbers(&mut candidate).try_for_each(|number| file.write_all(&number.to_ne_bytes()))
}

fn read_candidate(file: &mut impl Read, onset: Onset) -> io::Result<Candidate> {
    let (key, onset, strength, has_attack) = onset;
    let attack = has_attack.then(|| read(file)).transpose()?;
    let mut candidate = Candidate { key, onset, strength, attack, ..<_>::default() };
    for number in numbers(&mut candidate) {
        *number = read(file)?;
    }
    Ok(candidate)
}

fn write_frame(file: &mut impl Write, frame: &Activations) -> io::Result<()> {
    file.write_all(bytemuck::bytes_of(&frame.partials_db))?;
    file.write_all(bytemuck::bytes_of(&frame.reference_db))?;
    file.write_all(bytemuck::cast_slice(frame.active_keys.as_deref().unwrap_or_default()))?;
    let key_down = (0..KEYS).map(|key| frame.key_down(key)[1]);
    let values = frame.sounding[1].into_iter().chain(key_down).chain(frame.pedal());
    values.filter(|_| !frame.is_skipped).try_for_each(|value| file.write_all(&value.to_ne_bytes()))
}

fn read_frame(file: &mut impl Read, header: Header, frame: &mut Activations) -> io::Result<()> {
    (frame.partials_db, frame.reference_db) = (read(file)?, read(file)?);
    let read_keys = |count| (0..count).map(|_| read::<ActiveKey>(file)).collect();
    frame.active_keys = header.active_keys.map(read_keys).transpose()?;
    let values: [f32; VALUES] = if header.is_skipped { Zeroable::zeroed() } else { read(file)? };
    let row = |first: usize| std::array::from_fn(|key| values[first + key]);
    (frame.is_skipped, frame.sounding[1]) = (header.is_skipped, row(0));
    frame.touch = header.has_touch.then(|| Touch {
        key_down: [[0.0; KEYS], row(KEYS)],
        pedal: [0, 1].map(|lag| values[2 * KEYS + lag]),
        velocity: [0.0; KEYS],
        velocity_per_db: 0.0,
    });
    Ok(())
}

struct Recorded {
    file: BufWriter<File>,
    frames: Vec<Header>,
    candidates: Vec<Onset>,
}

/// A piano source that also records its frames, and sends them to `sender` when the audio ends.
struct Recorder {
    piano: Piano,
    history: History,
    onsets: AlignedOnsets,
    /// `None` if the temporary file could not be written.
    recorded: Option<Recorded>,
    sender: Sender<Recorded>,
}

impl Recorder {
    fn new(sender: Sender<Recorded>) -> Self {
        let (piano, history, onsets, frames, candidates) = Default::default();
        let file = tempfile::tempfile().ok().map(BufWriter::new);
        let recorded = file.map(|file| Recorded { file, frames, candidates });
        Self { piano, history, onsets, recorded, sender }
    }

    fn record_newest(&mut self) {
        let Some(recorded) = &mut self.recorded else { return };
        let (frame, candidates) = (self.history.ago(0), self.onsets.candidates(&self.history));
        recorded.frames.push(Header {
            is_skipped: frame.is_skipped,
            has_touch: frame.touch.is_some(),
            candidates: candidates.len() as u8,
            active_keys: frame.active_keys.as_ref().map(|keys| keys.len() as u8),
        });
        let onset = |one: &Candidate| (one.key, one.onset, one.strength, one.attack.is_some());
        recorded.candidates.extend(candidates.iter().map(onset));
        let file = &mut recorded.file;
        let written = write_frame(file, frame)
            .and_then(|()| candidates.into_iter().try_for_each(|one| write_candidate(file, one)));
        if written.is_err() {
            self.recorded = None;
        }
    }
}

impl Source for Recorder {
    fn traits(&self) -> Traits {
        self.piano.traits()
    }

    fn push(&mut self, hop: &Hop, activations: &Activations) -> Result<(), Error> {
        self.history.push(activations);
        self.record_newest();
        self.piano.push(hop, activations)
    }

    fn pop_into(&mut self, history: &mut History) -> bool {
        self.piano.pop_into(history)
    }

    /// Records the padding frames that a transcriber adds to decide its last notes.
    fn finish(&mut self) -> Result<(), Error> {
        for _ in 0..self.onsets.commit_delay() {
            self.history.repeat_last();
            self.record_newest();
        }
        if let Some(recorded) = self.recorded.take() {
            // Sending fails only if the replay is no longer wanted.
            let _ = self.sender.send(recorded);
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.piano.clear();
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    /// Records the demo's first four seconds, which end in the middle of its notes.
    fn record(settings: Settings) -> (Transcription, Option<Replay>) {
        let audio =
            AudioReader::open(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../assets/demo.wav"))
                .unwrap();
        let (mut samples, enough) = (0, 4 * audio.sample_rate() as usize);
        let stop = |block: &[f32]| {
            samples += block.len();
            if samples < enough { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        Replay::record(audio, settings, &Setup::default(), stop).unwrap()
    }

    #[test]
    fn decoding_again_gives_exactly_what_a_new_transcription_would() {
        let usual = Settings::default();
        let (first, replay) = record(usual);
        let changed = [
            Settings { sensitivity: 1.0, prior_weight: 0.0, shortest_note_ms: 400.0, ..usual },
            Settings { lowest_note: 60, transpose: -5, velocity_gain_db: 9.0, channel: 3, ..usual },
        ];
        for settings in [usual].into_iter().chain(changed) {
            let (again, anew) =
                (replay.as_ref().unwrap().decode(settings).unwrap(), record(settings).0);
            assert_eq!(format!("{again:?}"), format!("{anew:?}"));
            assert!(again.notes.len() > 10 && (again.notes == first.notes) == (settings == usual));
        }
    }
}
