//! Named extensions. Of those that it does not know, a reader skips the ignorable ones and refuses
//! the rest.

use super::{MAX_LABEL, fields::FieldReader};
#[cfg(feature = "write")]
use crate::codec::varint;
use crate::{Error, Result};

/// On an entries block: its [`Lineage`](super::lineage::Lineage).
pub(crate) const LINEAGE: &[u8] = b"lineage";
/// On block 0: the archive has [sector parity](super::sectors).
pub(crate) const SECTOR_PARITY: &[u8] = b"sector-parity";
/// On block 0, and required: blocks may be recoded. It has an older reader refuse before it starts.
pub(crate) const RECODING: &[u8] = b"recoding";
/// On every entries block of an increment, and required: its
/// [`Descriptor`](super::generation::Descriptor).
pub(crate) const GENERATION: &[u8] = b"generation";
/// Required. On every entries block of an encrypted archive, its
/// [`Envelope`](super::envelope::Envelope); on every data block, a [`Tag`](super::envelope::Tag).
pub(crate) const ENCRYPTION: &[u8] = b"encryption";

/// The name and value of an extension that is ignorable, or required and among the `known`.
pub(super) fn read<'a>(
    cursor: &mut FieldReader<'a>,
    known: &[&[u8]],
) -> Result<(&'a [u8], &'a [u8])> {
    let required = cursor.at_most(1, "an extension is neither required nor ignorable")? == 1;
    let name = cursor.string(MAX_LABEL)?;
    let value = cursor.string(usize::MAX)?;
    if name.is_empty() {
        return Err(Error::invalid("an extension has no name"));
    }
    if required && !known.contains(&name) {
        let name = name.escape_ascii();
        return Err(Error::unsupported(format!("the extension \"{name}\"")));
    }
    Ok((name, value))
}

#[cfg(feature = "write")]
pub(crate) fn put(out: &mut Vec<u8>, required: bool, name: &[u8], value: &[u8]) {
    out.push(required.into());
    varint::put_counted(out, name);
    varint::put_counted(out, value);
}
