//! The x86 BCJ (branch/call/jump) filter, also known as E8 translation. It makes the targets of
//! calls and RIP-relative operands absolute, so that two uses of one function or variable look
//! alike.

use super::direction::Direction;
use crate::simd::{self, Kernel, Simd, load, masked};

/// Offsets beyond 2^26 either way are more likely to be other bytes than addresses.
const OFFSET_BITS: u32 = 27;

/// `origin` is the address of the first byte.
pub(super) fn convert(code: &mut [u8], origin: u32, direction: Direction) {
    simd::run(X86Bcj {
        code,
        origin,
        direction,
    });
}

struct X86Bcj<'a> {
    code: &'a mut [u8],
    origin: u32,
    direction: Direction,
}

/// The low [`OFFSET_BITS`] of `value`, with their sign.
#[inline(always)]
pub(super) fn near(value: u32) -> u32 {
    ((value << (32 - OFFSET_BITS)) as i32 >> (32 - OFFSET_BITS)) as u32
}

impl Kernel for X86Bcj<'_> {
    type Output = ();

    /// The four bytes after an opcode are skipped whether they change or not. So opcodes are only
    /// ever seen in unchanged bytes, and both directions find the same ones.
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self {
            code,
            origin,
            direction,
        } = self;
        let mut free = 0;
        for at in (0..code.len().saturating_sub(36)).step_by(32) {
            let (first, second) = (load(&code[at..]), load(&code[at + 1..]));
            // MOV and LEA with a RIP-relative operand. Jumps are mostly local and repeat as they are.
            let operands = simd.equal(masked(first, 0xf9), [0x89; 32])
                & simd.equal(masked(second, 0xc7), [0x05; 32]);
            let mut opcodes = simd.equal(first, [0xe8; 32]) | operands;
            while opcodes != 0 {
                let lane = opcodes.trailing_zeros();
                opcodes &= opcodes - 1;
                if at + (lane as usize) < free {
                    continue;
                }
                let field = at + lane as usize + 1 + (operands >> lane & 1) as usize;
                free = field + 4;
                let Some(bytes) = code[field..].first_chunk_mut() else {
                    return;
                };
                let value = u32::from_le_bytes(*bytes);
                if near(value) == value {
                    let here = origin.wrapping_add(free as u32);
                    *bytes = near(direction.shift(value, here)).to_le_bytes();
                }
            }
        }
    }
}
