//! How what the system says of a file maps to what an archive says of it.

use crate::{Header, Kind, Owner, Timestamp};

use crate::sys::{Accounts, FileType, Stat};

/// Linux keeps a file's ACL, and the one that a directory hands down, in these attributes.
pub(crate) const ACCESS_ACL: &[u8] = b"system.posix_acl_access";
pub(crate) const DEFAULT_ACL: &[u8] = b"system.posix_acl_default";

pub(crate) const SET_ID_BITS: u32 = 0o6000;

pub(crate) fn is_acl(xattr: &[u8]) -> bool {
    xattr == ACCESS_ACL || xattr == DEFAULT_ACL
}

/// Whether an attribute can grant rights, as capabilities and security labels do.
pub(crate) fn is_privileged(xattr: &[u8]) -> bool {
    !xattr.starts_with(b"user.") && !is_acl(xattr)
}

/// `None` for a socket.
pub(crate) fn kind_of(file_type: FileType) -> Option<Kind> {
    Some(match file_type {
        FileType::File => Kind::File,
        FileType::Directory => Kind::Dir,
        FileType::Symlink => Kind::Symlink,
        FileType::Fifo => Kind::Fifo,
        FileType::CharDevice => Kind::CharDevice,
        FileType::BlockDevice => Kind::BlockDevice,
        FileType::Socket => return None,
    })
}

pub(crate) fn mtime_of(stat: &Stat) -> Timestamp {
    Timestamp::new(stat.mtime.0, stat.mtime.1)
}

pub(crate) fn named_owner(uid: u32, gid: u32, accounts: &mut Accounts) -> Owner {
    let mut owner = Owner::new(uid, gid);
    owner.user = accounts.user_name(uid).unwrap_or_default();
    owner.group = accounts.group_name(gid).unwrap_or_default();
    owner
}

/// The numbers that `owner` has on this machine: by name if the name is known here.
pub(crate) fn local_ids(owner: &Owner, accounts: &mut Accounts) -> (u32, u32) {
    let uid = accounts.user_id(&owner.user);
    let gid = accounts.group_id(&owner.group);
    (uid.unwrap_or(owner.uid), gid.unwrap_or(owner.gid))
}

/// Takes out what differs between two copies of a tree: times, owners and the host's labels.
pub(crate) fn make_reproducible(header: &mut Header, time: Timestamp) {
    const HOST_LABELS: [&[u8]; 3] = [b"security.selinux", b"security.ima", b"security.evm"];
    (header.mtime, header.stamp) = (time, Default::default());
    header.owner = Owner::default();
    (header.xattrs).retain(|(name, _)| !HOST_LABELS.contains(&&name[..]));
    if header.kind == Kind::Symlink {
        header.mode = 0o777;
    }
}
