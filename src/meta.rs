//! The plain values that describe an entry.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// What an entry is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A regular file.
    File,
    /// A directory.
    Dir,
    /// A symbolic link.
    Symlink,
    /// Another name for an earlier entry.
    HardLink,
    /// A named pipe.
    Fifo,
    /// A character device.
    CharDevice,
    /// A block device.
    BlockDevice,
}

impl Kind {
    /// A word for it: `file`, `dir`, `symlink`, `hardlink`, `fifo`, `char` or `block`.
    pub fn name(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Dir => "dir",
            Self::Symlink => "symlink",
            Self::HardLink => "hardlink",
            Self::Fifo => "fifo",
            Self::CharDevice => "char",
            Self::BlockDevice => "block",
        }
    }
}

/// A moment, as seconds since the start of 1970 (UTC) and nanoseconds after that second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanos: u32,
}

impl Timestamp {
    pub(crate) const NANOS_PER_SECOND: u32 = 1_000_000_000;

    /// Whole seconds in `nanos` are carried over.
    pub fn new(seconds: i64, nanos: u32) -> Self {
        Self {
            seconds: seconds.saturating_add(i64::from(nanos / Self::NANOS_PER_SECOND)),
            nanos: nanos % Self::NANOS_PER_SECOND,
        }
    }

    /// Seconds since 1970, rounded down; negative before it.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// Nanoseconds after [`seconds`](Self::seconds), below 1,000,000,000.
    pub fn nanos(self) -> u32 {
        self.nanos
    }

    /// The same moment, if the platform can hold it.
    pub fn to_system_time(self) -> Option<SystemTime> {
        let whole = Duration::from_secs(self.seconds.unsigned_abs());
        let second = match self.seconds {
            0.. => UNIX_EPOCH.checked_add(whole),
            _ => UNIX_EPOCH.checked_sub(whole),
        };
        second?.checked_add(Duration::from_nanos(self.nanos.into()))
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        let nanos = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let second = i128::from(Self::NANOS_PER_SECOND);
        let seconds = nanos
            .div_euclid(second)
            .clamp(i64::MIN.into(), i64::MAX.into());
        Self::new(seconds as i64, nanos.rem_euclid(second) as u32)
    }
}

/// Who owns an entry.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Owner {
    /// The user's number.
    pub uid: u32,
    /// The group's number.
    pub gid: u32,
    /// The user's name, at most 255 bytes; empty if unknown.
    pub user: Vec<u8>,
    /// The group's name, at most 255 bytes; empty if unknown.
    pub group: Vec<u8>,
}

impl Owner {
    /// An owner known by numbers alone.
    pub fn new(uid: u32, gid: u32) -> Self {
        Self {
            uid,
            gid,
            ..Self::default()
        }
    }
}
