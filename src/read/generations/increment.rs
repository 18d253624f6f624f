//! One generation's own archive, opened.

use std::sync::Arc;

use super::spans::Span;
use crate::format::envelope::Envelope;
use crate::format::generation::{COMMIT_LEN, Commit, Descriptor};
use crate::read::frame::{corrections, is_clean};
use crate::read::open::Opened;
use crate::read::raw::Raw;
use crate::read::source::Source;
use crate::read::{ReadOptions, losses};
use crate::{Damage, Doubt, Error, Part, Remedy, Result};

pub(crate) struct Increment {
    pub(crate) span: Span,
    /// `None` if nothing of it is left, or it is not the one that the later ones were made after.
    pub(in crate::read) opened: Option<Opened>,
    /// Whether what it was made after is missing.
    pub(crate) follows_loss: bool,
}

impl Increment {
    pub(in crate::read) fn new(span: Span, opened: Option<Opened>) -> Self {
        let mut increment = Self {
            span,
            opened,
            follows_loss: false,
        };
        // A plain archive's place may hold an increment that has lost its record.
        if let (Some(descriptor), None) = (increment.descriptor(), increment.commit()) {
            increment.span.number = Some(descriptor.number);
        }
        increment
    }

    /// Damage is no error here, since the generation that is wanted may do without this one.
    pub(in crate::read) fn open(
        raw: &Raw,
        span: Span,
        options: &ReadOptions,
        salvage: bool,
    ) -> Result<Self> {
        let source = Source::new(raw.window(span.bytes.clone()))?;
        let source = Arc::new(if salvage { source } else { source.alone()? });
        let options = options.progress_at(span.bytes.start, raw.size);
        Self::of(source, span, &options, salvage)
    }

    /// The same for the archive in `source`.
    pub(in crate::read) fn of(
        source: Arc<Source>,
        span: Span,
        options: &ReadOptions,
        salvage: bool,
    ) -> Result<Self> {
        let walk = || Opened::by_walking(Arc::clone(&source), options, true);
        let opened = match salvage {
            true => walk(),
            false => match Opened::new(Arc::clone(&source), options, false) {
                Err(Error::Cut { .. } | Error::Damaged { .. } | Error::Io(_)) => walk(),
                opened => opened,
            },
        };
        match opened {
            Err(Error::NotArchive { .. }) => Ok(Self::new(span, None)),
            opened => Ok(Self::new(span, Some(opened?))),
        }
    }

    /// `None` for a plain archive, too.
    pub(crate) fn descriptor(&self) -> Option<Descriptor> {
        self.opened.as_ref()?.descriptor
    }

    pub(crate) fn envelope(&self) -> Option<&Envelope> {
        self.opened.as_ref()?.envelope.as_deref()
    }

    /// Whether any of its entries blocks survives.
    pub(in crate::read) fn has_entries(&self) -> bool {
        self.opened.as_ref().is_some_and(Opened::has_entries)
    }

    pub(crate) fn commit(&self) -> Option<Commit> {
        self.span.commit.as_ref().map(|it| it.0)
    }

    pub(crate) fn number(&self) -> Option<u64> {
        self.span.number.map(u64::from)
    }

    /// Whether it is a first generation as `pack` writes it.
    pub(crate) fn is_plain(&self) -> bool {
        self.span.end == self.span.bytes.end && self.descriptor().is_none()
    }

    pub(crate) fn index(&self) -> Option<u32> {
        let stated = (self.commit().map(|it| it.index)).or(self.descriptor().map(|it| it.index));
        stated.or(self.is_plain().then_some(0))
    }

    pub(crate) fn archive_id(&self) -> Option<u32> {
        let found = self
            .opened
            .as_ref()
            .filter(|it| !it.blocks.places.is_empty());
        (self.commit().map(|it| it.archive_id)).or(found.map(|it| it.blocks.archive_id))
    }

    /// Where its data ends in the joint stream.
    pub(crate) fn data_end(&self) -> Option<u64> {
        let start = self.descriptor().map(|it| it.data_start);
        let start = start.or(self.is_plain().then_some(0));
        let found = || Some(start?.saturating_add(self.opened.as_ref()?.data_len?));
        self.commit().map(|it| it.data_end).or_else(found)
    }

    /// Its length as it was written, without its commit record.
    #[cfg(feature = "write")]
    pub(crate) fn written_len(&self) -> Option<u64> {
        self.opened.as_ref()?.written_len
    }

    /// The commit record that follows from the rest.
    pub(in crate::read) fn due_commit(&self) -> Option<Commit> {
        let opened = self.opened.as_ref()?;
        let (len, data_len) = (opened.written_len?, opened.data_len?);
        Some((opened.descriptor?).commit(opened.blocks.archive_id, len, data_len))
    }

    /// Whether its blocks are not those that its commit record was written for.
    pub(super) fn is_foreign(&self) -> bool {
        let opened = self
            .opened
            .as_ref()
            .filter(|it| !it.blocks.places.is_empty());
        (opened.zip(self.commit()))
            .is_some_and(|(it, commit)| it.blocks.archive_id != commit.archive_id)
    }

    pub(super) fn doubt(&self) -> Option<Doubt> {
        self.opened.as_ref()?.doubts.gravest()
    }

    /// Whether the file ends before its commit record does.
    pub(crate) fn is_cut(&self) -> bool {
        !self.is_plain() && self.span.end < self.span.bytes.end + COMMIT_LEN
    }

    /// What is wrong with its commit record.
    pub(in crate::read) fn commit_damage(&self) -> Option<Damage> {
        let at = self.span.bytes.end;
        let mut damage = match &self.span.commit {
            _ if self.is_plain() => return None,
            Some((_, fixes)) => corrections(Part::Commit, at, COMMIT_LEN as usize, fixes),
            None => {
                let remedy = self.due_commit().map(|_| Remedy::Rebuild);
                Damage::new(Part::Commit, at..self.span.end, remedy)
            }
        };
        damage.generation = self.number();
        (!is_clean(&damage)).then_some(damage)
    }

    /// The error for a generation that needs its entries, if those are lost.
    pub(crate) fn loss(&self) -> Error {
        let what = match self.doubt() {
            Some(Doubt::Disputed) => losses::TWO_VERSIONS,
            _ => "the entries of a generation",
        };
        match self.opened.as_ref().filter(|it| it.cut && self.is_cut()) {
            Some(opened) => opened.blocks.source.cut(),
            None => Error::Damaged {
                what,
                offset: self.span.bytes.start,
            },
        }
    }
}
