//! Computes the note model's inputs for a note that has just begun: its attack, the ConvNet's last
//! layer, and the notes before it. A gain changes none of them.

use super::context::Context;
use crate::decode::attack::{GROUPS, INTERVALS};
use crate::decode::candidate::{ATTACK_INPUTS, Candidate, EARLY_LAYER_INPUTS, LIVE_AGES};
use crate::shared::encoding::{Comparison, REGISTERS, group, knots, register};
use crate::shared::exponential::sigmoid;
use crate::shared::linear::joined;

/// The earlier notes are grouped by how many frames before this one they came. A pianist plays a
/// line evenly, so the notes just before, on the keys nearby, predict the most.
const GAPS: [f64; 4] = [14.0, 30.0, 70.0, 300.0];
const SPANS: usize = GAPS.len() + 1;

/// The number of the note model's inputs for a velocity.
pub const VELOCITY_INPUTS: usize =
    ATTACK_INPUTS + EARLY_LAYER_INPUTS + 3 * GROUPS * SPANS + REGISTERS + LIVE_AGES + 4;

/// Returns `None` unless a bundle's ConvNet has detected the note.
pub fn compute(note: &Candidate, context: &Context) -> Option<[f32; VELOCITY_INPUTS]> {
    let (attack, strength) = (note.attack.as_ref()?, note.strength?);
    let mut earlier = [[Comparison::default(); GROUPS]; SPANS];
    for other in context.strikes.before(note.onset) {
        let groups = &mut earlier[GAPS.partition_point(|gap| *gap < note.onset - other.onset)];
        let (harder, louder_db) =
            (other.velocity - strength.velocity, other.level_db - note.level_db);
        for at in [group(&INTERVALS, note.key, other.key), GROUPS - 1] {
            groups[at].add(harder, louder_db, other.probability);
        }
    }
    let own = [
        (note.level_db - note.reference_db) / 10.0 + 1.0,
        strength.louder_by(-note.level_db).velocity / 20.0,
        sigmoid(note.log_odds),
        note.was_sounding,
    ];
    Some(joined(&[
        &attack.map(|input| input.get()),
        &note.inputs.layer[..EARLY_LAYER_INPUTS],
        earlier.map(|groups| groups.map(Comparison::encoded)).as_flattened().as_flattened(),
        &register(note.key),
        &note.live_age.map_or([0.0; LIVE_AGES], knots),
        &own,
    ]))
}
