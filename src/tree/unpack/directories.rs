//! The directories' metadata, held back until their content is in place.
//!
//! The paths form a tree, so the memory grows with the number of directories but not their depth.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, ErrorKind};

use super::metadata::{Metadata, Restorer, Xattrs};
use crate::tree::cursor::Cursor;
use crate::tree::names;
use crate::tree::sys::{Handle, Links};

/// The most bytes of distinct attributes that are held back, so that no archive exhausts memory.
const MAX_XATTR_BYTES: usize = 128 << 20;
/// What an attribute takes in memory beyond its name and value.
const XATTR_OVERHEAD: usize = 96;

const ROOT: usize = 0;

#[derive(Default)]
pub(super) struct Directories {
    /// The number of each directory but the root, by its parent's number and its name.
    numbers: BTreeMap<(usize, Box<[u8]>), usize>,
    metadata: Vec<Option<Metadata>>,
    /// Most directories that have ACLs or labels have the same few.
    xattrs: HashSet<Xattrs>,
    xattr_bytes: usize,
}

impl Directories {
    /// On an error, all but the attributes are kept.
    pub(super) fn add(&mut self, path: &[u8], mut metadata: Metadata) -> io::Result<()> {
        let mut number = ROOT;
        for name in names::components(path) {
            let next = self.numbers.len() + 1;
            number = *self.numbers.entry((number, name.into())).or_insert(next);
        }
        self.metadata.resize_with(self.numbers.len() + 1, || None);
        let xattrs = metadata.xattrs.take();
        let metadata = self.metadata[number].insert(metadata);
        let Some(xattrs) = xattrs else {
            return Ok(());
        };
        if !self.xattrs.contains(&xattrs) {
            let sizes = xattrs.iter().map(|(name, value)| name.len() + value.len());
            let total = self.xattr_bytes + sizes.sum::<usize>() + xattrs.len() * XATTR_OVERHEAD;
            if total > MAX_XATTR_BYTES {
                return Err(ErrorKind::OutOfMemory.into());
            }
            self.xattr_bytes = total;
            self.xattrs.insert(xattrs.clone());
        }
        metadata.xattrs = self.xattrs.get(&xattrs).cloned();
        Ok(())
    }

    /// Children come before their parent, whose mode may shut them off.
    pub(super) fn restore(&self, cursor: &mut Cursor, restorer: &Restorer<'_>) {
        let first = |number| (number, Box::default());
        let children = |number| self.numbers.range(first(number)..first(number + 1));
        let mut path = Vec::new();
        let mut stack = vec![(ROOT, 0, children(ROOT))];
        while let Some((number, path_len, unvisited)) = stack.last_mut() {
            path.truncate(*path_len);
            if let Some(((_, name), &child)) = unvisited.next() {
                names::push(&mut path, name);
                stack.push((child, path.len(), children(child)));
                continue;
            }
            if let Some(Some(metadata)) = self.metadata.get(*number) {
                let path = if path.is_empty() { names::ROOT } else { &path };
                match restore_one(cursor, restorer, path, metadata) {
                    // A later entry has taken its place.
                    Err(error)
                        if error.kind() == ErrorKind::NotADirectory && restorer.overwrites() => {}
                    Err(error) => restorer.report(path, "set its mode and time", error),
                    Ok(()) => {}
                }
            }
            stack.pop();
        }
    }
}

fn restore_one(
    cursor: &mut Cursor,
    restorer: &Restorer<'_>,
    path: &[u8],
    metadata: &Metadata,
) -> io::Result<()> {
    let (parent, name) = names::split(path);
    let directory = cursor.visit(parent, 0)?.open_directory(name, Links::Keep)?;
    let handle = Handle::Open(&directory);
    restorer.apply(handle, &handle.stat()?, metadata, path);
    Ok(())
}
