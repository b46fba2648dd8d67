//! The shape of a frame's constant-Q spectrum.

pub const BINS_PER_SEMITONE: usize = 3;
/// The bins run from one bin below A0 to 7.6 kHz.
pub const BINS: usize = 294;
/// The planes are each bank's level, and then each bank's residual. The residual is the level that
/// remains after a steady tone, predicted from the two previous frames, is subtracted. It reveals a
/// key that is struck while its partials already sound.
pub const PLANES: usize = 4;
/// Levels in dBFS, indexed as `[plane][bin]`.
pub type Spectrum = [[f32; BINS]; PLANES];
