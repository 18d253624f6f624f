//! `protect`: the same blocks, with other parity around them.

use std::path::PathBuf;

use clap::ValueHint;

use super::coding::parse_percent;
use super::failure::{Failure, Result, Status};
use super::global::Global;
use super::output::Target;
use super::progress::Progress;
use super::source::NamedInput;
use super::{console, findings, size};
use crate::protect::Share;
use crate::read::reprotect::Checked;
use crate::sys::FileId;
use crate::tree::output::{OutputError, Watched};
use crate::{Error, Remedy, Report};

/// Add, change or remove an archive's protection against lost sectors
///
/// Nothing is coded again, and an encrypted archive needs no key. The result takes the archive's place
/// only when it is complete and synced, so there must be room for a copy.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar protect photos.bsar 5
  bsar protect photos.bsar 0")]
pub struct ProtectArgs {
    /// The archive
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    /// The most extra bytes to spend, from 1 to 100; 0 removes the protection
    #[arg(value_parser = parse_percent)]
    percent: f64,
}

pub fn run(args: &ProtectArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let (name, failure) = (source.name(), |error: Error| source.failure(error));
    if source.is_stdin() || args.archive.metadata().is_ok_and(|it| !it.is_file()) {
        return Err(Failure::usage(format_args!("cannot change {name}"))
            .because("it is not a regular file"));
    }
    let file = source.file()?;
    let output = Target::file(&args.archive, true).create(|_| false)?;
    if !FileId::of(&file).is_ok_and(|id| output.replaces(id)) {
        return Err(output.target.failure(&OutputError::Taken));
    }
    let progress = Progress::new("Protecting", None);
    let options = global
        .read_options()
        .progress(progress.hook_for_rewriting());
    let checked = Checked::new(source.reopen(&file)?, &options).map_err(failure)?;
    let report = checked.report();
    admit(source, report)?;

    let (share, mut sink) = (
        Share::from_percent(args.percent),
        Watched::new(output.file()),
    );
    let protected = match checked.write(share, progress.counting(&mut sink)) {
        Err(Error::Io(error)) if sink.has_failed() => return Err(output.target.io_failure(&error)),
        written => written.map_err(failure)?,
    };
    if share.is_some() && protected == 0 {
        return Err(Failure::new(format_args!("cannot protect {name}"))
            .because(format_args!(
                "it is too small for {}% to buy any parity",
                args.percent
            ))
            .hint("raise the percentage, or keep a second copy"));
    }
    let unwritable = |error| output.target.io_failure(&error);
    if checked.is_plain() {
        let time = file.metadata().and_then(|it| it.modified());
        (time.and_then(|time| output.file().set_modified(time))).map_err(unwritable)?;
    }
    let len = output.file().metadata().map_err(unwritable)?.len();
    output.commit()?;

    let pace = progress.finish(report.archive_size);
    if !report.damage.is_empty() {
        let places = size::count(report.damage.len() as u64, "place");
        console::warn(format_args!(
            "{name} was damaged in {places}, and is now repaired"
        ));
    }
    if let left @ 1.. = report.generations.saturating_sub(protected)
        && share.is_some()
    {
        let left = size::count(left, "generation");
        console::warn(format_args!(
            "{name} has {left} too small for {}% to buy any parity",
            args.percent
        ));
    }
    let [old, new] = [report.archive_size, len].map(size::human);
    console::note(match share {
        Some(_) => format!(
            "Protected {name} with {}% ({old} to {new}) {pace}",
            args.percent
        ),
        None if len == report.archive_size => format!("{name} has no protection, as before"),
        None => format!("Took the protection off {name} ({old} to {new}) {pace}"),
    });
    Ok(Status::Done)
}

/// Damage is healed on the way, unless that would drop bytes: `repair` weighs those first.
fn admit(source: NamedInput, report: &Report) -> Result<()> {
    let verdict = findings::verdict(source, report);
    let is_in_place = |remedy| remedy != Some(Remedy::Discard) && remedy != Some(Remedy::Rebuild);
    let ends_well = |it: &crate::Damage| {
        it.remedy == Some(Remedy::Hamming) || it.offset + it.len < report.archive_size
    };
    let is_plain_damage = report
        .damage
        .iter()
        .all(|it| is_in_place(it.remedy) && ends_well(it));
    match (verdict, source.unfinished(&report.damage)) {
        (Some(lost), _) if lost.status() == Status::Lost => Err(lost),
        (_, Some(unfinished)) => Err(unfinished),
        (Some(verdict), _) if report.cut || !is_plain_damage => Err(verdict
            .with_status(Status::Failed)
            .hint(format_args!("{}; then protect it", source.repair_hint()))),
        _ => Ok(()),
    }
}
