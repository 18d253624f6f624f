//! What a directory itself asks to have left out: by a `CACHEDIR.TAG`, and by the rules of Git.

use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::sys::{self, Dir, FileType, Links, Listed};
use crate::tree::{Cause, names, text};

/// See <https://bford.info/cachedir/>.
const CACHE_TAG: &[u8] = b"CACHEDIR.TAG";
const CACHE_SIGNATURE: &[u8] = b"Signature: 8a477f597d28d172789f06886806bc55";
const GIT: &[u8] = b".git";
const MAX_RULES_FILE: u64 = 16 << 20;

/// Keeps only the tag of a cache, as tar does.
pub(super) fn drop_cache(dir: &Dir, listed: &mut Vec<Listed>) {
    let is_tag = |it: &Listed| *it.name == *CACHE_TAG;
    let start = || read(dir, CACHE_TAG, CACHE_SIGNATURE.len() as u64);
    if listed.iter().any(is_tag) && start().is_ok_and(|it| it == CACHE_SIGNATURE) {
        listed.retain(is_tag);
    }
}

/// Empty unless it is a regular file.
fn read(dir: &Dir, name: &[u8], limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if dir
        .stat(name, Links::Keep)
        .is_ok_and(|it| it.file_type == FileType::File)
    {
        dir.open_file(name, Links::Keep)?
            .take(limit)
            .read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// The rules for what is in one directory.
#[derive(Clone, Default)]
pub(super) struct GitRules {
    /// The directory's, from the highest one that has rules.
    path: Vec<u8>,
    /// Each with the length of its directory's path. The last that matches decides.
    files: Vec<(usize, Rc<Gitignore>)>,
    /// Git's own files are never ignored, whatever they are called.
    is_inside_git: bool,
}

impl GitRules {
    /// Those that the directories above `path` have for it, if they are part of a work tree.
    pub(super) fn above(path: &Path, warn: &mut dyn FnMut(Cause)) -> Self {
        let path = path.canonicalize().unwrap_or_default();
        let top = path.ancestors().position(|it| it.join(".git").exists());
        let lineage = Vec::from_iter(path.ancestors().take(top.map_or(0, |it| it + 1)));
        let mut rules = Self::default();
        for pair in lineage.windows(2).rev() {
            if let Ok(dir) = Dir::open(pair[1]) {
                rules.load(&dir, warn);
            }
            rules = rules.below(pair[0].file_name().unwrap_or_default().as_encoded_bytes());
        }
        rules
    }

    /// Those that this directory hands down to its subdirectory.
    pub(super) fn below(&self, name: &[u8]) -> Self {
        let mut rules = self.clone();
        names::push(&mut rules.path, name);
        rules.is_inside_git |= name == GIT;
        rules
    }

    /// Adds the directory's own.
    pub(super) fn load(&mut self, dir: &Dir, warn: &mut dyn FnMut(Cause)) {
        if self.is_inside_git {
            return;
        }
        if dir.stat(GIT, Links::Keep).is_ok() {
            *self = Self::default();
            let info = dir
                .enter(GIT, Links::Keep)
                .and_then(|it| it.enter(b"info", Links::Keep));
            info.iter().for_each(|info| self.add(info, "exclude", warn));
        }
        self.add(dir, ".gitignore", warn);
    }

    /// A rule that is not understood leaves nothing out.
    fn add(&mut self, dir: &Dir, name: &str, warn: &mut dyn FnMut(Cause)) {
        let mut passed_over = |what: &str, why: &dyn ToString| {
            warn(Cause::Oddity(format!(
                "{what}its {name} is not followed: {}",
                why.to_string()
            )));
        };
        let bytes = read(dir, name.as_bytes(), MAX_RULES_FILE);
        let text =
            bytes.and_then(|it| Ok(text::decode(&it).map_err(io::Error::other)?.into_owned()));
        let text = text
            .inspect_err(|error| passed_over("", error))
            .unwrap_or_default();
        let mut builder = GitignoreBuilder::new(".");
        // As for Git, only one CR belongs to a line's end: `Icon` and a second one is a rule from macOS.
        let lines = text
            .split(|&it| it == b'\n')
            .map(|it| it.strip_suffix(b"\r").unwrap_or(it));
        for (number, line) in (1..).zip(lines).filter(|it| !it.1.starts_with(b"#")) {
            let added = translated(line).map_err(String::from).and_then(|line| {
                builder
                    .add_line(None, &line)
                    .map(drop)
                    .map_err(|it| it.to_string())
            });
            if let Err(why) = added {
                passed_over(&format!("line {number} of "), &why);
            }
        }
        match builder.build() {
            Ok(rules) if rules.is_empty() => {}
            Ok(rules) => self.files.push((self.path.len(), Rc::new(rules))),
            Err(error) => passed_over("", &error),
        }
    }

    pub(super) fn drop_ignored(&self, dir: &Dir, listed: &mut Vec<Listed>) {
        if self.files.is_empty() || self.is_inside_git {
            return;
        }
        let mut path = self.path.clone();
        listed.retain(|Listed { name, is_file }| {
            path.truncate(self.path.len());
            names::push(&mut path, name);
            let is_dir = !is_file
                && dir
                    .stat(name, Links::Keep)
                    .is_ok_and(|it| it.file_type == FileType::Directory);
            let mut verdicts = self.files.iter().rev().map(|(len, rules)| {
                let relative = &path[len + usize::from(*len > 0)..];
                rules.matched(sys::bytes_path(relative), is_dir)
            });
            **name == *GIT
                || !verdicts
                    .find(|it| !it.is_none())
                    .is_some_and(|it| it.is_ignore())
        });
    }
}

/// A rule in the form in which it means to the crate what it does to Git, if there is one.
fn translated(line: &[u8]) -> Result<String, &'static str> {
    let (mut rule, mut is_escaped, mut in_class) = (String::new(), false, false);
    for c in str::from_utf8(line).map_err(|_| "it is not UTF-8")?.chars() {
        match c {
            '\\' if in_class => return Err("it has a backslash in brackets"),
            '/' if is_escaped => return Err("it has an escaped slash"),
            // They would be taken for alternatives.
            '{' | '}' if !is_escaped && !in_class => rule.push('\\'),
            '[' | ']' if !is_escaped => in_class = c == '[',
            _ => {}
        }
        rule.push(c);
        is_escaped = c == '\\' && !is_escaped;
    }
    Ok(rule)
}
