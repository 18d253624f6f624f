//! An interleaved extended Hamming code (Richard Hamming, 1950), or SECDED: it corrects one error
//! in a codeword and detects two.
//!
//! The data is cut into at most K stripes of equal width, and each bit position across the stripes
//! is one codeword, so parity is an XOR of whole stripes. See `spec/hamming.md`.

use crate::simd::{self, Kernel, Simd, lanes};

/// Narrow stripes are XORed in rows of at least this many bytes, so that the loops vectorise.
const MIN_ROW: usize = 256;
/// Wide stripes are taken this many columns at a time, so that the sums stay in the cache.
const MAX_COLUMNS: usize = 4096;
const CACHE_LINE: usize = 64;
/// So many rows fit into a core's own cache.
const ROWS_IN_CACHE: usize = 32;
/// One-byte stripes take a path of their own up to this many positions: pages and headers.
const PAGE: usize = 4096;

/// One byte that [`correct_with`] changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fix {
    /// Counts through the data and then on through the parity.
    pub(crate) offset: usize,
    /// The bits that were flipped.
    pub(crate) mask: u8,
}

/// How a run of bytes is cut into stripes.
#[derive(Clone, Copy)]
struct Shape {
    width: usize,
    /// Parity stripes, not counting the overall one.
    checks: usize,
    /// The codeword position of the last data stripe.
    last: usize,
}

impl Shape {
    fn new(data_len: usize, k: u32) -> Option<Self> {
        if data_len == 0 || k == 0 {
            return None;
        }
        let width = data_len.div_ceil(k as usize);
        let stripes = data_len.div_ceil(width);
        let mut checks = 2;
        while (1u64 << checks) < stripes as u64 + checks as u64 + 1 {
            checks += 1;
        }
        let last = stripes.saturating_add(checks);
        Some(Self {
            width,
            checks,
            last,
        })
    }
}

/// The data stripe at a codeword position that is not a power of two.
const fn stripe_at(position: usize) -> usize {
    position - position.ilog2() as usize - 2
}

/// Bytes of parity for `data_len` bytes at `k` data bits a codeword; none when `k` is 0.
/// Saturates rather than overflows.
pub(crate) fn parity_len(data_len: usize, k: u32) -> usize {
    Shape::new(data_len, k).map_or(0, |shape| shape.width.saturating_mul(shape.checks + 1))
}

/// Overwrites `parity`, which must be [`parity_len`] bytes long, with the parity of `data`.
pub(crate) fn encode(data: &[u8], k: u32, parity: &mut [u8]) {
    encode_along(data, k, parity, &mut |_| {});
}

/// The same, and tells `coming` now and then how far into `data` it is about to read. Another pass
/// over those bytes then brings them into the cache for this one, and memory is what limits both.
pub(crate) fn encode_along(data: &[u8], k: u32, parity: &mut [u8], coming: &mut dyn FnMut(usize)) {
    assert_eq!(parity.len(), parity_len(data.len(), k));
    let Some(shape) = Shape::new(data.len(), k) else {
        return;
    };
    if shape.width == 1 && shape.last < PAGE {
        encode_page(data, shape, parity);
    } else {
        simd::run(EncodeStripes(data, shape, parity, coming));
    }
    let (checks, overall) = parity.split_at_mut(shape.checks * shape.width);
    for check in checks.chunks_exact(shape.width) {
        xor(overall, check);
    }
}

struct EncodeStripes<'a>(&'a [u8], Shape, &'a mut [u8], &'a mut dyn FnMut(usize));

impl Kernel for EncodeStripes<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self(data, shape, parity, coming) = self;
        for first in (0..shape.width).step_by(MAX_COLUMNS) {
            encode_columns(data, shape, first, parity, coming);
        }
    }
}

/// Like [`encode_columns`] for a single short column, without allocating: lays the bytes out by
/// position and folds them in halves, a word at a time.
fn encode_page(data: &[u8], shape: Shape, parity: &mut [u8]) {
    let mut bytes = [0; PAGE];
    for check in 1..shape.checks {
        let first = (1 << check) + 1;
        let run = data.get(stripe_at(first)..).unwrap_or_default();
        let len = run.len().min((1 << check) - 1);
        bytes[first..first + len].copy_from_slice(&run[..len]);
    }
    let fold = |word: u64| {
        word.to_le_bytes()
            .into_iter()
            .fold(0, |sum, byte| sum ^ byte)
    };
    let words = bytes.as_chunks_mut::<8>().0;
    for check in (3..shape.checks).rev() {
        let (lower, upper) = words[..1 << (check - 2)].split_at_mut(1 << (check - 3));
        let mut sum = 0;
        for (low, &high) in lower.iter_mut().zip(&*upper) {
            sum ^= u64::from_le_bytes(high);
            *low = (u64::from_le_bytes(*low) ^ u64::from_le_bytes(high)).to_le_bytes();
        }
        parity[check] = fold(sum);
    }
    let word = u64::from_le_bytes(words[0]);
    let bytes_with_bit = [0xFF00_FF00_FF00_FF00, 0xFFFF_0000_FFFF_0000, u64::MAX << 32];
    for (check, mask) in parity[..shape.checks].iter_mut().zip(bytes_with_bit) {
        *check = fold(word & mask);
    }
    parity[shape.checks] = fold(word);
}

/// Writes some columns of each check stripe, and of the data's sum into the overall stripe.
///
/// Positions are taken in rows of `1 << low`. A check for a high position bit covers alternate
/// runs of rows, so it is the XOR of the running sum wherever that bit toggles: two XORs a byte,
/// however many checks there are. The low bits come from folding the total in halves.
#[inline(always)]
fn encode_columns(
    data: &[u8],
    shape: Shape,
    first: usize,
    parity: &mut [u8],
    coming: &mut dyn FnMut(usize),
) {
    let columns = MAX_COLUMNS.min(shape.width - first);
    let rows_wanted = MIN_ROW.div_ceil(shape.width).next_power_of_two();
    let low = (rows_wanted.ilog2() as usize).min(shape.checks);
    let high = shape.checks - low;
    let row_len = columns << low;
    // A store that crosses a cache line costs two.
    let stride = row_len.next_multiple_of(CACHE_LINE);
    let mut scratch = vec![0; stride * (high + 2) + CACHE_LINE];
    let skip = scratch.as_ptr().addr().wrapping_neg() % CACHE_LINE;
    let (sum, toggles) = scratch[skip..][..stride * (high + 2)].split_at_mut(stride);

    let rows = (shape.last >> low) + 1;
    for row in 0..rows {
        if first == 0 && row % ROWS_IN_CACHE == 0 {
            let stripes = (row + ROWS_IN_CACHE) << low;
            coming(data.len().min(stripes.saturating_mul(shape.width)));
        }
        let mut position = (row << low).max(3);
        let end = ((row + 1) << low).min(shape.last + 1);
        while position < end {
            // Powers of two hold the checks, and the data skips them.
            let run_end = position.next_power_of_two().min(end);
            if run_end > position {
                let from = stripe_at(position) * shape.width + first;
                let run = data.get(from..).unwrap_or_default();
                let at = (position - (row << low)) * columns;
                xor(&mut sum[at..at + (run_end - position) * columns], run);
            }
            position = run_end + 1;
        }
        // After the last row every bit that is still set toggles off.
        let level = if row + 1 == rows {
            high
        } else {
            (row + 1).trailing_zeros() as usize
        };
        xor(&mut toggles[level * stride..], sum);
    }

    let mut store = |check: usize, row: &mut [u8]| {
        let mut len = row.len();
        while len > columns {
            len /= 2;
            let (lower, upper) = row.split_at_mut(len);
            xor(lower, upper);
        }
        parity[check * shape.width + first..][..columns].copy_from_slice(&row[..columns]);
    };
    // Bit j toggles at every multiple of 2^j, and the sum at the very end counts only if the bit
    // was set in the last row.
    for level in (1..high).rev() {
        let (lower, upper) = toggles.split_at_mut(level * stride);
        xor(&mut lower[(level - 1) * stride..], upper);
    }
    for (level, row) in toggles.chunks_exact_mut(stride).take(high).enumerate() {
        if (rows - 1) >> level & 1 == 1 {
            xor(row, sum);
        }
        store(low + level, &mut row[..row_len]);
    }
    for check in (0..low).rev() {
        let (lower, upper) = sum[..columns << (check + 1)].split_at_mut(columns << check);
        xor(lower, upper);
        store(check, upper);
    }
    store(shape.checks, &mut sum[..columns]);
}

/// XORs as many bytes as the shorter side has.
#[inline(always)]
fn xor(target: &mut [u8], source: &[u8]) {
    let len = target.len().min(source.len());
    let (target_words, target_rest) = target[..len].as_chunks_mut::<32>();
    let (source_words, source_rest) = source[..len].as_chunks::<32>();
    for (t, s) in target_words.iter_mut().zip(source_words) {
        *t = lanes(|i| t[i] ^ s[i]);
    }
    for (t, s) in target_rest.iter_mut().zip(source_rest) {
        *t ^= s;
    }
}

/// Corrects, in place, every codeword that shows one error, and hands each change to `fixed`, in
/// no order. Codewords that show two errors are left alone.
///
/// Three errors in a codeword can look like one, so believe the result only if a checksum then
/// passes. `parity` must be [`parity_len`] bytes long.
pub(crate) fn correct_with(data: &mut [u8], parity: &mut [u8], k: u32, mut fixed: impl FnMut(Fix)) {
    let mut syndromes = vec![0; parity.len()];
    encode(data, k, &mut syndromes);
    let Some(shape) = Shape::new(data.len(), k) else {
        return;
    };
    xor(&mut syndromes, parity);
    let (checks, odd) = syndromes.split_at_mut(shape.checks * shape.width);
    for check in checks.chunks_exact(shape.width) {
        xor(odd, check);
    }

    for (column, &odd) in odd.iter().enumerate() {
        let mut pending = odd;
        while pending != 0 {
            // Take together all the bits of this column that point at the same stripe.
            let bit = pending & pending.wrapping_neg();
            let (mut position, mut mask) = (0u64, pending);
            for check in 0..shape.checks {
                let syndrome = checks[check * shape.width + column];
                let set = syndrome & bit != 0;
                position |= u64::from(set) << check;
                mask &= if set { syndrome } else { !syndrome };
            }
            pending &= !mask;
            if position > shape.last as u64 {
                continue;
            }
            let position = position as usize;
            let offset = if position == 0 || position.is_power_of_two() {
                let stripe = position
                    .checked_ilog2()
                    .map_or(shape.checks, |n| n as usize);
                let at = stripe * shape.width + column;
                parity[at] ^= mask;
                data.len() + at
            } else {
                let at = stripe_at(position) * shape.width + column;
                let Some(byte) = data.get_mut(at) else {
                    continue;
                };
                *byte ^= mask;
                at
            };
            fixed(Fix { offset, mask });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    const SIZES: [u32; 10] = [1, 2, 3, 4, 5, 11, 57, 300, 32752, u32::MAX];

    /// The code as the specification words it.
    fn plain_parity(data: &[u8], k: u32) -> Vec<u8> {
        if data.is_empty() {
            return Vec::new();
        }
        let width = data.len().div_ceil(k as usize);
        let stripes = data.len().div_ceil(width);
        let checks = (0..).find(|r| 1usize << r > stripes + r).unwrap();
        let mut parity = vec![0; (checks + 1) * width];
        let positions = (1usize..).filter(|p| !p.is_power_of_two());
        for (stripe, position) in data.chunks(width).zip(positions) {
            for (column, byte) in stripe.iter().enumerate() {
                for check in (0..checks).filter(|c| position >> c & 1 == 1) {
                    parity[check * width + column] ^= byte;
                    parity[checks * width + column] ^= byte;
                }
                parity[checks * width + column] ^= byte;
            }
        }
        parity
    }

    fn correct(data: &mut [u8], parity: &mut [u8], k: u32) -> Vec<Fix> {
        let mut fixes = Vec::new();
        correct_with(data, parity, k, |fix| fixes.push(fix));
        fixes
    }

    fn parity_of(data: &[u8], k: u32) -> Vec<u8> {
        let mut parity = vec![0xAA; parity_len(data.len(), k)];
        encode(data, k, &mut parity);
        parity
    }

    #[test]
    fn matches_the_plain_twin() {
        let data = Rng(1).bytes(100_003);
        for len in (0..=300).chain([4064, 4083, 4084, 32752, 32753, 100_003]) {
            for k in SIZES {
                let data = &data[..len];
                assert_eq!(parity_of(data, k), plain_parity(data, k), "{len} {k}");
            }
        }
    }

    #[test]
    fn four_data_bits_give_the_textbook_code() {
        // 1011 becomes 0110011, and an overall bit of 0.
        assert_eq!(parity_of(&[1, 0, 1, 1], 4), [0, 1, 0, 0]);
    }

    #[test]
    fn corrects_any_one_byte() {
        let mut rng = Rng(2);
        for len in [1, 2, 5, 26, 27, 131] {
            for k in SIZES {
                let mut good = rng.bytes(len);
                good.extend(parity_of(&good, k));
                for offset in 0..good.len() {
                    let mask = 1 + rng.below(255) as u8;
                    let mut bad = good.clone();
                    bad[offset] ^= mask;
                    let (data, parity) = bad.split_at_mut(len);
                    assert_eq!(correct(data, parity, k), [Fix { offset, mask }]);
                    assert_eq!(bad, good);
                }
            }
        }
    }

    #[test]
    fn corrects_a_burst_as_long_as_a_stripe() {
        let good = Rng(3).bytes(50_000);
        let mut parity = parity_of(&good, 100);
        let mut data = good.clone();
        data[1234..1734].iter_mut().for_each(|byte| *byte = !*byte);
        assert_eq!(correct(&mut data, &mut parity, 100).len(), 500);
        assert_eq!(data, good);
    }

    #[test]
    fn leaves_two_errors_in_a_codeword_alone() {
        let mut good = Rng(4).bytes(40);
        good.extend(parity_of(&good, 40));
        for first in 0..good.len() {
            for second in 0..first {
                let mut bad = good.clone();
                bad[first] ^= 4;
                bad[second] ^= 4;
                let (data, parity) = bad.split_at_mut(40);
                assert_eq!(correct(data, parity, 40), []);
            }
        }
    }

    #[test]
    fn reports_exactly_what_it_changes_in_garbage() {
        let mut rng = Rng(5);
        for len in 0..200 {
            for k in SIZES {
                let mut before = rng.bytes(len + parity_len(len, k));
                let mut after = before.clone();
                let (data, parity) = after.split_at_mut(len);
                for fix in correct(data, parity, k) {
                    before[fix.offset] ^= fix.mask;
                }
                assert_eq!(before, after);
            }
        }
    }

    #[test]
    fn the_default_costs_a_twentieth_of_a_percent() {
        for len in (0..200_000).chain([1 << 25, 1 << 30]) {
            assert!(parity_len(len, 32752) <= len / 2047 + 16, "{len}");
        }
        assert_eq!(parity_len(1000, 0), 0);
        assert_eq!(parity_len(usize::MAX, 1), usize::MAX);
    }
}
