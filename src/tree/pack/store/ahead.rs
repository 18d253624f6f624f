//! Reading small files a little ahead of their turn, on the pool.

use std::convert::Infallible;

use crate::sys::{Dir, FileType, Links, Moment};
use crate::tree::batches::{Batch, Batches};
use crate::tree::cursor::DirCursor;
use crate::tree::pack::PackOptions;
use crate::tree::pack::listing::{Listing, Location, NodeKind};
use crate::tree::pack::source::{CHUNK, ContentReader, WholeFile};

struct Fetch {
    node: usize,
    name: Box<[u8]>,
    links: Links,
    whole: Option<WholeFile>,
}

pub(super) struct ReadAhead<'a> {
    listing: &'a Listing,
    cursor: DirCursor,
    dereference: bool,
    at: Location,
    batches: Batches<Fetch>,
    /// The first node that has not been looked at.
    next: usize,
    /// The size of the nodes from the one in turn up to that one, and the most that it may be.
    lead_kib: u64,
    max_lead_kib: u64,
    /// The batch that is being stored, and how many of its files have been.
    current: Batch<Fetch>,
    taken: usize,
}

impl<'a> ReadAhead<'a> {
    pub(super) fn new(listing: &'a Listing, cursor: DirCursor, options: &PackOptions) -> Self {
        let by_content = options.reproducible.is_some();
        Self {
            listing,
            cursor,
            dereference: options.dereference,
            at: Location::default(),
            batches: Batches::new(options.write.memory_cap(), move |batch| {
                fetch_all(batch, by_content)
            }),
            next: 0,
            lead_kib: 0,
            max_lead_kib: options.write.lead() / 1024,
            current: Batch::default(),
            taken: 0,
        }
    }

    /// The file of `node` and its content, if it could be read ahead. Call it for each node in turn.
    pub(super) fn take(&mut self, node: usize) -> Option<(WholeFile, &[u8])> {
        let kib = self.listing.nodes[node].kib;
        if node < self.next {
            self.lead_kib -= u64::from(kib);
        }
        let is_small = self.listing.nodes[node].kind == NodeKind::Small;
        (is_small && self.batches.has_handles()).then_some(())?;
        if self.taken == self.current.files.len() {
            self.batches.reuse(std::mem::take(&mut self.current));
            self.taken = 0;
            if node >= self.next {
                self.next = node + 1;
                self.send(node);
            }
            self.send_more();
            self.current = self.batches.pop()?;
        }
        let (_, fetch) = self.current.files.get_mut(self.taken)?;
        (fetch.node == node).then_some(())?;
        self.taken += 1;
        let whole = fetch.whole.take()?;
        let content = &self.current.data[whole.content()];
        Some((whole, content))
    }

    /// Stops at standard input, since whatever feeds that may write files until it ends.
    fn send_more(&mut self) {
        while !self.batches.is_full()
            && self.lead_kib < self.max_lead_kib
            && let Some(node) = self.listing.nodes.get(self.next)
            && node.kind != NodeKind::Stdin
            && (node.kind != NodeKind::Small || self.send(self.next))
        {
            self.lead_kib += u64::from(node.kib);
            self.next += 1;
        }
    }

    /// Returns false if its directory cannot be reached, or kept open.
    fn send(&mut self, node: usize) -> bool {
        self.listing.locate(node, &mut self.at);
        let opened = self.at.open(&mut self.cursor, self.dereference);
        let Some((dir, name)) = opened.ok().filter(|it| self.batches.may_hold(it.0)) else {
            return false;
        };
        let listed = &self.listing.nodes[node];
        let fetch = Fetch {
            node,
            name: name.into(),
            links: listed.links,
            whole: None,
        };
        let bytes = usize::from(listed.kib) * 1024;
        let Ok(()) = (self.batches).push(dir, bytes, |_| Ok::<_, Infallible>(fetch));
        true
    }
}

fn fetch_all(batch: &mut Batch<Fetch>, by_content: bool) {
    let mut reader = ContentReader::new(by_content);
    let mut fetch = |dir: &Dir, it: &Fetch| {
        let file = dir.open_file(&it.name, it.links).ok()?;
        let state = Moment::of(&file).ok()?;
        (state.stat.file_type == FileType::File && state.stat.size <= CHUNK as u64).then_some(())?;
        let opened = reader.open(&file, state);
        reader.read_whole(&opened, &mut batch.data)
    };
    for (dir, it) in &mut batch.files {
        it.whole = fetch(dir, it);
    }
}
