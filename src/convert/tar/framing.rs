//! Finding the next header, and judging what stands in its place: an end, a joint or damage.

use std::io::Read;

use super::Flaw;
use super::block::{BLOCK, TarBlock};
use super::input::{CUT, TarInput, flawed_at};
use crate::tree::JobError;

/// Two blocks of zeros.
const END_MARKER: u64 = 2 * BLOCK as u64;
/// Unless told otherwise, GNU tar, bsdtar and Python fill a tar file up to a multiple of this.
const RECORD: u64 = 20 * BLOCK as u64;
/// Other records are commonly a power of two, up to this.
const MAX_RECORD: u64 = 1 << 20;

#[expect(clippy::large_enum_variant, reason = "it is returned, never kept")]
pub(super) enum Next {
    Header(TarBlock),
    /// Zeros, with a header behind them.
    Gap,
    End,
}

/// What is known of the tar file's shape.
#[derive(Default)]
pub(super) struct Framing {
    /// Where the last of the joined tar files starts.
    part_start: u64,
    joints: u64,
    /// The first gap that no tar program is likely to have written, and how many there are.
    doubt: Option<(u64, u64)>,
    /// Where the last member ends and what is wrong there, if more members may have followed.
    open_end: Option<(u64, Flaw)>,
}

impl Framing {
    pub(super) fn next(&mut self, input: &mut TarInput<impl Read>) -> Result<Next, JobError> {
        let start = input.offset;
        let zeros = input.skip_zeros()?;
        let flawed = flawed_at(input.offset);
        match input.peek_block()? {
            Some(block) if block.checksum_holds() && zeros == 0 => {
                input.skip(BLOCK as u64)?;
                Ok(Next::Header(block))
            }
            Some(block) if block.checksum_holds() => {
                self.gap(start, input.offset);
                Ok(Next::Gap)
            }
            _ if start == 0 && zeros == 0 => Err(not_a_tar(input.peek()?)),
            _ if input.peek()?.is_empty() => {
                self.open_end = self.judge_end(start, input.offset).map(|it| (start, it));
                Ok(Next::End)
            }
            _ if start == 0 => Err(flawed_at(0)("starts with zeros, or is no tar file at all")),
            _ if zeros >= END_MARKER => Err(flawed("goes on after its end marker")),
            Some(_) => Err(flawed("has a garbled header")),
            None => Err(flawed(CUT)),
        }
    }

    /// A sector that damage has zeroed looks much like the end of a tar file. Only the length of
    /// the zeros, and where they end, can tell them apart.
    fn gap(&mut self, start: u64, end: u64) {
        let (len, fills_record) = (end - start, (end - self.part_start).is_multiple_of(RECORD));
        if len == END_MARKER || len > END_MARKER && fills_record {
            self.joints += 1;
            self.part_start = end;
        } else {
            self.doubt.get_or_insert((start, 0)).1 += 1;
        }
    }

    /// What is wrong with the zeros from `start` to the `end` of the input, as an end marker.
    fn judge_end(&self, start: u64, end: u64) -> Option<Flaw> {
        let Some(padding) = (end - start).checked_sub(END_MARKER) else {
            return Some(match end - start {
                0 => "has no end marker, so later members may be missing",
                _ => "has only part of its end marker, so later members may be missing",
            });
        };
        let record = (padding + 1).next_power_of_two();
        let fills_record = record <= MAX_RECORD && (end - self.part_start).is_multiple_of(record);
        (padding >= RECORD && !fills_record).then_some(
            "ends in more zeros than tar writes, so its last member may be partly zeroed, and \
             later ones missing",
        )
    }

    /// What was odd so far, but cost nothing that can be seen.
    pub(super) fn oddities(&self) -> impl Iterator<Item = String> {
        let joined = (self.joints > 0).then(|| {
            let count = self.joints + 1;
            format!("it seems to be {count} tar files joined, and is converted as one")
        });
        let end = self.open_end.map(|(_, flaw)| format!("it {flaw}"));
        joined.into_iter().chain(end)
    }

    /// The error for an end that does not show the tar file to be whole.
    pub(super) fn open_end(&self) -> Option<JobError> {
        self.open_end.map(|(offset, flaw)| flawed_at(offset)(flaw))
    }

    /// The error for gaps that may have held members.
    pub(super) fn doubt(&self) -> Option<JobError> {
        let (offset, count) = self.doubt?;
        let places = match count {
            1 => String::new(),
            _ => format!(" in {count} places"),
        };
        let reason = format!("the tar file has zeros{places} where members may have been lost");
        Some(JobError::BadInput { offset, reason })
    }
}

/// Whether a tar file can start with these bytes: a header, or the zeros of an empty one.
pub(in crate::convert) fn starts(start: &[u8]) -> bool {
    let block = start.first_chunk().copied().map(TarBlock);
    block.is_some_and(|it| it.checksum_holds() || it.0 == [0; BLOCK])
}

fn not_a_tar(start: &[u8]) -> JobError {
    let reason = match compression_of(start) {
        Some(tool) => format!("the tar file is compressed: pipe it through `{tool} -dc`"),
        None if start.len() < BLOCK => "the tar file is cut short, or is no tar file at all".into(),
        None => "it is not a tar file".into(),
    };
    JobError::BadInput { offset: 0, reason }
}

/// The program that undoes the compression which `start` suggests.
fn compression_of(start: &[u8]) -> Option<&'static str> {
    match start {
        [0x1f, 0x8b | 0x9d, ..] => Some("gzip"),
        [b'B', b'Z', b'h', ..] => Some("bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("xz"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Some("zstd"),
        [0x04, 0x22, 0x4d, 0x18, ..] => Some("lz4"),
        [b'L', b'Z', b'I', b'P', ..] => Some("lzip"),
        _ => None,
    }
}
