//! From bsar to tar.

use std::io::Write;

use bsar::{Entry, Input, Kind, ReadOptions};

use super::spool::Spool;
use super::writer::{Member, Writer};
use crate::tree::contents::{self, Content, Outcome};
use crate::tree::problem::Stop;
use crate::tree::{Cause, Error, Observer, Selection, names};

#[derive(Default)]
pub(crate) struct ToTarOptions {
    pub strip_components: usize,
    /// Goes on past damage.
    pub salvage: bool,
}

/// Writes the selected entries as a tar file. After an error, it lacks its end marker.
pub(crate) fn to_tar(
    input: Input,
    read: &ReadOptions,
    mut selection: Selection,
    tar: impl Write,
    options: &ToTarOptions,
    observer: &dyn Observer,
) -> Result<Outcome, Error> {
    let scan = contents::open_scan(input, read, options.salvage, |entry| {
        selection.matches(entry.name())
            && names::strip(entry.name(), options.strip_components).is_some()
    })?;
    let mut writer = Writer::new(tar);
    let outcome = contents::for_each(scan, observer, |entry, content| {
        convert(entry, content, &mut writer, options)
    })?;
    writer.finish().map_err(Error::TarIo)?;
    contents::report_unmatched(&selection, observer);
    Ok(outcome)
}

fn convert(
    entry: &Entry,
    content: &mut Content,
    writer: &mut Writer<impl Write>,
    options: &ToTarOptions,
) -> Result<(), Stop> {
    let strip = |name| {
        let stripped = names::strip(name, options.strip_components);
        stripped.ok_or(Cause::Refused(
            "it is a hard link to a name that is stripped away",
        ))
    };
    let target = entry.link_target().unwrap_or_default();
    let member = Member {
        entry,
        name: strip(entry.name())?,
        link_target: match entry.kind() {
            Kind::HardLink => strip(target)?,
            _ => target,
        },
    };
    // What has gone into a tar file cannot be taken back, so a file that may yet be lost or
    // abandoned is read to its end first.
    let Some(holes) = entry.holes().filter(|_| !options.salvage) else {
        let mut spool = Spool::default();
        while let Some(piece) = content.next()? {
            spool.push(piece)?;
        }
        (writer.begin(&member, spool.size, &spool.holes)).map_err(Error::TarIo)?;
        return Ok(spool.replay(|piece| writer.piece(piece).map_err(Error::TarIo))?);
    };
    (writer.begin(&member, entry.size(), holes)).map_err(Error::TarIo)?;
    while let Some(piece) = content.next().map_err(Stop::for_the_job)? {
        writer.piece(piece).map_err(Error::TarIo)?;
    }
    Ok(())
}
