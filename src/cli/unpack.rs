//! `unpack`: an archive into a directory, or into a tar file.

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, ValueHint};

use super::failure::{Result, Status};
use super::global::{Global, Pick};
use super::keys::KeyFlags;
use super::lists::Exclusions;
use super::output::{Target, UNPACKING};
use super::reporter::{Reporter, done_anyway};
use super::source::{NO_MATCH_HINT, NamedInput};
use super::{escape, size};
use crate::convert::tar::{ToTarOptions, to_tar};
use crate::tree::{self, Existing, JobError, Outcome, Selection, Stakes, UnpackOptions};
use crate::{Input, ReadOptions};

/// Restore files from an archive
///
/// Nothing is written outside the destination, nothing there is replaced without --overwrite, and
/// a file appears under its name only when it is whole.
#[derive(Debug, clap::Args)]
#[command(group(ArgGroup::new("on_disk").multiple(true).conflicts_with("to_tar")))]
#[command(after_help = "\
Examples:
  bsar unpack photos.bsar -C restored
  bsar unpack home.bsar ada/notes '*.pdf' --strip-components 1
  bsar unpack damaged.bsar --salvage -C rescued
  bsar unpack site.bsar --to-tar - | gzip > site.tar.gz")]
pub struct UnpackArgs {
    /// The archive, its URL, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub archive: PathBuf,

    /// Paths, directories or globs to restore [default: everything]
    #[arg(value_name = "MEMBER")]
    pub members: Vec<OsString>,

    /// Restore into this directory, and create it if need be [default: .]
    #[arg(short = 'C', visible_short_alias = 'd', long, value_name = "DIR", group = "on_disk", value_hint = ValueHint::DirPath)]
    directory: Option<PathBuf>,

    #[command(flatten)]
    pick: Pick,

    /// Replace files that are in the way
    #[arg(short = 'f', long, alias = "force")]
    overwrite: bool,

    /// Keep files that are in the way, without an error; resumes an interrupted run
    #[arg(long, group = "on_disk", conflicts_with = "overwrite")]
    skip_existing: bool,

    /// Drop this many leading directories from each name
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    strip_components: usize,

    #[command(flatten)]
    exclusions: Exclusions,

    /// Write a tar file instead, or standard output for -
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    to_tar: Option<PathBuf>,

    /// Go on past damage: restore every whole file, and name the lost ones
    #[arg(long)]
    salvage: bool,

    /// Restore set-id bits, devices and privileged attributes too; only for an archive you trust
    #[arg(long, group = "on_disk")]
    privileged: bool,

    /// Restore owners by number, even where their names are known
    #[arg(long, group = "on_disk")]
    numeric_owner: bool,

    /// Do not restore owners, even as root
    #[arg(long, group = "on_disk")]
    no_same_owner: bool,

    /// Refuse to unpack more than this many bytes in all
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    max_unpacked: Option<u64>,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &UnpackArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let excludes = args.exclusions.patterns()?;
    let read = args
        .pick
        .apply(global.read_options_within(args.max_unpacked));
    let read = args.keys.apply(read, source)?;
    let file = (!source.is_url()).then(|| source.file()).transpose()?;
    let tar = args
        .to_tar
        .as_deref()
        .map(|path| Target::file(path, args.overwrite));
    let tar = tar
        .map(|it| it.create(|id| file.as_ref().is_some_and(|file| id.is_open_as(file))))
        .transpose()?;
    let input = file.map_or_else(
        || source.fetch(args.members.is_empty(), &read),
        |it| source.input(it),
    )?;
    let mut reporter = Reporter::new("Unpacking", global).folding();
    reporter.hint_for_member = args.mistaken_destination();
    let outcome = match &tar {
        Some(tar) => args.convert(input, &read, &excludes, tar.file(), &reporter),
        None => tree::unpack(
            input,
            args.destination(),
            &args.options(read, &excludes),
            &reporter,
        )
        .map_err(|it| it.0),
    };
    let outcome = done_anyway(outcome).map_err(|error| match (error, &tar) {
        (JobError::Archive(error), _)
            if args.salvage && !matches!(error, crate::Error::KeyNeeded { .. }) =>
        {
            source.failure(error).without_hint()
        }
        (JobError::Archive(error), _) => source.failure(error),
        (JobError::ConvertIo(error), Some(tar)) => tar.target.io_failure(&error),
        (error, _) => error.into(),
    });
    let outcome = match outcome {
        Ok(outcome) => outcome,
        Err(failure) => {
            reporter.conclude(None);
            let status = failure.status().max(reporter.status());
            return Err(failure.with_status(status));
        }
    };

    let into = match &tar {
        Some(tar) => tar.target.name(),
        None => escape::path(
            args.directory
                .as_deref()
                .unwrap_or(Path::new("the current directory")),
        ),
    };
    tar.map(|it| it.commit()).transpose()?;
    // After a loss, the advice to repair would be wrong.
    if reporter.status() != Status::Lost {
        source.warn_healed(&outcome.healed);
    }
    let entries = size::count(outcome.entries, "entry");
    let done = format!(
        "Unpacked {entries} ({}) into {into}",
        size::human(outcome.size)
    );
    Ok(reporter.summarise(&done, outcome.size))
}

impl UnpackArgs {
    fn destination(&self) -> &Path {
        self.directory.as_deref().unwrap_or(Path::new("."))
    }

    /// The last member, if it may be meant as the destination, and the advice for that case.
    fn mistaken_destination(&self) -> Option<(Vec<u8>, String)> {
        let last = self
            .members
            .last()
            .filter(|_| self.directory.is_none() && self.to_tar.is_none())?;
        let (bytes, path) = (last.as_encoded_bytes(), Path::new(last));
        let [archive, dir] = [&self.archive, path].map(escape::shell_word);
        let advice =
            format!("to unpack into that directory, use -C: bsar unpack {archive} -C {dir}");
        let is_plain_word =
            path.extension().is_none() && !bytes.iter().any(|it| b"*?[".contains(it));
        match bytes.ends_with(b"/") || path.is_dir() {
            true => Some((bytes.to_vec(), advice)),
            false => {
                is_plain_word.then(|| (bytes.to_vec(), format!("{NO_MATCH_HINT}; or, {advice}")))
            }
        }
    }

    fn convert(
        &self,
        input: Input,
        read: &ReadOptions,
        excludes: &[OsString],
        tar: &File,
        reporter: &Reporter,
    ) -> Result<Outcome, JobError> {
        let Self {
            strip_components,
            salvage,
            ..
        } = *self;
        let base = (strip_components == 0).then_some(self.destination());
        let selection = Selection::new(&self.members, excludes, base)?;
        let input = selection.open(
            input,
            read,
            Stakes {
                salvage,
                overwrite: false,
            },
        )?;
        to_tar(
            input,
            read,
            &selection,
            tar,
            &ToTarOptions {
                strip_components,
                salvage,
            },
            reporter,
        )
    }

    fn options(&self, read: ReadOptions, excludes: &[OsString]) -> UnpackOptions {
        let mut options = UnpackOptions::new()
            .read(read)
            .existing(match (self.overwrite, self.skip_existing) {
                (true, _) => Existing::Overwrite,
                (_, true) => Existing::Skip,
                _ => Existing::Refuse,
            })
            .strip_components(self.strip_components)
            .privileged(self.privileged)
            .numeric_owner(self.numeric_owner)
            .no_same_owner(self.no_same_owner)
            .salvage(self.salvage);
        options.temporaries = Some(UNPACKING.clone());
        let options = self.members.iter().fold(options, UnpackOptions::member);
        excludes.iter().fold(options, UnpackOptions::exclude)
    }
}
