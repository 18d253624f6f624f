//! Writes an archive again with other pages around the same blocks.

use std::io::{BufWriter, Write};

use super::inspect::Inspection;
use super::restore::Original;
use super::{Input, ReadOptions, verify};
use crate::protect::{Protector, Share};
use crate::{Report, Result};

/// An archive that has passed its checksums, as far as its report says.
pub(crate) struct Checked(Inspection);

impl Checked {
    pub(crate) fn new(input: Input, options: &ReadOptions) -> Result<Self> {
        verify::by_checksums(input, options).map(Self)
    }

    pub(crate) fn report(&self) -> &Report {
        &self.0.report
    }

    /// Whether it has no commit record, and so no time but its file's.
    pub(crate) fn is_plain(&self) -> bool {
        self.0.originals.iter().all(|it| it.commit.is_none())
    }

    /// Writes it healed, and each generation with pages for this `share`. Returns how many generations
    /// were large enough for any. The report must say that it can be repaired.
    pub(crate) fn write(&self, share: Option<Share>, output: impl Write) -> Result<u64> {
        let (mut output, mut protected) = (BufWriter::with_capacity(256 << 10, output), 0);
        Original::write_each(
            &self.0.originals,
            &self.0.raw,
            &mut output,
            |original, output| {
                let len = match share {
                    None => original.write(output)?,
                    Some(share) => {
                        let mut pages = Protector::new(&mut *output, share);
                        original.write(&mut pages)?;
                        let coverage = pages.finish()?.1;
                        protected += u64::from(coverage.parity_pages > 0);
                        coverage.file_len
                    }
                };
                if let Some(mut commit) = original.commit {
                    commit.len = len;
                    output.write_all(&commit.to_bytes())?;
                }
                Ok(())
            },
        )?;
        output.flush()?;
        Ok(protected)
    }
}
