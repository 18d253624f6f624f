//! Where a passphrase comes from: a file, the environment, or the terminal. Never an argument, which
//! other users can see.

use std::path::{Path, PathBuf};

use clap::ValueHint;
use zeroize::Zeroizing;

use super::files;
use crate::cli::console;
use crate::cli::failure::{Failure, Result};
use crate::sys;
use crate::tree::text;

pub(super) const VARIABLE: &str = "BSAR_PASSPHRASE";
/// More than a terminal takes in one line.
const MAX_TYPED: usize = 8 << 10;

pub(super) type Passphrase = Zeroizing<String>;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Encryption")]
pub struct PassphraseFile {
    /// Read the passphrase from this file [default: BSAR_PASSPHRASE, or else ask on a terminal]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) passphrase_file: Option<PathBuf>,
}

impl PassphraseFile {
    /// The passphrase that can be had without asking.
    pub(super) fn given(&self) -> Result<Option<Passphrase>> {
        if let Some(path) = &self.passphrase_file {
            return from_file(path).map(Some);
        }
        let value = std::env::var_os(VARIABLE).unwrap_or_default();
        let value = Zeroizing::new(value.into_encoded_bytes());
        // `$(cat file)` keeps the carriage return of a file from Windows.
        let len = value.iter().rposition(|it| !b"\r\n".contains(it));
        let value = len.map(|last| &value[..=last]);
        let unusable = |why| Failure::new(format_args!("cannot use {VARIABLE}")).because(why);
        value.map(|it| unicode(it).map_err(unusable)).transpose()
    }
}

/// In another encoding, the same words would give another key on the next system.
fn unicode(bytes: &[u8]) -> Result<Passphrase, &'static str> {
    let text = str::from_utf8(bytes).map_err(|_| "it is not in UTF-8")?;
    Ok(Zeroizing::new(text.into()))
}

fn from_file(path: &Path) -> Result<Passphrase> {
    let unusable = || files::unusable("the passphrase", path);
    let text = files::read("the passphrase", path)?;
    let mut lines = text::lines(&text).filter(|line| !line.trim_ascii().is_empty());
    match (lines.next(), lines.next()) {
        (None, _) => Err(unusable().because("it is empty")),
        (Some(line), None) => {
            unicode(line).map_err(|why| unusable().because(why).hint("save it as UTF-8 or UTF-16"))
        }
        // To take only the first would silently weaken it.
        _ => Err((unusable().because("it has more than one line"))
            .hint("a passphrase is one line; a key file goes with --identity or --recipient")),
    }
}

/// `None` without a terminal.
pub(super) fn ask(prompt: &str) -> Result<Option<Passphrase>> {
    let mut typed = Zeroizing::new(vec![0; MAX_TYPED]);
    let unusable = || Failure::new("cannot read the passphrase from the terminal");
    let len = console::make_way(|| sys::ask_secret(prompt, &mut typed));
    let len = len.map_err(|error| unusable().because_io(&error))?;
    (len.map(|len| unicode(&typed[..len]).map_err(|why| unusable().because(why)))).transpose()
}

/// Asks twice: a slip here would lock the files away for good.
pub(super) fn ask_for_new() -> Result<Passphrase> {
    let refused = |why| Failure::new("cannot encrypt").because(why);
    if std::env::var_os(VARIABLE).is_some() {
        return Err(refused("BSAR_PASSPHRASE is empty"));
    }
    let Some(first) = ask("New passphrase: ")? else {
        return Err(
            refused("there is no passphrase, and no terminal to ask for one on")
                .hint("give --passphrase-file, set BSAR_PASSPHRASE, or use --recipient"),
        );
    };
    if first.trim().is_empty() {
        return Err(refused("the passphrase is empty"));
    }
    match ask("The same again: ")?.is_some_and(|second| second == first) {
        true => Ok(first),
        false => Err(refused("the two passphrases differ")),
    }
}
