//! What the conversions into bsar have in common.

use std::cell::Cell;

use crate::tree::{Cause, Excludes, JobError, Observer, attributes, names};
use crate::{Header, Timestamp};

#[derive(Default)]
pub(crate) struct Import {
    /// What to call the input in warnings.
    pub name: Vec<u8>,
    pub excludes: Excludes,
    /// The time that every entry gets. Owners become 0.
    pub reproducible: Option<Timestamp>,
    /// Whether an end after which members may be missing is a flaw, and not just odd.
    pub needs_sound_end: bool,
    pub has_renamed: Cell<bool>,
}

impl Import {
    /// Makes the header of the member that is `given` this name fit for the archive. Returns false if
    /// the member is left out.
    pub(super) fn admit(&self, given: &[u8], header: &mut Header, observer: &dyn Observer) -> bool {
        header.name = names::or_root(names::stored(given));
        if names::climbs(given) {
            observer.report(given, Cause::Refused("its name has a .. in it"));
            return false;
        }
        if given.starts_with(b"/") && !self.has_renamed.replace(true) {
            observer.report(given, Cause::Renamed);
        }
        if let Some(time) = self.reproducible {
            attributes::make_reproducible(header, time);
        }
        header.name == names::ROOT || !self.excludes.matches(&header.name)
    }
}

/// The error for an input that is flawed as a whole.
pub(super) fn refusal(reason: impl Into<String>) -> JobError {
    let (offset, reason) = (0, reason.into());
    JobError::BadInput { offset, reason }
}
