//! The settings that are a choice among a few ways of working.

/// When notes are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// As soon as each is known.
    Live,
    /// A fixed time after each onset, with the onset's exact position.
    Aligned,
}

/// What becomes of the sustain pedal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pedal {
    /// A note lasts as long as it sounds, and the pedal is not sent.
    Notes,
    /// A note ends when its key comes up, and the pedal is sent as CC64.
    Controller,
}

/// What chooses among the ConvNet's candidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoder {
    /// The ConvNet's odds alone.
    Threshold,
    /// A hashed beam search over the RNN-NADE prior.
    Hashed,
    /// A hidden Markov model for each key.
    Hmm,
    /// The same search as `Hashed`, with a plain beam.
    Beam,
}

/// Parts of a method that the benchmarks switch off, to show what each is worth.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Ablation {
    /// Leaves PLCA, or a profile's fit, to find the notes alone.
    pub no_convnet: bool,
    /// Gives every key of a profile the same threshold.
    pub no_loudness: bool,
    /// Takes a profile's fit at its word.
    pub no_lstm: bool,
}
