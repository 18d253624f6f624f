//! From tar to bsar.

use std::collections::HashMap;
use std::io::{Read, Write};

use crate::{Added, Kind, Writer};

use super::input::flawed_at;
use super::reader::{TarMember, TarReader};
use crate::convert::import::Import;
use crate::tree::Stop;
use crate::tree::checksum::Checksum;
use crate::tree::contents::Piece;
use crate::tree::{Cause, JobError, Observer, names};

/// A hard link's data is compared in memory up to this size. Longer data is written, and abandoned
/// if it brings nothing new.
const MAX_HELD: u64 = 8 << 20;

/// The entry that a name stands for at this point of the tar file, and its content.
type Version = (Added, Checksum);

/// A tar file does not say which members will be linked to, so all are remembered: by a hash of
/// the name, which keeps a million of them small.
type ByName = HashMap<[u8; 16], Version>;

fn key(name: &[u8]) -> [u8; 16] {
    let hash = blake3::hash(name);
    std::array::from_fn(|index| hash.as_bytes()[index])
}

/// Hands each member's path to `learn`.
pub(crate) fn list_names(tar: impl Read, learn: &dyn Fn(&[u8])) -> Result<(), JobError> {
    let mut reader = TarReader::new(tar);
    while let Some(member) = reader.next()? {
        if !names::climbs(&member.header.name) {
            learn(&names::stored(&member.header.name));
        }
    }
    Ok(())
}

/// Adds the members of a tar file to `writer`.
///
/// If the tar file is cut or garbled, the writer has its whole members up to there, and the flaw
/// is returned. It is an error instead if those are no more than directories.
pub(crate) fn from_tar<W: Write>(
    tar: impl Read,
    writer: &mut Writer<W>,
    options: &Import,
    observer: &dyn Observer,
) -> Result<Option<JobError>, JobError> {
    let mut import = TarImport {
        reader: TarReader::new(tar),
        writer,
        by_name: ByName::new(),
        has_members: false,
        is_worth_keeping: false,
    };
    let ended = import.members(options, observer);
    let framing = &import.reader.framing;
    let flaw = match ended {
        Ok(()) if !import.has_members && framing.open_end().is_some() => Some(flawed_at(0)(
            "is cut short or zeroed before its first member",
        )),
        Ok(()) if options.needs_sound_end && import.by_name.is_empty() => {
            Some(flawed_at(0)("holds nothing to pack"))
        }
        Ok(()) if options.needs_sound_end => framing.doubt().or(framing.open_end()),
        Ok(()) => framing.doubt(),
        Err(JobError::BadInput { offset, mut reason }) => {
            if let Some(JobError::BadInput { offset, .. }) = framing.doubt() {
                reason += &format!(", after zeros from byte {offset} on that may hide members");
            }
            Some(JobError::BadInput { offset, reason })
        }
        Err(error) => return Err(error),
    };
    match flaw {
        Some(flaw) if !import.is_worth_keeping => Err(flaw),
        Some(flaw) if options.needs_sound_end => Ok(Some(flaw)),
        _ => {
            for oddity in framing.oddities() {
                observer.report(&options.name, Cause::Oddity(oddity));
            }
            Ok(flaw)
        }
    }
}

struct TarImport<'a, R, W: Write> {
    reader: TarReader<R>,
    writer: &'a mut Writer<W>,
    by_name: ByName,
    has_members: bool,
    /// Whether anything but directories has been added.
    is_worth_keeping: bool,
}

impl<R: Read, W: Write> TarImport<'_, R, W> {
    fn members(&mut self, options: &Import, observer: &dyn Observer) -> Result<(), JobError> {
        while let Some(mut member) = self.reader.next()? {
            self.has_members = true;
            let header = &mut member.header;
            let given = std::mem::take(&mut header.name);
            if !options.admit(&given, header, observer) {
                continue;
            }
            let key = key(&header.name);
            match self.add(&mut member) {
                Ok(version) => {
                    self.by_name.insert(key, version);
                    self.is_worth_keeping |= member.header.kind != Kind::Dir;
                    observer.entry(&member.header.name);
                    for loss in member.losses {
                        observer.report(&given, loss);
                    }
                }
                Err(stop) => {
                    // A later link must not get an older version in its place.
                    self.by_name.remove(&key);
                    if matches!(stop, Stop::Job(JobError::BadInput { .. })) {
                        observer.report(&given, Cause::Refused("the tar file ends inside it"));
                    }
                    stop.report(&given, observer)?;
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, member: &mut TarMember) -> Result<Version, Stop> {
        if let Some(why) = member.refusal {
            return Err(Cause::Refused(why).into());
        }
        match member.header.kind {
            Kind::File => self.file(member),
            Kind::HardLink => self.hard_link(member),
            _ => Ok((self.writer.add(&member.header)?, Checksum::default())),
        }
    }

    fn file(&mut self, member: &TarMember) -> Result<Version, Stop> {
        let (mut file, mut sum) = (self.writer.begin_file(&member.header)?, Checksum::default());
        self.reader.content(member, |piece| {
            sum.update(piece);
            Ok(piece.add_to(&mut file)?)
        })?;
        Ok((file.finish()?, sum))
    }

    /// The link is to the latest member of its target's name, as when tar extracts it.
    fn hard_link(&mut self, member: &mut TarMember) -> Result<Version, Stop> {
        let target = names::stored(&member.header.link_target);
        let source = self.by_name.get(&key(&target)).cloned();
        let source = source.filter(|_| !names::climbs(&member.header.link_target));
        // A file named twice on tar's command line becomes a link to itself.
        let is_itself = target == member.header.name;
        if member.header.size.is_some() {
            member.header.kind = Kind::File;
            let own = match &source {
                Some((_, sum)) => self.file_unless(member, *sum)?,
                None => Some(self.file(member)?),
            };
            if let Some(own) = own {
                if source.is_some() && !is_itself {
                    let loss = "its hard link, since it has other content than its target";
                    member.losses.push(Cause::Dropped(loss));
                }
                return Ok(own);
            }
        }
        let missing = Cause::Refused("it is a hard link to a file that is not in the archive");
        let source = source.ok_or(missing)?;
        if !is_itself {
            let header = &mut member.header;
            (header.size, header.xattrs) = (None, Vec::new());
            self.writer.add_hard_link(header, &source.0)?;
        }
        Ok(source)
    }

    /// Adds a file, unless its content is the `known` one.
    fn file_unless(
        &mut self,
        member: &TarMember,
        known: Checksum,
    ) -> Result<Option<Version>, Stop> {
        if member.header.size != Some(known.len) {
            return self.file(member).map(Some);
        }
        let mut sum = Checksum::default();
        if known.len > MAX_HELD {
            let mut file = self.writer.begin_file(&member.header)?;
            self.reader.content(member, |piece| {
                sum.update(piece);
                Ok(piece.add_to(&mut file)?)
            })?;
            let added = (sum != known).then(|| file.finish()).transpose()?;
            return Ok(added.map(|added| (added, sum)));
        }
        let mut held = Vec::new();
        self.reader.content(member, |piece| {
            sum.update(piece);
            match piece {
                Piece::Data(bytes) => held.extend_from_slice(bytes),
                Piece::Hole(_) => held.resize(sum.len as usize, 0),
            }
            Ok(())
        })?;
        let added = (sum != known).then(|| self.writer.add_file(&member.header, &held[..]));
        Ok(added.transpose()?.map(|added| (added, sum)))
    }
}
