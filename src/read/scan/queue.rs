//! What a feed plans and a player does.

use std::collections::VecDeque;
use std::ops::Range;

use crate::read::chunk::Chunk;
use crate::read::frame::{Ahead, Frame};
use crate::{Damage, Entry, Error, Result};

pub(super) enum Action {
    /// Starts on an entry.
    Open {
        number: u64,
        /// What the reader is told; nothing if the content is only to be kept.
        entry: Option<Entry>,
        deliver: bool,
        keep: bool,
    },
    /// Bytes of the data stream.
    Data(Range<u64>),
    Hole(u64),
    /// The content that was kept of the entry with this number.
    Replay(u64),
    /// Bytes of the kept content.
    Kept(Range<u64>),
    /// The entry is whole only if the one with this number was.
    Link(u64),
    /// The entry cannot be whole.
    Fail(Box<Error>),
    End(u64),
    Abandon,
    NamesLost(Option<u64>),
    /// So much memory that was counted for earlier actions is free again.
    Release(usize),
}

/// A data block: its part of the data stream, and its bytes.
pub(super) type Decoded = (Range<u64>, Result<Chunk>);

/// The blocks come in the order in which the actions first need them, each run of actions that
/// needs the same block sharing it.
pub(super) struct Queue {
    pub(super) actions: VecDeque<Action>,
    pub(super) blocks: Ahead<Decoded>,
    /// The memory that the actions hold on to, beside their own.
    pub(super) held: usize,
}

impl Queue {
    pub(super) fn push(&mut self, action: Action) {
        self.actions.push_back(action);
    }

    pub(super) fn decode(&mut self, frame: Frame) {
        let range = frame.header.position..frame.header.end();
        self.blocks.decode(frame, move |raw| (range, raw));
    }

    pub(super) fn weight(&self) -> usize {
        self.held + self.actions.len() * size_of::<Action>()
    }
}

/// Plans a scan.
pub(super) trait Feed {
    /// Adds a few actions or one block to the queue. Returns false when there is no more to add.
    fn step(&mut self, queue: &mut Queue) -> Result<bool>;

    fn healed(&self) -> Vec<Damage>;
}
