//! `cat`: files, or a range of each, to standard output.

mod held;
mod only;
mod stream;

use std::ffi::OsString;
use std::io::{self, BufRead, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use crate::{Archive, Entry, Error, Event, Input, Kind, ReadOptions, Scan, Select};
use clap::ValueHint;

use super::failure::{Failure, Result, Status};
use super::global::{Global, Pick};
use super::keys::KeyFlags;
use super::progress::Progress;
use super::reporter::selection_failure;
use super::source::{LIMIT_HINT, NamedInput, report_unmatched};
use super::{console, escape, size};
use crate::sys;
use crate::tree::{Named, Selection, Stakes, Superseded};

/// Print files from an archive
///
/// Files come out in the order they are named, and only the blocks that hold them are decoded.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar cat shop.sql.bsar | psql shop
  bsar cat logs.bsar logs/app.log | grep ERROR
  bsar cat disk.bsar disk.img --offset 1G --length 4K | xxd")]
pub struct CatArgs {
    /// The archive, its URL, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub archive: PathBuf,

    /// Paths, directories or globs to print [default: the only file]
    #[arg(value_name = "MEMBER")]
    pub members: Vec<OsString>,

    #[command(flatten)]
    pick: Pick,

    /// Start this many bytes into each file
    #[arg(long, value_name = "N", value_parser = size::parse)]
    offset: Option<u64>,

    /// Print at most this many bytes of each file
    #[arg(long, value_name = "N", value_parser = size::parse)]
    length: Option<u64>,

    /// Refuse to decode or print more than this many bytes
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    max_unpacked: Option<u64>,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &CatArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let selection = Selection::of(&args.members)?;
    let options = args
        .pick
        .apply(global.read_options_within(args.max_unpacked));
    let options = args.keys.apply(options, source)?;
    let input = match args.members.len() {
        1 => (selection.open(source.open(&options)?, &options, Stakes::default()))
            .map_err(|error| selection_failure(source, error))?,
        _ => source.open(&options)?,
    };
    let start = args.offset.unwrap_or(0);
    let mut printer = Printer {
        range: start..start.saturating_add(args.length.unwrap_or(u64::MAX)),
        limit: args.max_unpacked,
        ..Printer::new(source, &selection)
    };
    let printed = match &args.members[..] {
        [] => printer.only_file(input, &options),
        [member] if input.is_stream() => printer.stream(input, &options, member),
        // To print several in their order, a stream is first copied to a temporary file.
        members => printer.archive(input, &options, members),
    };
    printer.finish(printed)
}

/// Prints the file of an archive that has just one.
pub fn only_file(source: NamedInput, options: &ReadOptions) -> Result<Status> {
    let selection = Selection::default();
    let mut printer = Printer::new(source, &selection);
    let printed = printer.only_file(source.open(options)?, options);
    printer.finish(printed)
}

struct Printer<'a> {
    source: NamedInput<'a>,
    selection: &'a Selection,
    /// The part of each file to print.
    range: Range<u64>,
    limit: Option<u64>,
    out: BufWriter<console::Stdout>,
    progress: Progress,
    status: Status,
}

impl<'a> Printer<'a> {
    fn new(source: NamedInput<'a>, selection: &'a Selection) -> Self {
        // A bar would run into the output, or into that of the next command in the pipe.
        let is_to_file = sys::stdout()
            .and_then(|it| it.metadata())
            .is_ok_and(|it| it.is_file());
        Self {
            source,
            selection,
            range: 0..u64::MAX,
            limit: None,
            out: console::stdout(),
            progress: if is_to_file {
                Progress::new("Reading", None)
            } else {
                Progress::hidden()
            },
            status: Status::Done,
        }
    }

    fn finish(mut self, printed: Result<()>) -> Result<Status> {
        let flushed = self.out.flush().map_err(Failure::stdout);
        match printed.and(flushed) {
            Err(failure) if self.status == Status::Done => Err(failure),
            Err(failure) => Ok(self.status.max(failure.report())),
            Ok(()) => Ok(self.status),
        }
    }

    fn archive(&mut self, input: Input, options: &ReadOptions, members: &[OsString]) -> Result<()> {
        let source = self.source;
        let archive = Archive::new(input, options).map_err(|error| source.failure(error))?;
        let files = self.choose(&archive, members)?;
        self.files(&archive, &files)
    }

    fn files(&mut self, archive: &Archive, files: &[Entry]) -> Result<()> {
        let source = self.source;
        let wanted = |file: &Entry| {
            let source = file.link_source().and_then(|number| archive.entry(number));
            let size = source.as_ref().unwrap_or(file).size();
            size.min(self.range.end).saturating_sub(self.range.start)
        };
        let total = files.iter().map(wanted).fold(0, u64::saturating_add);
        self.check_total(total)?;
        self.progress.set_total(total);

        let is_one_sweep = (files.len() > 1 || files.iter().any(Entry::is_scattered))
            && self.range == (0..u64::MAX)
            && files.iter().all(|file| file.kind() == Kind::File)
            && files.is_sorted_by(|a, b| a.number() < b.number());
        if is_one_sweep {
            // A scan decodes ahead across files, where a member stops at its own end. It also
            // decodes each block once, however a file is scattered.
            let mut numbers = files.iter().map(Entry::number).peekable();
            let scan = archive.scan(|entry| match numbers.next_if_eq(&entry.number()) {
                Some(_) => Select::Content,
                None => Select::Skip,
            });
            return self.sweep(scan.map_err(|error| source.failure(error))?);
        }
        let printed = files.iter().try_for_each(|file| self.member(archive, file));
        self.status = self.status.max(source.warn_healed(&archive.healed()));
        printed
    }

    /// The reader bounds each file, and cannot know how often hard links have one printed.
    fn check_total(&self, total: u64) -> Result<()> {
        let Some(limit) = self.limit.filter(|&limit| total > limit) else {
            return Ok(());
        };
        let why = format!("printing would take {total} bytes, over the limit of {limit}");
        let failure = Failure::new(format_args!("cannot read {}", self.source.name()));
        Err(failure.because(why).hint(LIMIT_HINT))
    }

    /// The files of each member in turn. Of a repeated name, the last counts.
    fn choose(&mut self, archive: &Archive, members: &[OsString]) -> Result<Vec<Entry>> {
        self.selection.settle(archive)?;
        let mut matches = vec![Vec::new(); members.len()];
        for entry in archive.entries() {
            for member in self.selection.members_of(entry.name()) {
                matches[member].push(entry.clone());
            }
        }
        let mut files = Vec::new();
        for (member, mut matched) in members.iter().zip(matches) {
            let named = matched.iter().map(|entry| Named {
                number: entry.number(),
                path: entry.name(),
                is_directory: entry.kind() == Kind::Dir,
            });
            let superseded = Superseded::among(named.collect());
            matched.retain(|entry| !superseded.contains(entry.number()));
            if !matched.iter().any(has_content) {
                self.no_file(member, matched.first().map(Entry::link_target));
            }
            files.extend(matched.into_iter().filter(has_content));
        }
        Ok(files)
    }

    fn member(&mut self, archive: &Archive, entry: &Entry) -> Result<()> {
        let source = self.source;
        let failure = |error: Error| source.failure(error).within(entry.name());
        archive.check_work().map_err(failure)?;
        let mut member = archive.member(entry).map_err(failure)?;
        let start = self.range.start.min(member.size());
        let len = self.range.end.min(member.size()) - start;
        member
            .seek(SeekFrom::Start(start))
            .map_err(|error| failure(error.into()))?;
        member.read_ahead(len);
        let mut part = member.take(len);
        loop {
            let bytes = part.fill_buf().map_err(|error| failure(error.into()))?;
            let len = bytes.len();
            if len == 0 {
                return Ok(());
            }
            self.out.write_all(bytes).map_err(Failure::stdout)?;
            self.progress.advance(len as u64);
            part.consume(len);
        }
    }

    fn sweep(&mut self, mut scan: Scan) -> Result<()> {
        let source = self.source;
        let (mut name, mut position) = (Vec::new(), 0u64);
        while let Some(event) = scan.next_event().map_err(|error| source.failure(error))? {
            match event {
                Event::Begin(entry) => (name, position) = (entry.name().to_vec(), 0),
                Event::Lost(error) => return Err(source.failure(error).within(&name)),
                event => {
                    let part = self.wanted(&event, &mut position);
                    part.write_to(&mut self.out).map_err(Failure::stdout)?;
                }
            }
        }
        self.status = self.status.max(source.warn_healed(&scan.healed()));
        Ok(())
    }

    /// What is to be printed of an event. Moves `position` past all its bytes.
    fn wanted<'e>(&self, event: &Event<'e>, position: &mut u64) -> Printable<'e> {
        match *event {
            Event::Data(bytes) => {
                let part = self.overlap(position, bytes.len() as u64);
                Printable::Bytes(&bytes[part.start as usize..part.end as usize])
            }
            Event::Hole(len) => {
                let part = self.overlap(position, len);
                Printable::Zeros(part.end - part.start)
            }
            _ => Printable::Bytes(&[]),
        }
    }

    /// Which of a file's next `len` bytes are wanted. Moves `position` past them all.
    fn overlap(&self, position: &mut u64, len: u64) -> Range<u64> {
        let within = |offset: u64| offset.saturating_sub(*position).min(len);
        let part = within(self.range.start)..within(self.range.end);
        *position = position.saturating_add(len);
        self.progress.advance(part.end - part.start);
        part
    }

    /// Reports a member that gave no file. If it did match something, `found` holds the link
    /// target of the first.
    fn no_file(&mut self, member: &OsString, found: Option<Option<&[u8]>>) {
        let member = member.as_encoded_bytes();
        let failure = Failure::new(format_args!("cannot print {}", escape::name(member)));
        self.status = match found {
            None => report_unmatched([member].into_iter()),
            Some(None) => failure.because("it matches no regular file").report(),
            Some(Some(target)) => {
                let why = format!("it is a symlink to {}", escape::name(target));
                failure
                    .because(why)
                    .hint("name the file that it leads to")
                    .report()
            }
        };
    }
}

/// A stretch of the output.
#[derive(Clone, Copy)]
enum Printable<'a> {
    Bytes(&'a [u8]),
    Zeros(u64),
}

impl Printable<'_> {
    fn len(self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Zeros(len) => len,
        }
    }

    fn write_to(self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Bytes(bytes) => out.write_all(bytes),
            Self::Zeros(len) => io::copy(&mut io::repeat(0).take(len), out).map(drop),
        }
    }
}

fn has_content(entry: &Entry) -> bool {
    matches!(entry.kind(), Kind::File | Kind::HardLink)
}
