//! Bytes to bytes: the stages, each with its inverse, and the chains they form.
//!
//! Nothing here knows the container. `spec/methods.md` defines the bytes.

mod bits;
mod bwt;
mod classic;
mod decode;
#[cfg(feature = "write")]
mod encode;
mod filter;
pub(crate) mod memory;
mod mix;
mod odds;
mod range;
mod ranks;
#[cfg(feature = "write")]
mod recipe;
mod repeats;
mod segments;
mod sieve;
mod simd;
mod stage;
mod varint;

pub(crate) use decode::{decode, decode_memory};
#[cfg(feature = "write")]
pub(crate) use encode::{Coded, encode};
#[cfg(feature = "write")]
pub(crate) use recipe::Recipe;
pub(crate) use stage::{Stage, Step};

/// The most bytes that one block decodes to.
pub(crate) const MAX_BLOCK: usize = 256 << 20;
/// The most stages in one chain.
pub(crate) const MAX_STEPS: usize = 8;
/// The most BWT indices in one step.
pub(crate) const MAX_BWT_INDICES: usize = 1 << 16;
/// The size of a Huffman tree over all 256 symbols, in compact branch encoding.
pub(crate) const MAX_HUFFMAN_TREE: usize = 320;

/// The most bytes that may pass between two stages of a block of `raw_len` bytes.
pub(crate) fn max_between_stages(raw_len: usize) -> usize {
    raw_len.saturating_mul(2).saturating_add(1024)
}

/// Why a block could not be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// The bytes break the rule that the text names.
    Invalid(&'static str),
    /// The system refused a buffer of this many bytes.
    OutOfMemory(usize),
}

// TUNING
macro_rules! tune { ($n:literal, $d:expr) => {{ static V: std::sync::OnceLock<usize> = std::sync::OnceLock::new(); *V.get_or_init(|| std::env::var($n).ok().and_then(|v| v.parse().ok()).unwrap_or($d)) }}; }
pub(crate) use tune;
pub(crate) static TIMES: std::sync::Mutex<[(f64, usize); 32]> = std::sync::Mutex::new([(0., 0); 32]);
pub(crate) struct Timer(usize, usize, f64);
#[allow(unsafe_code)]
fn now() -> f64 { let mut t = libc::timespec { tv_sec: 0, tv_nsec: 0 }; unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut t) }; t.tv_sec as f64 + t.tv_nsec as f64 * 1e-9 }
impl Timer { pub(crate) fn new(s: usize, n: usize) -> Self { Self(s, n, now()) } }
impl Drop for Timer { fn drop(&mut self) { let t = &mut TIMES.lock().unwrap()[self.0]; t.0 += now() - self.2; t.1 += self.1; } }
