//! Whom a new archive key is wrapped for.

// age marks its X25519 and SSH recipients so, in favour of post-quantum ones. People still have them.
#![allow(deprecated)]

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::io::Write;
use std::sync::Arc;

use age::{Encryptor, ssh};
use sha2::{Digest, Sha256};

use super::identities::{Passphrase, lines};
use super::key::Key;
use super::keys::{Keys, Unwrapped};
use super::secret::Label;
use crate::format::envelope::{MAX_FIELD, WrappedKeys};
use crate::{Error, Result};

/// The binary logarithm of scrypt's cost: 256 MiB, and about a second. It is fixed, so that a fast
/// machine writes nothing that a small one cannot open.
const WORK_FACTOR: u8 = 18;

type PublicKey = Arc<dyn age::Recipient + Send + Sync>;

/// Who can open an encrypted archive: whoever knows a passphrase, the holders of some keys, or both.
///
/// ```
/// use bsar::{Archive, Input, Keys, ReadOptions, Recipients, WriteOptions, Writer};
///
/// let options = WriteOptions::new().encrypt(Recipients::new().passphrase("tangerine tram")?);
/// let (bytes, _) = Writer::new(Vec::new(), &options)?.finish()?;
/// assert!(Archive::from_bytes(bytes.clone()).is_err());
///
/// let options = ReadOptions::new().keys(Keys::new().passphrase("tangerine tram")?);
/// assert!(Archive::new(Input::bytes(bytes), &options)?.is_encrypted());
/// # Ok::<(), bsar::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Recipients {
    passphrase: Option<Passphrase>,
    /// By their text, without any comment.
    public_keys: BTreeMap<String, PublicKey>,
    /// Whether a passphrase that has opened the archive goes on doing so.
    pub(crate) keeps_passphrase: bool,
}

impl Recipients {
    /// Nobody yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the passphrase. It makes no difference how its accents are composed.
    ///
    /// # Errors
    /// [`Error::Refused`] if it is empty.
    pub fn passphrase(mut self, passphrase: &str) -> Result<Self> {
        self.passphrase = Some(Passphrase::new(passphrase)?);
        Ok(self)
    }

    /// Adds public keys, one a line: age's, `ssh-ed25519` or `ssh-rsa`. Empty lines, and those that
    /// start with `#`, are passed over.
    ///
    /// # Errors
    /// [`Error::Refused`] if a line is anything else, or there is no key.
    pub fn public_keys(mut self, text: impl AsRef<[u8]>) -> Result<Self> {
        let all = lines(text.as_ref());
        let all = Vec::from_iter(all.filter(|it| it.1.first().is_some_and(|&it| it != b'#')));
        for &(number, line) in &all {
            let (text, key) = parse(&String::from_utf8_lossy(line)).map_err(|what| {
                Error::refused(match all.len() {
                    1 => format!("it is {what}"),
                    _ => format!("line {number} is {what}"),
                })
            })?;
            self.public_keys.insert(text, key);
        }
        match all.is_empty() {
            true => Err(Error::refused("it holds no public key")),
            false => Ok(self),
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let post_quantum = self
            .public_keys
            .keys()
            .filter(|it| it.starts_with("age1pq1"));
        let fault = if self.passphrase.is_none() && self.public_keys.is_empty() {
            "encryption needs a passphrase or a recipient"
        } else if ![0, self.public_keys.len()].contains(&post_quantum.count()) {
            "post-quantum recipients cannot be mixed with others"
        } else {
            return Ok(());
        };
        Err(Error::refused(fault))
    }

    pub(crate) fn label(&self) -> Label {
        let mut hash = Sha256::new_with_prefix([self.passphrase.is_some().into()]);
        (self.public_keys.keys()).for_each(|text| hash.update(format!("{text}\n")));
        hash.finalize().into()
    }

    /// Whether these are the ones for whom a key was wrapped under `label`.
    pub(crate) fn are_those_of(&self, label: &Label, key: &Unwrapped) -> bool {
        self.label() == *label && (self.passphrase.is_none() || self.passphrase == key.passphrase)
    }

    /// Those for the generation after the one that had this key.
    pub(crate) fn after(&self, key: &Unwrapped) -> Self {
        let kept = key.passphrase.clone().filter(|_| self.keeps_passphrase);
        Self {
            passphrase: self.passphrase.clone().or(kept),
            ..self.clone()
        }
    }

    pub(crate) fn in_words(&self) -> String {
        let passphrase = self.passphrase.as_ref().map_or("no", |_| "the given");
        match self.public_keys.len() {
            0 => "the given passphrase, and no recipient".into(),
            1 => format!("the given recipient, and {passphrase} passphrase"),
            count => format!("the {count} given recipients, and {passphrase} passphrase"),
        }
    }

    /// Whether anybody could have made an archive for them.
    pub(crate) fn are_public(&self) -> bool {
        !self.public_keys.is_empty()
    }

    /// `keys`, with this passphrase if they have none.
    pub(crate) fn added_to(&self, keys: Keys) -> Keys {
        match self
            .passphrase
            .clone()
            .filter(|_| keys.passphrase.is_none())
        {
            Some(passphrase) => keys.with(passphrase),
            None => keys,
        }
    }

    pub(crate) fn wrap(&self, key: &Key) -> Result<WrappedKeys> {
        let scrypt = self.passphrase.as_ref().map(|passphrase| {
            let mut recipient = age::scrypt::Recipient::new(passphrase.normal.clone());
            recipient.set_work_factor(WORK_FACTOR);
            recipient
        });
        Ok(WrappedKeys {
            for_recipients: wrap(key, self.public_keys.values().map(|it| &**it as _))?,
            for_passphrase: wrap(key, scrypt.iter().map(|it| it as _))?,
        })
    }
}

/// An age file; nothing for no recipients.
fn wrap<'a>(key: &Key, all: impl Iterator<Item = &'a dyn age::Recipient>) -> Result<Vec<u8>> {
    let mut writer = match Encryptor::with_recipients(all) {
        Ok(encryptor) => encryptor.wrap_output(Vec::new())?,
        Err(age::EncryptError::MissingRecipients) => return Ok(Vec::new()),
        Err(error) => return Err(Error::refused(error.to_string())),
    };
    writer.write_all(key.bytes())?;
    let file = Some(writer.finish()?).filter(|it| it.len() <= MAX_FIELD);
    file.ok_or_else(|| Error::refused("there are too many recipients"))
}

/// The error says what the line is instead. It never shows the line, which may be a secret.
fn parse(line: &str) -> Result<(String, PublicKey), &'static str> {
    fn named(
        key: impl age::Recipient + Display + Send + Sync + 'static,
    ) -> Result<(String, PublicKey), &'static str> {
        Ok((key.to_string(), Arc::new(key)))
    }
    const WEAK: &str = "a key that would hide nothing";
    if let Ok(key) = line.parse::<age::x25519::Recipient>() {
        return if is_of_low_order(line) {
            Err(WEAK)
        } else {
            named(key)
        };
    } else if let Ok(key) = line.parse::<age::pq::Recipient>() {
        return named(key);
    }
    match line.parse::<ssh::Recipient>() {
        Ok(ssh::Recipient::SshEd25519(_, point)) if point.is_small_order() => Err(WEAK),
        Ok(key) => named(key),
        Err(ssh::ParseRecipientKeyError::RsaModulusTooSmall) => {
            Err("an RSA key of under 2048 bits")
        }
        Err(ssh::ParseRecipientKeyError::RsaModulusTooLarge) => Err("too large an RSA key"),
        _ if line.starts_with("AGE-") || line.starts_with("-----BEGIN") => {
            Err("a private key; give the public one")
        }
        _ if line.starts_with("age1") => Err("a mistyped age key, or one for a plugin"),
        _ => Err("no age, ssh-ed25519 or ssh-rsa public key"),
    }
}

/// Whether every secret that is shared with this X25519 key is zero. age would panic over it.
fn is_of_low_order(key: &str) -> bool {
    let point = bech32::decode(key).ok().and_then(|it| it.1.try_into().ok());
    point.is_none_or(|point| x25519_dalek::x25519([1; 32], point) == [0; 32])
}

impl fmt::Debug for Recipients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recipients")
            .field("has_passphrase", &self.passphrase.is_some())
            .field("public_keys", &self.public_keys.keys())
            .finish()
    }
}
