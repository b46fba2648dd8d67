//! Notes and pedal presses, and how they are read from and written to MIDI files.

use std::path::Path;

use anyhow::{Context, Result, bail};
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

pub const LOWEST_PITCH: i32 = 21;
pub const HIGHEST_PITCH: i32 = 108;
/// No piano action repeats a key faster than this.
const SHORTEST_REPEAT_SECONDS: f32 = 0.05;

const ATTACK_SECONDS: f32 = 0.012;

/// Times are in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Note {
    pub onset: f32,
    /// The time at which the key comes up.
    pub release: f32,
    /// The time at which the damper falls, which the pedal may delay.
    pub damped: f32,
    pub pitch: i32,
    pub velocity: f32,
}

#[derive(Clone, Default)]
pub struct Score {
    pub notes: Vec<Note>,
    /// The down and up times of each press of the sustain pedal, in order.
    pub pedal: Vec<(f32, f32)>,
    /// True if the source's notes last as long as they sound, so that key releases are unknown.
    pub lacks_releases: bool,
}

impl Score {
    pub fn strike(&mut self, onset: f32, seconds: f32, pitch: i32, velocity: f32) {
        let release = onset + seconds;
        self.notes.push(Note { onset, release, damped: release, pitch, velocity });
    }

    /// Drops what a piano cannot play, applies the pedal, and orders the notes by onset.
    pub fn playable(mut self, seconds: f32) -> Self {
        self.notes.retain(|note| {
            (LOWEST_PITCH..=HIGHEST_PITCH).contains(&note.pitch)
                && (0.0..seconds).contains(&note.onset)
        });
        self.on_one_keyboard()
    }

    /// Does what `playable` does, for notes that are already in range and may begin before time 0.
    pub fn on_one_keyboard(mut self) -> Self {
        self.notes.sort_by(|a, b| a.pitch.cmp(&b.pitch).then(a.onset.total_cmp(&b.onset)));
        self.notes.dedup_by(|next, kept| {
            next.pitch == kept.pitch && next.onset - kept.onset < SHORTEST_REPEAT_SECONDS
        });
        let mut next: Option<Note> = None;
        for note in self.notes.iter_mut().rev() {
            let again = next.filter(|next| next.pitch == note.pitch);
            note.velocity = note.velocity.clamp(12.0, 126.0);
            note.release =
                note.release.max(note.onset + 0.03).min(again.map_or(f32::MAX, |n| n.onset));
            let held = self.pedal.iter().find(|(down, up)| (*down..*up).contains(&note.release));
            note.damped = held.map_or(note.release, |(_, up)| *up);
            if let Some(again) = again.filter(|again| again.onset < note.damped) {
                note.damped = again.damped;
            }
            next = Some(*note);
        }
        self.notes.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        self
    }

    /// Makes `start` time 0, and drops the notes after `seconds`. Earlier notes get negative
    /// onsets, except that one whose attack is still audible begins at 0.
    pub fn cut(&mut self, start: f32, seconds: f32) {
        self.notes.retain(|note| note.onset < start + seconds);
        self.move_times(|time| time - start);
        for note in self.notes.iter_mut().filter(|note| note.onset > -ATTACK_SECONDS) {
            note.onset = note.onset.max(0.0);
        }
    }

    pub fn move_times(&mut self, moved: impl Fn(f32) -> f32) {
        for note in &mut self.notes {
            for time in [&mut note.onset, &mut note.release, &mut note.damped] {
                *time = moved(*time);
            }
        }
        self.pedal.iter_mut().for_each(|(down, up)| (*down, *up) = (moved(*down), moved(*up)));
    }

    /// Returns the time at which the note at `index` is damped or struck again.
    pub fn end_of(&self, index: usize) -> f32 {
        let note = &self.notes[index];
        let again = self.notes[index + 1..].iter().find(|later| later.pitch == note.pitch);
        again.map_or(note.damped, |again| again.onset.min(note.damped))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).with_context(|| path.display().to_string())?;
        let smf = Smf::parse(&bytes).with_context(|| path.display().to_string())?;
        let Timing::Metrical(ticks_per_beat) = smf.header.timing else {
            bail!("{}: time code is not supported", path.display());
        };
        let mut events = Vec::new();
        for track in &smf.tracks {
            let mut tick = 0;
            events.extend(track.iter().map(|event| {
                tick += event.delta.as_int();
                (tick, event.kind)
            }));
        }
        events.sort_by_key(|(tick, _)| *tick);

        let (mut score, mut held, mut pedal_down) = (Self::default(), [None::<usize>; 128], None);
        let (mut last_tick, mut seconds, mut beat_seconds) = (0, 0.0, 0.5);
        for (tick, kind) in events {
            seconds +=
                f64::from(tick - last_tick) * beat_seconds / f64::from(ticks_per_beat.as_int());
            last_tick = tick;
            let now = seconds as f32;
            let message = match kind {
                TrackEventKind::Midi { message, .. } => message,
                TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                    beat_seconds = f64::from(micros.as_int()) / 1e6;
                    continue;
                }
                _ => continue,
            };
            match message {
                MidiMessage::NoteOn { key, vel } | MidiMessage::NoteOff { key, vel } => {
                    let slot = &mut held[usize::from(key.as_int())];
                    if let Some(index) = slot.take() {
                        score.notes[index].release = now;
                    }
                    if matches!(message, MidiMessage::NoteOn { .. }) && vel > 0 {
                        *slot = Some(score.notes.len());
                        score.strike(now, 0.1, key.as_int().into(), vel.as_int().into());
                    }
                }
                MidiMessage::Controller { controller, value } if controller == 64 => {
                    if value >= 64 {
                        pedal_down.get_or_insert(now);
                    } else {
                        score.pedal.extend(pedal_down.take().map(|down| (down, now)));
                    }
                }
                _ => {}
            }
        }
        score.pedal.extend(pedal_down.map(|down| (down, seconds as f32)));
        Ok(score)
    }

    /// Writes labels for a scorer: notes end at their key releases, and the pedal is a controller.
    pub fn write(&self, path: &Path) -> Result<()> {
        let mut timed = Vec::new();
        for note in self.notes.iter().filter(|note| note.onset >= 0.0) {
            let key = (note.pitch as u8).into();
            timed
                .push((note.onset, MidiMessage::NoteOn { key, vel: (note.velocity as u8).into() }));
            timed.push((note.release, MidiMessage::NoteOff { key, vel: 0.into() }));
        }
        for (time, value) in self.pedal.iter().flat_map(|(down, up)| [(*down, 127), (*up, 0)]) {
            timed.push((
                time,
                MidiMessage::Controller { controller: 64.into(), value: value.into() },
            ));
        }
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut last_ms = 0;
        let mut track = Vec::new();
        for (time, message) in timed {
            let ms = (time * 1000.0).round() as u32;
            let kind = TrackEventKind::Midi { channel: 0.into(), message };
            track.push(TrackEvent { delta: (ms - last_ms).into(), kind });
            last_ms = ms;
        }
        track.push(TrackEvent {
            delta: 0.into(),
            kind: TrackEventKind::Meta(MetaMessage::EndOfTrack),
        });
        // At the default tempo and 500 ticks a beat, a tick is a millisecond.
        let header = Header::new(Format::SingleTrack, Timing::Metrical(500.into()));
        Ok(Smf { header, tracks: vec![track] }.save(path)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_keeps_an_attack_that_is_still_heard_and_no_earlier_strike() {
        let mut score = Score::default();
        for (onset, pitch) in [(0.5, 60), (0.995, 62), (1.25, 64), (3.5, 65)] {
            score.strike(onset, 1.0, pitch, 80.0);
        }
        score.cut(1.0, 2.0);
        let onsets: Vec<f32> = score.notes.iter().map(|note| note.onset).collect();
        assert_eq!(onsets, [-0.5, 0.0, 0.25]);
        assert_eq!(score.end_of(0), 0.5);
    }
}
