//! The secrets that open an archive.

use std::path::PathBuf;

use clap::ValueHint;

use super::files;
use super::passphrase::{self, Passphrase, PassphraseFile};
use crate::cli::escape;
use crate::cli::failure::{Failure, Result};
use crate::cli::source::NamedInput;
use crate::{Error, Keys, ReadOptions};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Encryption")]
pub struct Identities {
    /// Decrypt with this age identity file or SSH private key (repeatable)
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) identity: Vec<PathBuf>,
}

impl Identities {
    pub fn are_given(&self) -> bool {
        !self.identity.is_empty()
    }
}

/// For the commands that read an archive.
#[derive(Debug, clap::Args)]
pub struct KeyFlags {
    #[command(flatten)]
    identities: Identities,

    #[command(flatten)]
    passphrase: PassphraseFile,
}

impl KeyFlags {
    pub fn load(&self) -> Result<Secrets> {
        Secrets::load(&self.identities, self.passphrase.given()?.as_ref())
    }

    /// `options` with the keys for this archive.
    pub fn apply(&self, options: ReadOptions, archive: NamedInput) -> Result<ReadOptions> {
        Ok(options.keys(self.load()?.asking(archive, "")))
    }
}

/// Those that were given.
pub struct Secrets(pub Keys);

fn asking(keys: Keys, prompt: String) -> Keys {
    keys.asking(move || passphrase::ask(&prompt).map_err(|it| Error::refused(it.to_string())))
}

impl Secrets {
    pub(super) fn load(identities: &Identities, passphrase: Option<&Passphrase>) -> Result<Self> {
        let mut keys = Keys::new();
        if let Some(passphrase) = passphrase {
            keys = keys.passphrase(passphrase).map_err(Failure::new)?;
        }
        for path in &identities.identity {
            let prompt = format!("Passphrase for the key {}: ", escape::path(path));
            let added = asking(keys, prompt).identities(&*files::read("an identity", path)?);
            keys = added.map_err(|error| files::unusable("an identity", path).because(error))?;
        }
        Ok(Self(keys.without_asking()))
    }

    /// With these, the terminal is asked for the archive's passphrase if need be. The `remark` goes
    /// into the prompt.
    pub fn asking(&self, archive: NamedInput, remark: &str) -> Keys {
        asking(
            self.0.clone(),
            format!("Passphrase for {}{remark}: ", archive.name()),
        )
    }
}
