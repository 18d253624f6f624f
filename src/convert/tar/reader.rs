//! Reading the members of a tar file. The first that is cut or garbled ends it with an error.

use std::collections::{BTreeMap, HashSet};
use std::io::Read;
use std::ops::Range;

use crate::{Header, Kind};

use super::block::{self, BLOCK, TarBlock};
use super::extended::{Extended, GLOBAL_KEYS};
use super::framing::{Framing, Next};
use super::input::{CUT, TarInput, flawed_at};
use super::plain::{Preamble, kind_of, plain_header};
use super::sparse::{self, SparseMap};
use super::{Flaw, pax};
use crate::sys::Accounts;
use crate::tree::Stop;
use crate::tree::contents::Piece;
use crate::tree::{Cause, JobError};

/// The most that the extended headers and long names of one member may hold, each.
const MAX_EXTENSION: u64 = 32 << 20;
/// The most that a global value may hold. It is read anew for every member.
const MAX_GLOBAL: usize = 4096;
/// The digits of the largest size.
const MAX_DIGITS: usize = 20;

/// One member. Its name and link target are as the tar file has them.
pub(super) struct TarMember {
    /// It has a size if it has content, which a hard link may.
    pub header: Header,
    /// Why it cannot be kept. `header.kind` then stands for nothing.
    pub refusal: Option<&'static str>,
    /// The stretches of a file that are stored. The rest is holes.
    extents: Vec<Range<u64>>,
    pub losses: Vec<Cause>,
}

pub(super) struct TarReader<R> {
    input: TarInput<R>,
    pub framing: Framing,
    /// Where the header last read starts, for messages.
    header_offset: u64,
    /// Where the current member's data ends.
    data_end: u64,
    globals: BTreeMap<&'static [u8], Vec<u8>>,
    /// The name of a file that began in an earlier volume, and whose rest is the next member.
    continued: Option<Vec<u8>>,
    /// The size and first block of each file whose content starts like a header or an end marker.
    lookalikes: HashSet<(u64, blake3::Hash)>,
    accounts: Accounts,
}

impl<R: Read> TarReader<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input: TarInput::new(input),
            framing: Framing::default(),
            header_offset: 0,
            data_end: 0,
            globals: BTreeMap::new(),
            continued: None,
            lookalikes: HashSet::new(),
            accounts: Accounts::default(),
        }
    }

    /// For `map_err`: a flaw in the member at hand.
    fn flawed(&self) -> impl Fn(Flaw) -> JobError + use<R> {
        flawed_at(self.header_offset)
    }

    /// Notes that the member's data starts here.
    fn expect_data(&mut self, len: u64) -> Result<(), JobError> {
        let end = self.input.offset.checked_add(len);
        let end = end.filter(|&end| i64::try_from(end).is_ok());
        self.data_end = end.ok_or(CUT).map_err(self.flawed())?;
        Ok(())
    }

    fn extension(&mut self, block: &TarBlock, to: &mut Vec<u8>) -> Result<(), JobError> {
        let len: u64 = block.number(block::SIZE).map_err(self.flawed())?;
        if len > MAX_EXTENSION - to.len() as u64 {
            return Err(self.flawed()("has an extended header of more than 32 MiB"));
        }
        self.expect_data(len)?;
        self.input.pass(len, |bytes| {
            to.extend_from_slice(bytes);
            Ok(())
        })
    }

    fn global(&mut self, block: &TarBlock) -> Result<(), JobError> {
        let mut records = Vec::new();
        self.extension(block, &mut records)?;
        for record in pax::records(&records) {
            let (key, value) = record.map_err(self.flawed())?;
            if let Some(key) = GLOBAL_KEYS.into_iter().find(|&known| known == key) {
                if value.len() > MAX_GLOBAL {
                    return Err(self.flawed()("has a global value of more than 4 KiB"));
                }
                self.globals.insert(key, value.to_vec());
            } else if value.is_empty() {
                continue;
            } else if matches!(key, b"path" | b"linkpath" | b"size") {
                return Err(self.flawed()("gives all its members one name or size"));
            } else if key == b"GNU.volume.filename" {
                self.continued = Some(value.to_vec());
            }
        }
        Ok(())
    }

    pub(super) fn next(&mut self) -> Result<Option<TarMember>, JobError> {
        let mut preamble = None::<Preamble>;
        loop {
            self.header_offset = self.data_end.next_multiple_of(BLOCK as u64);
            self.input.skip(self.header_offset - self.input.offset)?;
            let block = match self.framing.next(&mut self.input)? {
                Next::Header(block) => block,
                _ if preamble.is_some() => {
                    return Err(self.flawed()(
                        "is cut short between the headers of a member",
                    ));
                }
                Next::Gap => {
                    // What one tar file says of all its members is not meant for the next one's.
                    self.globals.clear();
                    self.continued = None;
                    self.expect_data(0)?;
                    continue;
                }
                Next::End => return Ok(None),
            };
            match block.type_flag() {
                b'g' => self.global(&block)?,
                b'x' | b'X' => {
                    self.extension(&block, &mut preamble.get_or_insert_default().records)?;
                }
                b'L' => {
                    let name = &mut preamble.get_or_insert_default().name;
                    self.extension(&block, name.insert(Vec::new()))?;
                }
                b'K' => {
                    let target = &mut preamble.get_or_insert_default().link_target;
                    self.extension(&block, target.insert(Vec::new()))?;
                }
                // A volume's label.
                b'V' => drop(self.member(&block, preamble.take().unwrap_or_default())?),
                _ => return self.member(&block, preamble.unwrap_or_default()).map(Some),
            }
        }
    }

    fn member(&mut self, block: &TarBlock, preamble: Preamble) -> Result<TarMember, JobError> {
        let flawed = self.flawed();
        let mut header = plain_header(block, &preamble).map_err(&flawed)?;
        let mut extended = Extended::default();
        let globals = (self.globals.iter()).map(|(&key, value)| Ok((key, &value[..])));
        for record in globals.chain(pax::records(&preamble.records)) {
            (record.and_then(|(key, value)| extended.take(key, value))).map_err(&flawed)?;
        }
        let stored_size = extended.override_fields(&mut header).map_err(&flawed)?;
        let losses = extended.complete(&mut header, &mut self.accounts);
        let (mut map, mut sparse_size) = (extended.map, extended.sparse_size);
        let map_is_in_data = extended.map_is_in_data;
        let flag = block.type_flag();
        let stored = match (flag, stored_size) {
            (b'2'..=b'6', _) => 0,
            (_, Some(size)) => size,
            (b'1', None) => self.data_of_link(block)?,
            (_, None) => block.number(block::SIZE).map_err(&flawed)?,
        };
        if flag == b'S' {
            sparse_size = Some(block.number(sparse::REAL_SIZE).map_err(&flawed)?);
            let mut goes_on = map.push_block(block, sparse::IN_HEADER);
            while goes_on.map_err(&flawed)? {
                goes_on = map.push_block(&self.input.block()?, sparse::IN_EXTENSION);
            }
        }
        self.expect_data(stored)?;

        // The first tar marked a directory only by its slash.
        if header.kind == Kind::File && header.name.ends_with(b"/") && stored == 0 {
            header.kind = Kind::Dir;
        }
        let mut extents = Vec::new();
        if header.kind == Kind::File || header.kind == Kind::HardLink && stored > 0 {
            if stored > 0 {
                let lookalike = self.lookalike(stored)?;
                self.lookalikes.extend(lookalike);
            }
            match (map_is_in_data, sparse_size) {
                (true, None) => return Err(flawed(sparse::BAD_MAP)),
                (true, Some(_)) => self.map_in_data(&mut map)?,
                (false, None) => (map.push(0).and_then(|()| map.push(stored))).map_err(&flawed)?,
                (false, Some(_)) => {}
            }
            let size = sparse_size.unwrap_or(stored);
            extents = (map.finish(size, self.data_end - self.input.offset)).map_err(&flawed)?;
            header.size = Some(size);
        }
        let continued = self.continued.take_if(|_| flag != b'V');
        let refusal = match kind_of(flag) {
            _ if flag == b'M' || continued.is_some() => {
                Some("it is only the rest of a file that began in another volume")
            }
            None => Some("it is a kind of tar member that bsar does not know"),
            Some(_) => None,
        };
        header.name = continued.unwrap_or(header.name);
        Ok(TarMember {
            header,
            refusal,
            extents,
            losses,
        })
    }

    /// How much data follows a hard link. In pax, its size says so. But old programs give a link
    /// the size of its file and no data, so what follows must decide. Less than a block may be the
    /// start of a header, and is never taken for data.
    fn data_of_link(&mut self, block: &TarBlock) -> Result<u64, JobError> {
        let size = block.number(block::SIZE).unwrap_or(0);
        if size == 0 || self.input.peek_block()?.is_none() {
            return Ok(0);
        }
        let is_data = (self.lookalike(size)?).is_none_or(|it| self.lookalikes.contains(&it));
        Ok(if is_data { size } else { 0 })
    }

    /// The key for content of `size` that starts here, if it could be taken for a header or an end.
    fn lookalike(&mut self, size: u64) -> Result<Option<(u64, blake3::Hash)>, JobError> {
        let block = self.input.peek_block()?;
        let block = block.filter(|block| block.is_zero() || block.checksum_holds());
        Ok(block.map(|block| (size, blake3::hash(&block.0))))
    }

    /// A count, then twice as many numbers, one a line, padded to whole blocks.
    fn map_in_data(&mut self, map: &mut SparseMap) -> Result<(), JobError> {
        let flawed = self.flawed();
        let (mut line, mut numbers_left) = (Vec::new(), None::<u64>);
        while self.data_end - self.input.offset >= BLOCK as u64 && line.len() <= MAX_DIGITS {
            for byte in self.input.block()?.0 {
                if byte != b'\n' {
                    line.push(byte);
                    continue;
                }
                let number: u64 = pax::decimal(&line).map_err(|_| flawed(sparse::BAD_MAP))?;
                line.clear();
                numbers_left = Some(match numbers_left {
                    None => number.saturating_mul(2),
                    Some(left) => map.push(number).map(|()| left - 1).map_err(&flawed)?,
                });
                if numbers_left == Some(0) {
                    return Ok(());
                }
            }
        }
        Err(flawed(sparse::BAD_MAP))
    }

    /// Gives `sink` the content of the member that `next` returned last.
    pub(super) fn content(
        &mut self,
        member: &TarMember,
        mut sink: impl FnMut(Piece<'_>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let size = member.header.size.unwrap_or(0);
        let mut offset = 0;
        for extent in member.extents.iter().chain([&(size..size)]) {
            if extent.start > offset {
                sink(Piece::Hole(extent.start - offset))?;
            }
            self.input
                .pass(extent.end - extent.start, |bytes| sink(Piece::Data(bytes)))?;
            offset = extent.end;
        }
        Ok(())
    }
}
