//! What a walk found, kept small enough for millions of entries.

use std::collections::HashSet;
use std::io;

use crate::sys::{Dir, FileId, FileType, Links};
use crate::tree::cursor::DirCursor;
use crate::tree::names;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NodeKind {
    Stdin,
    /// It has turned out to get no entry.
    LeftOut,
    /// A regular file that the walk has read and kept.
    Kept,
    /// A regular file that may be read ahead of its turn.
    Small,
    /// A regular file that the archive holds as it is.
    Unchanged,
    Other(FileType),
}

impl NodeKind {
    pub(super) fn file_type(self) -> Option<FileType> {
        match self {
            Self::Stdin | Self::LeftOut => None,
            Self::Kept | Self::Small | Self::Unchanged => Some(FileType::File),
            Self::Other(file_type) => Some(file_type),
        }
    }
}

/// Names a directory of the listing, or the place of the arguments.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Parent(u32);

pub(super) struct Node {
    name_end: usize,
    parent: Parent,
    pub kind: NodeKind,
    /// `Follow` if the name is a symlink that stands for what it leads to.
    pub links: Links,
    /// The size of a file, rounded up, or the most that this holds.
    pub kib: u16,
}

#[derive(Default)]
pub(super) struct Listing {
    pub nodes: Vec<Node>,
    /// The nodes' names end to end. An argument's name is its whole path.
    names: Vec<u8>,
    /// The node of each [`Parent`] but the default one.
    parents: Vec<usize>,
    /// The files that have more than one name in the listing.
    pub linked: HashSet<FileId>,
    /// The size of all files, each counted once.
    pub size: u64,
    /// The same without their holes.
    pub data_size: u64,
}

/// Where a node is on disk.
#[derive(Default)]
pub(super) struct Location {
    pub path: Vec<u8>,
    /// How much of `path` the user gave. Symlinks in that part are followed.
    pub given: usize,
    /// The directory that `path` starts with, and the length of its path.
    parent: (Parent, usize),
}

impl Listing {
    pub(super) fn push(
        &mut self,
        parent: Parent,
        name: &[u8],
        kind: NodeKind,
        links: Links,
    ) -> usize {
        self.names.extend_from_slice(name);
        self.nodes.push(Node {
            name_end: self.names.len(),
            parent,
            kind,
            links,
            kib: 0,
        });
        self.nodes.len() - 1
    }

    /// Lets other nodes lie in this one. `None` if there are too many such.
    pub(super) fn make_parent(&mut self, node: usize) -> Option<Parent> {
        self.parents.push(node);
        self.parents.len().try_into().ok().map(Parent)
    }

    fn name(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map(|last| self.nodes[last].name_end);
        &self.names[start.unwrap_or(0)..self.nodes[index].name_end]
    }

    /// Moves `at` to a node. That is cheap within a directory.
    pub(super) fn locate(&self, index: usize, at: &mut Location) {
        let parent = self.nodes[index].parent;
        if at.parent.0 != parent {
            let above = |node: usize| (self.nodes[node].parent.0 as usize).checked_sub(1);
            let above = |&node: &usize| above(node).map(|it| self.parents[it]);
            let upwards = std::iter::successors(above(&index), above);
            let chain: Vec<_> = upwards.map(|node| self.name(node)).collect();
            at.given = chain.last().map_or(0, |argument| argument.len());
            at.path = names::join(chain.into_iter().rev());
            at.parent = (parent, at.path.len());
        }
        at.path.truncate(at.parent.1);
        names::push(&mut at.path, self.name(index));
        if parent == Parent::default() {
            at.given = at.path.len();
        }
    }
}

impl Location {
    /// The directory that holds the node, and its name there.
    pub(super) fn open<'c>(
        &self,
        cursor: &'c mut DirCursor,
        dereference: bool,
    ) -> io::Result<(&'c Dir, &[u8])> {
        let (parent, name) = names::split(&self.path);
        Ok((cursor.visit(parent, self.trusted(dereference))?, name))
    }

    /// How many bytes of the path may lead through symlinks.
    pub(super) fn trusted(&self, dereference: bool) -> usize {
        if dereference { usize::MAX } else { self.given }
    }

    /// The path as the user would write it.
    pub(super) fn shown(&self) -> &[u8] {
        self.path.strip_prefix(b"./").unwrap_or(&self.path)
    }
}
