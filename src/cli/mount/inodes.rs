//! The entries as a tree of numbered nodes. Of a repeated name the last counts, as in unpacking.

use std::collections::{BTreeMap, HashMap};

use crate::cli::{console, escape};
use crate::tree::names;
use crate::{Archive, Entry, Kind};

/// The longest name that the kernel takes from FUSE.
pub(super) const MAX_NAME: usize = 1024;
pub(super) const ROOT: usize = 0;

pub(super) struct Node {
    /// Its entry's number; `None` for a directory that is only implied.
    pub entry: Option<u64>,
    pub kind: Kind,
    pub links: u32,
    pub parent: usize,
    /// Its children, among those of all nodes.
    children: std::ops::Range<usize>,
}

pub(super) struct Inodes {
    pub nodes: Vec<Node>,
    /// Each directory's, in order of their names.
    children: Vec<(Box<[u8]>, usize)>,
}

#[derive(Default)]
struct Builder {
    nodes: Vec<Node>,
    names: BTreeMap<(usize, Box<[u8]>), usize>,
    /// For the number of each entry that hard links lead to, its node once it has one.
    linked: HashMap<u64, Option<usize>>,
}

impl Builder {
    fn node(&mut self, entry: Option<&Entry>, parent: usize) -> usize {
        let new = self.nodes.len();
        if let Some(shared) = entry.and_then(|it| self.linked.get_mut(&it.number()))
            && *shared.get_or_insert(new) != new
        {
            return shared.unwrap_or(new);
        }
        self.nodes.push(Node {
            entry: entry.map(Entry::number),
            kind: entry.map_or(Kind::Dir, Entry::kind),
            links: 0,
            parent,
            children: 0..0,
        });
        new
    }

    /// Gives the `entry` this `path`, or says why it cannot have it.
    fn add(&mut self, path: &[u8], entry: &Entry) -> Result<(), &'static str> {
        let (mut node, mut components) = (ROOT, names::components(path).peekable());
        if names::components(path).any(|it| it.len() > MAX_NAME) {
            return Err("its name is too long");
        }
        while let Some(name) = components.next() {
            let (key, is_last) = ((node, name.into()), components.peek().is_none());
            let found = self.names.get(&key).copied();
            node = match found.filter(|&it| self.nodes[it].kind == Kind::Dir) {
                Some(dir) if !is_last || entry.kind() == Kind::Dir => dir,
                None if found.is_some() && !is_last => {
                    return Err("what should be a directory above it is none");
                }
                _ => {
                    let new = self.node(Some(entry).filter(|_| is_last), node);
                    self.names.insert(key, new);
                    new
                }
            };
        }
        self.nodes[node].entry = Some(entry.number());
        Ok(())
    }
}

impl Inodes {
    pub(super) fn of(archive: &Archive) -> Self {
        let mut builder = Builder {
            linked: archive
                .entries()
                .filter_map(|it| Some((it.link_source()?, None)))
                .collect(),
            ..Builder::default()
        };
        builder.node(None, ROOT);
        for entry in archive.entries() {
            let source = entry.link_source().and_then(|it| archive.entry(it));
            if let Err(why) = builder.add(entry.name(), source.as_ref().unwrap_or(&entry)) {
                console::warn(format_args!(
                    "{}: not shown: {why}",
                    escape::name(entry.name())
                ));
            }
        }
        let (mut nodes, mut children) = (builder.nodes, Vec::new());
        nodes[ROOT].links = 2;
        // A directory has a higher number than its parent, so by now it is known whether that is shown.
        for ((parent, name), child) in builder.names {
            if nodes[parent].links == 0 {
                continue;
            }
            let is_dir = u32::from(nodes[child].kind == Kind::Dir);
            nodes[child].links = nodes[child].links.saturating_add(1 + is_dir);
            let dir = &mut nodes[parent];
            dir.links = dir.links.saturating_add(is_dir);
            dir.children = children.len() - dir.children.len()..children.len() + 1;
            children.push((name, child));
        }
        Self { nodes, children }
    }

    pub(super) fn children(&self, dir: usize) -> &[(Box<[u8]>, usize)] {
        &self.children[self.nodes[dir].children.clone()]
    }

    pub(super) fn child(&self, dir: usize, name: &[u8]) -> Option<usize> {
        let children = self.children(dir);
        Some(children[children.binary_search_by(|it| (*it.0).cmp(name)).ok()?].1)
    }
}
