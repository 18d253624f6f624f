//! The writer's choices, which differ between levels. No decoder needs them.

/// What a level asks of the stages. Each stage takes the fields that concern it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tuning {
    /// The shortest repeat that is taken out.
    pub(super) min_repeat: usize,
    /// Whether the coder is so quick that a stage before it pays only if it removes much.
    pub(super) hurried: bool,
    /// Whether the coder gains a little on nearly random data, which then must not count as noise.
    pub(super) strict_noise: bool,
    /// The most bytes sorted together.
    pub(super) part_size: usize,
    /// Whether parts are smaller than that where little is lost by it.
    pub(super) near_parts: bool,
    /// Whether a block is sorted in two halves, for two cores. It costs several percent in size.
    pub(super) halves: bool,
    /// The most bytes in a segment of an entropy coder.
    pub(super) segment_size: usize,
    /// Whether a reader decodes its segments two at a time.
    pub(super) paired: bool,
}

impl Tuning {
    /// The fewest of `len` bytes that a stage must remove to be worth a reader's pass over them all.
    pub(super) fn least_removed(&self, len: usize) -> usize {
        if self.hurried { len / 4 } else { 0 }
    }
}
