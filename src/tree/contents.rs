//! Going through the entries of an archive, each with its content.

use std::io::Write;

use bsar::{Damage, Entry, Event, FileWriter, Input, Kind, ReadOptions, Scan, Select};

use super::problem::Stop;
use super::{Cause, Error, Observer, Selection};

/// A stretch of a file.
#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    Data(&'a [u8]),
    Hole(u64),
}

impl Piece<'_> {
    pub(super) fn len(self) -> u64 {
        match self {
            Self::Data(bytes) => bytes.len() as u64,
            Self::Hole(len) => len,
        }
    }

    pub(super) fn add_to<W: Write>(self, file: &mut FileWriter<'_, W>) -> bsar::Result<()> {
        match self {
            Self::Data(bytes) => Ok(file.write_all(bytes)?),
            Self::Hole(len) => file.hole(len),
        }
    }
}

/// What a pass over an archive got done.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub entries: u64,
    /// The size of those entries, with their holes.
    pub bytes: u64,
    /// The damage that was healed on the way.
    pub healed: Vec<Damage>,
}

pub(super) fn open_scan<'a>(
    input: Input,
    options: &ReadOptions,
    salvage: bool,
    mut is_wanted: impl FnMut(&Entry) -> bool + 'a,
) -> Result<Scan<'a>, Error> {
    let select = move |entry: &Entry| match is_wanted(entry) {
        true => Select::Content,
        false => Select::Skip,
    };
    Ok(match salvage {
        true => Scan::salvage(input, options, select),
        false => Scan::new(input, options, select),
    }?)
}

/// The content of the entry at hand.
pub(super) struct Content<'s, 'a> {
    scan: &'s mut Scan<'a>,
    observer: &'s dyn Observer,
    size: u64,
    has_ended: bool,
}

impl Content<'_, '_> {
    /// The next piece. Only `None` says that the entry is whole.
    pub(super) fn next(&mut self) -> Result<Option<Piece<'_>>, Stop> {
        if self.has_ended {
            return Ok(None);
        }
        self.has_ended = true;
        let piece = match self.scan.next_event().map_err(Error::Archive)? {
            Some(Event::Data(bytes)) => Piece::Data(bytes),
            Some(Event::Hole(len)) => Piece::Hole(len),
            Some(Event::End(_)) => return Ok(None),
            Some(Event::Lost(error)) if error.is_damage() => return Err(Cause::Lost(error).into()),
            Some(Event::Lost(error)) => return Err(Cause::Archive(error).into()),
            Some(Event::Abandoned) => return Err(Cause::Abandoned.into()),
            _ => return Err(Cause::Refused("the archive does not finish it").into()),
        };
        self.has_ended = false;
        self.size = self.size.saturating_add(piece.len());
        self.observer.advance(piece.len());
        Ok(Some(piece))
    }

    fn skip_rest(&mut self) -> Result<(), Stop> {
        while self.next()?.is_some() {}
        Ok(())
    }
}

/// Hands each entry of `scan` to `handle`, and reports those that fail.
pub(super) fn for_each(
    mut scan: Scan<'_>,
    observer: &dyn Observer,
    mut handle: impl FnMut(&Entry, &mut Content<'_, '_>) -> Result<(), Stop>,
) -> Result<Outcome, Error> {
    if let Some(total) = scan.total_size() {
        observer.total(total);
    }
    let mut outcome = Outcome::default();
    loop {
        let entry = match scan.next_event()? {
            Some(Event::Begin(entry)) => entry,
            Some(Event::NamesLost(count)) => {
                observer.problem(b"", Cause::NamesLost(count));
                continue;
            }
            Some(_) => continue,
            None => break,
        };
        let mut content = Content {
            scan: &mut scan,
            observer,
            size: 0,
            has_ended: false,
        };
        // An entry without content can be lost too, so its end is awaited before anything is made.
        let ready = match entry.kind() {
            Kind::File => Ok(()),
            _ => content.skip_rest(),
        };
        let handled = ready.and_then(|()| handle(&entry, &mut content));
        match handled.and_then(|()| content.skip_rest()) {
            Ok(()) => {
                outcome.entries += 1;
                outcome.bytes = outcome.bytes.saturating_add(content.size);
                observer.entry(entry.name());
            }
            Err(stop) => {
                stop.report(entry.name(), observer)?;
                if let Err(stop) = content.skip_rest() {
                    stop.report(entry.name(), observer)?;
                }
            }
        }
    }
    outcome.healed = scan.healed();
    Ok(outcome)
}

pub(super) fn report_unmatched(selection: &Selection, observer: &dyn Observer) {
    for member in selection.unmatched() {
        observer.problem(member, Cause::NoMatch);
    }
}
