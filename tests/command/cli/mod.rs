//! The command's flags, messages and exit statuses.

mod convert;
mod damage;
mod durability;
mod encryption;
mod exclude;
mod habits;
mod help;
#[path = "../../support/keys.rs"]
mod keys;
mod mishaps;
mod mount;
mod names;
mod output;
mod pack;
mod read;
mod terminal;
mod url;
