//! Tests of the zones, from the audio that is played to the MIDI that the host receives.

use std::collections::HashSet;

use rand::{RngExt, SeedableRng};

use crate::bridge::Midi;
use crate::params::{PedalChoice, TimingChoice};
use crate::shared::host::RenderMode;
use crate::testing::{RATE, Rig, demo, set};

/// Returns the channel, note and velocity of each note-on.
fn note_ons(rig: &Rig) -> Vec<(u8, u8, u8)> {
    let note_on = |(_, midi): &(usize, Midi)| match *midi {
        Midi::Note { channel, note, velocity: velocity @ 1.. } => Some((channel, note, velocity)),
        _ => None,
    };
    rig.host.sent.iter().filter_map(note_on).collect()
}

#[test]
fn a_split_with_an_overlap_sends_each_key_through_its_zones_and_the_curve() {
    let [mut plain, mut split] = [(); 2].map(|()| Rig::new(RenderMode::Offline));
    let parameters = split.plugin.parameters.clone();
    set(&parameters.lowest_note, 52);
    set(&parameters.second_zone.is_on, true);
    set(&parameters.second_zone.transpose, -12);
    set(&parameters.curve.lowest, 64);
    [&mut plain, &mut split].into_iter().for_each(|rig| drop(rig.play(&demo(6))));
    let through_zones = |(_, note, velocity): (u8, u8, u8)| {
        let sent = [(note >= 52).then_some((1, note)), (note <= 59).then(|| (2, note - 12))];
        sent.into_iter().flatten().map(move |(channel, note)| (channel, note, 64 + velocity / 2))
    };
    let wanted: Vec<_> = note_ons(&plain).into_iter().flat_map(through_zones).collect();
    assert!(wanted.len() > note_ons(&plain).len() && wanted.len() == note_ons(&split).len());
    for (found, wanted) in note_ons(&split).into_iter().zip(wanted) {
        assert!((found.0, found.1) == (wanted.0, wanted.1) && found.2.abs_diff(wanted.2) <= 1);
    }
}

#[test]
fn no_note_or_pedal_sticks_however_the_zones_change() {
    let modes = [TimingChoice::Live, TimingChoice::Aligned]
        .map(|timing| [PedalChoice::Notes, PedalChoice::Controller].map(|pedal| (timing, pedal)));
    for (seed, (timing, pedal)) in (0..).zip(modes.concat()) {
        let (mut rig, mut random) =
            (Rig::new(RenderMode::Offline), rand_pcg::Pcg64::seed_from_u64(seed));
        let parameters = rig.plugin.parameters.clone();
        set(&parameters.timing, timing);
        set(&parameters.pedal, pedal);
        for part in demo(8).chunks(RATE / 7) {
            let zone = [parameters.first_zone(), parameters.second_zone.parameters()]
                [random.random_range(0..2)];
            match random.random_range(0..6) {
                0 => set(&parameters.second_zone.is_on, random.random_bool(0.8)),
                1 => set(zone.transpose, 12 * random.random_range(-1..2)),
                2 => set(zone.channel, random.random_range(1..3)),
                3 => set(zone.highest_note, random.random_range(60..108)),
                _ => {}
            }
            rig.play(part);
        }
        rig.play(&[0.0; 3 * RATE]);
        let mut held = HashSet::new();
        for (_, midi) in &rig.host.sent {
            let [status, number, value] = midi.bytes();
            let switch = (status % 16, number, status / 16 == 0xB);
            assert!(if value > 0 { held.insert(switch) } else { held.remove(&switch) });
        }
        assert!(held.is_empty() && rig.note_ons().len() > 20, "{held:?}");
        assert!(rig.host.sent.is_sorted_by_key(|(position, _)| *position));
    }
}
