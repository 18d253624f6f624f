//! The flags of `pack` and `add` that say whom the archive is encrypted for.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::files;
use super::opening::{Identities, Secrets};
use super::passphrase::{self, Passphrase, PassphraseFile, VARIABLE};
use crate::cli::console;
use crate::cli::failure::{Failure, Result};
use crate::cli::source::NamedInput;
use crate::{Keys, Recipients, WriteOptions};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Encryption")]
pub struct Encryption {
    /// Encrypt with a passphrase
    #[arg(long)]
    encrypt: bool,

    /// Encrypt for this age or SSH public key, or for those in this file (repeatable)
    #[arg(long, value_name = "KEY", value_hint = ValueHint::FilePath)]
    recipient: Vec<PathBuf>,

    #[command(flatten)]
    passphrase: PassphraseFile,
}

impl Encryption {
    /// Whether any of its flags is given.
    pub fn is_given(&self) -> bool {
        self.wants_passphrase() || !self.recipient.is_empty()
    }

    fn wants_passphrase(&self) -> bool {
        self.encrypt || self.passphrase.passphrase_file.is_some()
    }

    pub fn for_pack(&self, options: WriteOptions) -> Result<WriteOptions> {
        if !self.is_given() {
            if !matches!(self.passphrase.given(), Ok(None)) {
                let message = format!("{VARIABLE} is set, but the archive will not be encrypted");
                console::warn_with_hint(message, Some("add --encrypt"));
            }
            return Ok(options);
        }
        let given = self.wants_passphrase().then(|| self.passphrase.given());
        Ok(options.encrypt(self.recipients(given.transpose()?.flatten())?))
    }

    /// The keys for reading, in a call that has the flags of both directions.
    pub fn for_reading(&self, identities: &Identities, archive: NamedInput) -> Result<Keys> {
        let secrets = Secrets::load(identities, self.passphrase.given()?.as_ref())?;
        let keys = secrets.asking(archive, "");
        Ok(if self.is_given() {
            keys.expecting_encryption()
        } else {
            keys
        })
    }

    pub fn for_add(
        &self,
        options: WriteOptions,
        identities: &Identities,
        archive: NamedInput,
    ) -> Result<WriteOptions> {
        let given = self.passphrase.given()?;
        let mut secrets = Secrets::load(identities, given.as_ref())?;
        let is_new = !archive.0.metadata().is_ok_and(|it| it.len() > 0);
        let (has_identity, has_recipient) = (identities.are_given(), !self.recipient.is_empty());
        // Otherwise the passphrase is only for opening something.
        let locks = self.encrypt || (is_new && !has_identity && self.wants_passphrase());
        if locks {
            secrets.0 = secrets.0.expecting_encryption();
        }
        let options = options.keys(secrets.asking(archive, ""));
        if has_recipient || (locks && (is_new || has_identity)) {
            let mut recipients = self.recipients(given.filter(|_| locks))?;
            recipients.keeps_passphrase = true;
            return Ok(options.encrypt(recipients));
        } else if is_new && secrets.0.are_given() {
            let failure = Failure::usage(format_args!("cannot start {}", archive.name()));
            let failure = failure.because("a key is given, but nothing says how to encrypt");
            return Err(failure.hint(
                "add --encrypt or --recipient; or leave out --identity and BSAR_PASSPHRASE",
            ));
        }
        Ok(options)
    }

    /// Beside public keys, a passphrase is not asked for: with gpg and age, `--encrypt --recipient`
    /// needs none.
    fn recipients(&self, passphrase: Option<Passphrase>) -> Result<Recipients> {
        let all = self.recipient.iter().map(PathBuf::as_path);
        let recipients = { all }.try_fold(Recipients::new(), add_recipient)?;
        let passphrase = match passphrase {
            None if !self.recipient.is_empty() => return Ok(recipients),
            None => passphrase::ask_for_new()?,
            Some(passphrase) => passphrase,
        };
        recipients.passphrase(&passphrase).map_err(Failure::new)
    }
}

fn add_recipient(recipients: Recipients, argument: &Path) -> Result<Recipients> {
    let text = argument.as_os_str().as_encoded_bytes();
    let starts = ["age1", "AGE-", "ssh-", "ecdsa-", "sk-", "-----"];
    let looks_like_key = starts
        .iter()
        .any(|it| text.trim_ascii().starts_with(it.as_bytes()));
    match recipients.clone().public_keys(text) {
        Ok(recipients) => return Ok(recipients),
        // The message must not repeat it, as it may be a private key.
        Err(error) if looks_like_key && !argument.exists() => {
            return Err(Failure::usage("cannot use the key of --recipient").because(error));
        }
        Err(_) => {}
    }
    let added = recipients.public_keys(&*files::read("recipients", argument)?);
    added.map_err(|error| files::unusable("recipients", argument).because(error))
}
