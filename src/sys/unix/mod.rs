//! Unix systems. Where Linux offers more, the others get a plainer way.

mod io;
mod limits;
mod mapping;
mod paths;

pub(crate) use io::{forget_cached, is_media_error, read_once_at};
pub(crate) use mapping::{ask_for_huge_pages, map_to_read, map_to_write, start_writeback};
#[cfg(feature = "capi")]
pub(crate) use paths::path_from_c;
pub(super) use {io::sync_another_way, limits::available_memory};

#[cfg(feature = "fs")]
mod accounts;
#[cfg(feature = "fs")]
mod attributes;
#[cfg(feature = "fs")]
mod dir;
#[cfg(feature = "fs")]
mod file;
#[cfg(feature = "fs")]
mod inherit;
#[cfg(feature = "fs")]
mod length;
#[cfg(feature = "fs")]
mod list;
#[cfg(feature = "fs")]
mod live;
#[cfg(feature = "fs")]
mod process;
#[cfg(feature = "fs")]
mod stat;
#[cfg(feature = "fs")]
mod sync;

#[cfg(feature = "fs")]
pub(crate) use {
    accounts::{Accounts, is_in_user_namespace, own_ids},
    attributes::Handle,
    dir::{Dir, Links},
    file::{is_fatal_for_writing, next_data, read_at},
    list::Listed,
    live::{FileSystem, Moment},
    paths::{bytes_path, path_bytes},
    process::{max_open_files, processor_time, stdin, stdout, umask},
    stat::{FileId, FileType, Stat},
    sync::sync_inherited,
};
#[cfg(feature = "fs")]
pub(super) use {
    dir::DirSlot,
    file::{close, nameless, write_all_at},
    inherit::inherit,
    length::LengthSlot,
    process::is_running,
};

#[cfg(feature = "cli")]
mod heap;
#[cfg(feature = "cli")]
mod signals;
#[cfg(feature = "cli")]
mod terminal;

#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) use signals::on_stop_signal;
#[cfg(feature = "cli")]
pub(crate) use {
    heap::return_large_buffers,
    signals::{handle_signals, is_lost_mapping},
    terminal::ask_secret,
};
