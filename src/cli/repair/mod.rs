//! `repair`: the archive as it was written, in place or as a copy.

mod discards;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::ValueHint;

use super::failure::{Failure, Result, Status};
use super::global::Global;
use super::keys::KeyFlags;
use super::output::Target;
use super::progress::Progress;
use super::source::NamedInput;
use super::{console, findings, size};
use crate::sys::FileId;
use crate::tree::output::{OutputError, Watched};

/// Mend a damaged archive
///
/// The result is the original archive, byte for byte. It takes the damaged file's place only when
/// it is complete, so a repair that fails or is killed changes nothing. If the file holds other
/// data beside the archive, it needs -o. An encrypted archive needs no key; with one, it is
/// authenticated too, and lost files are named.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar repair photos.bsar
  bsar repair /mnt/old-disk/photos.bsar -o photos.bsar")]
pub struct RepairArgs {
    /// The damaged archive, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    /// Write the result here, or to standard output for - [default: in place]
    #[arg(short, long, value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// Replace OUTPUT if it is an archive or an empty file
    #[arg(short, long, requires = "output")]
    force: bool,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &RepairArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let (keys, file) = (args.keys.load()?.0, source.file()?);
    let id = FileId::of(&file).map_err(|error| source.failure(error))?;
    let output = match args.output.as_deref() {
        Some(path) if path == "-" || !id.is_at(path) => {
            Target::archive(path, args.force).create(|it| it == id)?
        }
        _ if source.is_stdin() || !source.0.is_file() => {
            let failure = Failure::usage(format_args!("cannot repair {} in place", source.name()));
            return Err(failure.hint("name a file for the result with -o"));
        }
        path => Target::file(path.unwrap_or(source.0), true)
            .create(|_| false)
            .map_err(|failure| failure.hint("write the result elsewhere with -o"))?,
    };
    let in_place = output.replaces(id);
    if args.output.is_none() && !in_place {
        return Err(output.target.failure(&OutputError::Taken));
    }

    let progress = Progress::new("Repairing", None);
    let options = global
        .read_options()
        .keys(keys)
        .progress(progress.hook_for_rewriting());
    let mut sink = BufWriter::with_capacity(1 << 20, Watched::new(output.file()));
    let repaired = crate::repair(
        source.reopen(&file)?,
        progress.counting(&mut sink),
        &options,
    );
    let report = match repaired.and_then(|report| Ok(sink.flush().map(|()| report)?)) {
        Ok(report) => report,
        Err(crate::Error::Io(error)) if sink.get_ref().has_failed() => {
            return Err(output.target.io_failure(&error));
        }
        Err(error) => return Err(source.failure(error)),
    };
    drop(sink);

    if global.verbose || !report.is_repairable() {
        console::make_way(|| findings::write_lines(&mut io::stderr(), source, &report, false)).ok();
    }
    if let Some(verdict) = findings::verdict(source, &report).filter(|_| !report.is_repairable()) {
        return Err(verdict);
    }
    let (name, written) = (source.name(), output.target.name());
    if in_place
        && let Some(what) = discards::worth_keeping(&file, output.file(), &report)
            .map_err(|it| source.failure(it))?
    {
        return Err(Failure::new(format_args!("cannot repair {name} in place"))
            .because(format_args!("the file also holds {what}, which would be lost"))
            .hint("write the repaired archive elsewhere with -o; `bsar verify` says where the rest lies"));
    }
    let mended = report
        .damage
        .iter()
        .filter(|it| it.remedy.is_some())
        .count();
    let is_intact = mended == 0 && !report.cut;
    if !(in_place && is_intact) {
        output.commit()?;
    }
    let pace = progress.finish(report.archive_size);
    let places = size::count(mended as u64, "damaged place");
    console::note(match (is_intact, in_place) {
        (true, true) => format!("{name} has no damage, and is unchanged"),
        (true, false) => format!("{name} has no damage; copied it to {written}"),
        (false, true) => format!("Repaired {places} in {name} {pace}"),
        (false, false) => format!("Repaired {places} of {name} into {written} {pace}"),
    });
    Ok(source
        .unfinished(&report.damage)
        .map_or(Status::Done, |it| it.report()))
}
