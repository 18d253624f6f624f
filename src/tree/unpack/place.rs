//! Finding each entry its place in the destination, and having it made there, at once or in a batch.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::ErrorKind;
use std::sync::Arc;

use crate::{Entry, Kind};

use super::dispatch::Dispatch;
use super::ledger::{Ledger, SetAside};
use super::maker::Maker;
use super::metadata::Restorer;
use super::replace::Replacer;
use super::stranded::Stranded;
use super::{Existing, UnpackOptions, parcel};
use crate::sys::{Dir, Temporaries};
use crate::tree::contents::Content;
use crate::tree::cursor::DirCursor;
use crate::tree::turns::Turns;
use crate::tree::{Cause, JobError, Observer, Outcome, Stop, names};

pub(super) struct Placer<'a> {
    cursor: DirCursor,
    pub maker: Maker<'a>,
    pub dispatch: Dispatch<'a>,
    /// `None` if all that gives way to a later entry is known ahead.
    stranded: Option<Stranded>,
}

impl<'a> Placer<'a> {
    pub(super) fn new(
        root: Dir,
        names_may_repeat: bool,
        ledger: &'a RefCell<Ledger>,
        options: &'a UnpackOptions,
        turns: &'a Turns<'a>,
    ) -> Self {
        let observer: &dyn Observer = turns;
        let mut restorer = Restorer::new(options, observer);
        restorer.note_directory(&root);
        let cursor = DirCursor::new(root);
        let temporaries = options
            .temporaries
            .clone()
            .unwrap_or_else(Temporaries::for_unpacking);
        let maker = Maker {
            options,
            observer,
            ledger,
            restorer,
            replacer: Replacer::new(cursor.fork(), Arc::clone(&temporaries), observer),
            temporaries,
            link_sources: cursor.fork(),
            set_aside: SetAside::default(),
            locked: HashSet::new(),
            finished_early: HashSet::new(),
        };
        Self {
            cursor,
            maker,
            dispatch: Dispatch::new(turns, options.read.memory_cap()),
            stranded: names_may_repeat.then(Stranded::default),
        }
    }

    pub(super) fn place(&mut self, entry: &Entry, content: &mut Content) -> Result<(), Stop> {
        self.settle(false)?;
        let path = self.maker.path_of(entry.name())?;
        let may_have_twins = (self.maker.ledger.borrow()).may_have_twins(path, entry.number());
        // A pipe may stall in a large file, and what came before should be there by then.
        let is_large = !entry.size_is_known() || entry.size() > parcel::MAX_SIZE;
        if may_have_twins
            || is_large
            || self.dispatch.outstays_block(entry, content)
            || self.depends_on_batches(path, entry)
        {
            self.settle(true)?;
        }
        let maker = &mut self.maker;
        if maker.replacer.waiting_for(path).is_some() {
            maker.replacer.flush();
        }
        let parent = names::split(path).0;
        let reached = (self.cursor).visit_with(parent, |dir, name, _| maker.enter(dir, name));
        let dir = match (reached, &mut self.stranded) {
            (Err(Stop::Entry(cause)), Some(stranded)) if is_obstacle(&cause) => {
                return Err(stranded.hold(path, entry, cause));
            }
            (reached, _) => reached?,
        };
        maker.ledger.borrow_mut().directories.note(parent);
        if entry.kind() != Kind::Dir {
            maker.unlock(dir);
        }
        if !may_have_twins && self.dispatch.takes(dir, entry, content) {
            self.dispatch.send(maker, dir, path, entry, content)?;
            return Err(Stop::Postponed);
        }
        let made = match entry.kind() {
            Kind::Dir => (maker.directory(dir, path, entry)).map_err(Stop::io("create")),
            Kind::File => maker.file(dir, path, entry, |put| {
                while let Some(piece) = content.next()? {
                    put(piece)?;
                }
                Ok(())
            }),
            Kind::HardLink => maker.hard_link(dir, path, entry),
            _ => maker.special(dir, path, entry),
        };
        self.conclude(made, path, entry)
    }

    /// Whether `entry` has to wait for a file that was sent off.
    fn depends_on_batches(&self, path: &[u8], entry: &Entry) -> bool {
        let underway = &self.maker.ledger.borrow().underway;
        let target = entry.link_source().and_then(|_| entry.link_target());
        let target = target.and_then(|it| self.maker.path_of(it).ok());
        underway.touches(path) || target.is_some_and(|it| underway.touches(it))
    }

    pub(super) fn conclude(
        &mut self,
        made: Result<(), Stop>,
        path: &[u8],
        entry: &Entry,
    ) -> Result<(), Stop> {
        let maker = &self.maker;
        if let (Ok(()), Some(stranded)) = (&made, &mut self.stranded) {
            stranded.bury(path, entry, maker.observer);
        }
        match made {
            Err(Stop::Entry(Cause::Io { error, .. }))
                if error.kind() == ErrorKind::AlreadyExists =>
            {
                match maker.options.existing {
                    Existing::Skip => Ok(()),
                    _ => Err(Cause::Exists.into()),
                }
            }
            made => made,
        }
    }

    /// Gives the directories their metadata, once nothing more goes into them or out of them.
    /// Unless the scan has ended well, those without an entry stay marked: it may be yet to come.
    pub(super) fn finish(
        mut self,
        scanned: Result<Outcome, JobError>,
    ) -> Result<Outcome, JobError> {
        let outcome = self.settle(true).and(scanned).map(|mut outcome| {
            let sent = &self.dispatch.outcome;
            outcome.entries += sent.entries;
            outcome.size = outcome.size.saturating_add(sent.size);
            outcome
        });
        if let Some(stranded) = self.stranded {
            stranded.report(self.maker.observer);
        }
        self.maker.replacer.flush();
        self.maker.set_aside = SetAside::default();
        self.maker
            .finish_directories(&mut self.cursor, outcome.is_ok());
        outcome
    }
}

/// Whether the way to an entry was barred by a symlink or a file.
fn is_obstacle(cause: &Cause) -> bool {
    match cause {
        Cause::Io { error, .. } => error.kind() == ErrorKind::NotADirectory,
        cause => matches!(cause, Cause::Refused(_)),
    }
}
