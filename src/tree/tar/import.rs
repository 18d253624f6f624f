//! From tar to bsar.

use std::collections::HashMap;
use std::io::{Read, Write};

use bsar::{Added, Kind, Timestamp, Writer};

use super::reader::{Member, Reader};
use crate::tree::problem::Stop;
use crate::tree::{Cause, Error, Excludes, Observer, attributes, names};

#[derive(Default)]
pub(crate) struct FromTarOptions {
    pub excludes: Excludes,
    /// The time that every entry gets. Owners become 0.
    pub reproducible: Option<Timestamp>,
}

/// A tar file does not say which members will be linked to, so all are remembered: by a hash of
/// the name, which keeps a million of them small.
type ByName = HashMap<[u8; 16], Added>;

fn key(name: &[u8]) -> [u8; 16] {
    let hash = blake3::hash(name);
    std::array::from_fn(|index| hash.as_bytes()[index])
}

/// Adds the members of a tar file to `writer`. Progress counts the bytes of the tar file.
pub(crate) fn from_tar<W: Write>(
    tar: impl Read,
    writer: &mut Writer<W>,
    options: &FromTarOptions,
    observer: &dyn Observer,
) -> Result<(), Error> {
    let mut reader = Reader::new(tar, observer);
    let mut by_name = ByName::new();
    let mut has_warned = false;
    while let Some(mut member) = reader.next()? {
        let header = &mut member.header;
        let given = std::mem::take(&mut header.name);
        header.name = names::or_root(names::stored(&given));
        if names::climbs(&given) {
            observer.problem(&given, Cause::Refused("its name has a .. in it"));
            continue;
        }
        if given.starts_with(b"/") && !std::mem::replace(&mut has_warned, true) {
            observer.problem(&given, Cause::Renamed);
        }
        if header.name != names::ROOT && options.excludes.matches(&header.name) {
            continue;
        }
        if let Some(time) = options.reproducible {
            attributes::make_reproducible(header, time);
        }
        let key = key(&header.name);
        match add(&mut reader, &member, writer, &by_name) {
            Ok(added) => {
                by_name.insert(key, added);
                observer.entry(&member.header.name);
                for loss in member.losses {
                    observer.problem(&given, loss);
                }
            }
            Err(stop) => {
                by_name.remove(&key);
                stop.report(&given, observer)?;
            }
        }
    }
    Ok(())
}

fn add<W: Write>(
    reader: &mut Reader<'_, impl Read>,
    member: &Member,
    writer: &mut Writer<W>,
    by_name: &ByName,
) -> Result<Added, Stop> {
    let header = &member.header;
    if member.is_unknown {
        return Err(Cause::Refused("it is a kind of tar member that bsar does not know").into());
    }
    Ok(match header.kind {
        Kind::File => {
            let mut file = writer.begin_file(header)?;
            reader.content(member, |piece| Ok(piece.add_to(&mut file)?))?;
            file.finish()?
        }
        Kind::HardLink => {
            let target = names::stored(&header.link_target);
            let source = by_name.get(&key(&target));
            let source = source.filter(|_| !names::climbs(&header.link_target));
            let missing = Cause::Refused("it is a hard link to a file that is not in the archive");
            let source = source.ok_or(missing)?;
            // A file named twice on tar's command line becomes a link to itself.
            match target == header.name {
                true => source.clone(),
                false => writer.add_hard_link(header, source)?,
            }
        }
        _ => writer.add(header)?,
    })
}
