//! Setting a file's owner, attributes, mode and time, in an order that loses none of them.

use std::cell::Cell;
use std::io::{self, ErrorKind};

use crate::Timestamp;

use super::metadata::Metadata;
use crate::sys::{self, FileType, Handle, Stat};
use crate::tree::attributes::{ACCESS_ACL, DEFAULT_ACL, SET_ID_BITS};
use crate::tree::{Cause, Observer};

/// The times that every file system holds: FAT starts in 1980, and 32-bit clocks end in 2038.
const SAFE_TIMES: std::ops::Range<i64> = 315_619_200..i32::MAX as i64;
/// FAT rounds a time to two seconds. What moves further was out of range.
const ROUNDING: u64 = 2;

/// A step failed for want of space or quota, so it may succeed in a later run.
pub(super) struct NoRoom {
    pub action: String,
    pub error: io::Error,
}

/// All that a setter goes by, so that another thread can have its like.
#[derive(Clone, Copy)]
pub(super) struct SetterRules {
    pub overwrites: bool,
    pub no_same_owner: bool,
    pub is_in_user_namespace: bool,
    /// Whether a directory that was there before hands an ACL down to what is made in it.
    pub inherits_acl: bool,
    pub has_met_unmapped_owner: bool,
}

pub(super) struct Setter<'a> {
    rules: Cell<SetterRules>,
    observer: &'a dyn Observer,
}

impl<'a> Setter<'a> {
    pub(super) fn new(rules: SetterRules, observer: &'a dyn Observer) -> Self {
        let rules = Cell::new(rules);
        Self { rules, observer }
    }

    pub(super) fn rules(&self) -> SetterRules {
        self.rules.get()
    }

    pub(super) fn note_default_acl(&mut self) {
        self.rules.get_mut().inherits_acl = true;
    }

    pub(super) fn report(&self, path: &[u8], action: impl Into<String>, error: io::Error) {
        (self.observer).report(path, Cause::incomplete(action, error));
    }

    /// Reports a step that failed, unless it is worth another run.
    fn attempt(&self, path: &[u8], action: &str, done: io::Result<()>) -> Result<(), NoRoom> {
        match done {
            Err(error) if sys::is_fatal_for_writing(&error) => {
                let action = action.into();
                return Err(NoRoom { action, error });
            }
            Err(error) => self.report(path, action, error),
            Ok(()) => {}
        }
        Ok(())
    }

    /// Sets what differs from `stat`, and reports what fails. The order matters: a new owner
    /// clears capabilities and set-id bits, and a mode can forbid setting attributes. The mode
    /// comes last also because it marks a directory as unfinished.
    pub(super) fn apply(
        &self,
        file: Handle<'_>,
        stat: &Stat,
        wanted: &Metadata,
        path: &[u8],
    ) -> Result<(), NoRoom> {
        let mut mode = wanted.mode;
        let mut is_mode_stale = wanted.xattrs.is_some();
        if let Some((uid, gid)) = wanted.owner.filter(|&ids| ids != (stat.uid, stat.gid)) {
            is_mode_stale |= mode & SET_ID_BITS != 0;
            // Without its owner, the bits would lend root's rights instead.
            if !self.give(file, stat, (uid, gid), path)? && mode & SET_ID_BITS != 0 {
                mode &= !SET_ID_BITS;
                self.observer.report(path, Cause::SetIdWithoutOwner);
            }
        }
        self.set_time(file, wanted.mtime, path)?;

        let is_symlink = stat.file_type == FileType::Symlink;
        let is_directory = stat.file_type == FileType::Directory;
        let stray_acls: &[_] = match (is_directory, self.rules().inherits_acl) {
            (true, inherits) if inherits || self.rules().overwrites => &[ACCESS_ACL, DEFAULT_ACL],
            (false, true) if !is_symlink => &[ACCESS_ACL],
            _ => &[],
        };
        let removed = stray_acls.iter().try_for_each(|acl| file.remove_xattr(acl));
        self.attempt(
            path,
            "remove an ACL that the archive does not have",
            removed,
        )?;
        for (name, value) in wanted.xattrs.as_deref().unwrap_or_default() {
            if let Err(error) = file.set_xattr(name, value) {
                let action = format!("set its attribute {}", name.escape_ascii());
                match error.kind() {
                    // ext4 says this also of a value that it can never hold.
                    ErrorKind::StorageFull => self.report(path, action, error),
                    _ => self.attempt(path, &action, Err(error))?,
                }
            }
        }

        if !is_symlink && (is_mode_stale || mode != stat.mode) {
            self.attempt(path, "set its mode", file.set_mode(mode))?;
        }
        Ok(())
    }

    /// Returns whether `file` now has this owner.
    fn give(
        &self,
        file: Handle<'_>,
        stat: &Stat,
        (uid, gid): (u32, u32),
        path: &[u8],
    ) -> Result<bool, NoRoom> {
        if self.rules().no_same_owner {
            return Ok(false);
        }
        let Err(error) = file.set_owner(uid, gid) else {
            return Ok(true);
        };
        if sys::is_fatal_for_writing(&error) {
            let action = format!("give it to {uid}:{gid}");
            return Err(NoRoom { action, error });
        }
        if self.rules().is_in_user_namespace && error.kind() == ErrorKind::InvalidInput {
            // Root here is an ordinary user outside, who would not restore owners at all. One of
            // the two numbers may still exist.
            let _ = (file.set_owner(uid, stat.gid)).or_else(|_| file.set_owner(stat.uid, gid));
            let mut rules = self.rules();
            if !std::mem::replace(&mut rules.has_met_unmapped_owner, true) {
                self.rules.set(rules);
                self.observer.report(path, Cause::OwnerUnmapped(uid, gid));
            }
        } else {
            (self.observer).report(path, Cause::Owner { uid, gid, error });
        }
        Ok(false)
    }

    fn set_time(&self, file: Handle<'_>, time: Timestamp, path: &[u8]) -> Result<(), NoRoom> {
        let seconds = time.seconds();
        let has_moved = |stat: Stat| stat.mtime.0.abs_diff(seconds) > ROUNDING;
        let done = file.set_mtime((seconds, time.nanos()));
        if done.is_ok() && !SAFE_TIMES.contains(&seconds) && file.stat().is_ok_and(has_moved) {
            self.observer.report(path, Cause::TimeClamped);
        }
        self.attempt(path, "set its time", done)
    }
}
