//! How much the lab takes. Its algorithms are written to be watched, not to scale.

/// The most bytes in an input, and so the most symbols.
pub const MAX_INPUT: usize = 1 << 20;
/// The most bytes in a code, side or probabilities file.
pub const MAX_FILE: usize = 64 << 20;
/// The most different symbols.
pub const MAX_ALPHABET: usize = 10_000;
/// The most symbols under `--steps`. Rotations and intervals grow with the square of this.
pub const MAX_STEPS: usize = 2_000;
pub const MAX_RADIX: usize = 10;
pub const MAX_BLOCK_SIZE: usize = 1 << 20;
/// The search for a match takes time in proportion to this.
pub const MAX_WINDOW: usize = 65_535;
