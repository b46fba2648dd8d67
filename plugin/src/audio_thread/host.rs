//! Converts MIDI to the host's events, and the host's transport to `HostTime`.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::{NoteEvent, Transport};

use super::active_notes::NoteSink;
use crate::bridge::Midi;
use crate::take::grid::HostTime;

/// Wraps a function that sends an event to the host and returns whether the host had room for it.
pub struct HostNotes<F>(pub F);

impl<F: FnMut(NoteEvent<()>) -> bool> NoteSink for HostNotes<F> {
    fn send(&mut self, timing: u32, midi: Midi) -> bool {
        let event = match midi {
            Midi::Note { channel, note, velocity } => {
                let (voice_id, channel, key) =
                    (VoiceID::Wildcard, Channel::Number(channel - 1), Key::Number(note));
                if velocity == 0 {
                    NoteEvent::NoteOff { timing, voice_id, channel, key, velocity: 0.5 }
                } else {
                    // Some hosts round down when they convert back to 7 bits, so add a margin.
                    let velocity = ((f32::from(velocity) + 0.01) / 127.0).min(1.0);
                    NoteEvent::NoteOn { timing, voice_id, channel, key, velocity }
                }
            }
            Midi::Pedal { channel, is_down } => NoteEvent::MidiCC {
                timing,
                channel: channel - 1,
                cc: Midi::SUSTAIN_CONTROLLER,
                value: is_down.into(),
            },
        };
        self.0(event)
    }
}

impl From<&Transport> for HostTime {
    fn from(transport: &Transport) -> Self {
        let signature = transport.time_sig_numerator.zip(transport.time_sig_denominator);
        Self {
            rolling: transport.playing,
            quarters: transport
                .pos_beats()
                .filter(|quarters| transport.playing && quarters.is_finite()),
            ..Self::stopped(transport.tempo, signature)
        }
    }
}
