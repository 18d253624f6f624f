//! Every call into the operating system that the standard library does not wrap.
//!
//! The files here are the same on every system. They build on `os`, which is one folder for each
//! family of systems: a port provides the names that this file takes from it, and nothing else.
//!
//! In a tree, all names are bytes, and all access goes through a [`Dir`] handle and a name in it.
//! That is what lifts the limit on path length, and what keeps a link from leading anywhere
//! unnoticed.

// The library's calls use less of this than the command does.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "fs")]
mod atomic;
#[cfg(feature = "write")]
mod durable;
mod memory;
#[cfg(feature = "fs")]
mod publish;
mod scratch;
#[cfg(feature = "fs")]
mod temporary;

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(not(unix), path = "other.rs")]
mod os;

#[cfg(all(feature = "fs", not(unix)))]
compile_error!("the feature `fs` needs a Unix system; src/sys is the place to port");

// What the reader and the writer need. Each may decline, and plain I/O then takes over.
#[cfg(feature = "write")]
pub(crate) use durable::{sync_all, sync_data};
pub(crate) use memory::{memory_cap, memory_share};
#[cfg(feature = "capi")]
pub(crate) use os::path_from_c;
pub(crate) use os::{
    ask_for_huge_pages, forget_cached, is_media_error, map_to_read, map_to_write, read_once_at,
    start_writeback,
};
pub(crate) use scratch::{blame_scratch, scratch_directory, scratch_file};

// What trees need.
#[cfg(feature = "fs")]
pub(crate) use {
    atomic::{AtomicFile, create_directories},
    os::{
        Accounts, Dir, FileId, FileSystem, FileType, Handle, Links, Listed, Moment, Stat,
        bytes_path, is_fatal_for_writing, is_in_user_namespace, max_open_files, next_data, own_ids,
        path_bytes, processor_time, read_at, stdin, stdout, sync_inherited, umask,
    },
    publish::{Draft, NewFile},
    temporary::{LengthClaim, Partial, Shelf, Temporaries, TemporaryName, is_temporary, leftovers},
};

// What only a whole process may do.
#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) use os::on_stop_signal;
#[cfg(feature = "cli")]
pub(crate) use os::{ask_secret, handle_signals, is_lost_mapping, return_large_buffers};
