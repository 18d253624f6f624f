//! Secrets as people keep them: passphrases, age identity files and SSH private keys.

use std::io::Read;
use std::sync::Arc;

use age::armor::ArmoredReader;
use age::secrecy::{ExposeSecret, SecretString};
use age::{DecryptError, Decryptor, IdentityFile, ssh};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::{Error, Result};

/// The binary logarithm of the greatest cost that scrypt may ask for: 1 GiB, and a few seconds.
const MAX_WORK_FACTOR: u8 = 20;

pub(super) type Identity = Arc<dyn age::Identity + Send + Sync>;

/// Never empty.
#[derive(Clone)]
pub(super) struct Passphrase {
    /// Other programs do not normalise the passphrase of a key file.
    as_typed: SecretString,
    /// In Unicode's form C.
    pub(super) normal: SecretString,
}

impl Passphrase {
    pub(super) fn new(text: &str) -> Result<Self> {
        if text.is_empty() {
            return Err(Error::refused("the passphrase is empty"));
        }
        // Form C is at most three times as long. A string that grew would leave copies behind.
        let mut normal = Zeroizing::new(String::with_capacity(3 * text.len()));
        normal.extend(text.nfc());
        Ok(Self {
            as_typed: text.into(),
            normal: normal.as_str().into(),
        })
    }

    pub(super) fn identity(&self) -> age::scrypt::Identity {
        scrypt(&self.normal)
    }
}

impl PartialEq for Passphrase {
    fn eq(&self, other: &Self) -> bool {
        self.normal.expose_secret() == other.normal.expose_secret()
    }
}

fn scrypt(passphrase: &SecretString) -> age::scrypt::Identity {
    let mut identity = age::scrypt::Identity::new(passphrase.clone());
    identity.set_max_work_factor(MAX_WORK_FACTOR);
    identity
}

/// What an age file holds. `None` if this identity does not open it.
pub(super) fn decrypt(
    file: &[u8],
    identity: &dyn age::Identity,
) -> Result<Option<Zeroizing<Vec<u8>>>> {
    let broken = || Error::invalid("its wrapped key is no sound age file");
    let opened = Decryptor::new_buffered(file).and_then(|it| it.decrypt([identity].into_iter()));
    let mut reader = match opened {
        Ok(reader) => reader,
        Err(DecryptError::NoMatchingKeys | DecryptError::DecryptionFailed) => return Ok(None),
        Err(DecryptError::ExcessiveWork { required, .. }) => {
            return Err(Error::refused(format!(
                "its passphrase would cost too much to try: scrypt's work factor is {required}, \
                 and at most {MAX_WORK_FACTOR} is allowed"
            )));
        }
        Err(_) => return Err(broken()),
    };
    let mut content = Zeroizing::new(Vec::with_capacity(file.len()));
    reader.read_to_end(&mut content).map_err(|_| broken())?;
    Ok(Some(content))
}

/// The identities in a file. `passphrase` is called if the file is itself encrypted.
pub(super) fn parse(
    file: &[u8],
    passphrase: impl FnOnce() -> Result<Option<Passphrase>>,
) -> Result<Vec<Identity>> {
    let passphrase = || {
        let missing = || Error::refused("it is protected by a passphrase, and none was given");
        passphrase()?.map(|it| it.as_typed).ok_or_else(missing)
    };
    let wrong = || Error::refused("the passphrase does not open it");
    let text = file.trim_ascii_start();
    if text.starts_with(b"age-encryption.org/") || text.starts_with(b"-----BEGIN AGE ") {
        let mut binary = Vec::new();
        let unsound = || Error::refused("it is no sound age file");
        (ArmoredReader::new(text).read_to_end(&mut binary)).map_err(|_| unsound())?;
        let content = decrypt(&binary, &scrypt(&passphrase()?)).map_err(|error| match error {
            Error::Invalid { .. } => unsound(),
            error => error,
        });
        return parse_native(&content?.ok_or_else(wrong)?);
    }
    if !text.starts_with(b"-----BEGIN ") {
        return parse_native(text);
    }
    let key = match ssh::Identity::from_buffer(&tidy(text)[..], None) {
        Ok(ssh::Identity::Unencrypted(key)) => key,
        Ok(ssh::Identity::Encrypted(key)) => key.decrypt(passphrase()?).map_err(|_| wrong())?,
        Ok(ssh::Identity::Unsupported(_)) | Err(_) => {
            let reason = "it is no Ed25519 or RSA key in a form that age reads";
            return Err(Error::refused(reason));
        }
    };
    Ok(vec![Arc::new(ssh::Identity::from(key))])
}

/// The lines without the blanks around them, each ending in a line feed.
fn tidy(text: &[u8]) -> Zeroizing<Vec<u8>> {
    let mut tidy = Zeroizing::new(Vec::with_capacity(text.len() + 1));
    for line in lines(text).filter(|it| !it.1.is_empty()) {
        tidy.extend(line.1);
        tidy.push(b'\n');
    }
    tidy
}

/// Each with its number, and without the blanks around it.
pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    (1..).zip(text.split(move |&it| it == ending).map(<[u8]>::trim_ascii))
}

fn parse_native(text: &[u8]) -> Result<Vec<Identity>> {
    let mut all = Vec::new();
    for (number, line) in lines(text).filter(|it| it.1.first().is_some_and(|&it| it != b'#')) {
        let parsed = IdentityFile::from_buffer(line).ok();
        let Some(found) = parsed.and_then(|it| it.into_identities().ok()) else {
            // The line may be a secret, so it is not shown.
            let what = match line {
                _ if line.starts_with(b"age1") || line.starts_with(b"ssh-") => {
                    "a public key; give the private one"
                }
                _ if line.starts_with(b"AGE-PLUGIN-") => {
                    "for an age plugin, which bsar does not run"
                }
                _ => "no age identity",
            };
            return Err(Error::refused(format!("line {number} is {what}")));
        };
        all.extend(found.into_iter().map(Identity::from));
    }
    match all.is_empty() {
        true => Err(Error::refused("it holds no identity")),
        false => Ok(all),
    }
}
