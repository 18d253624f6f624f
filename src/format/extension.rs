//! Named extensions. This version knows none: it skips ignorable ones and refuses the rest.

use super::{MAX_LABEL, varint::Cursor};
use crate::{Error, Result};

/// Passes over one extension.
pub(super) fn skip(cursor: &mut Cursor<'_>) -> Result<()> {
    let required = cursor.at_most(1, "an extension is neither required nor ignorable")? == 1;
    let name = cursor.string(MAX_LABEL)?;
    cursor.string(usize::MAX)?;
    if name.is_empty() {
        return Err(Error::invalid("an extension has no name"));
    }
    if required {
        let name = name.escape_ascii();
        return Err(Error::unsupported(format!("the extension \"{name}\"")));
    }
    Ok(())
}
