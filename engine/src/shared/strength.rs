//! How hard a note was played, and how a velocity gain changes its MIDI velocity.

/// The velocity gain goes this far each way.
pub const LARGEST_GAIN_DB: f32 = 36.0;
/// Velocities above this are compressed, so that a hot recording's loud notes still differ.
const HIGH_KNEE: f32 = 100.0;
/// A straight curve bends below this velocity, so that a quiet recording's soft notes still differ.
const LOW_KNEE: f32 = 25.0;
/// A suggested gain gives the median note this velocity: mezzo forte, the middle of MIDI's range.
const USUAL_VELOCITY: f32 = 64.0;

/// A real piano's velocity rises by about this much for each decibel.
const USUAL_VELOCITY_PER_DB: f32 = 1.2;

/// How a model's velocity follows the input's level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curve {
    /// An input that is this much louder has ten times the velocity, as in a General MIDI synth.
    Power { db_per_decade: f32 },
    /// The velocity rises linearly with the level in dB, as on a real piano.
    Straight { velocity_per_db: f32 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strength {
    /// The velocity at a gain of 0 dB, not yet limited to MIDI's range.
    pub velocity: f32,
    pub curve: Curve,
}

impl Strength {
    pub fn louder_by(self, gain_db: f32) -> Self {
        let velocity = match self.curve {
            Curve::Power { db_per_decade } => self.velocity * 10f32.powf(gain_db / db_per_decade),
            Curve::Straight { velocity_per_db } => self.velocity + gain_db * velocity_per_db,
        };
        Self { velocity, ..self }
    }

    pub fn midi_velocity(self, gain_db: f32) -> u8 {
        (self.exact_velocity(gain_db).round() as u8).max(1)
    }

    /// Returns the velocity within MIDI's range, before it is rounded.
    pub fn exact_velocity(self, gain_db: f32) -> f32 {
        let (velocity, room) = (self.louder_by(gain_db).velocity, 127.0 - HIGH_KNEE);
        match self.curve {
            _ if velocity > HIGH_KNEE => HIGH_KNEE + room * ((velocity - HIGH_KNEE) / room).tanh(),
            Curve::Straight { .. } if velocity < LOW_KNEE => {
                LOW_KNEE * LOW_KNEE / (2.0 * LOW_KNEE - velocity)
            }
            _ => velocity,
        }
    }

    fn gain_db_for(self, wanted: f32) -> f32 {
        match self.curve {
            Curve::Power { db_per_decade } => db_per_decade * (wanted / self.velocity).log10(),
            Curve::Straight { velocity_per_db } => (wanted - self.velocity) / velocity_per_db,
        }
    }
}

/// Returns the exact velocity that a piano's note would have if the input were `gain_db` louder.
/// The opposite gain restores it, so a gain can be applied to stored notes, and taken back.
pub fn velocity_with_gain(exact_velocity: f32, gain_db: f32) -> f32 {
    if gain_db == 0.0 {
        return exact_velocity;
    }
    let (limited, room) = (exact_velocity.clamp(0.5, 126.999), 127.0 - HIGH_KNEE);
    let velocity = match limited {
        HIGH_KNEE.. => HIGH_KNEE + room * ((limited - HIGH_KNEE) / room).atanh(),
        ..LOW_KNEE => 2.0 * LOW_KNEE - LOW_KNEE * LOW_KNEE / limited,
        _ => limited,
    };
    let curve = Curve::Straight { velocity_per_db: USUAL_VELOCITY_PER_DB };
    Strength { velocity, curve }.exact_velocity(gain_db)
}

/// Returns the velocity gain that makes the median note mezzo forte, to a tenth of a decibel, or
/// `None` without notes.
pub fn suggested_gain_db<'a>(notes: impl IntoIterator<Item = &'a Strength>) -> Option<f32> {
    let mut gains_db: Vec<f32> =
        notes.into_iter().map(|note| note.gain_db_for(USUAL_VELOCITY)).collect();
    gains_db.sort_by(f32::total_cmp);
    let last = gains_db.len().checked_sub(1)?;
    let median_db = gains_db[last / 2].midpoint(gains_db[last.div_ceil(2)]);
    Some((10.0 * median_db.clamp(-LARGEST_GAIN_DB, LARGEST_GAIN_DB)).round() / 10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const POWER: Curve = Curve::Power { db_per_decade: 45.0 };
    const STRAIGHT: Curve = Curve::Straight { velocity_per_db: 2.0 };

    fn notes<const N: usize>(curve: Curve, velocities: [f32; N]) -> [Strength; N] {
        velocities.map(|velocity| Strength { velocity, curve })
    }

    #[test]
    fn a_gain_scales_a_power_curve_and_loud_notes_still_differ() {
        let gained =
            notes(POWER, [0.01, 5.0, 11.0, 13.0, 1e6]).map(|note| note.midi_velocity(45.0));
        assert_eq!(gained, [1, 50, 110, 122, 127]);
    }

    #[test]
    fn a_gain_shifts_a_straight_curve_and_soft_notes_still_differ() {
        let played = notes(STRAIGHT, [-1e6, 20.0, 45.0, 70.0, 90.0, 150.0]);
        assert_eq!(played.map(|note| note.midi_velocity(-25.0)), [1, 8, 11, 21, 40, 100]);
    }

    #[test]
    fn a_gain_on_a_stored_velocity_is_the_engines_and_can_be_taken_back() {
        let curve = Curve::Straight { velocity_per_db: USUAL_VELOCITY_PER_DB };
        for note in notes(curve, [-30.0, 10.0, 60.0, 104.0, 140.0]) {
            for gain_db in [-36.0, 5.0, 36.0] {
                let gained = velocity_with_gain(note.exact_velocity(0.0), gain_db);
                assert!((gained - note.exact_velocity(gain_db)).abs() < 0.01);
                let restored = velocity_with_gain(gained, -gain_db);
                assert!((restored - note.exact_velocity(0.0)).abs() < 0.01);
            }
        }
    }

    #[test]
    fn the_suggested_gain_makes_the_median_note_mezzo_forte_if_it_can() {
        for curve in [POWER, STRAIGHT] {
            let quiet = notes(curve, [12.0, 300.0, 3.0]);
            assert_eq!(quiet[0].midi_velocity(suggested_gain_db(&quiet).unwrap()), 64);
        }
        assert_eq!(suggested_gain_db(&notes(STRAIGHT, [90.0, 50.0, 10.0, 58.0])), Some(5.0));
        assert_eq!(suggested_gain_db(&notes(POWER, [0.1])), Some(LARGEST_GAIN_DB));
        assert_eq!(suggested_gain_db(&[]), None);
    }
}
