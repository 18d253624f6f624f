//! Plays a queue of actions as events, and keeps the feed ahead of it.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::Event;
use super::kept::{Kept, Piece};
use super::queue::{Action, Decoded, Feed, Queue};
use crate::read::ReadOptions;
use crate::read::frame::Ahead;
use crate::{Error, Result};

/// The most data in one event, so that a reader can show progress and be stopped within a block.
const MAX_SLICE: u64 = 4 << 20;
/// Planning ahead pauses when the actions take this much memory.
const MAX_PLANNED: usize = 48 << 20;

/// An event that does not borrow yet.
enum Step {
    Plain(Event<'static>),
    /// Bytes of the current block.
    Block(Range<usize>),
    Kept(Range<u64>),
}

/// The entry in progress.
#[derive(Default)]
struct Current {
    number: u64,
    /// Whether the reader awaits its end.
    announced: bool,
    deliver: bool,
    keep: bool,
}

pub(super) struct Player<'a> {
    pub(super) feed: Box<dyn Feed + 'a>,
    queue: Queue,
    /// Set once the feed has ended. Its error waits until all that came before has been played.
    fed: Option<Result<()>>,
    salvage: bool,
    block: Option<Decoded>,
    current: Current,
    kept: Kept,
    /// Why an entry is not whole, for the copies and links that depend on it.
    broken: HashMap<u64, Error>,
    failure: Option<Error>,
}

impl<'a> Player<'a> {
    pub(super) fn new(feed: Box<dyn Feed + 'a>, options: &ReadOptions, salvage: bool) -> Self {
        Self {
            feed,
            queue: Queue {
                actions: VecDeque::new(),
                blocks: Ahead::new(options.memory_cap()),
                held: 0,
            },
            fed: None,
            salvage,
            block: None,
            current: Current::default(),
            kept: Kept::new(options),
            broken: HashMap::new(),
            failure: None,
        }
    }

    pub(super) fn next_event(&mut self) -> Result<Option<Event<'_>>> {
        if let Some(failure) = &self.failure {
            return Err(failure.again());
        }
        let step = self.next_step();
        let step = step.inspect_err(|error| self.failure = Some(error.again()))?;
        Ok(step.map(|step| match (step, &self.block) {
            (Step::Plain(event), _) => event,
            (Step::Kept(part), _) => Event::Data(self.kept.loaded(part)),
            (Step::Block(part), Some((_, Ok(block)))) => Event::Data(&block[part]),
            (Step::Block(_), _) => unreachable!("a slice is taken of a decoded block"),
        }))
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
        while self.queue.weight() < MAX_PLANNED && self.queue.blocks.has_room() && self.feed() {}
    }

    fn next_step(&mut self) -> Result<Option<Step>> {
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

    fn play(&mut self, action: Action) -> Result<Option<Step>> {
        let Current {
            number,
            announced,
            deliver,
            keep,
        } = self.current;
        let event = match action {
            Action::Open {
                number,
                entry,
                deliver,
                keep,
            } => {
                let announced = entry.is_some();
                self.current = Current {
                    number,
                    announced,
                    deliver,
                    keep,
                };
                if keep {
                    self.kept.files.insert(number, Vec::new());
                }
                entry.map(Event::Begin)
            }
            Action::Data(range) => return self.play_data(range),
            Action::Hole(len) => {
                if keep {
                    self.kept.add_hole(number, len);
                }
                deliver.then_some(Event::Hole(len))
            }
            Action::Replay(source) | Action::Link(source) if self.broken.contains_key(&source) => {
                return self.lose(self.broken[&source].again());
            }
            Action::Replay(source) => {
                let Some(pieces) = self.kept.files.get(&source) else {
                    return self.lose(gone_by());
                };
                for piece in pieces.iter().rev() {
                    self.queue.actions.push_front(match piece.clone() {
                        Piece::Data(range) => Action::Kept(range),
                        Piece::Hole(len) => Action::Hole(len),
                    });
                }
                None
            }
            Action::Kept(range) => {
                let part = self.kept.load(&range)?;
                if part.end < range.end {
                    self.queue
                        .actions
                        .push_front(Action::Kept(part.end..range.end));
                }
                return Ok(Some(Step::Kept(part)));
            }
            Action::Link(_) => None,
            Action::Fail(error) => return self.lose(*error),
            Action::End(size) => announced.then_some(Event::End(size)),
            Action::Abandon => {
                let error = Error::invalid("a hard link does not match its source");
                self.broken.insert(number, error);
                announced.then_some(Event::Abandoned)
            }
            Action::NamesLost(count) => Some(Event::NamesLost(count)),
            Action::Release(bytes) => {
                self.queue.held -= bytes;
                None
            }
        };
        Ok(event.map(Step::Plain))
    }

    /// Gives up on the current entry. Its remaining actions are then played in silence.
    fn lose(&mut self, error: Error) -> Result<Option<Step>> {
        let goes_on = match error {
            Error::Refused { .. } => true,
            Error::Io(_) | Error::Limit { .. } => false,
            _ => self.salvage,
        };
        if !goes_on {
            return Err(error);
        }
        let (number, announced) = (self.current.number, self.current.announced);
        self.current = Current {
            number,
            ..Current::default()
        };
        self.broken.entry(number).or_insert_with(|| error.again());
        Ok(announced.then_some(Step::Plain(Event::Lost(error))))
    }

    fn play_data(&mut self, range: Range<u64>) -> Result<Option<Step>> {
        let (span, block) = match self
            .block
            .take()
            .filter(|(span, _)| span.contains(&range.start))
        {
            Some(decoded) => decoded,
            None => self.next_block(range.start)?,
        };
        let end = range.end.min(span.end).min(range.start + MAX_SLICE);
        if end < range.end {
            self.queue.actions.push_front(Action::Data(end..range.end));
        }
        let part = (range.start - span.start) as usize..(end - span.start) as usize;
        let block = match &self.block.insert((span, block)).1 {
            Ok(block) => block,
            Err(error) => {
                let error = error.again();
                return self.lose(error);
            }
        };
        if self.current.keep {
            self.kept
                .add_data(self.current.number, &block[part.clone()])?;
        }
        Ok(self.current.deliver.then_some(Step::Block(part)))
    }

    fn next_block(&mut self, position: u64) -> Result<Decoded> {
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

pub(super) fn gone_by() -> Error {
    Error::refused("its content went by earlier in the stream, in an entry that was not restored")
}
