//! A first pass over the names in a tar file, for exclusions that could be a name or a glob.

use std::fs::File;
use std::io::Read;

use super::reader::TarReader;
use crate::tree::{Excludes, JobError, names};

/// The bytes of `tar`, once `excludes` has learnt from them what its patterns mean.
pub(crate) fn preview_tar(
    tar: File,
    is_secret: bool,
    excludes: &Excludes,
) -> Result<impl Read + use<>, JobError> {
    excludes.preview((tar, is_secret), JobError::TarIo, |tar, learn| {
        let mut reader = TarReader::new(tar, &());
        while let Some(member) = reader.next()? {
            if !names::climbs(&member.header.name) {
                learn(&names::stored(&member.header.name));
            }
        }
        Ok(())
    })
}
