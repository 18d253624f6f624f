//! The lists behind `--files-from` and `--exclude-from`.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::failure::{Failure, Result};
use super::{console, escape};
use crate::convert::code_page::CodePage;
use crate::sys;
use crate::tree::text;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Exclusions {
    /// Leave out what matches, at any depth (repeatable)
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<OsString>,

    /// Read more of those from this file, one a line, or from standard input for - (repeatable)
    #[arg(short = 'X', long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub exclude_from: Vec<PathBuf>,
}

impl Exclusions {
    pub fn patterns(&self) -> Result<Vec<OsString>> {
        let mut patterns = self.exclude.clone();
        for path in &self.exclude_from {
            let list = List::read(path, text::decode)?;
            let mut has_warned = false;
            for (number, line) in list.lines("")? {
                let (pattern, trimmed) = (bare(line), line.trim_ascii());
                // `#*#` is no comment, but the name of what Emacs saves.
                if trimmed.starts_with(b"#")
                    && !(trimmed.ends_with(b"#") && trimmed.len() > 1 && !trimmed.contains(&b' '))
                {
                    continue;
                } else if pattern.starts_with(b"!") {
                    let hint =
                        "a list cannot take a file back in; --gitignore follows rules that do";
                    list.warn(
                        number,
                        "starts with !, which is read as part of a name",
                        Some(hint),
                    );
                } else if str::from_utf8(line).is_err() && !std::mem::replace(&mut has_warned, true)
                {
                    list.warn(
                        number,
                        "is not UTF-8, and matches only names with those very bytes",
                        Some(SAVE_AS_UTF_8),
                    );
                }
                if pattern
                    .windows(2)
                    .any(|it| it[0] == b'\\' && it[1].is_ascii_alphanumeric())
                    && !pattern.contains(&b'/')
                {
                    list.warn(
                        number,
                        "has a backslash, which separates no directories",
                        Some("write / there"),
                    );
                }
                patterns.push(sys::bytes_path(pattern).into_owned().into());
            }
        }
        Ok(patterns)
    }
}

const SAVE_AS_UTF_8: &str = "if the list is in a legacy code page, save it as UTF-8";

struct List<'a> {
    path: &'a Path,
    text: Vec<u8>,
}

type Decode = fn(&[u8]) -> Result<Cow<'_, [u8]>, text::Malformed>;

impl<'a> List<'a> {
    fn read(path: &'a Path, decode: Decode) -> Result<Self> {
        let (mut list, mut bytes) = (
            Self {
                path,
                text: Vec::new(),
            },
            Vec::new(),
        );
        let file = if path == "-" || path == "/dev/stdin" {
            console::take_stdin()
        } else {
            std::fs::File::open(path)
        };
        let read = file.and_then(|mut file| file.read_to_end(&mut bytes));
        read.map_err(|error| list.failure().because_io(&error))?;
        let text = decode(&bytes)
            .map_err(|error| list.failure().because(error).hint("save it as UTF-8"))?;
        list.text = text.into_owned();
        Ok(list)
    }

    fn name(&self) -> Cow<'a, str> {
        if self.path == "-" {
            "on standard input".into()
        } else {
            escape::path(self.path)
        }
    }

    fn failure(&self) -> Failure {
        Failure::new(format_args!("cannot read the list {}", self.name()))
    }

    fn warn(&self, line: usize, remark: &str, hint: Option<&str>) {
        console::warn_with_hint(
            format_args!("line {line} of the list {} {remark}", self.name()),
            hint,
        );
    }

    /// Those that are not blank, with their numbers.
    fn lines(&self, hint_for_nul: &str) -> Result<impl Iterator<Item = (usize, &[u8])>> {
        if self.text.contains(&0) {
            let failure = self.failure().because("it holds NUL bytes");
            return Err(if hint_for_nul.is_empty() {
                failure
            } else {
                failure.hint(hint_for_nul)
            });
        }
        Ok((1..)
            .zip(text::lines(&self.text))
            .filter(|(_, line)| !line.trim_ascii().is_empty()))
    }
}

/// A line without the spaces and double quotes around it.
fn bare(line: &[u8]) -> &[u8] {
    match line.trim_ascii() {
        [b'"', quoted @ .., b'"'] if !quoted.is_empty() => quoted,
        trimmed => trimmed,
    }
}

/// Reads the paths in a list: one a line, or with `null` each ended by a NUL. They start at `base`.
///
/// Any bytes can be a name, so only a line that names nothing as it stands is read another way.
pub fn paths(path: &Path, null: bool, base: &Path) -> Result<Vec<PathBuf>> {
    let owned = |name: &[u8]| sys::bytes_path(name).into_owned();
    if null {
        let list = List::read(path, text::decode_marked)?;
        return Ok(list
            .text
            .split(|&byte| byte == 0)
            .filter(|name| !name.is_empty())
            .map(owned)
            .collect());
    }
    let list = List::read(path, text::decode)?;
    let exists = |name: &[u8]| base.join(sys::bytes_path(name)).symlink_metadata().is_ok();
    let (mut paths, mut has_warned) = (Vec::new(), false);
    for (number, mut line) in list.lines("add --null for a list from `find -print0`")? {
        if bare(line) != line && !exists(line) && exists(bare(line)) {
            list.warn(
                number,
                "is read without the spaces or quotes around it",
                None,
            );
            line = bare(line);
        } else if !has_warned && str::from_utf8(line).is_err() && !exists(line) {
            has_warned = true;
            let names_a_file = |page: &CodePage| {
                page.decode(bare(line))
                    .is_some_and(|it| exists(it.as_bytes()))
            };
            let hint = CodePage::usual().find(names_a_file).map(|page| {
                let list = escape::shell_word(path);
                format!("it is in the code page {page}: save it as UTF-8, as `iconv -f {page} -t UTF-8 {list}` does")
            });
            list.warn(
                number,
                "is not UTF-8",
                Some(hint.as_deref().unwrap_or(SAVE_AS_UTF_8)),
            );
        }
        paths.push(owned(line));
    }
    Ok(paths)
}
