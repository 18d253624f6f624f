//! From zip to bsar. `rawzip` parses the file. Unlike the `zip` crate, it gives each name as its bytes,
//! and keeps both members if two have one name.

mod content;
mod directory;
mod metadata;
mod names;
#[cfg(test)]
mod tests;

use std::io::{self, Read, Write};

use crate::convert::import::{Import, refusal};
use crate::tree::{Cause, Excludes, JobError, Observer, Severity, Stop, printed};
use crate::{Header, Kind, Writer};
pub(super) use directory::Zip;
use directory::ZipMember;

/// More than any system allows a symlink's target.
const MAX_TARGET: u64 = 64 << 10;

impl Zip {
    /// Shows `excludes` all the names, and returns the size of the members that they leave.
    pub(super) fn survey(&self, excludes: &Excludes) -> u64 {
        let name = |member: &ZipMember| crate::tree::names::stored(&member.name);
        self.members.iter().for_each(|it| excludes.learn(&name(it)));
        let kept = self
            .members
            .iter()
            .filter(|it| !excludes.matches(&name(it)));
        kept.map(|it| it.size).fold(0, u64::saturating_add)
    }

    /// Adds the members to `writer`. Returns a flaw if the zip file may hold more than that has got.
    pub(super) fn convert<W: Write>(
        self,
        writer: &mut Writer<W>,
        import: &Import,
        observer: &dyn Observer,
    ) -> Result<Option<JobError>, JobError> {
        let mut failed = self
            .remarks
            .iter()
            .filter(|it| it.severity() != Severity::Warning)
            .count();
        (self.remarks.into_iter()).for_each(|it| observer.report(&import.name, it));
        let (mut added, mut buffer) = (0u64, vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE]);
        for member in &self.members {
            let mut header = member.metadata.header();
            if !import.admit(&member.name, &mut header, observer) {
                continue;
            }
            let content = content::open(&self.archive, member, observer);
            match content
                .map_err(Stop::from)
                .and_then(|it| add(writer, &mut header, member.size, it))
            {
                Ok(()) => {
                    added += 1;
                    observer.entry(&header.name);
                    if let Some(other) = content::other_name(&self.archive, member, &mut buffer) {
                        failed += 1;
                        let text = format!(
                            "stored, but its name may be damaged: the zip file also calls it {}",
                            printed::name(&other)
                        );
                        observer.report(&member.name, Cause::Changed(text));
                    }
                }
                Err(stop) => {
                    failed += 1;
                    stop.report(&member.name, observer)?;
                }
            }
        }
        Ok(match self.flaw {
            Some(flaw) => Some(refusal(flaw)),
            None if !import.needs_sound_end => None,
            None if failed > 0 => Some(refusal("not all of its members can be converted")),
            None => (added == 0).then(|| refusal("the zip file holds nothing to pack")),
        })
    }
}

fn add<W: Write>(
    writer: &mut Writer<W>,
    header: &mut Header,
    size: u64,
    mut content: impl Read,
) -> Result<(), Stop> {
    let unreadable = |error: io::Error| Cause::Io {
        action: "read",
        error,
    };
    match header.kind {
        Kind::File => {
            header.size = Some(size);
            return match writer.add_file(header, content) {
                Err(crate::Error::Source(error)) => Err(unreadable(error).into()),
                added => Ok(added.map(drop)?),
            };
        }
        Kind::Symlink if size <= MAX_TARGET => {
            (content.read_to_end(&mut header.link_target)).map_err(unreadable)?;
        }
        _ if size > 0 => return Err(Cause::Refused("it is no file, and yet has content").into()),
        _ => {}
    }
    Ok(writer.add(header).map(drop)?)
}
