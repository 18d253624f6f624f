//! What a feed plans and a player does.

use std::collections::VecDeque;
use std::ops::Range;

use super::fetch::Decoded;
use super::repeats::Repeats;
use crate::read::ReadOptions;
use crate::read::effort::Effort;
use crate::read::frame::Ahead;
use crate::{Damage, Entry, Error, Result};

pub(super) enum Action {
    /// Starts on an entry. Without one, the content only passes, to be kept.
    Begin {
        number: u64,
        entry: Option<Entry>,
    },
    /// Bytes on the *main line*, which comes to each block once: from front to back or, in a
    /// generation, as they are first needed.
    Data(Range<u64>),
    /// Bytes that the main line has left behind.
    Repeat(Range<u64>),
    Hole(u64),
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

pub(super) struct Queue {
    pub(super) actions: VecDeque<Action>,
    /// The blocks of the main line, in order.
    pub(super) blocks: Ahead<Decoded>,
    pub(super) repeats: Repeats,
    pub(super) effort: Effort,
    /// The memory that the actions hold on to, beside their own.
    pub(super) held: usize,
}

impl Queue {
    pub(super) fn new(repeats: Repeats, options: &ReadOptions) -> Self {
        Self {
            actions: VecDeque::new(),
            blocks: Ahead::new(options.memory_cap()),
            repeats,
            effort: Effort::for_data(options),
            held: 0,
        }
    }

    pub(super) fn push(&mut self, action: Action) {
        self.actions.push_back(action);
    }

    pub(super) fn weight(&self) -> usize {
        self.held + self.actions.len() * size_of::<Action>()
    }
}

/// Plans a scan.
pub(super) trait Feed {
    /// Adds a few actions or one block to the queue. Returns false when there is no more to add.
    fn step(&mut self, queue: &mut Queue) -> Result<bool>;

    /// Whether it is worth taking steps before their actions are needed. Only so does a stream come
    /// to its next blocks.
    fn plans_ahead(&self) -> bool {
        true
    }

    /// Adds as many blocks as there is room for, of those that are known to be needed.
    fn start_blocks(&mut self, _queue: &mut Queue) {}

    fn healed(&self) -> Vec<Damage>;
}
