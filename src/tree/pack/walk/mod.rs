//! The walk: depth first, in byte order of names, without recursion.

mod files;
mod ignored;

use std::collections::HashSet;
use std::io;
use std::path::Path;

use super::arguments::{Arguments, Claim};
use super::kept::Kept;
use super::listing::{Listing, Location, NodeKind, Parent};
use super::options::{PackOptions, WalkRules};
use super::survey::{self, Survey};
use super::twins::Candidates;
use crate::Kind;
use crate::sys::{self, FileId, FileSystem, FileType, Links, Listed, Stat};
use crate::tree::batches::Batches;
use crate::tree::cursor::DirCursor;
use crate::tree::turns::Turns;
use crate::tree::{Cause, Observer, names};
use ignored::GitRules;

/// The longest name that an archive holds. Nothing deeper is worth a visit.
const MAX_NAME: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Found {
    pub listing: Listing,
    pub candidates: Candidates,
    pub kept: Kept,
    /// For a generation: the latest change time of the files that are to be read.
    pub last_change: Option<(i64, u32)>,
}

/// A directory that the walk is in.
struct WalkLevel {
    parent: Parent,
    id: FileId,
    path_len: usize,
    /// Whether its file system is known to store its files, and to list their types truly.
    is_storage: bool,
    unvisited: std::vec::IntoIter<Listed>,
    git_rules: GitRules,
}

struct Walk<'a> {
    options: &'a PackOptions,
    rules: &'a WalkRules<'a>,
    cursor: &'a mut DirCursor,
    observer: &'a dyn Observer,
    turns: &'a Turns<'a>,
    arguments: Arguments,
    current: usize,
    here: Location,
    stack: Vec<WalkLevel>,
    /// The files met so far that have several names, here or elsewhere.
    with_links: HashSet<FileId>,
    surveys: Batches<Survey>,
    /// Whether the directory of the last of them must not stay open.
    must_settle: bool,
    /// Where the last of them is that came back.
    entered: Location,
    /// Files are kept only from so many bytes at the start of the archive.
    lead: u64,
    found: Found,
}

pub(super) fn walk(
    paths: &[impl AsRef<Path>],
    rules: &WalkRules,
    cursor: &mut DirCursor,
    observer: &dyn Observer,
) -> Found {
    let turns = Turns::new(observer);
    let reproducible = rules.options.reproducible.is_some();
    let adds = rules.appendix.is_some();
    let mut walk = Walk {
        options: rules.options,
        rules,
        cursor,
        observer: &turns,
        turns: &turns,
        arguments: Arguments::new(paths, rules.options.process.stdin_name.as_deref()),
        current: 0,
        here: Location::default(),
        stack: Vec::new(),
        with_links: HashSet::new(),
        surveys: Batches::new(rules.options.write.memory_cap(), move |batch| match adds {
            true => survey::stat_all(batch, reproducible),
            false => survey::survey_all(batch, reproducible),
        }),
        must_settle: false,
        entered: Location::default(),
        // Whatever feeds standard input may write files until it ends, such as its log.
        lead: match rules.options.process.stdin_name {
            Some(_) => 0,
            None => rules.options.write.lead(),
        },
        found: Found::default(),
    };
    let mut on_disk = walk.arguments.0.iter().filter_map(|it| it.path.as_deref());
    if let Some(path) = on_disk.find(|path| path.starts_with(b"/") || names::climbs(path)) {
        observer.report(path, Cause::Renamed);
    }
    for current in 0..walk.arguments.0.len() {
        walk.current = current;
        walk.argument();
    }
    walk.settle(true);
    walk.found
}

impl Walk<'_> {
    fn argument(&mut self) {
        let argument = self.arguments.0[self.current].clone();
        self.here.path = argument.path.as_ref().unwrap_or(&argument.name).to_vec();
        self.here.given = self.here.path.len();
        let visited = match argument.path {
            Some(_) => self.visit(argument.claim, argument.follow, false),
            None => self.add_stdin(argument.claim),
        };
        self.report(visited);

        while let Some(frame) = self.stack.last_mut() {
            let Some(Listed { name, is_file }) = frame.unvisited.next() else {
                self.stack.pop();
                // The next argument may name one of these files.
                self.settle(self.stack.is_empty());
                continue;
            };
            self.here.path.truncate(frame.path_len);
            names::push(&mut self.here.path, &name);
            let is_file = is_file && frame.is_storage;
            let visited = self.visit(Claim::Free, false, is_file);
            self.report(visited);
        }
    }

    fn report(&mut self, visited: Result<(), Cause>) {
        if let Err(cause) = visited {
            self.observer.report(self.here.shown(), cause);
        }
        self.settle(false);
    }

    fn add_stdin(&mut self, claim: Claim) -> Result<(), Cause> {
        check_claim(claim)?;
        self.add_node(NodeKind::Stdin, Links::Keep);
        self.arguments.claim(self.current, &self.here.path, None);
        Ok(())
    }

    /// `is_file` says that its directory lists it as a regular file.
    fn visit(&mut self, claim: Claim, follow: bool, is_file: bool) -> Result<(), Cause> {
        let name = names::stored(&self.here.path);
        if !name.is_empty() && self.rules.excludes.matches_file(&name, &self.here.path) {
            return Ok(());
        }
        if name.len() > MAX_NAME {
            return Err(Cause::Refused("its path is longer than 1 MiB"));
        }
        if is_file {
            return self.add_file(None, Links::Keep);
        }
        let (stat, links) = self.stat(follow).map_err(unreadable)?;
        if claim == Claim::Taken(Some(stat.id)) {
            return Ok(());
        }
        check_claim(claim)?;
        self.arguments.claim(self.current, &name, Some(&stat));
        self.admit(&stat)?;
        if stat.file_type == FileType::File {
            return self.add_file(Some(stat), links);
        }
        self.is_further_name(&stat);
        let node = self.add_node(NodeKind::Other(stat.file_type), links);
        match stat.file_type {
            FileType::Directory => self.descend(node, stat.id),
            _ => Ok(()),
        }
    }

    fn admit(&self, stat: &Stat) -> Result<(), Cause> {
        if self.rules.leave_out.contains(&stat.id) {
            return Err(Cause::IsArchive);
        }
        if stat.file_type == FileType::Socket {
            return Err(Cause::Socket);
        }
        Ok(())
    }

    /// What is here, or what it leads to if it is a symlink that should and can be followed.
    fn stat(&mut self, follow: bool) -> io::Result<(Stat, Links)> {
        let (dir, name) = self.here.open(self.cursor, self.options.dereference)?;
        let stat = dir.stat(name, Links::Keep)?;
        if stat.file_type != FileType::Symlink || !(follow || self.options.dereference) {
            return Ok((stat, Links::Keep));
        }
        let was_followed = || {
            let old = (self.rules.appendix)
                .and_then(|it| it.ledger.current(&names::stored(&self.here.path)));
            old.is_some_and(|it| it.entry.kind() != Kind::Symlink)
        };
        let why = match dir.stat(name, Links::Follow) {
            Ok(target) if self.stack.iter().any(|frame| frame.id == target.id) => {
                "it leads back to a directory above it"
            }
            Ok(target) => return Ok((target, Links::Follow)),
            Err(error) if follow || error.kind() == io::ErrorKind::PermissionDenied => {
                return Err(error);
            }
            // What it led to in the last generation is missing, as on a disk that is not mounted.
            Err(error) if was_followed() => return Err(error),
            Err(_) => "it leads nowhere",
        };
        (self.observer).report(self.here.shown(), Cause::NotFollowed(why));
        Ok((stat, Links::Keep))
    }

    /// Notes a name of a file, and says whether the file has an earlier one.
    fn is_further_name(&mut self, stat: &Stat) -> bool {
        let can_be_linked = stat.links > 1 && stat.file_type != FileType::Directory;
        let is_further_name = can_be_linked && !self.with_links.insert(stat.id);
        if is_further_name {
            self.found.listing.linked.insert(stat.id);
        }
        is_further_name
    }

    fn add_node(&mut self, kind: NodeKind, links: Links) -> usize {
        let (parent, name) = match self.stack.last() {
            Some(frame) => (frame.parent, names::split(&self.here.path).1),
            None => (Parent::default(), &self.here.path[..]),
        };
        self.found.listing.push(parent, name, kind, links)
    }

    fn descend(&mut self, node: usize, id: FileId) -> Result<(), Cause> {
        let above = self.stack.last().map_or(id, |frame| frame.id);
        let is_foreign = self.options.one_file_system && !id.same_file_system(above);
        if is_foreign && !(self.arguments).has_later(self.current, &names::stored(&self.here.path))
        {
            return Err(Cause::MountPoint);
        }
        let trusted = self.here.trusted(self.options.dereference);
        let unlisted = |error| Cause::incomplete("list what is in it", error);
        let dir = (self.cursor.visit(&self.here.path, trusted)).map_err(unlisted)?;
        let mut listed = dir.list().map_err(unlisted)?;
        if self.options.exclude_caches {
            ignored::drop_cache(dir, &mut listed);
        }
        let mut git_rules = GitRules::default();
        if self.options.gitignore {
            let warn = &mut |cause| self.observer.report(self.here.shown(), cause);
            let base = self.options.directory.as_deref().unwrap_or(Path::new(""));
            git_rules = match self.stack.last() {
                Some(frame) => frame.git_rules.below(names::split(&self.here.path).1),
                None => GitRules::above(&base.join(sys::bytes_path(&self.here.path)), warn),
            };
            git_rules.load(dir, warn);
            git_rules.drop_ignored(dir, &mut listed);
        }
        let is_storage = match self.stack.last() {
            Some(frame) if id.same_file_system(frame.id) => frame.is_storage,
            _ => FileSystem::of(dir) == FileSystem::Storage,
        };
        let parent = self.found.listing.make_parent(node);
        self.stack.push(WalkLevel {
            parent: parent.ok_or_else(|| unlisted(io::ErrorKind::OutOfMemory.into()))?,
            is_storage,
            id,
            path_len: self.here.path.len(),
            unvisited: listed.into_iter(),
            git_rules,
        });
        Ok(())
    }
}

fn unreadable(error: io::Error) -> Cause {
    let action = "read";
    Cause::Io { action, error }
}

fn check_claim(claim: Claim) -> Result<(), Cause> {
    Err(Cause::Refused(match claim {
        Claim::Free => return Ok(()),
        Claim::Taken(_) => "another input has the same name in the archive",
        Claim::Blocked => "a symlink or file in the archive has the name of a directory above it",
    }))
}
