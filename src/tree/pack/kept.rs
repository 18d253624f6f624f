//! The small files that the walk has read, kept for their turn so that they are opened only once.

use std::collections::VecDeque;

use super::source::WholeFile;

/// The most memory for them.
const MAX_BYTES: u64 = 64 << 20;
/// They lie in a few buffers of this size, which go back to the system one by one as blocks fill.
const SHARE_BYTES: usize = 8 << 20;

struct Share {
    files: VecDeque<(usize, WholeFile)>,
    data: Vec<u8>,
    bytes: usize,
}

#[derive(Default)]
pub(super) struct Kept {
    shares: VecDeque<Share>,
    bytes: usize,
}

impl Kept {
    /// Whether to keep a file that has `position` bytes before it, of which `lead` may be read ahead.
    pub(super) fn has_room(&self, position: u64, lead: u64) -> bool {
        // Empty files take memory too.
        position < lead && (self.bytes as u64) < MAX_BYTES.min(2 * lead)
    }

    /// Keeps a file whose content is in `data`. Nodes come in order.
    pub(super) fn push(&mut self, node: usize, file: WholeFile, data: &[u8]) -> Option<()> {
        let bytes = size_of_val(&node) + file.weight();
        if (self.shares.back()).is_none_or(|it| it.bytes + bytes > SHARE_BYTES) {
            let (mut files, mut data) = (VecDeque::new(), Vec::new());
            let most = SHARE_BYTES / size_of::<(usize, WholeFile)>();
            files.try_reserve_exact(most).ok()?;
            data.try_reserve_exact(SHARE_BYTES).ok()?;
            let bytes = 0;
            self.shares.push_back(Share { files, data, bytes });
        }
        let share = self.shares.back_mut()?;
        (share.files).push_back((node, file.moved(data, &mut share.data)?));
        share.bytes += bytes;
        self.bytes += bytes;
        Some(())
    }

    /// The file of `node` and its content, if it is the next that is kept.
    pub(super) fn take(&mut self, node: usize) -> Option<(WholeFile, &[u8])> {
        if self.shares.front()?.files.is_empty() {
            self.shares.pop_front();
        }
        let share = self.shares.front_mut()?;
        (share.files.front()?.0 == node).then_some(())?;
        let (_, file) = share.files.pop_front()?;
        let content = &share.data[file.content()];
        Some((file, content))
    }
}
