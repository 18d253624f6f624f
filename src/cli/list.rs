//! `list`: an archive's entries, or its blocks.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use crate::{Archive, Damage, Error, Event, ReadOptions, Scan, Select};
use clap::ValueHint;

use super::console;
use super::failure::{Failure, Result, Status};
use super::global::{Global, Pick};
use super::keys::KeyFlags;
use super::listing::{self, Format};
use super::reporter::{report_misread, selection_failure};
use super::source::{NamedInput, report_unmatched};
use crate::tree::{Selection, Stakes};

/// Show what an archive holds
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar list photos.bsar
  bsar list -l photos.bsar photos/2024 '*.png'
  bsar list --blocks --json photos.bsar")]
pub struct ListArgs {
    /// The archive, its URL, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub archive: PathBuf,

    /// Paths, directories or globs to show [default: everything]
    #[arg(value_name = "MEMBER")]
    pub members: Vec<OsString>,

    #[command(flatten)]
    pick: Pick,

    /// Show modes, owners, sizes and times too
    #[arg(short, long)]
    long: bool,

    /// Show the blocks and their headers instead of the entries
    #[arg(long, conflicts_with = "members")]
    blocks: bool,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    keys: KeyFlags,
}

pub fn run(args: &ListArgs, global: &Global) -> Result<Status> {
    let source = NamedInput(&args.archive);
    let mut out = console::stdout();
    let selection = Selection::of(&args.members)?;
    let options = args
        .keys
        .apply(args.pick.apply(global.read_options()), source)?;
    let listed = if args.blocks {
        blocks(source, args.json, &options, &mut out)
    } else {
        entries(source, args, &selection, (global, options), &mut out)
    };
    // What was listed comes out ahead of any message about the rest.
    let flushed = out.flush().map_err(Failure::stdout);
    let status = source.warn_healed(&listed?);
    let status =
        status.max(report_unmatched(selection.unmatched()).max(report_misread(&selection)));
    Ok(flushed.map_or_else(|failure| failure.report().max(status), |()| status))
}

/// Returns the damage that was met.
fn entries(
    source: NamedInput,
    args: &ListArgs,
    selection: &Selection,
    (global, options): (&Global, ReadOptions),
    out: &mut impl Write,
) -> Result<Vec<Damage>> {
    let mut format = match (args.json, args.long || global.verbose) {
        (true, _) => Format::Json,
        (false, true) => Format::long(),
        (false, false) => Format::Names,
    };
    let open = |salvage| {
        let stakes = Stakes {
            salvage,
            overwrite: false,
        };
        let input = selection.open(source.open(&options)?, &options, stakes);
        input.map_err(|error| selection_failure(source, error))
    };
    let input = open(false)?;
    let select = |entry: &crate::Entry| {
        if selection.matches(entry.name()) {
            Select::Metadata
        } else {
            Select::Skip
        }
    };
    // A script that reads the listing gets entries alone.
    let close = |format: &Format, out: &mut _, archive_size| match io::stdout().is_terminal() {
        true => format
            .write_totals(out, archive_size)
            .map_err(Failure::stdout),
        false => Ok(()),
    };
    if input.is_stream() {
        let mut scan = Scan::new(input, &options, select).map_err(|error| source.failure(error))?;
        scanned(source, &mut scan, &mut format, out)?;
        close(&format, out, None)?;
        Ok(scan.healed())
    } else {
        match Archive::new(input, &options) {
            Ok(archive) => {
                selection.settle(&archive)?;
                for entry in archive
                    .entries()
                    .filter(|entry| selection.matches(entry.name()))
                {
                    format
                        .write(out, &entry, entry.size())
                        .map_err(Failure::stdout)?;
                }
                close(
                    &format,
                    out,
                    args.members.is_empty().then(|| archive.size()),
                )?;
                Ok(archive.healed())
            }
            Err(error) => {
                // The names that are left help to decide what to do next.
                if error.is_damage()
                    && let Ok(input) = open(true)
                    && let Ok(mut scan) = Scan::salvage(input, &options, select)
                {
                    let _ = scanned(source, &mut scan, &mut format, out);
                }
                Err(source.failure(error))
            }
        }
    }
}

fn scanned(
    source: NamedInput,
    scan: &mut Scan,
    format: &mut Format,
    out: &mut impl Write,
) -> Result<()> {
    let mut current = None;
    while let Some(event) = scan.next_event().map_err(|error| source.failure(error))? {
        // In a stream, only an entry's end tells its size and that it was not abandoned.
        let size = match event {
            Event::Begin(entry) => {
                current = Some(entry);
                continue;
            }
            Event::End(size) => Some(size),
            Event::Lost(_) => None,
            _ => continue,
        };
        if let Some(entry) = current.take() {
            format
                .write(out, &entry, size.unwrap_or(entry.size()))
                .map_err(Failure::stdout)?;
        }
    }
    Ok(())
}

fn blocks(
    source: NamedInput,
    json: bool,
    options: &ReadOptions,
    out: &mut impl Write,
) -> Result<Vec<Damage>> {
    let failure = |error: Error| source.failure(error);
    let archive = Archive::new(source.open(options)?, options).map_err(failure)?;
    if !json {
        listing::write_block_heading(out).map_err(Failure::stdout)?;
    }
    let mut first_error = None;
    for block in archive.blocks() {
        match block {
            Ok(block) if json => listing::block_json(&block).write_line(out),
            Ok(block) => listing::write_block(out, &block),
            Err(error) => {
                first_error.get_or_insert(error);
                continue;
            }
        }
        .map_err(Failure::stdout)?;
    }
    first_error.map_or(Ok(archive.healed()), |error| {
        source.warn_healed(&archive.healed());
        Err(failure(error))
    })
}
