//! Everything that is to be packed, in order.

use std::io::{self, Write};
use std::path::Path;

use super::archive::NewArchive;
use super::listing::NodeKind;
use super::options::{PackOptions, WalkRules};
use super::store;
use super::walk::{self, Found};
use crate::Writer;
use crate::sys::Dir;
use crate::tree::backup::mirror;
use crate::tree::cursor::DirCursor;
use crate::tree::observer::Deferred;
use crate::tree::{Excludes, JobError, Observer};

pub(super) struct PackPlan<'a> {
    options: &'a PackOptions,
    cursor: DirCursor,
    found: Found,
}

impl<'a> PackPlan<'a> {
    /// Lists `paths` and all below them. A path that cannot be reached is reported and left out.
    pub(super) fn walk(
        paths: &[&Path],
        options: &'a PackOptions,
        excludes: &Excludes,
        archive: &NewArchive,
        observer: &dyn Observer,
    ) -> Result<Self, JobError> {
        let base = options.directory.as_deref().unwrap_or(Path::new("."));
        let mut cursor =
            DirCursor::new(Dir::open(base).map_err(|error| JobError::opening(base, error))?);
        let rules = WalkRules {
            options,
            excludes: excludes.on_disk(base, paths)?,
            leave_out: archive.own_files()?,
            appendix: archive.appendix.as_ref(),
        };
        let found = loop {
            let held = Deferred::default();
            let may_repeat = rules.excludes.is_ambiguous();
            let told = if may_repeat { &held } else { observer };
            let found = walk::walk(paths, &rules, &mut cursor, told);
            // An exclusion that was taken for a glob has turned out to be a name.
            if !rules.excludes.start_over() {
                rules.excludes.check()?;
                held.pass_on(observer);
                break found;
            }
        };
        found.last_change.into_iter().for_each(mirror::let_settle);
        Ok(Self {
            options,
            cursor,
            found,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.found.listing.nodes.len()
    }

    /// Whether the walk found nothing at all.
    pub(super) fn is_empty(&self) -> bool {
        (self.found.listing.nodes.iter()).all(|node| node.kind == NodeKind::LeftOut)
    }

    /// For the writer: about how many bytes of data will come. Unknown with the standard input.
    pub(super) fn size_hint(&self) -> Option<u64> {
        let is_known = self.options.process.stdin_name.is_none();
        is_known.then_some(self.found.listing.data_size)
    }

    /// Adds every entry to `writer`.
    pub(super) fn write<W: Write>(
        self,
        writer: &mut Writer<W>,
        observer: &dyn Observer,
    ) -> Result<(), JobError> {
        if self.size_hint().is_some() {
            observer.total(self.found.listing.size);
        }
        store::store(
            self.options,
            self.cursor,
            self.found,
            writer,
            &mut io::stdin(),
            observer,
        )
    }
}
