//! The archive that a command reads: opening it, and saying what is wrong with it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{IsTerminal, Seek};
use std::path::Path;

use crate::{Damage, Error, Input, Part, ReadOptions, Remedy};

use super::failure::{Failure, Result, Status};
use super::{console, escape, naming, size, url};
use crate::tree::Cause;

pub const LIMIT_HINT: &str = "raise the limit if you trust the archive";
pub const UNFINISHED_HINT: &str = "--generation reads that one alone; `bsar verify` says whether a repair can finish the next, and the next `add` goes on after it";
pub const NO_MATCH_HINT: &str = "give the whole path, as `bsar list` shows it";

const CONVERTIBLE: [&str; 6] = ["zip", "tar", "gzip", "bzip2", "xz", "zstd"];

/// An archive's path or URL, or `-`.
#[derive(Clone, Copy)]
pub struct NamedInput<'a>(pub &'a Path);

impl<'a> NamedInput<'a> {
    pub fn is_stdin(self) -> bool {
        self.0 == "-"
    }

    pub fn name(self) -> Cow<'a, str> {
        if self.is_stdin() {
            "standard input".into()
        } else {
            escape::path(self.0)
        }
    }

    /// Opens it as a plain file.
    pub fn file(self) -> Result<File> {
        if self.is_url() {
            let failure = Failure::usage(format_args!("cannot open {}", self.name()));
            return Err(failure
                .because("this takes a file, and no URL")
                .hint("download it first"));
        }
        let opened = if self.is_stdin() {
            console::stdin()
        } else {
            File::open(self.0)
        };
        let failure = || Failure::new(format_args!("cannot open {}", self.name()));
        let file = opened.map_err(|error| failure().because_io(&error))?;
        if file.is_terminal() {
            let failure = Failure::usage(format_args!("{} is a terminal", self.name()));
            return Err(failure.hint("name the archive, or pipe it in"));
        }
        if file.metadata().is_ok_and(|metadata| metadata.is_dir()) {
            return Err(failure()
                .because("it is a directory")
                .hint("name the archive first"));
        }
        Ok(file)
    }

    pub fn is_url(self) -> bool {
        url::is_url(self.0)
    }

    /// For reading parts of it.
    pub fn open(self, options: &ReadOptions) -> Result<Input> {
        match self.is_url() {
            true => self.fetch(false, options),
            false => self.input(self.file()?),
        }
    }

    /// Opens a URL, of which either parts or the `whole` will be read.
    #[cfg(feature = "http")]
    pub fn fetch(self, whole: bool, options: &ReadOptions) -> Result<Input> {
        let opened = super::http::open(&self.0.to_string_lossy(), whole, options.memory_cap() / 8);
        opened.map_err(|error| {
            Failure::new(format_args!("cannot open {}", self.name())).because(error)
        })
    }

    #[cfg(not(feature = "http"))]
    pub fn fetch(self, _: bool, _: &ReadOptions) -> Result<Input> {
        Err(Failure::new(format_args!("cannot open {}", self.name()))
            .because("this bsar was built without the feature `http`"))
    }

    /// An input that shares `file` with the caller.
    pub fn reopen(self, file: &File) -> Result<Input> {
        self.input(file.try_clone().map_err(|error| self.failure(error))?)
    }

    pub fn input(self, mut file: File) -> Result<Input> {
        // A redirected file that was read in part continues from there, as a pipe does.
        if file.stream_position().is_ok_and(|position| position > 0) {
            return Ok(Input::stream(file));
        }
        Input::file(file).map_err(|error| self.failure(error))
    }

    /// The message and status for an error in reading it.
    pub fn failure(self, error: impl Into<Error>) -> Failure {
        let error = error.into();
        let failure = Failure::new(format_args!("cannot read {}", self.name())).because(&error);
        match &error {
            Error::Io(error) => failure.because_io(error),
            Error::NotArchive {
                looks_like: Some(kind),
                ..
            } if kind.split(' ').any(|it| CONVERTIBLE.contains(&it)) => {
                let archive = naming::archive_name(self.0, true).filter(|it| !it.exists());
                let archive = archive.map_or("NEW.bsar".into(), |it| escape::shell_word(&it));
                let condition = if kind.ends_with("archive") { "" } else { ", if it holds a tar file" };
                failure.hint(format_args!("`bsar pack {archive} --from {}` converts it{condition}", escape::shell_word(self.0)))
            }
            Error::KeyNeeded { takes_passphrase, takes_identity } => failure.hint(match (takes_passphrase, takes_identity) {
                (true, true) => "give --identity or --passphrase-file, set BSAR_PASSPHRASE, or type it on a terminal",
                (true, false) => "give --passphrase-file, set BSAR_PASSPHRASE, or type it on a terminal",
                _ => "give the file of that key with --identity",
            }),
            Error::NotEncrypted => failure.hint(
                "if it should be, someone has replaced it; if not, leave out the key and unset BSAR_PASSPHRASE",
            ),
            Error::Unsupported { .. } => failure.hint("upgrade bsar; the archive is not damaged"),
            Error::Limit { limit: None, .. } => {
                failure.hint("try fewer threads (-j) or a lower --memory")
            }
            Error::Limit { .. } => failure.hint(LIMIT_HINT),
            Error::Cut { .. } => failure.with_status(Status::Lost).hint(format_args!(
                "if little is missing, `bsar repair` may mend it; if not, {}",
                self.salvage_hint()
            )),
            Error::Invalid { .. } => failure.hint(format_args!(
                "if the disk has mixed two archives, {}",
                self.salvage_hint()
            )),
            _ if error.is_damage() && self.is_stdin() => failure.with_status(Status::Lost).hint(
                "save it to a file: `bsar repair` may still mend that, and `bsar unpack --salvage` restores what is left",
            ),
            _ if error.is_damage() => failure.with_status(Status::Lost).hint(self.salvage_hint()),
            _ => failure,
        }
    }

    pub fn salvage_hint(self) -> String {
        format!(
            "`bsar unpack --salvage {}` restores what is left",
            escape::shell_word(self.0)
        )
    }

    pub fn repair_hint(self) -> String {
        if self.is_stdin() {
            "`bsar repair` mends it for good".into()
        } else if self.is_url() {
            "`bsar repair` mends its file for good".into()
        } else {
            format!(
                "`bsar repair {}` mends it for good",
                escape::shell_word(self.0)
            )
        }
    }

    /// Warns of the damage that a reader got past. An unfinished end is an error.
    pub fn warn_healed(self, damage: &[Damage]) -> Status {
        let (stray, healed): (Vec<_>, Vec<_>) = (damage.iter())
            .filter(|damage| damage.remedy.is_some())
            .partition(|damage| damage.remedy == Some(Remedy::Discard));
        if !stray.is_empty() {
            let bytes = size::count(stray.iter().map(|stray| stray.len).sum(), "stray byte");
            console::warn(format_args!("{}: ignored {bytes}", self.name()));
        }
        if damage
            .iter()
            .any(|it| it.remedy.is_none() && it.part != Part::Unfinished)
        {
            console::warn(format_args!(
                "{} has damage beyond repair; `bsar verify` lists it",
                self.name()
            ));
        } else if !healed.is_empty() {
            let places = size::count(healed.len() as u64, "place");
            console::warn(format_args!(
                "{} is damaged in {places}, healed while reading; {}",
                self.name(),
                self.repair_hint()
            ));
        }
        self.unfinished(damage)
            .map_or(Status::Done, |it| it.report())
    }

    /// The message for an unfinished end, if that is among the `damage`.
    pub fn unfinished(self, damage: &[Damage]) -> Option<Failure> {
        let end = damage.iter().find(|it| it.part == Part::Unfinished)?;
        let cause = Cause::Unfinished(end.generation.unwrap_or_default());
        Some(
            Failure::new(self.name())
                .because(cause)
                .hint(UNFINISHED_HINT),
        )
    }
}

/// Names each MEMBER that matched nothing.
pub fn report_unmatched<'m>(members: impl Iterator<Item = &'m [u8]>) -> Status {
    let mut members = members.peekable();
    let mut status = Status::Done;
    while let Some(member) = members.next() {
        let member = escape::name(member);
        let mut failure = Failure::new(format_args!("{member}: {}", Cause::NoMatch));
        if members.peek().is_none() {
            failure = failure.hint(NO_MATCH_HINT);
        }
        status = failure.report();
    }
    status
}
