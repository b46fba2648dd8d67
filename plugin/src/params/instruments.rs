//! The parameters that name an ensemble's instruments.

use nice_plug::prelude::*;
use overhear_engine::Instrument;

pub const INSTRUMENT_SLOTS: usize = 8;

/// Lists `None`, and then `Instrument::ALL` in the same order.
#[derive(Enum, Clone, Copy, PartialEq)]
pub enum InstrumentChoice {
    #[id = "none"]
    None,
    #[id = "violin"]
    Violin,
    #[id = "viola"]
    Viola,
    #[id = "cello"]
    Cello,
    #[id = "guitar"]
    Guitar,
    #[id = "flute"]
    Flute,
    #[id = "oboe"]
    Oboe,
    #[id = "clarinet"]
    Clarinet,
    #[id = "saxophone"]
    Saxophone,
    #[id = "bassoon"]
    Bassoon,
    #[id = "trumpet"]
    Trumpet,
    #[id = "horn"]
    Horn,
}

#[derive(Params)]
pub struct InstrumentSlot {
    #[id = "instrument"]
    pub instrument: EnumParam<InstrumentChoice>,
}

impl InstrumentSlot {
    pub fn new(index: usize) -> Self {
        use InstrumentChoice::{Bassoon, Clarinet, Saxophone, Violin};
        let default_choice = [Violin, Clarinet, Saxophone, Bassoon]
            .get(index)
            .copied()
            .unwrap_or(InstrumentChoice::None);
        Self { instrument: EnumParam::new(format!("Instrument {}", index + 1), default_choice) }
    }

    /// Any thread.
    pub fn chosen(&self) -> Option<Instrument> {
        Instrument::ALL.get(self.instrument.value().to_index().checked_sub(1)?).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_choices_are_the_engines_instruments() {
        let names: Vec<_> = Instrument::ALL.iter().map(|instrument| instrument.name()).collect();
        assert_eq!(InstrumentChoice::ids().unwrap()[1..], names);
    }
}
