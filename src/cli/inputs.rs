//! What `pack` and `add` have in common: the flags that say what to store, and how.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{ArgGroup, ValueHint};

use super::coding::Coding;
use super::failure::{Failure, Result};
use super::global::Global;
use super::keys::Encryption;
use super::output::{OUTPUTS, Target};
use super::progress::Progress;
use super::reporter::Reporter;
use super::source::NamedInput;
use super::{console, file_list};
use crate::convert::tar::pack_tar;
use crate::sys::{self, FileId, Stat};
use crate::tree::pack::ProcessOptions;
use crate::tree::{self, JobError, Outcome, PackOptions};
use crate::{Timestamp, WriteOptions};

#[derive(Debug, clap::Args)]
#[command(group(ArgGroup::new("walked").multiple(true).conflicts_with("from_tar")))]
pub struct Inputs {
    /// Files and directories to pack, or - for standard input
    #[arg(value_name = "PATH", group = "walked", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    /// Look for each PATH under this directory
    #[arg(short = 'C', long, value_name = "DIR", group = "walked", value_hint = ValueHint::DirPath)]
    directory: Option<PathBuf>,

    /// Leave out what matches, at any depth (repeatable)
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<OsString>,

    /// Read more paths from this file, one a line, or from standard input for - (repeatable)
    #[arg(long, value_name = "FILE", group = "walked", value_hint = ValueHint::FilePath)]
    files_from: Vec<PathBuf>,

    /// The paths in --files-from end in NUL, as from `find -print0`
    #[arg(long, requires = "files_from")]
    null: bool,

    /// Pack what symlinks lead to
    #[arg(long, group = "walked")]
    dereference: bool,

    /// Do not descend into other file systems
    #[arg(long, group = "walked")]
    one_file_system: bool,

    /// Give equal trees equal bytes: owners become 0, and times SOURCE_DATE_EPOCH or 0
    #[arg(long)]
    reproducible: bool,

    /// Convert this tar file, or standard input for -
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    from_tar: Option<PathBuf>,

    /// Pack standard input as a file of this name [default: stdin]
    #[arg(long, value_name = "NAME", group = "walked", value_parser = OsStringValueParser::new().try_map(file_name))]
    stdin_name: Option<PathBuf>,

    #[command(flatten)]
    coding: Coding,

    #[command(flatten)]
    pub encryption: Encryption,
}

fn file_name(name: OsString) -> std::result::Result<PathBuf, &'static str> {
    let name = PathBuf::from(name);
    name.file_name()
        .is_some()
        .then_some(name)
        .ok_or("give a file's name")
}

/// The time in `SOURCE_DATE_EPOCH`, or else the start of 1970.
fn reproducible_time() -> Result<Timestamp> {
    let value = std::env::var_os("SOURCE_DATE_EPOCH").unwrap_or_default();
    match value.to_string_lossy() {
        text if text.is_empty() => Ok(Timestamp::default()),
        text => text.parse().map(|it| Timestamp::new(it, 0)).map_err(|_| {
            Failure::usage(format_args!("SOURCE_DATE_EPOCH is '{text}'"))
                .hint("set it to whole seconds since 1970, as from `date +%s`")
        }),
    }
}

impl Inputs {
    pub fn options(&self, target: Target, global: &Global) -> Result<PackOptions> {
        let write = self.coding.write_options(global);
        write.check().map_err(Failure::usage)?;
        if self.reproducible && self.encryption.is_given() {
            return Err(self.failure(target, JobError::Irreproducible));
        }
        Ok(PackOptions {
            write,
            directory: self.directory.clone(),
            excludes: self.exclude.clone(),
            dereference: self.dereference,
            one_file_system: self.one_file_system,
            reproducible: self.reproducible.then(reproducible_time).transpose()?,
            replace: target.replace,
            process: ProcessOptions {
                to_stdout: target.is_stdout(),
                temporaries: Some(OUTPUTS.clone()),
                ..ProcessOptions::default()
            },
            ..PackOptions::default()
        })
    }

    /// Has the options fit the size of the input, once that is known. A `bar` follows the writer, as
    /// reading runs blocks ahead of coding.
    pub fn adapt(&self, options: &mut PackOptions, global: &Global, bar: Option<&Progress>) {
        let (hook, coding, memory) = (
            bar.map(|it| Arc::new(it.hook())),
            self.coding.clone(),
            global.memory,
        );
        let adapt = move |mut options: WriteOptions, size| {
            if let Some(hook) = hook.clone() {
                hook(0, size);
                options = options.progress(move |done, _| hook(done, None));
            }
            coding.fit(options, memory, size)
        };
        options.process.adapt = Some(Arc::new(adapt));
    }

    /// The outer error is one of the command line, and the inner one of the work.
    pub fn store(
        &self,
        archive: &Path,
        mut options: PackOptions,
        reporter: &Reporter,
    ) -> Result<Result<Outcome, JobError>> {
        let Some(tar) = self.from_tar.as_deref().map(NamedInput) else {
            let paths = self.paths(&mut options)?;
            return Ok(tree::pack(archive, &paths, &options, reporter).map_err(|it| it.0));
        };
        let name = match tar.is_stdin() {
            true => tar.name().as_bytes().to_vec(),
            false => sys::path_bytes(tar.0).into_owned(),
        };
        Ok(pack_tar(archive, tar.file()?, &name, &options, reporter))
    }

    pub fn warn_if_unprotected(&self, target: Target, outcome: &Outcome) {
        if self.coding.wants_protection() && !outcome.protected {
            let name = target.name();
            console::warn_with_hint(
                format_args!(
                    "{name} is too small for --protect to buy any parity, and has only its Hamming code"
                ),
                Some("raise the percentage, or keep a second copy"),
            );
        }
    }

    /// The paths to walk. Tells `options` what else is read.
    fn paths(&self, options: &mut PackOptions) -> Result<Vec<PathBuf>> {
        let (verb, process) = (
            if options.adds { "add" } else { "pack" },
            &mut options.process,
        );
        let (dashes, mut paths): (Vec<_>, Vec<_>) =
            self.paths.iter().cloned().partition(|path| path == "-");
        let stdin_name = (self.stdin_name.clone()).or((!dashes.is_empty()).then(|| "stdin".into()));
        if paths.is_empty() && stdin_name.is_none() && self.files_from.is_empty() {
            let hint = format!("name the archive and then the files: bsar {verb} ARCHIVE PATH...");
            return Err(Failure::usage(format_args!("nothing to {verb}")).hint(hint));
        }
        let piped_lists = self.files_from.iter().filter(|list| *list == "-").count();
        if piped_lists + dashes.len().max(stdin_name.is_some().into()) > 1 {
            return Err(Failure::usage("standard input can be read only once"));
        }
        if piped_lists > 0 || stdin_name.is_some() {
            console::stdin()
                .map_err(|it| Failure::usage("cannot read standard input").because_io(&it))?;
        }
        let (typed, base) = (
            paths.len(),
            self.directory.as_deref().unwrap_or(Path::new("")),
        );
        for list in &self.files_from {
            paths.extend(file_list::read(list, self.null, base)?);
            process.inputs.extend(Stat::at(list).map(|it| it.id));
        }
        process.listed = paths.len() - typed;
        process
            .inputs
            .extend(sys::stdin().and_then(|it| FileId::of(&it)));
        process.stdin_name = stdin_name.map(|name| sys::path_bytes(&name).into_owned());
        Ok(paths)
    }

    pub fn failure(&self, target: Target, error: JobError) -> Failure {
        let name = target.name();
        let unreadable = |tar| Failure::new(format_args!("cannot read {}", NamedInput(tar).name()));
        match (error, self.from_tar.as_deref()) {
            (JobError::Output(_, error), _) => target.failure(&error),
            (error @ JobError::Irreproducible, _) => {
                Failure::usage(error).hint("leave out --reproducible")
            }
            (JobError::NothingToPack(_), _) => {
                Failure::new(format_args!("no archive written to {name}"))
                    .because("there is nothing to pack")
            }
            (JobError::Unchanged(cause), None) => {
                Failure::from(*cause).hint(format_args!("{name} is unchanged"))
            }
            (JobError::Unchanged(cause), Some(tar)) => unreadable(tar).because(cause).hint(
                format_args!("{name} is unchanged; pack to a new name to keep the whole members"),
            ),
            (JobError::TarIo(error), Some(tar)) => unreadable(tar).because_io(&error),
            (error @ JobError::BadTar { .. }, Some(tar)) => unreadable(tar).because(error),
            (error, _) => error.into(),
        }
    }
}
