//! Converting between tar and bsar.

use std::io::{Read, Write};

use bsar::{Input, ReadOptions, Timestamp, Writer};

use super::{Error, Excludes, Observer, Outcome, Selection};

#[derive(Default)]
pub(crate) struct FromTarOptions {
    pub excludes: Excludes,
    /// The time that every entry gets. Owners become 0.
    pub reproducible: Option<Timestamp>,
}

#[derive(Default)]
pub(crate) struct ToTarOptions {
    pub strip_components: usize,
    /// Goes on past damage.
    pub salvage: bool,
}

/// Adds the entries of a tar file to `writer`. Progress counts the bytes of the tar file.
pub(crate) fn from_tar<W: Write>(
    _tar: impl Read,
    _writer: &mut Writer<W>,
    _options: &FromTarOptions,
    _observer: &dyn Observer,
) -> Result<(), Error> {
    Err(Error::TarIo(std::io::ErrorKind::Unsupported.into()))
}

/// Writes the selected entries as a tar file in the pax format.
pub(crate) fn to_tar(
    _input: Input,
    _read: &ReadOptions,
    _selection: Selection,
    _tar: impl Write,
    _options: &ToTarOptions,
    _observer: &dyn Observer,
) -> Result<Outcome, Error> {
    Err(Error::TarIo(std::io::ErrorKind::Unsupported.into()))
}
