//! The command's flags, messages and exit statuses.

mod convert;
mod damage;
mod durability;
mod encryption;
mod exclude;
mod habits;
mod help;
mod mishaps;
mod names;
mod output;
mod pack;
mod read;
mod terminal;
