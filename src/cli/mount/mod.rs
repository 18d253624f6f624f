//! `mount`: an archive as a read-only file system, through FUSE.

mod attributes;
mod filesystem;
mod inodes;

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use clap::ValueHint;
use fuser::{Config, MountOption, Session};

use super::failure::{Failure, Result, Status};
use super::global::{Global, Pick};
use super::keys::KeyFlags;
use super::source::NamedInput;
use super::{console, escape};
use crate::{Archive, sys};
use filesystem::{Failures, Mounted};

/// Show an archive as a read-only directory
///
/// It stays in the foreground until Ctrl-C, another signal or `umount` ends it. Only you can see into
/// the mount. Reading what damage has cost fails with an I/O error.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar mount home.bsar /mnt/home --generation 12
  bsar mount https://example.org/photos.bsar photos &")]
pub struct MountArgs {
    /// The archive or its URL
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    /// The directory to show it in
    #[arg(value_hint = ValueHint::DirPath)]
    dir: PathBuf,

    #[command(flatten)]
    pick: Pick,

    #[command(flatten)]
    keys: KeyFlags,
}

fn device(path: &Path) -> io::Result<u64> {
    Ok(path.metadata()?.dev())
}

fn is_mounted(device: u64) -> bool {
    let numbers = format!(
        "{}:{}",
        rustix::fs::major(device),
        rustix::fs::minor(device)
    );
    let mounts = std::fs::read("/proc/self/mountinfo").unwrap_or_default();
    (String::from_utf8_lossy(&mounts).lines()).any(|it| it.split(' ').nth(2) == Some(&numbers))
}

pub fn run(args: &MountArgs, global: &Global) -> Result<Status> {
    let (source, dir) = (NamedInput(&args.archive), escape::path(&args.dir));
    std::fs::read_dir(&args.dir).map_err(|error| Failure::io("mount on", &args.dir, &error))?;
    // A mapping would turn a change to the file into the end of this process.
    let options = args.pick.apply(global.read_options().mmap(false));
    let options = args.keys.apply(options, source)?;
    let archive =
        Archive::new(source.open(&options)?, &options).map_err(|error| source.failure(error))?;
    let unfinished = source
        .unfinished(&archive.healed())
        .map_or(Status::Done, |it| it.report());

    let cannot = |verb, error: io::Error| {
        Failure::new(format_args!("cannot {verb} {dir}")).because_io(&error)
    };
    let place = args
        .dir
        .canonicalize()
        .map_err(|it| cannot("mount on", it))?;
    let failures = Arc::new(Failures::new(&args.archive));
    let mounted = Mounted::new(archive.clone(), Arc::clone(&failures))
        .map_err(|it| cannot("mount on", it))?;
    let mut config = Config::default();
    config.mount_options = vec![
        MountOption::RO,
        MountOption::NoSuid,
        MountOption::NoDev,
        MountOption::FSName(source.name().into()),
        MountOption::Subtype("bsar".into()),
    ];
    let (ended, end) = mpsc::channel();
    let signalled = ended.clone();
    sys::on_stop_signal(move || drop(signalled.send(None))).map_err(|it| cannot("mount on", it))?;
    let mut session = Session::new(mounted, &args.dir, &config).map_err(|error| {
        cannot("mount on", error).hint(
            "mounting takes /dev/fuse and, unless you are root, fusermount3 from the package fuse3",
        )
    })?;
    let mut unmounter = session.unmount_callable();
    let serve = move || drop(ended.send(Some(session.run())));
    std::thread::Builder::new()
        .spawn(serve)
        .map_err(|it| cannot("mount on", it))?;
    let own = device(&place).map_err(|it| cannot("mount on", it))?;
    console::note(format_args!(
        "Mounted {} on {dir}; Ctrl-C unmounts it",
        source.name()
    ));
    match end.recv().ok().flatten() {
        Some(served) => served.map_err(|it| cannot("serve", it))?,
        // Unmounting goes by the path, where another file system may be by now.
        None if device(&place).is_ok_and(|it| it == own) => {
            unmounter.unmount().map_err(|it| cannot("unmount", it))?
        }
        None if is_mounted(own) => {
            let error = io::Error::other("it has been moved, or another mount covers it");
            return Err(cannot("unmount", error)
                .hint("`findmnt -t fuse.bsar` finds it, and `fusermount3 -u` unmounts it"));
        }
        None => {}
    }

    let mut healed = archive.healed();
    healed.retain(|it| it.part != crate::Part::Unfinished);
    // After a loss, the advice to repair would be wrong.
    if failures.status() != Status::Lost {
        source.warn_healed(&healed);
    }
    Ok(failures.status().max(unfinished))
}
