//! The command's flags, messages and exit statuses.

mod damage;
mod durability;
mod encryption;
mod help;
mod mishaps;
mod names;
mod output;
mod pack;
mod read;
mod terminal;
