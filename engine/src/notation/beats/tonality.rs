//! Finds a passage's key from how much it uses each pitch class.

use super::chords::Strike;
use super::model::{KEY_PROFILES, Model};
use crate::notation::key::Key;

/// The weight of the opening, and of the ending, falls off over about this many notes.
const OPENING_NOTES: f64 = 40.0;
const ENDING_NOTES: f64 = 10.0;

/// Of two keys that sound alike, returns the one with 6 flats to 5 sharps.
pub fn find_key(strikes: &[Strike]) -> Key {
    if strikes.is_empty() {
        return Key::default();
    }
    let scores = Model::shipped().keys(&profiles(strikes));
    let score = |key: &Key| scores[usize::from(key.tonic())][usize::from(key.is_minor())];
    let usual = Key::all().filter(|key| (-6..=5).contains(&key.fifths()));
    usual.max_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or_default()
}

/// Returns how much each pitch class is used: in all, in the bass, in the opening and in the last
/// bass. `training/trainer/beats/key.py` computes the same profiles.
pub fn profiles(strikes: &[Strike]) -> [[f32; 12]; KEY_PROFILES] {
    let mut sums = [[0.0; 12]; KEY_PROFILES];
    for (index, note) in strikes.iter().enumerate() {
        let length = 0.1 + note.held_seconds().clamp(0.0, 1.5);
        let bass = length * (-f64::from(note.pitch) / 8.0).exp();
        let opening = (-(index as f64) / OPENING_NOTES).exp();
        let ending = (-((strikes.len() - 1 - index) as f64) / ENDING_NOTES).exp();
        let weights = [1.0, length, bass, length * opening, bass * opening.powi(2), bass * ending];
        sums.iter_mut().zip(weights).for_each(|(sum, weight)| sum[note.pitch_class()] += weight);
    }
    sums.map(|sums| sums.map(|sum| ((12.0 * sum / sums.iter().sum::<f64>()).sqrt() - 1.0) as f32))
}
