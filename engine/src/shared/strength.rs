//! How hard a note was played, and what a velocity gain makes of that.

/// The velocity gain goes this far each way.
pub const LARGEST_GAIN_DB: f32 = 36.0;
/// Velocities above this are compressed, so that a hot recording's loud notes still differ.
const KNEE: f32 = 100.0;
/// A suggested gain gives the median note this velocity: mezzo forte, the middle of MIDI's range.
const USUAL_VELOCITY: f32 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strength {
    /// At a gain of 0 dB, and not yet limited to MIDI's range.
    pub velocity: f32,
    /// An input that is this much louder has ten times the velocity.
    pub db_per_decade: f32,
}

impl Strength {
    pub fn midi_velocity(self, gain_db: f32) -> u8 {
        let (velocity, room) =
            (self.velocity * 10f32.powf(gain_db / self.db_per_decade), 127.0 - KNEE);
        let limited = if velocity > KNEE {
            KNEE + room * ((velocity - KNEE) / room).tanh()
        } else {
            velocity
        };
        (limited.round() as u8).max(1)
    }
}

/// The velocity gain that suits these notes, if there are any, to a tenth of a decibel.
pub fn suggested_gain_db<'a>(notes: impl IntoIterator<Item = &'a Strength>) -> Option<f32> {
    let gain_db = |note: &Strength| note.db_per_decade * (USUAL_VELOCITY / note.velocity).log10();
    let mut gains_db: Vec<f32> = notes.into_iter().map(gain_db).collect();
    gains_db.sort_by(f32::total_cmp);
    let median_db = gains_db.get(gains_db.len() / 2)?;
    Some((10.0 * median_db.clamp(-LARGEST_GAIN_DB, LARGEST_GAIN_DB)).round() / 10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn notes<const N: usize>(velocities: [f32; N]) -> [Strength; N] {
        velocities.map(|velocity| Strength { velocity, db_per_decade: 45.0 })
    }

    #[test]
    fn a_gain_scales_the_velocity_and_loud_notes_still_differ() {
        let gained = notes([0.01, 5.0, 11.0, 13.0, 1e6]).map(|note| note.midi_velocity(45.0));
        assert_eq!(gained, [1, 50, 110, 122, 127]);
    }

    #[test]
    fn the_suggested_gain_makes_the_median_note_mezzo_forte_if_it_can() {
        let quiet = notes([12.0, 300.0, 3.0]);
        assert_eq!(quiet[0].midi_velocity(suggested_gain_db(&quiet).unwrap()), 64);
        assert_eq!(suggested_gain_db(&notes([0.1])), Some(LARGEST_GAIN_DB));
        assert_eq!(suggested_gain_db(&[]), None);
    }
}
