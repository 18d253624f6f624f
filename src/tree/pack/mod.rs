//! Packing: a walk lists what there is, then each entry is read and handed to the writer.

mod archive;
mod arguments;
mod kept;
mod listing;
mod options;
mod plan;
mod source;
mod store;
mod survey;
mod twins;
mod walk;

use std::path::Path;

use super::backup::mirror::Mirror;
use super::observer::Watchdog;
use super::{Excludes, JobError, Observer, Outcome, TreeError};
use crate::sys;
pub(crate) use archive::NewArchive;
pub use options::PackOptions;
pub(crate) use options::ProcessOptions;
use plan::PackPlan;

/// Packs `paths`, and all below them, into a new archive.
///
/// The archive gets its name only when it is complete and synced, and never holds itself. Modes,
/// owners, times, links, holes and extended attributes are kept, and identical files stored once.
///
/// # Errors
/// If a file cannot be read, or changes meanwhile, the archive is still published with all that
/// could be had, and the error has that [`outcome`](TreeError::outcome). After any other error, an
/// old archive is unchanged.
pub fn pack(
    archive: impl AsRef<Path>,
    paths: &[impl AsRef<Path>],
    options: &PackOptions,
    observer: &dyn Observer,
) -> Result<Outcome, TreeError> {
    let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
    Ok(run(
        archive.as_ref(),
        paths,
        options,
        &Watchdog::new(observer),
    )?)
}

fn run(
    archive: &Path,
    paths: Vec<&Path>,
    options: &PackOptions,
    watchdog: &Watchdog,
) -> Result<Outcome, JobError> {
    let excludes = Excludes::new(&options.excludes)?;
    let base = options.directory.as_deref().unwrap_or(Path::new(""));
    let on_disk = || paths.iter().map(|path| base.join(path));
    // An archive that is added to is left out by the walk, as a shell's `*` may well name it.
    let is_input = |id: sys::FileId| !options.adds && on_disk().any(|it| id.is_at(&it));
    let mut archive = NewArchive::create(archive, options, is_input)?;
    // A slip in a name must not swap a whole backup for a part of one.
    if archive.replaced().is_some() && !options.adds {
        for path in on_disk().take(paths.len() - options.process.listed) {
            if let Err(error) = path.symlink_metadata() {
                let error = JobError::file("read", &sys::path_bytes(&path), error);
                return Err(JobError::Unchanged(Box::new(error)));
            }
        }
    }
    let mirror = Mirror::new(if options.adds { &paths } else { &[] }, watchdog);
    let observer: &dyn Observer = if options.adds { &mirror } else { watchdog };
    let plan = PackPlan::walk(&paths, options, &excludes, &archive, observer)?;
    drop(paths);
    if plan.is_empty() && archive.is_new() {
        return Err(watchdog.nothing_to_pack());
    }
    archive.files = plan.len() as u64;
    archive.write(plan.size_hint(), watchdog, |writer| {
        plan.write(writer, observer)?;
        if let Some(appendix) = writer.generation() {
            mirror.remove_missing(&mut appendix.ledger);
        }
        Ok(())
    })
}
