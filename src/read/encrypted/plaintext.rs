//! One increment's inner archive, decrypted at any offset.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::trust::UNAUTHENTIC;
use crate::codec::memory;
use crate::crypt::Cipher;
use crate::format::table::Place;
use crate::format::{body, mask};
use crate::pipeline::{Cost, Load, Pipeline, lock};
use crate::read::chunk::Chunk;
use crate::read::data_map::DataMap;
use crate::read::frame::Frame;
use crate::read::generations::Chain;
use crate::read::open::Opened;
use crate::read::source::Decrypted;
use crate::{Damage, Error, Part, Result};

/// The blocks at the two ends of a read are mostly wanted again.
const CACHED_BLOCKS: usize = 4;
/// Blocks in a row are fetched together, up to this size: each read has its price.
const WINDOW: u64 = 8 << 20;
/// So much may wait for the pool to decrypt it.
const IN_FLIGHT: usize = 4 << 20;

/// What all the increments of a file share.
pub(super) struct Outer {
    pub(super) chain: Arc<Chain>,
    /// Whether a block that fails authentication counts as lost. Otherwise it is an error.
    pub(super) is_lenient: bool,
    /// By increment and block.
    pub(super) cache: Mutex<VecDeque<((usize, usize), Chunk)>>,
}

pub(super) struct Plaintext {
    outer: Arc<Outer>,
    /// The increment's place in the chain.
    at: usize,
    cipher: Arc<Cipher>,
    data: DataMap,
    /// Without the padding, unless the last block is lost.
    len: u64,
    /// The blocks that were found to be lost, and those of them that fail authentication.
    lost: Mutex<[BTreeSet<usize>; 2]>,
}

/// What has become of a block.
enum Opening {
    Plain(Chunk),
    /// Its checksums hold, and its tag does not.
    Unauthentic,
    Lost,
}

/// The plain text of a block, if that is authentic at its position.
pub(super) fn decrypt(frame: &Frame, cipher: &Cipher) -> Result<Option<Chunk>> {
    let (header, Some(tag)) = (&frame.header, &frame.parameters.tag) else {
        return Ok(None);
    };
    // The copy is what gets checked: mapped bytes can change.
    let mut bytes = body::copy(&frame.body[header.parameters_len as usize..])?;
    mask::apply(
        &mut bytes,
        header.mask.rotate_right(header.parameters_len % 4 * 8),
    );
    Ok((cipher.open_block(header.position, tag, &mut bytes)).then(|| bytes.into()))
}

/// `goes_on` says that there are later blocks.
fn open(frame: Option<Frame>, cipher: &Cipher, goes_on: bool) -> Result<Opening> {
    Ok(match frame {
        None => Opening::Lost,
        Some(it) if goes_on && it.parameters.tag.is_some_and(|it| it.is_last) => {
            Opening::Unauthentic
        }
        Some(it) => decrypt(&it, cipher)?.map_or(Opening::Unauthentic, Opening::Plain),
    })
}

impl Plaintext {
    pub(super) fn new(outer: Arc<Outer>, at: usize, cipher: Cipher) -> Result<Self> {
        let mut places = Vec::new();
        if let Some(Opened { blocks, .. }) = &outer.chain.increments[at].opened {
            // What lies before a block is searched, so a position must not claim any size it likes.
            let limit = blocks
                .source
                .len()
                .saturating_mul(2)
                .saturating_add(1 << 20);
            places.extend(blocks.places.iter().filter(|it| it.end() <= limit));
        }
        let mut plaintext = Self {
            data: DataMap::new(places)?,
            outer,
            at,
            cipher: Arc::new(cipher),
            len: 0,
            lost: Mutex::default(),
        };
        if let Some(last) = plaintext.data.places.len().checked_sub(1) {
            plaintext.len = plaintext.measure(last)?;
        }
        Ok(plaintext)
    }

    fn opened(&self) -> &Opened {
        let opened = self.outer.chain.increments[self.at].opened.as_ref();
        opened.expect("its envelope came from it")
    }

    /// The length that the `last` block states, or else all that there is.
    fn measure(&self, last: usize) -> Result<u64> {
        let place = self.data.places[last];
        let Some(frame) = self.opened().blocks.try_read(&place)? else {
            return Ok(place.end());
        };
        let is_last = frame.parameters.tag.is_some_and(|it| it.is_last);
        let opening = match is_last {
            true => open(Some(frame), &self.cipher, false)?,
            false if self.opened().data_len == Some(place.end()) => Opening::Unauthentic,
            false => return Ok(place.end()),
        };
        let Some(bytes) = self.judge(last, opening)? else {
            return Ok(place.end());
        };
        let stated = bytes.last_chunk().map(|&it| u64::from_le_bytes(it));
        self.remember(last, bytes);
        (stated.filter(|&len| len <= place.end() - size_of::<u64>() as u64))
            .ok_or_else(|| Error::invalid("its inner archive has an impossible length"))
    }

    /// The block's plain text. If there is none, it notes that.
    fn judge(&self, block: usize, opening: Opening) -> Result<Option<Chunk>> {
        let blocks = &self.opened().blocks;
        match opening {
            Opening::Plain(bytes) => return Ok(Some(bytes)),
            Opening::Lost if lock(&self.lost)[0].contains(&block) => {}
            Opening::Lost => blocks.note(self.damage(Part::Data, block)),
            Opening::Unauthentic if self.outer.is_lenient => _ = lock(&self.lost)[1].insert(block),
            Opening::Unauthentic => {
                return Err((blocks.source).damaged(UNAUTHENTIC, self.data.places[block].offset));
            }
        }
        lock(&self.lost)[0].insert(block);
        Ok(None)
    }

    /// Reads a block, and those after it up to the `last` into the `window`.
    fn fetch(&self, block: usize, last: usize, window: &mut (u64, Chunk)) -> Result<Option<Frame>> {
        let (blocks, place) = (&self.opened().blocks, &self.data.places[block]);
        let bytes = place.bytes();
        if bytes.start < window.0 || bytes.end > window.0 + window.1.len() as u64 {
            let all = self.data.places[last]
                .bytes()
                .end
                .saturating_sub(bytes.start);
            let len = all.min(WINDOW).max(place.stored_len.into());
            blocks.source.will_read(bytes.start..bytes.start + all);
            *window = (bytes.start, blocks.source.read(bytes.start, len as usize)?);
        }
        let within = |offset: u64| ((offset - window.0) as usize).min(window.1.len());
        match blocks.open(
            place,
            &window.1.slice(within(bytes.start)..within(bytes.end)),
        )? {
            None => blocks.try_read(place),
            frame => Ok(frame),
        }
    }

    fn cached(&self, block: usize) -> Option<Chunk> {
        let cache = lock(&self.outer.cache);
        let found = cache.iter().find(|it| it.0 == (self.at, block));
        found.map(|it| it.1.clone())
    }

    fn remember(&self, block: usize, bytes: Chunk) {
        let mut cache = lock(&self.outer.cache);
        cache.retain(|it| it.0 != (self.at, block));
        cache.truncate(CACHED_BLOCKS - 1);
        cache.push_front(((self.at, block), bytes));
    }

    fn damage(&self, part: Part, block: usize) -> Damage {
        let place = &self.data.places[block];
        Damage {
            block: Some(place.number.into()),
            ..Damage::new(part, place.bytes(), None)
        }
    }

    /// Authenticates the padding too, and returns each block so far that has failed.
    pub(super) fn unauthentic(&self) -> Result<Vec<Damage>> {
        for place in &self.data.places[self.data.find(self.len)..] {
            self.read(place.position, place.raw_len as usize)?;
        }
        let source = &self.opened().blocks.source;
        let lost = lock(&self.lost);
        let all = (lost[1].iter()).map(|&it| source.locate(self.damage(Part::Unauthentic, it)));
        Ok(all.map(|it| it.in_file(source.raw.start, None)).collect())
    }
}

impl Decrypted for Plaintext {
    fn len(&self) -> u64 {
        self.len
    }

    fn read(&self, offset: u64, len: usize) -> Result<Chunk> {
        let wanted = offset..offset + len as u64;
        let (mut out, mut window) = (memory::reserve(len)?, (0, Vec::new().into()));
        let blocks = self.data.blocks_of(&wanted);
        let mut pipeline = Pipeline::new(usize::MAX);
        for block in blocks.clone() {
            let known = match lock(&self.lost)[0].contains(&block) {
                true => Some(Opening::Lost),
                false => self.cached(block).map(Opening::Plain),
            };
            let frame = match known {
                Some(_) => None,
                None => self.fetch(block, blocks.end - 1, &mut window)?,
            };
            let (cipher, goes_on) = (Arc::clone(&self.cipher), block + 1 < self.data.places.len());
            let (bytes, memory) = (self.data.places[block].raw_len as usize, 0);
            pipeline.push(Cost { bytes, memory }, move || {
                (
                    (
                        block,
                        known.map_or_else(|| open(frame, &cipher, goes_on), Ok),
                    ),
                    0,
                )
            });
            let light = |load: &Load| block + 1 < blocks.end && load.bytes < IN_FLIGHT;
            while let Some((block, opening)) = pipeline.pop_short(light) {
                let (place, Some(bytes)) = (&self.data.places[block], self.judge(block, opening?)?)
                else {
                    continue;
                };
                let within =
                    |at: u64| (at.clamp(place.position, place.end()) - place.position) as usize;
                let part = within(wanted.start)..within(wanted.end);
                out.resize(place.position.saturating_sub(offset) as usize, 0);
                out.extend_from_slice(&bytes[part.clone()]);
                if part.len() < bytes.len() {
                    self.remember(block, bytes);
                }
            }
        }
        out.resize(len, 0);
        Ok(out.into())
    }

    fn lacks(&self, range: Range<u64>) -> bool {
        let blocks = self.data.blocks_of(&range);
        self.data.first_gap(&range).is_some() || lock(&self.lost)[0].range(blocks).next().is_some()
    }

    fn file_offset(&self, offset: u64) -> u64 {
        let source = &self.opened().blocks.source;
        let stored = |it: &Place| it.offset + offset.saturating_sub(it.position);
        let place = self.data.places.get(self.data.find(offset));
        place.map_or(source.raw.size, |it| source.file_offset(stored(it)))
    }
}
