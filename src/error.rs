//! The one error type.

use std::io;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why reading or writing an archive failed. Offsets count bytes from the start of the file.
///
/// It converts to [`io::Error`] and back without loss, so the cause of a failed `read` on a
/// [`Member`](crate::Member) is `Error::from(error)`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The archive, or a temporary file, could not be read or written.
    #[error(transparent)]
    Io(io::Error),
    /// The content of the entry being added could not be read, or did not have its declared size.
    /// The entry is abandoned and the writer can go on.
    #[error(transparent)]
    Source(io::Error),
    /// The input is something else.
    #[error("not a bsar archive{}", looks_like.map(|it| format!(": it looks like {it}")).unwrap_or_default())]
    #[non_exhaustive]
    NotArchive {
        /// What its first bytes suggest, such as `"a zip archive"`.
        looks_like: Option<&'static str>,
    },
    /// The archive is intact, but too new for this reader.
    #[error("the archive needs a newer bsar: it uses {feature}")]
    #[non_exhaustive]
    Unsupported {
        /// The version, extension or stage, with control characters escaped.
        feature: String,
    },
    /// The archive ends before its footer does.
    #[error("the archive is cut short: it ends at byte {offset}")]
    #[non_exhaustive]
    Cut {
        /// Where it ends.
        offset: u64,
    },
    /// Bytes have changed, and too many to heal; or a part of an encrypted archive is not authentic.
    #[error("the archive is damaged beyond healing in {what} at byte {offset}")]
    #[non_exhaustive]
    Damaged {
        /// The part that is damaged.
        what: &'static str,
        /// Where that part starts.
        offset: u64,
    },
    /// The checksums hold, but the bytes break a rule of the format.
    #[error("the archive is invalid: {rule}")]
    #[non_exhaustive]
    Invalid {
        /// What is wrong.
        rule: &'static str,
    },
    /// Going on would pass a limit set in the options, or the memory that the system grants.
    #[error("{what} would take {needed} bytes, {}", limit.map_or("which the system refused".into(), |it| format!("over the limit of {it}")))]
    #[non_exhaustive]
    Limit {
        /// What is too large.
        what: &'static str,
        /// The bytes it needs, at least.
        needed: u64,
        /// The limit from the options; `None` if the system refused.
        limit: Option<u64>,
    },
    /// The archive is encrypted, and no key of a kind that opens it was given.
    #[error("the archive is encrypted, and needs {}", match (takes_passphrase, takes_identity) {
        (true, true) => "its passphrase or an identity",
        (true, false) => "its passphrase",
        _ => "an identity: the private key of one of its recipients",
    })]
    #[non_exhaustive]
    KeyNeeded {
        /// Whether a passphrase opens it.
        takes_passphrase: bool,
        /// Whether the identity of a recipient does.
        takes_identity: bool,
    },
    /// The archive is encrypted, and the keys that were given do not open it.
    #[error("{}", match (takes_passphrase, takes_identity) {
        (true, true) => "wrong passphrase or identity",
        (true, false) => "wrong passphrase",
        _ => "wrong identity: the archive was encrypted for other keys",
    })]
    #[non_exhaustive]
    WrongKey {
        /// Whether a passphrase opens it.
        takes_passphrase: bool,
        /// Whether the identity of a recipient does.
        takes_identity: bool,
    },
    /// A key was given for an archive that is not encrypted. Anybody could have made that.
    #[error("a key was given, but the archive is not encrypted")]
    NotEncrypted,
    /// An option, a name or a call that cannot be honoured. Nothing was changed.
    #[error("{reason}")]
    #[non_exhaustive]
    Refused {
        /// Why.
        reason: String,
    },
}

impl Error {
    pub(crate) fn invalid(rule: &'static str) -> Self {
        Self::Invalid { rule }
    }

    pub(crate) fn unsupported(feature: impl Into<String>) -> Self {
        let feature = feature.into();
        Self::Unsupported { feature }
    }

    pub(crate) fn refused(reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self::Refused { reason }
    }

    /// The same error again, for each further entry that it costs.
    pub(crate) fn again(&self) -> Self {
        let copy = |error: &io::Error| io::Error::new(error.kind(), error.to_string());
        match *self {
            Self::Io(ref error) => Self::Io(copy(error)),
            Self::Source(ref error) => Self::Source(copy(error)),
            Self::NotArchive { looks_like } => Self::NotArchive { looks_like },
            Self::Unsupported { ref feature } => Self::unsupported(feature),
            Self::Cut { offset } => Self::Cut { offset },
            Self::Damaged { what, offset } => Self::Damaged { what, offset },
            Self::Invalid { rule } => Self::Invalid { rule },
            Self::Limit {
                what,
                needed,
                limit,
            } => Self::Limit {
                what,
                needed,
                limit,
            },
            Self::KeyNeeded {
                takes_passphrase,
                takes_identity,
            } => Self::KeyNeeded {
                takes_passphrase,
                takes_identity,
            },
            Self::WrongKey {
                takes_passphrase,
                takes_identity,
            } => Self::WrongKey {
                takes_passphrase,
                takes_identity,
            },
            Self::NotEncrypted => Self::NotEncrypted,
            Self::Refused { ref reason } => Self::refused(reason),
        }
    }

    /// Fails if `what` needs more bytes than `limit`.
    pub(crate) fn check_limit(what: &'static str, needed: u64, limit: Option<u64>) -> Result<()> {
        match limit.is_some_and(|limit| needed > limit) {
            true => Err(Self::Limit {
                what,
                needed,
                limit,
            }),
            false => Ok(()),
        }
    }

    /// Whether the cause is a cut or changed archive, which salvage may get past.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Cut { .. } | Self::Damaged { .. })
    }
}

impl From<crate::codec::Fault> for Error {
    fn from(fault: crate::codec::Fault) -> Self {
        match fault {
            crate::codec::Fault::Invalid(rule) => Self::Invalid { rule },
            crate::codec::Fault::OutOfMemory(bytes) => Self::Limit {
                what: "a block's buffer",
                needed: bytes as u64,
                limit: None,
            },
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Io(error) => return error,
            Error::Source(ref error) => error.kind(),
            Error::Unsupported { .. } => io::ErrorKind::Unsupported,
            Error::Limit { limit: None, .. } => io::ErrorKind::OutOfMemory,
            Error::Limit { .. } => io::ErrorKind::QuotaExceeded,
            Error::Refused { .. } => io::ErrorKind::InvalidInput,
            Error::KeyNeeded { .. } | Error::WrongKey { .. } => io::ErrorKind::PermissionDenied,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
