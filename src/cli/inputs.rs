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
use super::lists::Exclusions;
use super::output::{OUTPUTS, Target};
use super::progress::Progress;
use super::reporter::Reporter;
use super::source::NamedInput;
use super::{console, escape, lists, naming};
use crate::convert::code_page::CodePage;
use crate::convert::{Foreign, pack_foreign};
use crate::sys::{self, FileId, Stat};
use crate::tree::pack::ProcessOptions;
use crate::tree::{self, JobError, Outcome, PackOptions};
use crate::{Timestamp, WriteOptions};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(group(ArgGroup::new("walked").multiple(true).conflicts_with_all(["from", "from_tar"])))]
pub struct Inputs {
    /// Files and directories to pack, or - for standard input
    #[arg(value_name = "PATH", group = "walked", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,

    /// Look for each PATH under this directory
    #[arg(short = 'C', long, value_name = "DIR", group = "walked", value_hint = ValueHint::DirPath)]
    directory: Option<PathBuf>,

    #[command(flatten)]
    exclusions: Exclusions,

    /// Leave out what is in a directory with a CACHEDIR.TAG, but for that file
    #[arg(long, group = "walked")]
    exclude_caches: bool,

    /// Leave out what .gitignore files name
    #[arg(long, group = "walked")]
    gitignore: bool,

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

    /// Convert this zip file, or this tar file, which may be compressed; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "from_tar", value_hint = ValueHint::FilePath)]
    from: Option<PathBuf>,

    /// The code page of that zip file's names, such as 866 or shift_jis [default: a guess]
    #[arg(long, value_name = "PAGE", requires = "from")]
    code_page: Option<CodePage>,

    /// Like --from, for an uncompressed tar file only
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

pub fn nothing_to(verb: &str) -> Failure {
    let hint = format!("name the archive and then the files: bsar {verb} ARCHIVE PATH...");
    Failure::usage(format_args!("nothing to {verb}")).hint(hint)
}

/// What a shell makes of `<(command)` is a symlink or a pipe, and is stored as that.
fn warn_of_descriptor(path: &Path) {
    if naming::is_descriptor(path)
        && path
            .metadata()
            .is_ok_and(|it| !it.is_file() && !it.is_dir())
    {
        console::warn_with_hint(
            format_args!(
                "{} is a process substitution or a pipe: what comes through it is NOT stored",
                escape::path(path)
            ),
            Some("pipe it in: COMMAND | bsar pack ARCHIVE - --stdin-name NAME"),
        );
    }
}

fn conversion_hint(reason: &str) -> Option<&'static str> {
    let hints = [
        (
            "is encrypted",
            "unpack it with `unzip` or `7z x`, and pack the files with --encrypt",
        ),
        (
            "tar file is compressed",
            "--from converts one in gzip, bzip2, xz or zstd as it is",
        ),
        ("temporary copy", "save it to a file first"),
        (
            "neither a zip",
            "unpack it with its own program and pack the files, or pack it as it is, without --from",
        ),
        ("has compressed in it", "pack it as it is, without --from"),
    ];
    hints.iter().find(|it| reason.contains(it.0)).map(|it| it.1)
}

impl Inputs {
    /// Standard input alone.
    pub fn stdin(coding: Coding, encryption: Encryption) -> Self {
        Self {
            paths: vec!["-".into()],
            coding,
            encryption,
            ..Self::default()
        }
    }

    /// The file to convert.
    pub fn foreign(&self) -> Option<&Path> {
        self.from.as_deref().or(self.from_tar.as_deref())
    }

    pub fn names_nothing(&self) -> bool {
        self.paths.is_empty()
            && self.files_from.is_empty()
            && self.stdin_name.is_none()
            && self.foreign().is_none()
    }

    /// Where a PATH is.
    pub fn on_disk(&self, path: &Path) -> PathBuf {
        self.directory
            .as_deref()
            .unwrap_or(Path::new(""))
            .join(path)
    }

    pub fn options(&self, target: Target, global: &Global) -> Result<PackOptions> {
        let write = self.coding.write_options(global);
        write.check().map_err(Failure::usage)?;
        if self.reproducible && self.encryption.is_given() {
            return Err(self.failure(target, JobError::Irreproducible));
        }
        Ok(PackOptions {
            write,
            directory: self.directory.clone(),
            excludes: self.exclusions.patterns()?,
            exclude_caches: self.exclude_caches,
            gitignore: self.gitignore,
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

    /// Has the options fit the size of the input, once that is known, and tell `progress` of each block.
    pub fn adapt(&self, options: &mut PackOptions, global: &Global, progress: &Progress) {
        let (follow, coding, memory) = (progress.writer_hook(), self.coding.clone(), global.memory);
        let adapt = move |options: WriteOptions, size| follow(coding.fit(options, memory, size));
        options.process.adapt = Some(Arc::new(adapt));
    }

    /// The outer error is one of the command line, and the inner one of the work.
    pub fn store(
        &self,
        archive: &Path,
        mut options: PackOptions,
        reporter: &Reporter,
    ) -> Result<Result<Outcome, JobError>> {
        let lists = self.files_from.iter().chain(&self.exclusions.exclude_from);
        (options.process.inputs).extend(lists.flat_map(|it| Stat::at(it)).map(|it| it.id));
        let Some(source) = self.foreign().map(NamedInput) else {
            let paths = self.paths(&mut options)?;
            return Ok(tree::pack(archive, &paths, &options, reporter).map_err(|it| it.0));
        };
        let input = Foreign {
            file: source.file()?,
            name: match source.is_stdin() {
                true => source.name().as_bytes().to_vec(),
                false => sys::path_bytes(source.0).into_owned(),
            },
            is_plain_tar: self.from.is_none(),
            code_page: self.code_page,
        };
        Ok(pack_foreign(archive, input, &options, reporter))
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
        if self.names_nothing() {
            return Err(nothing_to(verb));
        }
        paths.iter().for_each(|path| warn_of_descriptor(path));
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
            paths.extend(lists::paths(list, self.null, base)?);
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
        match (error, self.foreign()) {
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
            (JobError::ConvertIo(error), Some(tar)) => unreadable(tar).because_io(&error),
            (error @ JobError::BadInput { .. }, Some(tar)) => {
                let hint = conversion_hint(&error.to_string());
                hint.into_iter()
                    .fold(unreadable(tar).because(error), Failure::hint)
            }
            (error, _) => error.into(),
        }
    }
}
