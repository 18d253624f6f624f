//! The few vector operations that the hot loops need, chosen at run time.
//!
//! [`Portable`] says in plain code what each operation does; every other implementation must give
//! the same results, because they decide the archive's bytes.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(test)]
mod tests;

pub(crate) use portable::Portable;

/// Sixteen 16-bit lanes, aligned for one vector load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(32))]
pub(crate) struct WordLanes(pub(super) [i16; 16]);

/// Eight lanes, each a 15-bit value above the 15-bit rate at which it moves.
pub(crate) type PairLanes = [u32; 8];

/// Thirty-two byte lanes.
pub(crate) type ByteLanes = [u8; 32];

/// Each lane's own number.
#[allow(dead_code, reason = "the portable code does without")]
const LANES: ByteLanes = {
    let mut lanes = [0; 32];
    let mut i = 0;
    while i < 32 {
        lanes[i] = i as u8;
        i += 1;
    }
    lanes
};

/// Like `std::array::from_fn`, but certain to be inlined, which vectorising needs.
#[inline(always)]
pub(crate) fn lanes<T: Copy + Default, const N: usize>(mut lane: impl FnMut(usize) -> T) -> [T; N] {
    let mut lanes = [T::default(); N];
    for (i, slot) in lanes.iter_mut().enumerate() {
        *slot = lane(i);
    }
    lanes
}

/// The first 32 of `bytes`.
#[inline(always)]
pub(crate) fn load(bytes: &[u8]) -> ByteLanes {
    bytes.as_chunks().0[0]
}

/// Each byte's bits under `mask`.
#[inline(always)]
pub(crate) fn masked(bytes: ByteLanes, mask: u8) -> ByteLanes {
    lanes(|i| bytes[i] & mask)
}

/// A set of vector operations. Holding a value proves that the CPU can run them.
pub(crate) trait Simd: Copy {
    fn saturating_add(self, a: WordLanes, b: WordLanes) -> WordLanes;
    /// Each lane's `(a + b + 1) / 2`. No lane may be negative.
    fn average(self, a: WordLanes, b: WordLanes) -> WordLanes;
    /// Moves each lane of `from` by `rate / 32768` of its way to `to`, rounding to nearest.
    fn approach(self, from: WordLanes, to: WordLanes, rate: i16) -> WordLanes;
    /// Like [`Self::approach`], for both halves of each pair, at that pair's rate.
    fn approach_pairs(self, from: PairLanes, to: PairLanes) -> PairLanes;
    /// How many of the ascending lanes are below `value`. The last lane is not.
    fn count_below(self, ascending: WordLanes, value: i16) -> usize;
    /// Bit `i` tells whether lane `i` is the same in both.
    fn equal(self, a: ByteLanes, b: ByteLanes) -> u32;
    /// Moves lanes `1..=to` down by one, and puts `byte` in lane `to`, which is below 32.
    fn move_from_front(self, list: ByteLanes, to: usize, byte: u8) -> ByteLanes;
    /// Moves lanes `0..from` up by one, over lane `from`, below 32, and puts `byte` in lane 0.
    fn move_to_front(self, list: ByteLanes, from: usize, byte: u8) -> ByteLanes;
    /// The bytes in each half of a vector.
    #[cfg(feature = "write")]
    fn doubled(self, bytes: [u8; 16]) -> ByteLanes;
    /// Fills each half with its own lane `lane`, which is below 16.
    #[cfg(feature = "write")]
    fn spread(self, bytes: ByteLanes, lane: usize) -> ByteLanes;
    /// Adds 1 to each lane that is below its `limit`, as signed bytes.
    #[cfg(feature = "write")]
    fn raise_below(self, bytes: ByteLanes, limit: ByteLanes) -> ByteLanes;
    /// Puts `byte` in the lanes in which `a` and `b` are the same.
    #[cfg(feature = "write")]
    fn replace_where(self, bytes: ByteLanes, a: ByteLanes, b: ByteLanes, byte: u8) -> ByteLanes;
    /// Bit `i` tells whether lane `i` is the same in both.
    fn equal_pairs(self, a: PairLanes, b: PairLanes) -> u32;
    /// The sum of the products of all lanes, which wraps.
    fn dot(self, a: &[WordLanes], b: &[WordLanes]) -> i32;
    /// Adds `factor / 32768` of `b` to `a`, rounding to nearest and saturating. `factor` is not
    /// `i16::MIN`.
    fn add_scaled(self, a: WordLanes, b: WordLanes, factor: i16) -> WordLanes;
    /// The 16 bytes of `words`, lowest first, each less the one before it where `mask` is -1.
    /// `mask` is 0 elsewhere, and always in the first lane of each four.
    fn byte_steps(self, words: [u32; 4], mask: WordLanes) -> WordLanes;
}

/// Work that is compiled once for each [`Simd`]. `run`, and all it calls with the `Simd`, must be
/// `#[inline(always)]`, or the vector instructions end up behind calls.
pub(crate) trait Kernel {
    type Output;
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// Runs `kernel` with the best operations that this CPU has.
pub(crate) fn run<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = avx2::Avx2::detect() {
        return avx2.run(kernel);
    }
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    if let Some(neon) = neon::Neon::detect() {
        return kernel.run(neon);
    }
    kernel.run(Portable)
}
