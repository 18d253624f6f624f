//! `cat`: files, or a range of each, to standard output.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::io::{self, BufRead, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use bsar::{Archive, Entry, Error, Event, Input, Kind, ReadOptions, Scan, Select};
use clap::ValueHint;

use super::failure::{Failure, Result, Status};
use super::global::Global;
use super::progress::Progress;
use super::source::{Source, report_unmatched};
use super::{console, escape, size, system};
use crate::tree::{Excludes, Selection};

/// Print files from an archive
///
/// Files come out in the order they are named, and only the blocks that hold them are decoded.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar cat logs.bsar logs/app.log | grep ERROR
  bsar cat disk.bsar disk.img --offset 1G --length 4K | xxd")]
pub struct CatArgs {
    /// The archive, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    archive: PathBuf,

    /// Paths, directories or globs to print
    #[arg(value_name = "MEMBER", required = true)]
    members: Vec<OsString>,

    /// Start this many bytes into each file
    #[arg(long, value_name = "N", value_parser = size::parse)]
    offset: Option<u64>,

    /// Print at most this many bytes of each file
    #[arg(long, value_name = "N", value_parser = size::parse)]
    length: Option<u64>,
}

pub fn run(args: &CatArgs, global: &Global) -> Result<Status> {
    let source = Source(&args.archive);
    let input = source.open()?;
    let start = args.offset.unwrap_or(0);
    let mut printer = Printer {
        source,
        range: start..start.saturating_add(args.length.unwrap_or(u64::MAX)),
        out: console::stdout(),
        // A bar would run into the output, or into that of the next command in the pipe.
        progress: if system::stdout_is_file() {
            Progress::new("Reading", None)
        } else {
            Progress::hidden()
        },
        status: Status::Done,
    };
    let options = global.read_options();
    let printed = match &args.members[..] {
        [member] if input.is_stream() => printer.stream(input, &options, member),
        // To print several in their order, a stream is first copied to a temporary file.
        members => printer.archive(input, &options, members),
    };
    let flushed = printer.out.flush().map_err(Failure::stdout);
    let last = printed
        .and(flushed)
        .map_or_else(|failure| failure.report(), |()| Status::Done);
    Ok(printer.status.max(last))
}

struct Printer<'a> {
    source: Source<'a>,
    /// The part of each file to print.
    range: Range<u64>,
    out: BufWriter<console::Stdout>,
    progress: Progress,
    status: Status,
}

impl Printer<'_> {
    fn archive(&mut self, input: Input, options: &ReadOptions, members: &[OsString]) -> Result<()> {
        let source = self.source;
        let archive = Archive::new(input, options).map_err(|error| source.failure(error))?;
        let files = self.choose(&archive, members)?;
        let wanted = |file: &Entry| {
            file.size()
                .min(self.range.end)
                .saturating_sub(self.range.start)
        };
        self.progress
            .set_total(files.iter().map(wanted).fold(0, u64::saturating_add));

        let is_one_sweep = files.len() > 1
            && self.range == (0..u64::MAX)
            && files.iter().all(|file| file.kind() == Kind::File)
            && files.is_sorted_by(|a, b| a.number() < b.number());
        if is_one_sweep {
            // A scan decodes ahead across files, where a member stops at its own end.
            let mut numbers = files.iter().map(Entry::number).peekable();
            let scan = archive.scan(|entry| match numbers.next_if_eq(&entry.number()) {
                Some(_) => Select::Content,
                None => Select::Skip,
            });
            return self.scan(scan.map_err(|error| source.failure(error))?);
        }
        let printed = files
            .iter()
            .try_for_each(|file| self.member(&archive, file));
        source.warn_healed(&archive.healed());
        printed
    }

    /// The files of each member in turn. Of a repeated name, the last counts.
    fn choose(&mut self, archive: &Archive, members: &[OsString]) -> Result<Vec<Entry>> {
        let mut any = Selection::new(members, Excludes::default())?;
        let found: Vec<_> = archive
            .entries()
            .filter(|entry| any.matches(entry.name()))
            .collect();
        let by_name: HashMap<_, _> = found.iter().map(|entry| (entry.name(), entry)).collect();
        let mut files = Vec::new();
        for member in members {
            if let Some(&entry) = by_name.get(member.as_encoded_bytes())
                && has_content(entry)
            {
                files.push(entry.clone());
                continue;
            }
            let mut this = Selection::new(&[member], Excludes::default())?;
            let mut matched: Vec<_> = found
                .iter()
                .filter(|entry| this.matches(entry.name()))
                .collect();
            matched.retain(|entry| by_name[entry.name()].number() == entry.number());
            if !matched.iter().any(|entry| has_content(entry)) {
                self.no_file(member, matched.first().copied());
            }
            files.extend(
                matched
                    .into_iter()
                    .filter(|entry| has_content(entry))
                    .cloned(),
            );
        }
        Ok(files)
    }

    fn member(&mut self, archive: &Archive, entry: &Entry) -> Result<()> {
        let source = self.source;
        let failure = |error: Error| source.failure(error).within(entry.name());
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

    fn stream(&mut self, input: Input, options: &ReadOptions, member: &OsString) -> Result<()> {
        let mut selection = Selection::new(&[member], Excludes::default())?;
        let (mut first, mut has_file) = (None, false);
        let scan = Scan::new(input, options, |entry| {
            if !selection.matches(entry.name()) {
                return Select::Skip;
            }
            first.get_or_insert_with(|| entry.clone());
            has_file |= has_content(entry);
            if has_content(entry) {
                Select::Content
            } else {
                Select::Skip
            }
        });
        self.scan(scan.map_err(|error| self.source.failure(error))?)?;
        if !has_file {
            self.no_file(member, first.as_ref());
        }
        Ok(())
    }

    fn scan(&mut self, mut scan: Scan) -> Result<()> {
        let source = self.source;
        let (mut name, mut position, mut printed) = (Vec::new(), 0u64, HashSet::new());
        let needs_seeking = |name: &[u8], why| {
            let failure = Failure::new(format_args!(
                "cannot print {} from a pipe",
                escape::name(name)
            ));
            failure
                .because(why)
                .hint("save the archive to a file first")
        };
        while let Some(event) = scan.next_event().map_err(|error| source.failure(error))? {
            match event {
                Event::Begin(entry) if entry.kind() == Kind::HardLink => {
                    return Err(needs_seeking(
                        entry.name(),
                        "it is a hard link to a file that has gone by",
                    ));
                }
                Event::Begin(entry) => {
                    (name, position) = (entry.name().to_vec(), 0);
                    if !printed.insert(name.clone()) {
                        return Err(needs_seeking(&name, "a later entry has the same name"));
                    }
                }
                Event::Data(bytes) => {
                    let part = self.overlap(&mut position, bytes.len() as u64);
                    let part = &bytes[part.start as usize..part.end as usize];
                    self.out.write_all(part).map_err(Failure::stdout)?;
                }
                Event::Hole(len) => {
                    let part = self.overlap(&mut position, len);
                    let mut zeros = io::repeat(0).take(part.end - part.start);
                    io::copy(&mut zeros, &mut self.out).map_err(Failure::stdout)?;
                }
                Event::Abandoned => {
                    return Err(needs_seeking(
                        &name,
                        "packing it failed, and it is incomplete",
                    ));
                }
                Event::Lost(error) => return Err(source.failure(error).within(&name)),
                _ => {}
            }
        }
        source.warn_healed(&scan.healed());
        Ok(())
    }

    /// Which of a file's next `len` bytes are wanted. Moves `position` past them all.
    fn overlap(&self, position: &mut u64, len: u64) -> Range<u64> {
        let within = |offset: u64| offset.saturating_sub(*position).min(len);
        let part = within(self.range.start)..within(self.range.end);
        *position = position.saturating_add(len);
        self.progress.advance(part.end - part.start);
        part
    }

    /// Reports a member that gave no file; `found` is the first thing that it did match.
    fn no_file(&mut self, member: &OsString, found: Option<&Entry>) {
        let member = member.as_encoded_bytes();
        let failure = Failure::new(format_args!("cannot print {}", escape::name(member)));
        self.status = match found.map(Entry::link_target) {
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

fn has_content(entry: &Entry) -> bool {
    matches!(entry.kind(), Kind::File | Kind::HardLink)
}
