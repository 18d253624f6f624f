//! `completions` and `man`: the command line, described for shells and for `man`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::failure::{Failure, Result, Status};
use super::output::Target;
use super::{console, escape, size};
use crate::sys;

/// Print a completion script for a shell
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar completions bash > ~/.local/share/bash-completion/completions/bsar
  bsar completions fish > ~/.config/fish/completions/bsar.fish")]
pub struct CompletionsArgs {
    /// The shell to write it for
    shell: Shell,
}

/// Write the man pages
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  bsar man ~/.local/share/man/man1
  bsar man | man -l -")]
pub struct ManArgs {
    /// The directory for bsar.1 and a page for each command [default: print bsar.1]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: Option<PathBuf>,
}

pub fn completions(args: &CompletionsArgs, mut command: clap::Command) -> Result<Status> {
    // The generator panics if a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "bsar", &mut script);
    print(&script)
}

pub fn man(args: &ManArgs, command: clap::Command) -> Result<Status> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let Some(dir) = args.dir.as_deref().filter(|dir| *dir != "-") else {
        return print(&page(&command).map_err(Failure::stdout)?);
    };
    sys::create_directories(dir).map_err(|error| Failure::io("create", dir, &error))?;
    let pages = size::count(write_pages(&command, dir)?, "man page");
    console::note(format_args!("Wrote {pages} to {}", escape::path(dir)));
    Ok(Status::Done)
}

fn print(bytes: &[u8]) -> Result<Status> {
    let mut out = console::stdout();
    out.write_all(bytes)
        .and_then(|()| out.flush())
        .map_err(Failure::stdout)?;
    Ok(Status::Done)
}

/// Writes the pages of `command` and those below it, and counts them.
fn write_pages(command: &clap::Command, dir: &Path) -> Result<u64> {
    let path = dir.join(Man::new(command.clone()).get_filename());
    let output = Target::file(&path, true).create(|_| false)?;
    let written = page(command).and_then(|page| output.file().write_all(&page));
    written.map_err(|error| output.target.io_failure(&error))?;
    output.commit()?;
    let mut below = command.get_subcommands();
    below.try_fold(1, |pages, command| Ok(pages + write_pages(command, dir)?))
}

fn page(command: &clap::Command) -> io::Result<Vec<u8>> {
    let mut page = Vec::new();
    let bare = command.clone().after_help(None::<&str>);
    let source = concat!("bsar ", env!("CARGO_PKG_VERSION"));
    let usage = bare.clone().render_usage().to_string();
    Man::new(bare).source(source).render(&mut page)?;
    let mut page = with_synopsis(&String::from_utf8_lossy(&page), &usage).into_bytes();

    // The generator would reflow the examples into one paragraph under the heading EXTRA.
    let closing = command.get_after_help().map(ToString::to_string);
    let mut roff = Roff::new();
    for line in closing.iter().flat_map(|text| text.lines()) {
        match line.strip_suffix(':').filter(|_| !line.starts_with(' ')) {
            Some(heading) => roff
                .control("SH", [&*heading.to_uppercase()])
                .control("nf", []),
            None => roff.text([roman(line.trim_start())]),
        };
    }
    page.extend_from_slice(roff.to_roff().as_bytes());
    Ok(page)
}

/// The generator's own lists each option without its value, as if it took none.
fn with_synopsis(page: &str, usage: &str) -> String {
    let (Some(start), Some(end)) = (page.find(".SH SYNOPSIS"), page.find(".SH DESCRIPTION")) else {
        return page.into();
    };
    let mut roff = Roff::new();
    roff.control("SH", ["SYNOPSIS"]).control("nf", []);
    for line in usage.trim_start_matches("Usage:").lines() {
        roff.text([roman(line.trim())]);
    }
    [
        &page[..start],
        &roff.control("fi", []).to_roff(),
        &page[end..],
    ]
    .concat()
}
