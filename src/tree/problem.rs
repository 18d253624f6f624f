//! What can be amiss with one entry.

use std::fmt::{self, Display};
use std::io;

use super::printed;

/// Something that is amiss with one entry. It displays as a line for a person, with control
/// characters escaped.
#[derive(Debug)]
pub struct Problem {
    pub(crate) path: Vec<u8>,
    pub(crate) cause: Cause,
}

impl Problem {
    /// The entry's name or path. It is empty if that is lost.
    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.cause.severity()
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "{}: ", printed::name(&self.path))?;
        }
        f.write_str(&printed::line(&self.cause.to_string()))
    }
}

/// How much a [`Problem`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The job still counts as done.
    Warning,
    /// An entry is left out, lacks an attribute, or differs.
    Failed,
    /// Data is lost to damage.
    Lost,
}

/// What is amiss with one entry. It displays as the text to follow "PATH: ".
#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("left out: cannot {action} it: {}", Reason(error))]
    Io {
        action: &'static str,
        error: io::Error,
    },
    #[error("cannot {action}: {}", Reason(error))]
    Incomplete { action: String, error: io::Error },
    /// A quota is one owner's, so unlike a failed write this does not end the job.
    #[error("left out: cannot {action}: {}", Reason(error))]
    NoRoom { action: String, error: io::Error },
    #[error("left out: {0}")]
    Archive(crate::Error),
    #[error("left out: {0}")]
    Refused(&'static str),

    /// It is stored, but may be no state that the file ever had. The text is a whole clause.
    #[error("{0}")]
    Changed(String),
    /// No entry is lost, but something is odd. The text is a whole clause.
    #[error("{0}")]
    Oddity(String),
    /// The same, about the encoding of names.
    #[error("{0}")]
    CodePage(String),
    #[error("skipped: it is the archive")]
    IsArchive,
    #[error("skipped: it is a socket")]
    Socket,
    #[error("its content is skipped: it is on another file system")]
    MountPoint,
    #[error("stored as a symlink: {0}")]
    NotFollowed(&'static str),
    #[error("names are stored without a leading / or ../")]
    Renamed,

    #[error("its content is lost to damage, and was not among what was read again")]
    StillLost,
    #[error("it carries over, but a generation whose entries are lost may have changed it")]
    MayBeStale,
    #[error("earlier generations have damage beyond healing; the new one does not build on it")]
    DamagedArchive,
    #[error("passed over {0} bytes that follow its last finished generation")]
    PassedOver(u64),
    #[error(
        "those bytes may hold all the files of a generation; to get at them, repair a copy of the first {0} bytes"
    )]
    Recoverable(u64),
    #[error("finished the generation that an earlier writer had left without its end")]
    Completed,
    /// With whether anything is added.
    #[error("protection covers only what is added with it{}", if *.0 { ", and not the earlier generations" } else { ", so it has no effect now" })]
    PartlyProtected(bool),
    #[error("its keys change: from this generation on, it opens for {0}")]
    NewRecipients(String),
    /// With the newest finished generation.
    #[error(
        "the archive ends in an unfinished generation, or is a cut copy; the newest finished generation is {0}"
    )]
    Unfinished(u64),

    #[error("left out: it exists already")]
    Exists,
    #[error("left out: an earlier entry of this name seems to be there, from another run")]
    Outdated,
    #[error("skipped: a later entry takes its place")]
    Superseded,
    #[error("it takes the place of an earlier entry")]
    Supersedes,
    #[error("tar will not extract it: it comes after a directory of that name, with content")]
    AfterDirectory,
    #[error("left out: it is a device")]
    DeviceWithheld,
    #[error("restored without its set-id bits")]
    SetIdWithheld,
    #[error("restored without its set-id bits, as it has another owner here")]
    SetIdWithoutOwner,
    #[error("cannot give it to {uid}:{gid}: {}", Reason(error))]
    Owner {
        uid: u32,
        gid: u32,
        error: io::Error,
    },
    #[error(
        "its owner {0}:{1} does not exist in this user namespace; it and others like it stay yours"
    )]
    OwnerUnmapped(u32, u32),
    #[error("restored without the privileged attribute {}", .0.escape_ascii())]
    XattrWithheld(Vec<u8>),
    #[error("the file system cannot hold its time, and has the nearest that it can")]
    TimeClamped,
    #[error("skipped: the packer could not finish it")]
    Abandoned,
    #[error("no entry matches it")]
    NoMatch,
    #[error("it is the name of an entry, but was taken for a glob until that came down the pipe")]
    Misread,
    #[error("its blocks are good, but too much is lost to confirm that they belong together")]
    Unconfirmed,
    #[error("it may be of another version of this archive, wholly or in part")]
    Disputed,
    #[error("lost: {0}")]
    Lost(crate::Error),
    #[error("{} lost with their names", .0.map_or("some entries are".into(), |n| format!("entries ({n}) are")))]
    NamesLost(Option<u64>),

    /// The directory is not what the archive holds.
    #[error("{detail}")]
    Differs {
        /// `missing`, `extra`, `type`, `size`, `content`, `target`, `link`, `device`, `mode`,
        /// `owner`, `mtime` or `xattr`.
        what: &'static str,
        detail: String,
    },
    #[error("converted without {0}")]
    Dropped(&'static str),
    #[error("converted without its file flags")]
    FlagsDropped,
}

impl Cause {
    pub(crate) fn severity(&self) -> Severity {
        match self {
            Self::IsArchive
            | Self::Socket
            | Self::MountPoint
            | Self::NotFollowed(_)
            | Self::Renamed
            | Self::Superseded
            | Self::Supersedes
            | Self::SetIdWithheld
            | Self::SetIdWithoutOwner
            | Self::OwnerUnmapped(..)
            | Self::XattrWithheld(_)
            | Self::TimeClamped
            | Self::FlagsDropped
            | Self::Oddity(_)
            | Self::CodePage(_)
            | Self::Unconfirmed
            | Self::DamagedArchive
            | Self::PassedOver(_)
            | Self::Recoverable(_)
            | Self::Completed
            | Self::PartlyProtected(_)
            | Self::NewRecipients(_)
            | Self::Abandoned => Severity::Warning,
            Self::Lost(_) | Self::NamesLost(_) | Self::StillLost => Severity::Lost,
            _ => Severity::Failed,
        }
    }

    pub(crate) fn incomplete(action: impl Into<String>, error: io::Error) -> Self {
        let action = action.into();
        Self::Incomplete { action, error }
    }
}

/// The system's text for an error, fit for the middle of a sentence.
pub(super) struct Reason<'a>(pub &'a io::Error);

impl Display for Reason<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.to_string();
        match text.split_once(" (os error") {
            Some((reason, _)) => f.write_str(&reason.to_lowercase()),
            None => f.write_str(&text),
        }
    }
}
