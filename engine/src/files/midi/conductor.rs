//! Converts a tempo, or a tempo map, into a MIDI file's meta events and ticks.

use midly::MetaMessage;

use crate::notation::{Tempo, TempoMap};

pub const TICKS_PER_QUARTER: u16 = 960;
/// A tempo event has 24 bits.
const LONGEST_QUARTER_MICROS: f64 = ((1 << 24) - 1) as f64;
const CLOCKS_PER_QUARTER: f64 = 24.0;
const THIRTY_SECONDS_PER_QUARTER: u8 = 8;

#[derive(Clone, Copy)]
struct TempoChange {
    tick: u64,
    /// The time at which a player reaches the tick, given the rounded tempos before it.
    seconds: f64,
    quarter_micros: f64,
}

pub struct Conductor {
    tempos: Vec<TempoChange>,
    signatures: Vec<(u64, MetaMessage<'static>)>,
}

impl Conductor {
    pub fn constant(tempo: Tempo) -> Self {
        let quarter_micros = (60e6 / tempo.quarters_per_minute).round();
        Self {
            tempos: vec![TempoChange { tick: 0, seconds: 0.0, quarter_micros }],
            signatures: vec![(0, time_signature(tempo.beats_per_bar, tempo.beat_unit, 1.0))],
        }
    }

    pub fn following(map: &TempoMap) -> Self {
        let tick = |quarters: f64| (quarters * f64::from(TICKS_PER_QUARTER)).round() as u64;
        let (mut tempos, mut seconds) = (Vec::new(), 0.0);
        for [(from, _), (to, wanted_seconds)] in map.points.array_windows() {
            // Each tempo aims at the next point from where the last one really ended, so that
            // rounding errors do not add up.
            let exact = 1e6 * (wanted_seconds - seconds) / (to - from);
            let quarter_micros = exact.round().clamp(1.0, LONGEST_QUARTER_MICROS);
            tempos.push(TempoChange { tick: tick(*from), seconds, quarter_micros });
            seconds += (to - from) * quarter_micros / 1e6;
        }
        let metres = map.metres.iter().map(|(at, metre)| {
            (tick(*at), time_signature(metre.count(), metre.unit(), metre.beat_quarters()))
        });
        let keys = (map.keys.iter())
            .map(|(at, key)| (tick(*at), MetaMessage::KeySignature(key.fifths(), key.is_minor())));
        Self { tempos, signatures: metres.chain(keys).collect() }
    }

    pub fn tick_at(&self, seconds: f64) -> u64 {
        let following = self.tempos.partition_point(|tempo| tempo.seconds <= seconds);
        let tempo = self.tempos[following.saturating_sub(1)];
        let quarters = (seconds - tempo.seconds) * 1e6 / tempo.quarter_micros;
        tempo.tick.saturating_add((quarters * f64::from(TICKS_PER_QUARTER)).round() as u64)
    }

    /// Returns the meta events with their ticks, in no order of time.
    pub fn events(&self) -> impl Iterator<Item = (u64, MetaMessage<'static>)> {
        let tempos = self.tempos.iter();
        tempos
            .map(|tempo| (tempo.tick, MetaMessage::Tempo((tempo.quarter_micros as u32).into())))
            .chain(self.signatures.iter().copied())
    }
}

fn time_signature(count: u8, unit: u8, click_quarters: f64) -> MetaMessage<'static> {
    let clocks = (CLOCKS_PER_QUARTER * click_quarters).ceil() as u8;
    MetaMessage::TimeSignature(count, unit.ilog2() as u8, clocks, THIRTY_SECONDS_PER_QUARTER)
}
