//! The settings that are a choice among a few ways of working.

/// When notes are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Notes are sent as soon as they are detected.
    Live,
    /// Notes are sent a fixed time after their onsets, with each onset's exact position.
    Aligned,
}

/// How the sustain pedal is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pedal {
    /// A note lasts as long as it sounds, and the pedal is not sent.
    Notes,
    /// A note ends when its key comes up, and the pedal is sent as CC64.
    Controller,
}

/// The method that chooses among the ConvNet's candidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoder {
    /// A threshold on the ConvNet's odds alone.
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
    /// Accepts the notes of a profile's fit without the LSTM's check.
    pub no_lstm: bool,
}
