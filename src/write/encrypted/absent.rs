//! What stands in for encryption without the feature `encrypt`. Neither type has any value.

use std::io::{self, Write};

use super::WriteOptions;
use super::identity::Link;
use super::output::Stored;
use crate::Result;
use crate::format::generation::Descriptor;
use crate::read::generations::Chain;

pub(crate) enum Sealer {}

impl Sealer {
    pub(super) fn new(_: &WriteOptions) -> Result<Option<Self>> {
        Ok(None)
    }

    pub(super) fn following(_: &Chain, _: &WriteOptions) -> Result<Option<Self>> {
        Ok(None)
    }

    pub(super) fn new_recipients(&self) -> Option<&str> {
        match *self {}
    }

    #[cfg(feature = "fs")]
    pub(super) fn start_over(&mut self) {}

    pub(super) fn next(
        &mut self,
        _: Option<(Descriptor, Link)>,
        _: &WriteOptions,
    ) -> Result<Encryptor> {
        match *self {}
    }
}

pub(super) enum Encryptor {}

impl Encryptor {
    pub(super) fn write(&mut self, _: &[u8], _: &mut dyn Write) -> io::Result<()> {
        match *self {}
    }

    pub(super) fn finish(self, _: &mut dyn Write) -> io::Result<Stored> {
        match self {}
    }
}
