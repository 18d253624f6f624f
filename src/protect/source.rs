//! Positioned reads, in which an unreadable sector counts as lost bytes.

use std::io::{self, ErrorKind};
use std::ops::Range;

const SECTOR: u64 = 4096;
/// A source that is not a disk and fails this many sectors in a row is taken to be down.
const PATIENCE: u64 = 1024;

/// The bytes of a file that may be protected.
pub(crate) trait Source {
    fn size(&self) -> u64;

    /// Fills `buf` from `offset`. Callers stay within [`Self::size`].
    fn read_exact_at(&self, offset: u64, buf: &mut [u8]) -> io::Result<()>;
}

/// Whether an error may be about these bytes, rather than about the whole source.
fn may_be_a_bad_sector(error: &io::Error) -> bool {
    let general = matches!(
        error.kind(),
        ErrorKind::IsADirectory
            | ErrorKind::NotSeekable
            | ErrorKind::OutOfMemory
            | ErrorKind::PermissionDenied
            | ErrorKind::StaleNetworkFileHandle
            | ErrorKind::NotConnected
            | ErrorKind::TimedOut
    );
    let vague = matches!(error.kind(), ErrorKind::Other | ErrorKind::InvalidData);
    vague || (error.raw_os_error().is_some() && !general)
}

/// Reads the part of `range` that lies in the source, with zeros for unreadable sectors.
pub(super) fn read_lossy(source: &dyn Source, range: Range<u64>) -> io::Result<Vec<u8>> {
    let (start, end) = (range.start, range.end.min(source.size()));
    let mut bytes = vec![0; end.saturating_sub(start) as usize];
    if bytes.is_empty() || source.read_exact_at(start, &mut bytes).is_ok() {
        return Ok(bytes);
    }
    let (mut at, mut failures) = (start, 0);
    while at < end {
        let next = end.min((at / SECTOR + 1).saturating_mul(SECTOR));
        let sector = &mut bytes[(at - start) as usize..(next - start) as usize];
        match source.read_exact_at(at, sector) {
            Ok(()) => failures = 0,
            Err(error) => {
                failures += 1;
                let down = error.raw_os_error().is_none() && failures >= PATIENCE;
                if down || !may_be_a_bad_sector(&error) {
                    return Err(error);
                }
                sector.fill(0);
            }
        }
        at = next;
    }
    Ok(bytes)
}
