//! Keeping the messages in the order of the entries, while some entries are done out of turn.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::{Observer, Problem};

/// The memory for messages that wait, past which the entries before them should be finished.
const MAX_BYTES: usize = 1 << 20;

enum Message {
    Entry(Vec<u8>),
    Problem(Problem),
}

impl Message {
    fn weight(&self) -> usize {
        size_of::<(u64, Self)>()
            + match self {
                Self::Entry(name) => name.len(),
                Self::Problem(problem) => problem.path.len(),
            }
    }
}

/// Holds each message back until the entries that reserved a turn before it have taken theirs.
pub(super) struct Turns<'a> {
    observer: &'a dyn Observer,
    reserved: Cell<u64>,
    taken: Cell<u64>,
    is_in_turn: Cell<bool>,
    /// Each with the number of turns that come before it.
    held: RefCell<VecDeque<(u64, Message)>>,
    bytes: Cell<usize>,
}

impl<'a> Turns<'a> {
    pub(super) fn new(observer: &'a dyn Observer) -> Self {
        Self {
            observer,
            reserved: Cell::new(0),
            taken: Cell::new(0),
            is_in_turn: Cell::new(false),
            held: RefCell::default(),
            bytes: Cell::new(0),
        }
    }

    pub(super) fn reserve(&self) {
        self.reserved.set(self.reserved.get() + 1);
    }

    /// Takes the oldest turn: what `speak` says is heard at once, and then what waited for that. If
    /// it fails the job ends there, and what came later is never heard.
    pub(super) fn take<E>(&self, speak: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
        self.is_in_turn.set(true);
        speak()?;
        self.is_in_turn.set(false);
        self.taken.set(self.taken.get() + 1);
        let mut held = self.held.borrow_mut();
        while held.front().is_some_and(|it| it.0 == self.taken.get())
            && let Some((_, message)) = held.pop_front()
        {
            self.bytes.set(self.bytes.get() - message.weight());
            match message {
                Message::Entry(name) => self.observer.entry(&name),
                Message::Problem(problem) => self.observer.problem(problem),
            }
        }
        Ok(())
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.bytes.get() > MAX_BYTES
    }

    fn is_free(&self) -> bool {
        self.is_in_turn.get() || self.taken == self.reserved
    }

    fn hold(&self, message: Message) {
        self.bytes.set(self.bytes.get() + message.weight());
        (self.held.borrow_mut()).push_back((self.reserved.get(), message));
    }
}

impl Observer for Turns<'_> {
    fn total(&self, bytes: u64) {
        self.observer.total(bytes);
    }

    fn advance(&self, bytes: u64) {
        self.observer.advance(bytes);
    }

    fn entry(&self, name: &[u8]) {
        match self.is_free() {
            true => self.observer.entry(name),
            false => self.hold(Message::Entry(name.to_vec())),
        }
    }

    fn problem(&self, problem: Problem) {
        match self.is_free() {
            true => self.observer.problem(problem),
            false => self.hold(Message::Problem(problem)),
        }
    }
}
