//! MIDI out to the host, and the host's time in.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::{NoteEvent, ProcessContext, Transport};

use super::NoteSink;
use crate::Overhear;
use crate::bridge::Midi;
use crate::standalone::midi_port::MidiPort;
use crate::take::grid::HostTime;

pub struct HostNotes<'a, C> {
    pub context: &'a mut C,
    /// The standalone's own MIDI port.
    pub port: Option<&'a mut MidiPort>,
}

impl<C: ProcessContext<Overhear>> NoteSink for HostNotes<'_, C> {
    fn send(&mut self, timing: u32, midi: Midi) -> bool {
        let event = match midi {
            Midi::Note { channel, note, velocity } => {
                let (voice_id, channel, key) =
                    (VoiceID::Wildcard, Channel::Number(channel - 1), Key::Number(note));
                if velocity == 0 {
                    NoteEvent::NoteOff { timing, voice_id, channel, key, velocity: 0.5 }
                } else {
                    // Some hosts round down on the way back to 7 bits, so aim a little above the step.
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
        let accepted = self.context.try_send_event(event);
        // A standalone's back end may have no port of its own, and then it refuses every note.
        self.port.as_mut().map_or(accepted.is_ok(), |port| port.push(midi))
    }
}

impl From<&Transport> for HostTime {
    fn from(transport: &Transport) -> Self {
        let usual = Self::default();
        let small = |number: Option<i32>| number.and_then(|number| u8::try_from(number).ok());
        Self {
            rolling: transport.playing,
            quarters: transport
                .pos_beats()
                .filter(|quarters| transport.playing && quarters.is_finite()),
            quarters_per_minute: transport
                .tempo
                .filter(|tempo| (10.0..=999.0).contains(tempo))
                .unwrap_or(usual.quarters_per_minute),
            signature: small(transport.time_sig_numerator)
                .zip(small(transport.time_sig_denominator))
                .filter(|(beats, unit)| *beats > 0 && unit.is_power_of_two())
                .unwrap_or(usual.signature),
        }
    }
}
