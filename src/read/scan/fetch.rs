//! Getting a scan's data blocks read and decoded.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::read::chunk::Chunk;
use crate::read::effort::Effort;
use crate::read::frame::{Ahead, Frame};
use crate::read::generations::Chain;
use crate::read::shared::SharedArchive;

/// A data block: its part of the data stream, and its bytes.
pub(super) type Decoded = (Range<u64>, Result<Chunk>);

/// Reads the data blocks, by their index.
#[derive(Clone)]
pub(super) struct Fetcher {
    pub archive: Arc<SharedArchive>,
    pub salvage: bool,
}

impl Fetcher {
    pub(super) fn chain(&self) -> &Chain {
        &self.archive.view.chain
    }

    pub(super) fn find(&self, position: u64) -> usize {
        self.chain().data.find(position)
    }

    /// A block's part of the data stream.
    pub(super) fn span(&self, index: usize) -> Option<Range<u64>> {
        let place = self.chain().data.places.get(index)?;
        Some(place.position..place.end())
    }

    pub(super) fn read(&self, index: usize) -> Result<Frame> {
        match self.salvage {
            // A bad sector costs its files, and does not end the scan.
            true => self.chain().salvage(index),
            false => self.chain().read(index),
        }
    }
}

/// Starts decoding the block for a `span` of the data stream, or queues the reason why it cannot be.
pub(super) fn start_decoding(
    ahead: &mut Ahead<Decoded>,
    effort: &mut Effort,
    span: Range<u64>,
    frame: Result<Frame>,
) {
    match frame.and_then(|frame| effort.spend(frame.work()).map(|()| frame)) {
        Ok(frame) => ahead.decode(frame, move |raw| (span, raw)),
        Err(error) => ahead.pass((span, Err(error))),
    }
}
