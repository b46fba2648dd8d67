//! A clip as rows of numbers, which is how a project and the journal both store it.

use overhear_engine::files::{self, Hand, PedalPress, Tempo};
use serde::{Deserialize, Serialize};

use super::clip::{Clip, OwnTempo, Rhythm};
use super::grid::{Anchor, HostTime};
use super::markers::Markers;
use super::note::{Note, Played, Press};

/// The largest valid time: a century, so that a sum of a few times cannot overflow.
const LATEST_MICROS: u64 = 3_200_000_000_000_000;
/// The hand that each value of a `HandRow` stands for.
const HANDS: [Option<Hand>; 3] = [None, Some(Hand::Left), Some(Hand::Right)];

/// The onset and how long the key is held, in microseconds, then note, velocity and channel.
pub type NoteRow = (u64, u64, u8, u8, u8);
/// A played note's velocity in thousandths, and 1 if it is doubtful. A finished note has `None`.
pub type PlayedRow = Option<(u32, u8)>;
/// The hand that the user gave a note to: 1 for the left, 2 for the right, or else 0.
pub type HandRow = u8;
/// A time in the take in microseconds, and the same moment in seconds since 1970.
pub type DateRow = (u64, Option<i64>);
/// When the pedal goes down and for how long, in microseconds, then the channel.
pub type PressRow = (u64, u64, u8);
/// The take's time in microseconds, the song position in quarters, the tempo and the signature.
pub type AnchorRow = (u64, Option<f64>, f64, (u8, u8));

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RhythmRow {
    /// Quarter notes per minute, the signature, and the downbeat in microseconds.
    tempo: Option<(f64, (u8, u8), u64)>,
    /// The grid, as in `1/8T`, and the strength.
    quantize: Option<(String, f64)>,
}

impl RhythmRow {
    pub fn is_unset(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Rows {
    pub notes: Vec<NoteRow>,
    /// There is a row for each note, or none if all notes are finished ones.
    pub played: Vec<PlayedRow>,
    /// There is a row for each note, or none if no note was given to a hand.
    pub hands: Vec<HandRow>,
    pub pedal: Vec<PressRow>,
    pub anchors: Vec<AnchorRow>,
    pub rhythm: RhythmRow,
    pub markers: Markers,
    pub dates: Vec<DateRow>,
}

pub fn micros(seconds: f64) -> u64 {
    // This rounds without the library call that `round` needs on x86.
    (seconds * 1e6 + 0.5) as u64
}

fn start_and_length(start_seconds: f64, end_seconds: f64) -> (u64, u64) {
    (micros(start_seconds), micros(end_seconds).saturating_sub(micros(start_seconds)))
}

fn start_and_end(start: u64, length: u64) -> Option<(f64, f64)> {
    (start.max(length) <= LATEST_MICROS)
        .then(|| (start as f64 / 1e6, (start + length) as f64 / 1e6))
}

impl From<&Clip> for Rows {
    fn from(clip: &Clip) -> Self {
        let note = |note: &Note| {
            let (onset, length) = start_and_length(note.onset_seconds, note.end_seconds);
            (onset, length, note.note, note.velocity, note.channel)
        };
        let press = |press: &Press| {
            let (down, length) = start_and_length(press.down_seconds, press.up_seconds);
            (down, length, press.channel)
        };
        let anchor = |Anchor { seconds, time }: &Anchor| {
            (micros(*seconds), time.quarters, time.quarters_per_minute, time.signature)
        };
        let played = |note: &Note| {
            let Played { velocity, is_doubtful } = note.played?;
            Some(((1000.0 * velocity).round() as u32, u8::from(is_doubtful)))
        };
        let has_played = clip.notes.iter().any(|note| note.played.is_some());
        let hand = |note: &Note| HANDS.iter().take_while(|hand| **hand != note.hand).count() as u8;
        let has_hands = clip.notes.iter().any(|note| note.hand.is_some());
        Self {
            hands: clip.notes.iter().filter(|_| has_hands).map(hand).collect(),
            notes: clip.notes.iter().map(note).collect(),
            played: clip.notes.iter().filter(|_| has_played).map(played).collect(),
            markers: clip.markers.clone(),
            dates: clip.dates.iter().map(|(seconds, date)| (micros(*seconds), *date)).collect(),
            pedal: clip.pedal.iter().map(press).collect(),
            anchors: clip.anchors.iter().map(anchor).collect(),
            rhythm: RhythmRow {
                tempo: clip.rhythm.tempo.map(|OwnTempo { tempo, downbeat_seconds }| {
                    (
                        tempo.quarters_per_minute,
                        (tempo.beats_per_bar, tempo.beat_unit),
                        micros(downbeat_seconds),
                    )
                }),
                quantize: clip.rhythm.quantize.map(|(grid, strength)| (grid.to_string(), strength)),
            },
        }
    }
}

impl Rows {
    /// Returns `None` if a value is invalid. A `Document` assigns the IDs later.
    pub fn to_clip(&self) -> Option<Clip> {
        let mut clip = Clip {
            notes: self.notes.iter().map(note).collect::<Option<_>>()?,
            pedal: self.pedal.iter().map(press).collect::<Option<_>>()?,
            anchors: self.anchors.iter().map(anchor).collect::<Option<_>>()?,
            rhythm: rhythm(&self.rhythm)?,
            markers: self.markers.clone(),
            dates: self.dates.iter().map(date).collect::<Option<_>>()?,
            ..Clip::default()
        };
        for (note, row) in clip.notes.iter_mut().zip(&self.played) {
            note.played = played(row)?;
        }
        for (note, row) in clip.notes.iter_mut().zip(&self.hands) {
            note.hand = hand(row)?;
        }
        clip.sort();
        clip.anchors.is_sorted_by_key(|anchor| anchor.seconds).then_some(clip)
    }
}

pub fn note(&(onset, length, note, velocity, channel): &NoteRow) -> Option<Note> {
    let (onset_seconds, end_seconds) = start_and_end(onset, length)?;
    let value = files::Note { onset_seconds, end_seconds, note, velocity, channel };
    (note <= 127 && (1..=127).contains(&velocity) && (1..=16).contains(&channel))
        .then_some(Note::finished(0, value))
}

pub fn played(row: &PlayedRow) -> Option<Option<Played>> {
    let Some((thousandths, doubt)) = *row else { return Some(None) };
    let played = Played { velocity: thousandths as f32 / 1000.0, is_doubtful: doubt == 1 };
    (played.velocity <= 127.0 && doubt <= 1).then_some(Some(played))
}

pub fn hand(row: &HandRow) -> Option<Option<Hand>> {
    HANDS.get(usize::from(*row)).copied()
}

pub fn date(&(micros, date): &DateRow) -> Option<(f64, Option<i64>)> {
    Some((start_and_end(micros, 0)?.0, date))
}

pub fn press(&(down, length, channel): &PressRow) -> Option<Press> {
    let (down_seconds, up_seconds) = start_and_end(down, length)?;
    let value = PedalPress::new(down_seconds, up_seconds, channel);
    (1..=16).contains(&channel).then_some(Press { id: 0, value })
}

pub fn anchor(&(micros, quarters, quarters_per_minute, signature): &AnchorRow) -> Option<Anchor> {
    let (seconds, _) = start_and_end(micros, 0)?;
    let time = HostTime { rolling: quarters.is_some(), quarters, quarters_per_minute, signature };
    (time.tempo().check().is_ok() && quarters.is_none_or(|quarters| quarters.abs() < 1e9))
        .then_some(Anchor { seconds, time })
}

pub fn rhythm(row: &RhythmRow) -> Option<Rhythm> {
    let mut rhythm = Rhythm::default();
    if let Some((quarters_per_minute, (beats_per_bar, beat_unit), downbeat)) = row.tempo {
        let tempo = Tempo { quarters_per_minute, beats_per_bar, beat_unit };
        tempo.check().ok()?;
        rhythm.tempo = Some(OwnTempo { tempo, downbeat_seconds: start_and_end(downbeat, 0)?.0 });
    }
    if let Some((grid, strength)) = &row.quantize {
        rhythm.quantize =
            Some((grid.parse().ok()?, (0.0..=1.0).contains(strength).then_some(*strength)?));
    }
    Some(rhythm)
}
