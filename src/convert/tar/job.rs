//! Converts a tar file into a new archive on disk.

use std::fs::File;
use std::io;
use std::path::Path;

use super::import::{FromTarOptions, from_tar};
use super::preview::preview_tar;
use crate::tree::observer::Watchdog;
use crate::tree::pack::NewArchive;
use crate::tree::{Cause, Excludes, JobError, Observer, Outcome, PackOptions};

/// Like [`pack`](crate::tree::pack()), for the members of `tar`. Warnings call that `name`.
pub(crate) fn pack_tar(
    archive: &Path,
    tar: File,
    name: &[u8],
    options: &PackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, JobError> {
    let excludes = Excludes::new(&options.excludes)?;
    let archive = NewArchive::create(archive, options, |id| id.is_open_as(&tar))?;
    let replaces_something = archive.replaced().is_some_and(|old| old.size > 0);
    let import = FromTarOptions {
        name: name.to_vec(),
        excludes,
        reproducible: options.reproducible,
        needs_sound_end: replaces_something,
    };
    // The hint shapes the blocks, and a reproducible archive is the same from a pipe.
    let file = tar
        .metadata()
        .ok()
        .filter(|it| it.is_file() && options.reproducible.is_none());
    let is_secret = archive.is_encrypted();
    let watchdog = Watchdog::new(observer);
    let observer: &dyn Observer = &watchdog;
    archive.write(file.map(|it| it.len()), &watchdog, |writer| {
        let converted = preview_tar(tar, is_secret, &import.excludes)
            .and_then(|tar| from_tar(tar, writer, &import, observer));
        let misread = Vec::from_iter(import.excludes.misread());
        (misread.iter()).for_each(|pattern| observer.report(pattern, Cause::Misread));
        match converted? {
            // A broken pipe upstream must not swap a whole backup for a part of one.
            Some(flaw) if replaces_something => return Err(JobError::Unchanged(Box::new(flaw))),
            Some(flaw) => {
                let flaw = io::Error::other(flaw.to_string());
                observer.report(name, Cause::incomplete("convert all of it", flaw));
            }
            None if replaces_something && !misread.is_empty() => {
                let why = io::Error::other("an exclusion has left out too much");
                return Err(JobError::Unchanged(Box::new(JobError::TarIo(why))));
            }
            None => import.excludes.check()?,
        }
        Ok(())
    })
}
