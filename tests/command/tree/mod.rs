//! Real trees: metadata, failures, tar and hostile archives.

mod backup;
mod hostile;
mod live;
mod metadata;
mod packing;
mod support;
mod tar;
mod threads;
mod unpacking;
