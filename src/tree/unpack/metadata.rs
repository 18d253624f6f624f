//! Deciding what owner, attributes, mode and time an entry may safely get.

use std::io;
use std::sync::Arc;

use crate::{Entry, Kind, Owner, Timestamp};

use super::setter::{Setter, SetterRules};
use super::{Existing, UnpackOptions};
use crate::sys::{self, Accounts, Dir, Handle, Stat};
use crate::tree::attributes::{self, DEFAULT_ACL, SET_ID_BITS};
use crate::tree::{Cause, Observer};

pub(super) type Xattrs = Arc<[(Vec<u8>, Vec<u8>)]>;

/// Whether a file has the time of `entry`, or its whole seconds where no more can be held.
pub(super) fn has_time(stat: &Stat, entry: &Entry) -> bool {
    let (seconds, nanos) = (entry.mtime().seconds(), entry.mtime().nanos());
    stat.mtime == (seconds, nanos) || stat.mtime == (seconds, 0)
}

/// The mode that a file is created with. Setting an attribute takes the right to write.
pub(super) fn first_mode(entry: &Entry) -> u32 {
    match entry.xattrs().next() {
        Some(_) => 0o600,
        None => entry.mode() & 0o777,
    }
}

/// What a file is to get.
pub(super) struct Metadata {
    pub mode: u32,
    /// Only root can set it.
    pub owner: Option<(u32, u32)>,
    pub mtime: Timestamp,
    pub xattrs: Option<Xattrs>,
}

pub(super) struct Restorer<'a> {
    options: &'a UnpackOptions,
    observer: &'a dyn Observer,
    /// `None` unless this process can give files away.
    accounts: Option<Accounts>,
    /// Most entries have the owner of the one before.
    last_owner: Option<(Owner, (u32, u32))>,
    pub setter: Setter<'a>,
}

impl<'a> Restorer<'a> {
    pub(super) fn new(options: &'a UnpackOptions, observer: &'a dyn Observer) -> Self {
        let rules = SetterRules {
            overwrites: options.existing == Existing::Overwrite,
            no_same_owner: options.no_same_owner,
            is_in_user_namespace: sys::is_in_user_namespace(),
            inherits_acl: false,
            has_met_unmapped_owner: false,
        };
        Self {
            options,
            observer,
            accounts: (sys::own_ids().0 == 0).then(Accounts::default),
            last_owner: None,
            setter: Setter::new(rules, observer),
        }
    }

    /// Notes a directory that entries are about to be made in.
    pub(super) fn note_directory(&mut self, dir: &Dir) {
        let xattrs = Handle::Named(dir, b".").xattrs().unwrap_or_default();
        if xattrs.iter().any(|(name, _)| name == DEFAULT_ACL) {
            self.setter.note_default_acl();
        }
    }

    /// What `entry` is to get. Reports what is withheld.
    pub(super) fn prepare(&mut self, entry: &Entry) -> Metadata {
        self.report_withheld(entry);
        self.metadata_of(entry)
    }

    fn mode_of(&self, entry: &Entry) -> u32 {
        match self.options.privileged || entry.kind() == Kind::Symlink {
            true => entry.mode(),
            false => entry.mode() & !SET_ID_BITS,
        }
    }

    fn withholds(&self, xattr: &[u8]) -> bool {
        !self.options.privileged && attributes::is_privileged(xattr)
    }

    pub(super) fn report_withheld(&self, entry: &Entry) {
        if self.mode_of(entry) != entry.mode() {
            self.observer.report(entry.name(), Cause::SetIdWithheld);
        }
        for (name, _) in entry.xattrs().filter(|it| self.withholds(it.0)) {
            (self.observer).report(entry.name(), Cause::XattrWithheld(name.to_vec()));
        }
    }

    pub(super) fn metadata_of(&mut self, entry: &Entry) -> Metadata {
        let granted = entry.xattrs().filter(|it| !self.withholds(it.0));
        let mut xattrs = Vec::from_iter(granted.map(|it| (it.0.to_vec(), it.1.to_vec())));
        // An ACL can take away the right to set the others.
        xattrs.sort_by_key(|(name, _)| attributes::is_acl(name));
        Metadata {
            mode: self.mode_of(entry),
            owner: self.owner_of(entry),
            mtime: entry.mtime(),
            xattrs: (!xattrs.is_empty()).then(|| xattrs.into()),
        }
    }

    /// Who owns `entry` on this machine, if this process can give files away.
    pub(super) fn owner_of(&mut self, entry: &Entry) -> Option<(u32, u32)> {
        let (owner, accounts) = (entry.owner(), self.accounts.as_mut()?);
        if self.options.numeric_owner {
            return Some((owner.uid, owner.gid));
        }
        self.last_owner.take_if(|last| last.0 != *owner);
        let look_up = || (owner.clone(), attributes::local_ids(owner, accounts));
        Some(self.last_owner.get_or_insert_with(look_up).1)
    }

    pub(super) fn report(&self, path: &[u8], action: impl Into<String>, error: io::Error) {
        self.setter.report(path, action, error);
    }
}
