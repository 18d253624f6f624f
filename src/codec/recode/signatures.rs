//! Looks for the first bytes of what can be recoded, at several gigabytes a second.

use crate::simd::{self, Kernel, Simd, lanes, load};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signature {
    /// The header of a gzip member, a zip file's local header, or the keyword before a PDF stream.
    /// A deflate stream starts this many bytes on.
    Deflate(usize),
    Jpeg,
    Png,
    Sound,
}

/// Two bytes of each signature, chosen to be rare in other data, and how far into it they lie.
const PAIRS: [([u8; 2], usize); 8] = [
    (*b"\x1f\x8b", 0),
    (*b"K\x03", 1),
    (*b"m\n", 5),
    (*b"m\r", 5),
    (*b"\xff\xd8", 0),
    (*b"\x89P", 0),
    (*b"WA", 8),
    (*b"AI", 8),
];

/// The first signature in `bytes` that starts at `from` or later, and where it starts.
pub(super) fn next_signature(bytes: &[u8], from: usize) -> Option<(usize, Signature)> {
    let mut next = from;
    loop {
        let at = next + simd::run(PairSearch(bytes.get(next..)?))?;
        let (_, depth) = PAIRS
            .iter()
            .find(|(pair, _)| bytes[at..].starts_with(pair))?;
        if let Some(start) = at.checked_sub(*depth).filter(|&it| it >= from)
            && let Some(signature) = identify(&bytes[start..])
        {
            return Some((start, signature));
        }
        next = at + 1;
    }
}

struct PairSearch<'a>(&'a [u8]);

impl Kernel for PairSearch<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Option<usize> {
        let mut rest = self.0;
        while rest.len() > 32 {
            let (first, second) = (load(rest), load(&rest[1..]));
            let mut hits = [0; 32];
            for ([a, b], _) in PAIRS {
                hits = lanes(|i| {
                    hits[i]
                        | if (first[i] == a) & (second[i] == b) {
                            0xff
                        } else {
                            0
                        }
                });
            }
            match simd.equal(hits, [0xff; 32]) {
                0 => rest = &rest[32..],
                mask => return Some(self.0.len() - rest.len() + mask.trailing_zeros() as usize),
            }
        }
        let is_pair = |two: &[u8]| PAIRS.iter().any(|(pair, _)| pair == two);
        Some(self.0.len() - rest.len() + rest.windows(2).position(is_pair)?)
    }
}

fn identify(bytes: &[u8]) -> Option<Signature> {
    match bytes {
        [0x1f, 0x8b, 8, flags @ ..0x20, ..] => {
            gzip_header_len(bytes, *flags).map(Signature::Deflate)
        }
        [b'P', b'K', 3, 4, _, _, flags, _, 8, 0, ..] if flags & 1 == 0 => Some(Signature::Deflate(
            30 + number_at(bytes, 26)? + number_at(bytes, 28)?,
        )),
        [b's', b't', b'r', b'e', b'a', b'm', rest @ ..] => {
            let zlib = rest.strip_prefix(b"\r").unwrap_or(rest);
            let zlib = zlib.strip_prefix(b"\n").unwrap_or(zlib);
            is_zlib(zlib).then(|| Signature::Deflate(bytes.len() - zlib.len() + 2))
        }
        [0xff, 0xd8, 0xff, 0xc0..=0xff, ..] => Some(Signature::Jpeg),
        [0x89, b'P', b'N', b'G', b'\r', b'\n', 0x1a, b'\n', ..] => Some(Signature::Png),
        _ => matches!(
            (bytes.get(..4)?, bytes.get(8..12)?),
            (b"RIFF" | b"RF64", b"WAVE") | (b"FORM", b"AIFF" | b"AIFC")
        )
        .then_some(Signature::Sound),
    }
}

/// Whether `bytes` start with the two of a zlib header that names deflate and no dictionary.
pub(super) fn is_zlib(bytes: &[u8]) -> bool {
    bytes.first_chunk().is_some_and(|&[method, flags]| {
        method & 0x8f == 8
            && flags & 0x20 == 0
            && u16::from_be_bytes([method, flags]).is_multiple_of(31)
    })
}

fn number_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

/// See RFC 1952.
fn gzip_header_len(bytes: &[u8], flags: u8) -> Option<usize> {
    const HEADER_CRC: u8 = 2;
    const EXTRA: u8 = 4;
    const NAME: u8 = 8;
    const COMMENT: u8 = 16;
    const MAX_TEXT: usize = 1024;
    let mut len = 10;
    if flags & EXTRA != 0 {
        len += 2 + number_at(bytes, len)?;
    }
    for _ in 0..(flags & (NAME | COMMENT)).count_ones() {
        len += bytes
            .get(len..)?
            .iter()
            .take(MAX_TEXT)
            .position(|&byte| byte == 0)?
            + 1;
    }
    Some(len + if flags & HEADER_CRC != 0 { 2 } else { 0 })
}
