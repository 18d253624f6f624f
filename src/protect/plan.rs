//! How a writer spends its share: page size and parity count.

use super::group::{COMPACT_LEN_LIMIT, DATA_LOGS, DATA_SURPLUS, PageGroup, PageSize, Series};
use crate::ecc::reed_solomon::RUN;

const MILLION: u64 = 1_000_000;
/// From here on 4 KiB pages are fine-grained enough, and their Hamming code is the stronger one.
const WIDE_FROM: usize = 1 << 20;
/// Each separate place of damage costs a page, so fewer parity pages than this are a last resort.
const WANTED_PARITY: usize = 3;

/// The most that protection may add to an archive, in parts per million.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share(u32);

impl Share {
    /// Takes 1 to 100. Under 1%, the trailers alone would use up nearly all of it.
    pub(crate) fn from_percent(percent: f64) -> Option<Self> {
        (1.0..=100.0)
            .contains(&percent)
            .then(|| Self((percent * 1e4).round() as u32))
    }

    /// The same from parts per million.
    pub(crate) fn from_millionths(share: u32) -> Option<Self> {
        Self::from_percent(f64::from(share) / 1e4)
    }

    /// Whether an archive of `len` bytes gets any pages for it.
    pub(crate) fn buys_pages(self, len: u64) -> bool {
        let series = self.series(*DATA_LOGS.end());
        len >= COMPACT_LEN_LIMIT as u64 || self.last_group(series, 0, len as usize).is_some()
    }

    /// Whether it gives a file that ends with this group.
    pub(super) fn ends_in(self, last: PageGroup) -> bool {
        let planned = self.last_group(self.series(*DATA_LOGS.end()), last.number, last.data_len);
        planned == Some(PageGroup { sum: 0, ..last })
    }

    fn of(self, len: usize) -> usize {
        (len as u64 * u64::from(self.0) / MILLION) as usize
    }

    /// The parity pages that are left after paying for the trailers.
    fn parity(self, page: PageSize, data_len: usize) -> usize {
        let pages = data_len.div_ceil(page.payload());
        let left = self.of(data_len).saturating_sub(pages * page.trailer());
        (left / page.len()).min(pages.saturating_sub(DATA_SURPLUS))
    }

    pub(super) fn series(self, data_log: u8) -> Series {
        let mut series = Series {
            page: PageSize::WIDE,
            data_log,
            parity: 0,
        };
        series.parity = self.parity(series.page, series.data_len()) as u16;
        series
    }

    /// The last group of a file, or `None` if the share cannot buy one parity page.
    pub(super) fn last_group(
        self,
        series: Series,
        number: u32,
        data_len: usize,
    ) -> Option<PageGroup> {
        let plan = |series: Series| {
            let parity = self.parity(series.page, data_len);
            Some(PageGroup {
                series,
                number,
                last: true,
                data_len,
                parity,
                sum: 0,
            })
            .filter(PageGroup::is_valid)
        };
        let wide = plan(series);
        let enough = wide.is_some_and(|group| group.parity >= WANTED_PARITY);
        if number > 0 || data_len >= COMPACT_LEN_LIMIT || (data_len >= WIDE_FROM && enough) {
            return wide;
        }
        // Small pages are best against scattered damage, as long as their trailers leave most of
        // the share for parity.
        let compact = || {
            let sizes = PageSize::all().filter(|size| !size.is_wide());
            sizes.filter_map(|size| plan(Series::compact(size)))
        };
        let run = |group: &PageGroup| group.coverage().longest_run as usize;
        compact()
            .find(|group| group.parity >= WANTED_PARITY && run(group) * 4 >= self.of(data_len) * 3)
            .or_else(|| compact().max_by_key(|group| (group.parity.min(WANTED_PARITY), run(group))))
    }
}

impl PageGroup {
    /// The coverage of a file that ends with this group.
    pub(super) fn coverage(&self) -> Coverage {
        let regular = u64::from(self.series.parity);
        let own = self.parity as u64;
        let weakest = if self.number == 0 {
            own
        } else {
            own.min(regular)
        };
        let page_size = self.page().len() as u64;
        Coverage {
            file_len: self.file_end(),
            parity_pages: u64::from(self.number) * regular + own,
            longest_run: weakest * page_size - RUN as u64,
        }
    }
}

/// How well a file is protected. All but the length are 0 for one that is not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coverage {
    pub(crate) file_len: u64,
    pub(crate) parity_pages: u64,
    /// One run of up to this many lost bytes is repaired, wherever it lies.
    pub(super) longest_run: u64,
}
