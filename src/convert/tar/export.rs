//! From bsar to tar.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::io::Write;

use crate::{Entry, Input, Kind, ReadOptions};

use super::spool::Spool;
use super::writer::{NewMember, TarWriter};
use crate::tree::Outcome;
use crate::tree::Stop;
use crate::tree::contents::{self, Content, ScanSource};
use crate::tree::{Cause, JobError, NameSet, Observer, Selection, names};

#[derive(Default)]
pub(crate) struct ToTarOptions {
    pub strip_components: usize,
    /// Goes on past damage.
    pub salvage: bool,
}

/// Writes the selected entries as a tar file. After an error, it lacks its end marker.
///
/// A repeated name stays repeated, since in a tar file too the last wins.
pub(crate) fn to_tar(
    input: Input,
    read: &ReadOptions,
    selection: &Selection,
    tar: impl Write,
    options: &ToTarOptions,
    observer: &dyn Observer,
) -> Result<Outcome, JobError> {
    let strip = options.strip_components;
    let opened = ScanSource::new(input, read, options.salvage, selection)?;
    let superseded = opened.superseded(selection, strip);
    // A tar file links by name, so a link could reach the wrong one of several entries.
    let archive = opened.archive().filter(|_| !superseded.is_empty());
    let linked: HashSet<_> = (archive.iter().flat_map(|it| it.entries()))
        .filter(|entry| selection.matches(entry.name()))
        .filter_map(|entry| Some([entry.link_source()?, entry.number()]))
        .flatten()
        .collect();
    let mut holders = opened.archive().is_none().then(Holders::default);
    let scan = opened.scan(read, |entry| {
        if !selection.matches(entry.name()) || names::strip(entry.name(), strip).is_none() {
            return false;
        }
        let number = entry.number();
        if superseded.is_buried(number) {
            observer.report(entry.name(), Cause::Superseded);
            return false;
        }
        !(superseded.contains(number) && linked.contains(&number))
    })?;
    let mut writer = TarWriter::new(tar);
    let outcome = contents::for_each(scan, observer, |entry, content| {
        let member = member(entry, strip)?;
        if holders.as_ref().is_some_and(|it| it.misleads(&member)) {
            return Err(Cause::Refused("it is a hard link to a name that was given anew").into());
        }
        convert(&member, content, &mut writer, (read, options.salvage))?;
        if holders.as_ref().is_some_and(|it| it.is_blocked(&member)) {
            observer.report(entry.name(), Cause::AfterDirectory);
        }
        holders.iter_mut().for_each(|it| it.add(&member));
        Ok(())
    })?;
    selection.report(observer)?;
    writer.finish().map_err(JobError::ConvertIo)?;
    Ok(outcome)
}

/// Which file each name in the tar file stands for so far, where repeats are not known ahead. A
/// keyed hash of the name keeps a million of them small.
#[derive(Default)]
struct Holders {
    hasher: RandomState,
    files: HashMap<u64, u64>,
    /// The directories that hold something.
    parents: NameSet,
}

impl Holders {
    fn add(&mut self, NewMember { entry, name, .. }: &NewMember<'_>) {
        let file = entry.link_source().unwrap_or(entry.number());
        self.files.insert(self.hasher.hash_one(name), file);
        self.parents.insert(names::split(name).0);
    }

    /// tar replaces a directory only if it is empty.
    fn is_blocked(&self, member: &NewMember<'_>) -> bool {
        member.entry.kind() != Kind::Dir && self.parents.contains(member.name)
    }

    fn misleads(&self, member: &NewMember<'_>) -> bool {
        let holder = || self.files.get(&self.hasher.hash_one(member.link_target));
        (member.entry.link_source()).is_some_and(|source| holder().is_some_and(|&it| it != source))
    }
}

fn member(entry: &Entry, strip: usize) -> Result<NewMember<'_>, Cause> {
    let strip = |name| {
        names::strip(name, strip).ok_or(Cause::Refused(
            "it is a hard link to a name that is stripped away",
        ))
    };
    let target = entry.link_target().unwrap_or_default();
    Ok(NewMember {
        entry,
        name: strip(entry.name())?,
        link_target: match entry.kind() {
            Kind::HardLink => strip(target)?,
            _ => target,
        },
    })
}

fn convert(
    member: &NewMember<'_>,
    content: &mut Content,
    writer: &mut TarWriter<impl Write>,
    (read, salvage): (&ReadOptions, bool),
) -> Result<(), Stop> {
    let entry = member.entry;
    // What has gone into a tar file cannot be taken back, so a file that may yet be lost or
    // abandoned is read to its end first.
    let Some(holes) = entry.holes().filter(|_| !salvage) else {
        let mut spool = Spool::new(read);
        while let Some(piece) = content.next()? {
            spool.push(piece)?;
        }
        (writer.begin(member, spool.size, &spool.holes)).map_err(JobError::ConvertIo)?;
        return Ok(spool.replay(|piece| writer.piece(piece).map_err(JobError::ConvertIo))?);
    };
    (writer.begin(member, entry.size(), holes)).map_err(JobError::ConvertIo)?;
    while let Some(piece) = content.next().map_err(Stop::for_the_job)? {
        writer.piece(piece).map_err(JobError::ConvertIo)?;
    }
    Ok(())
}
