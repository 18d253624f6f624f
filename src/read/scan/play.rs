//! Plays a queue of actions as events, and keeps the feed ahead of it.

use std::collections::HashMap;
use std::ops::Range;

use super::Event;
use super::fetch::Decoded;
use super::queue::{Action, Feed, Queue};
use super::repeats::slice;
use crate::read::chunk::Chunk;
use crate::{Error, Result};

/// Planning ahead pauses when the actions take this much memory.
const MAX_PLANNED: usize = 48 << 20;

/// An event that does not borrow yet.
enum OwnedEvent {
    Plain(Event<'static>),
    Data(Chunk),
}

pub(super) struct Player<'a> {
    pub(super) feed: Box<dyn Feed + 'a>,
    queue: Queue,
    /// Set once the feed has ended. Its error waits until all that came before has been played.
    fed: Option<Result<()>>,
    salvage: bool,
    /// The block that the main line is in.
    block: Option<Decoded>,
    /// What is left of that block after the last event, and whether that event was of it.
    left: (u64, bool),
    /// The bytes of the last event.
    delivered: Option<Chunk>,
    /// The number of the entry in progress.
    number: u64,
    /// Whether the reader awaits its end.
    announced: bool,
    /// Why an entry is not whole, for the links that depend on it.
    broken: HashMap<u64, Error>,
    failure: Option<Error>,
}

impl<'a> Player<'a> {
    pub(super) fn new(feed: Box<dyn Feed + 'a>, queue: Queue, salvage: bool) -> Self {
        Self {
            feed,
            queue,
            fed: None,
            salvage,
            block: None,
            left: (0, false),
            delivered: None,
            number: 0,
            announced: false,
            broken: HashMap::new(),
            failure: None,
        }
    }

    pub(super) fn next_event(&mut self) -> Result<Option<Event<'_>>> {
        if let Some(failure) = &self.failure {
            return Err(failure.again());
        }
        (self.delivered, self.left.1) = (None, false);
        let step = self.next_step();
        let step = step.inspect_err(|error| self.failure = Some(error.again()))?;
        Ok(step.map(|step| match step {
            OwnedEvent::Plain(event) => event,
            OwnedEvent::Data(bytes) => Event::Data(self.delivered.insert(bytes)),
        }))
    }

    /// The span of the block that the main line is in, and how many of its bytes are yet to come.
    #[cfg(feature = "fs")]
    pub(super) fn main_line(&self) -> Option<(Range<u64>, u64)> {
        Some((self.block.as_ref()?.0.clone(), self.left.0))
    }

    /// The bytes of the last event, with that span if they are in memory there, and not its last.
    #[cfg(feature = "fs")]
    pub(super) fn lend(&self) -> Option<(Chunk, Option<Range<u64>>)> {
        let bytes = self.delivered.clone()?;
        let is_within = matches!(self.left, (1.., true)) && !bytes.mapped;
        Some((bytes, self.main_line().filter(|_| is_within).map(|it| it.0)))
    }

    /// Has the feed take one step. Returns false if it has ended.
    fn feed(&mut self) -> bool {
        if self.fed.is_none() {
            self.fed = match self.feed.step(&mut self.queue) {
                Ok(true) => return true,
                result => Some(result.map(drop)),
            };
        }
        false
    }

    fn plan_ahead(&mut self) {
        if !self.feed.plans_ahead() {
            return;
        }
        while self.queue.weight() < MAX_PLANNED && self.queue.blocks.has_room() && self.feed() {}
    }

    fn next_step(&mut self) -> Result<Option<OwnedEvent>> {
        loop {
            if self.queue.actions.is_empty() {
                self.plan_ahead();
                while self.queue.actions.is_empty() && self.feed() {}
            }
            let Some(action) = self.queue.actions.pop_front() else {
                self.block = None;
                return self.fed.replace(Ok(())).transpose().map(|_| None);
            };
            if let Some(step) = self.play(action)? {
                return Ok(Some(step));
            }
        }
    }

    fn play(&mut self, action: Action) -> Result<Option<OwnedEvent>> {
        let event = match action {
            Action::Begin { number, entry } => {
                (self.number, self.announced) = (number, entry.is_some());
                entry.map(Event::Begin)
            }
            Action::Data(range) => {
                let block = self.main_block(range.start)?;
                let taken = slice(block, &range);
                self.left = (block.0.end - taken.0, true);
                return self.deliver(taken, range, Action::Data);
            }
            Action::Repeat(range) => {
                let Queue {
                    repeats, effort, ..
                } = &mut self.queue;
                self.left.1 = false;
                let taken = repeats.take(&range, self.block.as_ref(), effort);
                return self.deliver(taken, range, Action::Repeat);
            }
            Action::Hole(len) => self.announced.then_some(Event::Hole(len)),
            Action::Link(source) => match self.broken.get(&source) {
                Some(error) => return self.lose(error.again()),
                None => None,
            },
            Action::Fail(error) => return self.lose(*error),
            Action::End(size) => self.announced.then_some(Event::End(size)),
            Action::Abandon => {
                let error = Error::invalid("a hard link does not match its source");
                self.broken.insert(self.number, error);
                self.announced.then_some(Event::Abandoned)
            }
            Action::NamesLost(count) => Some(Event::NamesLost(count)),
            Action::Release(bytes) => {
                self.queue.held -= bytes;
                None
            }
        };
        Ok(event.map(OwnedEvent::Plain))
    }

    /// Hands on what was `taken` of a `range`, and leaves the `rest` for next.
    fn deliver(
        &mut self,
        (end, taken): (u64, Result<Chunk>),
        range: Range<u64>,
        rest: fn(Range<u64>) -> Action,
    ) -> Result<Option<OwnedEvent>> {
        if end < range.end {
            self.queue.actions.push_front(rest(end..range.end));
        }
        match taken {
            Ok(bytes) => Ok(self.announced.then_some(OwnedEvent::Data(bytes))),
            Err(error) => self.lose(error),
        }
    }

    /// Gives up on the current entry. Its remaining actions are then played in silence.
    fn lose(&mut self, error: Error) -> Result<Option<OwnedEvent>> {
        let goes_on = match error {
            Error::Refused { .. } => true,
            Error::Io(_) | Error::Limit { .. } => false,
            _ => self.salvage,
        };
        if !goes_on {
            return Err(error);
        }
        self.broken
            .entry(self.number)
            .or_insert_with(|| error.again());
        let announced = std::mem::take(&mut self.announced);
        Ok(announced.then_some(OwnedEvent::Plain(Event::Lost(error))))
    }

    /// Moves the main line on to the block that holds `position`.
    fn main_block(&mut self, position: u64) -> Result<&Decoded> {
        if let Some(block) = self.block.take_if(|(span, _)| !span.contains(&position)) {
            self.queue.repeats.let_go(block);
        }
        let block = match self.block.take() {
            Some(block) => block,
            None => self.next_block(position)?,
        };
        Ok(self.block.insert(block))
    }

    fn next_block(&mut self, position: u64) -> Result<Decoded> {
        self.feed.start_blocks(&mut self.queue);
        self.plan_ahead();
        while self.queue.blocks.pipeline.load().jobs == 0 && self.feed() {}
        match self.queue.blocks.pipeline.pop() {
            Some(decoded) if decoded.0.contains(&position) => Ok(decoded),
            _ => {
                self.fed.take().transpose()?;
                Err(Error::invalid(
                    "the blocks do not hold what the entries describe",
                ))
            }
        }
    }
}
