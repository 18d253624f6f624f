//! Reading a tar file strictly: whatever is cut or garbled is an error.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::ops::Range;

use bsar::{Header, Kind, Timestamp};

use super::block::{self, BLOCK, Block};
use super::extended::{Extended, GLOBAL_KEYS};
use super::sparse::{self, Map};
use super::{Flaw, pax};
use crate::tree::contents::Piece;
use crate::tree::problem::Stop;
use crate::tree::sys::Accounts;
use crate::tree::{Cause, Error, Observer};

const BUFFER: usize = 256 << 10;
/// The most that the extended headers and long names of one member may hold, each.
const MAX_EXTENSION: u64 = 32 << 20;
/// The digits of the largest size.
const MAX_DIGITS: usize = 20;
const CUT: Flaw = "is cut short";

/// One member. Its name and link target are as the tar file has them.
pub(super) struct Member {
    pub header: Header,
    /// Whether `header.kind` stands for nothing, since the member is of no kind that can be kept.
    pub is_unknown: bool,
    /// The stretches of a file that are stored. The rest is holes.
    extents: Vec<Range<u64>>,
    pub losses: Vec<Cause>,
}

/// The members that only say more about the next one.
#[derive(Default)]
struct Preamble {
    records: Vec<u8>,
    name: Option<Vec<u8>>,
    link_target: Option<Vec<u8>>,
}

pub(super) struct Reader<'a, R> {
    input: BufReader<R>,
    observer: &'a dyn Observer,
    offset: u64,
    /// Where the header last read starts, for messages.
    header_offset: u64,
    /// Where the current member's data ends.
    data_end: u64,
    globals: BTreeMap<&'static [u8], Vec<u8>>,
    accounts: Accounts,
}

impl<'a, R: Read> Reader<'a, R> {
    pub(super) fn new(input: R, observer: &'a dyn Observer) -> Self {
        Self {
            input: BufReader::with_capacity(BUFFER, input),
            observer,
            offset: 0,
            header_offset: 0,
            data_end: 0,
            globals: BTreeMap::new(),
            accounts: Accounts::default(),
        }
    }

    /// For `map_err`: a flaw in the member at hand.
    fn flawed(&self) -> impl Fn(Flaw) -> Error + use<R> {
        let offset = self.header_offset;
        move |flaw| Error::BadTar {
            offset,
            reason: format!("the tar file {flaw}"),
        }
    }

    /// The next bytes, at most `limit`. None are left only at the end of the input.
    fn peek(&mut self, limit: u64) -> Result<&[u8], Error> {
        while let Err(error) = self.input.fill_buf() {
            if error.kind() != ErrorKind::Interrupted {
                return Err(Error::TarIo(error));
            }
        }
        let bytes = self.input.buffer();
        Ok(&bytes[..limit.min(bytes.len() as u64) as usize])
    }

    /// Hands the next `len` bytes to `sink`.
    fn pass<E: From<Error>>(
        &mut self,
        mut len: u64,
        mut sink: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        while len > 0 {
            let bytes = self.peek(len)?;
            let taken = bytes.len();
            if taken == 0 {
                self.header_offset = self.offset;
                return Err(self.flawed()(CUT).into());
            }
            sink(bytes)?;
            self.input.consume(taken);
            self.offset += taken as u64;
            self.observer.advance(taken as u64);
            len -= taken as u64;
        }
        Ok(())
    }

    fn append(&mut self, len: u64, to: &mut Vec<u8>) -> Result<(), Error> {
        self.pass(len, |bytes| {
            to.extend_from_slice(bytes);
            Ok(())
        })
    }

    fn block(&mut self) -> Result<Block, Error> {
        let (mut block, mut filled) = (Block([0; BLOCK]), 0);
        self.pass::<Error>(BLOCK as u64, |bytes| {
            block.0[filled..][..bytes.len()].copy_from_slice(bytes);
            filled += bytes.len();
            Ok(())
        })?;
        Ok(block)
    }

    /// Notes that the member's data starts here.
    fn expect_data(&mut self, len: u64) -> Result<(), Error> {
        let end = self.offset.checked_add(len);
        let end = end.filter(|&end| i64::try_from(end).is_ok());
        self.data_end = end.ok_or(CUT).map_err(self.flawed())?;
        Ok(())
    }

    /// The next header, past whatever is left of the last member. `None` at the end marker.
    fn header(&mut self) -> Result<Option<Block>, Error> {
        self.header_offset = self.data_end.next_multiple_of(BLOCK as u64);
        self.pass::<Error>(self.header_offset - self.offset, |_| Ok(()))?;
        let compression = match self.offset {
            0 => compression_of(self.peek(BLOCK as u64)?),
            _ => None,
        };
        let block = self.block();
        match (block, compression) {
            (Ok(block), _) if block.is_zero() => self.end().map(|()| None),
            (Ok(block), _) if block.checksum_holds() => Ok(Some(block)),
            (Err(error @ Error::TarIo(_)), _) => Err(error),
            (Err(_), None) if self.offset < BLOCK as u64 => {
                Err(self.flawed()("is cut short, or is no tar file at all"))
            }
            (Err(error), None) => Err(error),
            (_, Some(tool)) => Err(Error::BadTar {
                offset: 0,
                reason: format!("the tar file is compressed: pipe it through `{tool} -dc`"),
            }),
            _ if self.header_offset == 0 => Err(Error::BadTar {
                offset: 0,
                reason: "it is not a tar file".into(),
            }),
            _ => Err(self.flawed()("has a garbled header")),
        }
    }

    /// The end is two blocks of zeros, and nothing but zeros after them. Anything else may be
    /// members behind a stretch that damage has zeroed.
    fn end(&mut self) -> Result<(), Error> {
        let flawed = self.flawed();
        let mut len = BLOCK as u64;
        while len > 0 {
            self.pass(len, |bytes| match bytes.iter().all(|&byte| byte == 0) {
                true => Ok(()),
                false => Err(flawed("goes on after its end marker")),
            })?;
            len = self.peek(u64::MAX)?.len() as u64;
        }
        Ok(())
    }

    fn extension(&mut self, block: &Block, to: &mut Vec<u8>) -> Result<(), Error> {
        let len: u64 = block.number(block::SIZE).map_err(self.flawed())?;
        if len > MAX_EXTENSION - to.len() as u64 {
            return Err(self.flawed()("has an extended header of more than 32 MiB"));
        }
        self.expect_data(len)?;
        self.append(len, to)
    }

    fn global(&mut self, block: &Block) -> Result<(), Error> {
        let mut records = Vec::new();
        self.extension(block, &mut records)?;
        for record in pax::records(&records) {
            let (key, value) = record.map_err(self.flawed())?;
            if let Some(key) = GLOBAL_KEYS.into_iter().find(|&known| known == key) {
                self.globals.insert(key, value.to_vec());
            } else if matches!(key, b"path" | b"linkpath" | b"size") {
                return Err(self.flawed()("gives all its members one name or size"));
            }
        }
        Ok(())
    }

    pub(super) fn next(&mut self) -> Result<Option<Member>, Error> {
        let mut preamble = None::<Preamble>;
        while let Some(block) = self.header()? {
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
        match preamble {
            Some(_) => Err(self.flawed()("ends between the headers of a member")),
            None => Ok(None),
        }
    }

    fn member(&mut self, block: &Block, preamble: Preamble) -> Result<Member, Error> {
        let flawed = self.flawed();
        let mut header = plain_header(block, &preamble).map_err(&flawed)?;
        let mut extended = Extended::default();
        let globals = self
            .globals
            .iter()
            .map(|(&key, value)| Ok((key, &value[..])));
        for record in globals.chain(pax::records(&preamble.records)) {
            let taken = record.and_then(|(key, value)| extended.take(key, value, &mut header));
            taken.map_err(&flawed)?;
        }
        let losses = extended.complete(&mut header, &mut self.accounts);
        let flag = block.type_flag();
        let stored = match (flag, extended.stored_size) {
            (b'2'..=b'6', _) | (b'1', None) => 0,
            (_, Some(size)) => size,
            (_, None) => block.number(block::SIZE).map_err(&flawed)?,
        };
        let (mut map, mut sparse_size) = (extended.map, extended.sparse_size);
        let map_is_in_data = extended.map_is_in_data;
        if flag == b'S' {
            sparse_size = Some(block.number(sparse::REAL_SIZE).map_err(&flawed)?);
            let mut goes_on = map.push_block(block, sparse::IN_HEADER);
            while goes_on.map_err(&flawed)? {
                goes_on = map.push_block(&self.block()?, sparse::IN_EXTENSION);
            }
        }
        self.expect_data(stored)?;

        // The first tar marked a directory only by its slash.
        if header.kind == Kind::File && header.name.ends_with(b"/") && stored == 0 {
            header.kind = Kind::Dir;
        }
        let mut extents = Vec::new();
        if header.kind == Kind::File {
            if map_is_in_data {
                self.map_in_data(&mut map)?;
            } else if sparse_size.is_none() {
                (map.push(0).and_then(|()| map.push(stored))).map_err(&flawed)?;
            }
            let size = sparse_size.unwrap_or(stored);
            extents = (map.finish(size, self.data_end - self.offset)).map_err(&flawed)?;
            header.size = Some(size);
        }
        Ok(Member {
            header,
            is_unknown: kind_of(flag).is_none(),
            extents,
            losses,
        })
    }

    /// A count, then twice as many numbers, one a line, padded to whole blocks.
    fn map_in_data(&mut self, map: &mut Map) -> Result<(), Error> {
        let flawed = self.flawed();
        let (mut line, mut numbers_left) = (Vec::new(), None::<u64>);
        while self.data_end - self.offset >= BLOCK as u64 && line.len() <= MAX_DIGITS {
            for byte in self.block()?.0 {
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
        member: &Member,
        mut sink: impl FnMut(Piece<'_>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let size = member.header.size.unwrap_or(0);
        let mut offset = 0;
        for extent in member.extents.iter().chain([&(size..size)]) {
            if extent.start > offset {
                sink(Piece::Hole(extent.start - offset))?;
            }
            self.pass(extent.end - extent.start, |bytes| sink(Piece::Data(bytes)))?;
            offset = extent.end;
        }
        Ok(())
    }
}

fn kind_of(type_flag: u8) -> Option<Kind> {
    Some(match type_flag {
        0 | b'0' | b'7' | b'S' => Kind::File,
        b'1' => Kind::HardLink,
        b'2' => Kind::Symlink,
        b'3' => Kind::CharDevice,
        b'4' => Kind::BlockDevice,
        b'5' | b'D' => Kind::Dir,
        b'6' => Kind::Fifo,
        _ => return None,
    })
}

/// A member as it would be without pax records.
fn plain_header(block: &Block, preamble: &Preamble) -> Result<Header, Flaw> {
    let long = |text: &Option<Vec<u8>>| text.as_deref().map(|it| block::until_nul(it).to_vec());
    let name = long(&preamble.name).unwrap_or_else(|| block.path());
    let mut header = Header::new(name, kind_of(block.type_flag()).unwrap_or(Kind::Fifo));
    header.link_target = long(&preamble.link_target).unwrap_or(block.text(block::LINK).to_vec());
    header.mode = block.number::<u32>(block::MODE)? & 0o7777;
    header.owner.uid = block.number(block::UID)?;
    header.owner.gid = block.number(block::GID)?;
    header.mtime = Timestamp::new(block.number(block::MTIME)?, 0);
    if block.has_magic() {
        header.owner.user = block.text(block::USER).to_vec();
        header.owner.group = block.text(block::GROUP).to_vec();
    }
    if matches!(header.kind, Kind::CharDevice | Kind::BlockDevice) {
        header.device = (block.number(block::MAJOR)?, block.number(block::MINOR)?);
    }
    Ok(header)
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
