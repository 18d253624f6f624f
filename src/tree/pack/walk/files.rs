//! The walk's regular files: sent off to be surveyed, and entered in the listing in order.

use std::convert::Infallible;

use super::{Walk, unreadable};
use crate::sys::{FileType, Links, Moment, Stat};
use crate::tree::backup::mirror;
use crate::tree::pack::listing::{Location, NodeKind};
use crate::tree::pack::source::CHUNK;
use crate::tree::pack::survey::{Findings, Survey};
use crate::tree::pack::twins::MAX_SMALL;
use crate::tree::{Cause, Observer, names};

impl Walk<'_> {
    /// Adds the regular file that is here. Without a `stat`, it may yet be something else.
    pub(super) fn add_file(&mut self, stat: Option<Stat>, links: Links) -> Result<(), Cause> {
        let may_keep = self.has_room_to_keep();
        let may_read = self.stack.last().is_none_or(|level| level.is_storage);
        let opened = self.here.open(self.cursor, self.options.dereference);
        let (dir, name) = opened.map_err(unreadable)?;
        let survey = Survey {
            node: self.found.listing.nodes.len(),
            name: name.into(),
            links,
            stat: stat.map(Box::new),
            may_read,
            may_keep,
            findings: None,
        };
        // A guess, as the size is not known yet.
        let bytes = MAX_SMALL as usize / 4;
        let Ok(()) = (self.surveys).push(dir, bytes, |_| Ok::<_, Infallible>(survey));
        self.must_settle = !self.surveys.may_hold(dir);
        self.turns.reserve();
        self.add_node(NodeKind::LeftOut, links);
        Ok(())
    }

    fn has_room_to_keep(&self) -> bool {
        (self.found.kept).has_room(self.found.listing.data_size, self.lead)
    }

    /// Enters as many files as it takes to go on, or `all`.
    pub(super) fn settle(&mut self, all: bool) {
        let all = all | std::mem::take(&mut self.must_settle) || self.turns.is_crowded();
        while (all || self.surveys.is_full())
            && let Some(mut batch) = self.surveys.pop()
        {
            for (_, survey) in batch.files.drain(..) {
                let (node, turns) = (survey.node, self.turns);
                let Ok(()) = turns.take(|| {
                    if let Err(cause) = self.enter(survey, &batch.data) {
                        let observer: &dyn Observer = turns;
                        observer.report(self.locate(node).shown(), cause);
                    }
                    Ok::<_, Infallible>(())
                });
            }
            self.surveys.reuse(batch);
        }
    }

    fn locate(&mut self, node: usize) -> &Location {
        self.found.listing.locate(node, &mut self.entered);
        &self.entered
    }

    fn is_unchanged(&mut self, node: usize, now: &Moment) -> bool {
        let appendix = self.rules.appendix.filter(|_| self.options.trusts_times());
        let name = names::stored(&self.locate(node).path);
        appendix.is_some_and(|it| mirror::unchanged(it, &name, now).is_some())
    }

    fn enter(&mut self, survey: Survey, data: &[u8]) -> Result<(), Cause> {
        let node = survey.node;
        let findings = survey.findings.ok_or(REPLACED)?.map_err(unreadable)?;
        let Findings {
            stat,
            data_size,
            fingerprint,
            whole,
            ctime,
        } = findings;
        if survey.stat.is_none() {
            // The only change that is no race is a mount, which puts no directory in a file's place.
            let is_followed = stat.file_type == FileType::Symlink && self.options.dereference;
            if stat.file_type == FileType::Directory || is_followed {
                return Err(REPLACED);
            }
            if self.current + 1 < self.arguments.0.len() {
                let name = names::stored(&self.locate(node).path);
                self.arguments.claim(self.current, &name, Some(&stat));
            }
            self.admit(&stat)?;
        }
        let mut kind = NodeKind::Other(stat.file_type);
        let is_first = !self.is_further_name(&stat) && stat.file_type == FileType::File;
        if is_first && ctime.is_some_and(|ctime| self.is_unchanged(node, &Moment { stat, ctime })) {
            // Its other names will have to be told of it.
            if stat.links == 1 {
                kind = NodeKind::Unchanged;
            }
        } else if is_first {
            let whole = whole.filter(|_| self.has_room_to_keep());
            let found = &mut self.found;
            if whole.is_some_and(|it| found.kept.push(node, it, data).is_some()) {
                kind = NodeKind::Kept;
            } else if survey.may_read && stat.size <= CHUNK as u64 {
                kind = NodeKind::Small;
            }
            match ctime {
                Some(_) => found.last_change = found.last_change.max(ctime),
                None => found.candidates.push(node, stat.size, fingerprint),
            }
            let listing = &mut found.listing;
            listing.size = listing.size.saturating_add(stat.size);
            listing.data_size = listing.data_size.saturating_add(data_size);
            listing.nodes[node].kib = stat.size.div_ceil(1024).try_into().unwrap_or(u16::MAX);
        }
        self.found.listing.nodes[node].kind = kind;
        Ok(())
    }
}

const REPLACED: Cause = Cause::Refused("something else has taken its place");
