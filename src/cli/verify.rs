//! `verify`: every byte of an archive, and on request how it compares with a directory.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use crate::{ReadOptions, Report};
use clap::ValueHint;

use super::failure::{Failure, Result, Status};
use super::global::{Global, Pick};
use super::json::Object;
use super::keys::KeyFlags;
use super::progress::Progress;
use super::source::NamedInput;
use super::{console, escape, findings, size, url};
use crate::sys::{self, FileId};
use crate::tree::{self, Cause, Observer, Problem, Severity};

/// Check archives, without writing anything
///
/// Decodes everything, and says which blocks are damaged, which bits repair would correct, and
/// which files are lost. The exit status is 0 without damage, 3 if all of it can be repaired, and 4
/// if data is lost. Without its key, an encrypted archive is checked for damage only.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar verify backups/*.bsar
  bsar verify photos.bsar --against . && rm -r photos")]
pub struct VerifyArgs {
    /// The archives or their URLs, or - for standard input
    #[arg(value_name = "ARCHIVE", required = true, value_hint = ValueHint::FilePath)]
    archives: Vec<PathBuf>,

    /// Also compare with the files under DIR, the directory that pack ran in, or / after an absolute PATH
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    against: Option<PathBuf>,

    #[command(flatten)]
    pick: Pick,

    /// Refuse to decode more than this many bytes of each archive
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    max_unpacked: Option<u64>,

    /// Print one JSON object for each archive
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &VerifyArgs, global: &Global) -> Result<Status> {
    if args.archives.iter().filter(|path| *path == "-").count() > 1 {
        return Err(Failure::usage("standard input can be read only once"));
    }
    let mut out = console::stdout();
    let mut worst = Status::Done;
    let options = args
        .pick
        .apply(global.read_options_within(args.max_unpacked));
    let secrets = args.keys.load()?;
    let remark = args
        .against
        .as_ref()
        .map_or(" (none to check only for damage)", |_| "");
    for source in args.archives.iter().map(|path| NamedInput(path)) {
        let options = options.clone().keys(secrets.asking(source, remark));
        let checked = check(source, args.against.as_deref(), &options);
        let failures = match &checked {
            Ok(checked) => checked.failures(source, args.against.as_deref()),
            Err(failure) => vec![failure.clone()],
        };
        let status = failures
            .iter()
            .map(Failure::status)
            .max()
            .unwrap_or(Status::Done);
        // The status is the answer, so the work goes on even if nobody reads the details.
        let printed = match &checked {
            _ if args.json => json(source, status, &checked).write_line(&mut out),
            Ok(checked) => checked.write_lines(&mut out, source, global.verbose),
            Err(_) => Ok(()),
        };
        if let Err(error) = printed.and_then(|()| out.flush()) {
            worst = worst.max(Failure::stdout(error).report());
        }
        worst = failures
            .iter()
            .map(Failure::report)
            .fold(worst, Status::max);
        let Ok(checked) = checked else {
            continue;
        };
        if status == Status::Done {
            console::note(checked.summary(source, args.against.as_deref()));
        }
        if checked.report.content_unchecked && !checked.report.names_lost {
            console::warn_with_hint(
                format_args!(
                    "{} is encrypted, and its content was not checked",
                    source.name()
                ),
                Some(
                    "only --identity or the passphrase shows that it decrypts, and that nobody has changed it",
                ),
            );
        }
    }
    Ok(worst)
}

const ABOVE: &str = "--against takes the directory that pack ran in, not the one it packed";

struct Checked {
    report: Report,
    /// `None` unless a comparison was made.
    differences: Option<Vec<(Vec<u8>, Cause)>>,
    pace: String,
}

fn check(source: NamedInput, against: Option<&Path>, read: &ReadOptions) -> Result<Checked> {
    let mut file = (!source.is_url()).then(|| source.file()).transpose()?;
    if let Some(dir) = against {
        std::fs::read_dir(dir).map_err(|error| Failure::io("open the directory", dir, &error))?;
        file = file.map(|it| rewindable(source, it)).transpose()?;
    }
    let open = || (file.as_ref()).map_or_else(|| source.fetch(true, read), |it| source.reopen(it));
    let progress = Progress::new("Verifying", None);
    let options = read.clone().progress(progress.hook());
    let report = crate::verify(open()?, &options).map_err(|error| source.failure(error))?;

    let mut differences = None;
    if let Some(dir) = against.filter(|_| report.is_repairable()) {
        (file.iter().try_for_each(|mut it| it.rewind())).map_err(|error| source.failure(error))?;
        let collector = Collector {
            progress: Progress::new("Comparing", None),
            found: RefCell::default(),
        };
        let own = Vec::from_iter(file.iter().flat_map(FileId::of));
        let compared = tree::compare(open()?, read, dir, &own, &collector);
        compared.map_err(|error| match error {
            tree::JobError::Archive(error) => source.failure(error),
            error => error.into(),
        })?;
        differences = Some(collector.found.into_inner());
    }
    let pace = progress.finish(report.unpacked_size);
    Ok(Checked {
        report,
        differences,
        pace,
    })
}

/// A comparison is a second pass, so a pipe is copied to a temporary file.
fn rewindable(source: NamedInput, mut file: File) -> Result<File> {
    if file.stream_position().is_ok_and(|position| position == 0) {
        return Ok(file);
    }
    let dir = std::env::temp_dir();
    let copy = sys::scratch_file(&dir).and_then(|mut copy| {
        io::copy(&mut file, &mut copy)?;
        copy.rewind().map(|()| copy)
    });
    copy.map_err(|error| Failure::io(&format!("copy {} to", source.name()), &dir, &error))
}

impl Checked {
    fn failures(&self, source: NamedInput, against: Option<&Path>) -> Vec<Failure> {
        let count = self.differences.as_ref().map_or(0, Vec::len) as u64;
        let differs = against.filter(|_| count > 0).map(|dir| {
            let (differences, dir) = (size::count(count, "difference"), escape::path(dir));
            let failure = Failure::new(format_args!(
                "{} does not match the files under '{dir}'",
                source.name()
            ))
            .because(differences);
            if count < self.report.entries {
                return failure;
            }
            match against.and_then(|dir| self.better_base(dir)) {
                Some(base) if base == Path::new("/") => {
                    failure.hint("an absolute path was packed, so give `--against /`")
                }
                Some(base) => failure.hint(format_args!(
                    "{ABOVE}: give `--against {}`",
                    escape::shell_word(&base)
                )),
                None => failure.hint(ABOVE),
            }
        });
        findings::verdict(source, &self.report)
            .into_iter()
            .chain(source.unfinished(&self.report.damage))
            .chain(differs)
            .collect()
    }

    /// A directory above `dir` or this one, in which the entries that are missing do exist.
    fn better_base(&self, dir: &Path) -> Option<PathBuf> {
        let differences = self.differences.as_ref()?;
        let names = [differences.first()?, differences.last()?].map(|it| sys::bytes_path(&it.0));
        let starts = [dir, Path::new(".")]
            .map(|it| std::path::absolute(it).and_then(|it| Ok([it.canonicalize()?, it])));
        let starts = Vec::from_iter(starts.into_iter().flatten().flatten());
        let has_all = |base: &&Path| {
            names
                .iter()
                .all(|name| base.join(name).symlink_metadata().is_ok())
        };
        let base = starts.iter().flat_map(|it| it.ancestors()).find(has_all)?;
        let is_here = std::env::current_dir().is_ok_and(|it| it == base);
        (base != starts[0]).then(|| if is_here { ".".into() } else { base.into() })
    }

    fn write_lines(
        &self,
        out: &mut BufWriter<console::Stdout>,
        source: NamedInput,
        verbose: bool,
    ) -> io::Result<()> {
        findings::write_lines(out, source, &self.report, verbose)?;
        for (path, cause) in self.differences.iter().flatten() {
            let cause = escape::line(&cause.to_string());
            writeln!(
                out,
                "{}: differs: {}: {cause}",
                source.name(),
                escape::name(path)
            )?;
        }
        Ok(())
    }

    fn summary(&self, source: NamedInput, against: Option<&Path>) -> String {
        if self.report.content_unchecked {
            let (blocks, size) = (
                size::count(self.report.blocks, "block"),
                size::human(self.report.archive_size),
            );
            return format!(
                "{} has no damage: checked {blocks} ({size}) without the key {}",
                source.name(),
                self.pace
            );
        }
        let matches =
            against.map(|dir| format!(" and matches the files under '{}'", escape::path(dir)));
        let generations = match self.report.generations {
            ..2 => String::new(),
            count => format!("{}, the newest with ", size::count(count, "generation")),
        };
        format!(
            "{} is OK{}: checked {generations}{} ({}) {}",
            source.name(),
            matches.unwrap_or_default(),
            size::count(self.report.entries, "entry"),
            size::human(self.report.unpacked_size),
            self.pace,
        )
    }
}

fn json(source: NamedInput, status: Status, checked: &Result<Checked>) -> Object {
    let word = match status {
        Status::Done => "ok",
        Status::Repairable => "repairable",
        Status::Lost => "lost",
        _ if checked
            .as_ref()
            .is_ok_and(|it| it.differences.iter().any(|it| !it.is_empty())) =>
        {
            "differs"
        }
        _ if checked.is_ok() => "unfinished",
        _ => "error",
    };
    let object = match url::redacted(source.0) {
        Some(url) => Object::default().with("archive", url),
        None => Object::default().with_name("archive", source.0.as_os_str().as_encoded_bytes()),
    };
    let object = object.with("status", word);
    match checked {
        Err(failure) => object.with("error", failure.to_string()),
        Ok(Checked {
            report,
            differences: None,
            ..
        }) => findings::add_json(object, report),
        Ok(Checked {
            report,
            differences: Some(differences),
            ..
        }) => {
            let differences: Vec<_> = differences.iter().map(difference_json).collect();
            findings::add_json(object, report).with("differences", differences)
        }
    }
}

fn difference_json((path, cause): &(Vec<u8>, Cause)) -> Object {
    let what = match cause {
        Cause::Differs { what, .. } => what,
        _ => "unreadable",
    };
    Object::default()
        .with_name("path", path)
        .with("what", what)
        .with("detail", cause.to_string())
}

/// Gathers the differences, which are this command's output rather than its errors.
struct Collector {
    progress: Progress,
    found: RefCell<Vec<(Vec<u8>, Cause)>>,
}

impl Observer for Collector {
    fn total(&self, bytes: u64) {
        self.progress.set_total(bytes);
    }

    fn advance(&self, bytes: u64) {
        self.progress.advance(bytes);
    }

    fn problem(&self, Problem { path, cause }: Problem) {
        if let Cause::Unfinished(_) = cause {
            // The report has that.
        } else if cause.severity() == Severity::Warning {
            console::warn(format_args!("{}: {cause}", escape::name(&path)));
        } else {
            self.found.borrow_mut().push((path, cause));
        }
    }
}
