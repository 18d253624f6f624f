//! What a reader has to open an archive with.

use std::fmt;
use std::sync::{Arc, Mutex};

use zeroize::Zeroizing;

use super::identities::{self, Identity, Passphrase};
use super::key::{KEY_LEN, Key};
use crate::format::envelope::WrappedKeys;
use crate::pipeline::lock;
use crate::{Error, Result};

/// Gives `None` if there is no answer.
type Ask = dyn Fn() -> Result<Option<Zeroizing<String>>> + Send + Sync;

/// An archive key, and how it was had.
#[derive(Clone)]
pub(crate) struct Unwrapped {
    pub(crate) key: Key,
    #[cfg_attr(not(feature = "write"), allow(dead_code))]
    pub(super) passphrase: Option<Passphrase>,
}

type Attempt = (WrappedKeys, Result<Unwrapped>);

/// The secrets that may open an encrypted archive: a passphrase, identities, or both.
///
/// Whatever is given some refuses an archive that is not encrypted, as someone may have put that in
/// its place. Clones remember the archives that they have opened, so a passphrase costs its
/// second only once. The secrets are wiped when the last clone is dropped.
///
/// ```no_run
/// use bsar::{Archive, Input, Keys, ReadOptions};
///
/// let keys = Keys::new().identities(std::fs::read("key.txt")?)?;
/// let archive = Archive::new(Input::open("notes.bsar")?, &ReadOptions::new().keys(keys))?;
/// # Ok::<(), bsar::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Keys {
    pub(super) passphrase: Option<Passphrase>,
    identities: Vec<Identity>,
    ask: Option<Arc<Ask>>,
    /// Whether the archive must be encrypted though no secret is at hand yet.
    is_expected: bool,
    /// Each attempt so far. Nobody is asked the same thing twice.
    tried: Arc<Mutex<Vec<Attempt>>>,
}

impl Keys {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the passphrase. It makes no difference how its accents are composed.
    ///
    /// # Errors
    /// [`Error::Refused`] if it is empty.
    pub fn passphrase(self, passphrase: &str) -> Result<Self> {
        Ok(self.with(Passphrase::new(passphrase)?))
    }

    pub(super) fn with(mut self, passphrase: Passphrase) -> Self {
        (self.passphrase, self.tried) = (Some(passphrase), Arc::default());
        self
    }

    /// Adds what an age identity file or an SSH private key file holds. If that file is itself
    /// encrypted, set its [passphrase](Self::passphrase) first.
    ///
    /// # Errors
    /// [`Error::Refused`] if it is neither, or cannot be opened.
    pub fn identities(mut self, file: impl AsRef<[u8]>) -> Result<Self> {
        let passphrase = || match &self.passphrase {
            None => self.answer(),
            given => Ok(given.clone()),
        };
        let more = identities::parse(file.as_ref(), passphrase)?;
        self.identities.extend(more);
        self.tried = Arc::default();
        Ok(self)
    }

    /// Has it `ask` for a passphrase when that is all that could help.
    #[cfg(feature = "cli")]
    pub(crate) fn asking(
        mut self,
        ask: impl Fn() -> Result<Option<Zeroizing<String>>> + Send + Sync + 'static,
    ) -> Self {
        self.ask = Some(Arc::new(ask));
        self
    }

    #[cfg(feature = "cli")]
    pub(crate) fn without_asking(self) -> Self {
        Self { ask: None, ..self }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn expecting_encryption(mut self) -> Self {
        self.is_expected = true;
        self
    }

    /// Whether an archive that is not encrypted is refused.
    pub(crate) fn are_given(&self) -> bool {
        self.is_expected || self.passphrase.is_some() || !self.identities.is_empty()
    }

    /// Whether they may have been used to decrypt something.
    pub(crate) fn are_in_use(&self) -> bool {
        self.are_given() || !lock(&self.tried).is_empty()
    }

    fn answer(&self) -> Result<Option<Passphrase>> {
        let answer = self.ask.as_ref().map_or(Ok(None), |ask| ask())?;
        (answer
            .filter(|it| !it.is_empty())
            .map(|it| Passphrase::new(&it)))
        .transpose()
    }

    pub(crate) fn unwrap(&self, wrapped: &WrappedKeys) -> Result<Unwrapped> {
        let mut tried = lock(&self.tried);
        let at = tried.iter().position(|it| it.0 == *wrapped);
        let at = at.unwrap_or_else(|| {
            tried.push((wrapped.clone(), self.try_all(wrapped)));
            tried.len() - 1
        });
        tried[at].1.as_ref().cloned().map_err(Error::again)
    }

    fn try_all(&self, wrapped: &WrappedKeys) -> Result<Unwrapped> {
        let takes_passphrase = !wrapped.for_passphrase.is_empty();
        let takes_identity = !wrapped.for_recipients.is_empty();
        let mut error = Error::KeyNeeded {
            takes_passphrase,
            takes_identity,
        };
        let mut attempt = |identity: &dyn age::Identity, passphrase: Option<&Passphrase>| {
            error = Error::WrongKey {
                takes_passphrase,
                takes_identity,
            };
            let file = passphrase.map_or(&wrapped.for_recipients, |_| &wrapped.for_passphrase);
            let unwrapped = |content: Zeroizing<Vec<u8>>| match content.len() {
                KEY_LEN => Ok(Unwrapped {
                    key: Key::copied(&content),
                    passphrase: passphrase.cloned(),
                }),
                _ => Err(Error::invalid("its wrapped key has the wrong length")),
            };
            identities::decrypt(file, identity)?
                .map(unwrapped)
                .transpose()
        };
        if let Some(passphrase) = self.passphrase.as_ref().filter(|_| takes_passphrase)
            && let Some(found) = attempt(&passphrase.identity(), Some(passphrase))?
        {
            return Ok(found);
        }
        for identity in self.identities.iter().filter(|_| takes_identity) {
            if let Some(found) = attempt(&**identity, None)? {
                return Ok(found);
            }
        }
        if takes_passphrase
            && self.passphrase.is_none()
            && let Some(passphrase) = self.answer()?
            && let Some(found) = attempt(&passphrase.identity(), Some(&passphrase))?
        {
            return Ok(found);
        }
        Err(error)
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys")
            .field("has_passphrase", &self.passphrase.is_some())
            .field("identities", &self.identities.len())
            .finish_non_exhaustive()
    }
}
