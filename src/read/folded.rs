//! The entries of a large archive, held as their blocks have them, in a fifth of the memory.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use crate::Kind;
use crate::format::batch::{Batch, Fate, Record, Row, Spread, flag};
use crate::pipeline::lock;

type Spreads = Option<BTreeMap<usize, Arc<Spread>>>;

/// A batch of an index. A pass in order borrows it for a moment. A look-up unfolds it for good, so
/// that no order of look-ups parses it again and again.
pub(super) struct HeldBatch {
    /// The numbers of its entries.
    pub(super) numbers: Range<u64>,
    unfolded: OnceLock<Arc<Batch>>,
    /// `None` once it is unfolded.
    folded: Mutex<Option<Folded>>,
}

struct Folded {
    raw: Box<[u8]>,
    /// The rows that `raw` alone may not give as the index has them, and those that copies may name.
    rows: Vec<(usize, Row)>,
    spreads: Spreads,
    data_start: Option<u64>,
    lent: Weak<Batch>,
}

impl Folded {
    /// `None` if that would not halve it.
    fn new(batch: &Batch, raw: Box<[u8]>) -> Option<Self> {
        let is_plain = |at: usize, row: &Row| {
            let records = batch.records(at);
            row.fate == Fate::Whole
                && row.flags & flag::SHARED == 0
                && (row.kind != Kind::File
                    || matches!(
                        records,
                        [Record::Whole(_)] | [Record::From(_), Record::Whole(_)]
                    ))
        };
        let rows = batch.rows.iter().cloned().enumerate();
        let mut rows = Vec::from_iter(rows.filter(|(at, row)| !is_plain(*at, row)));
        rows.shrink_to_fit();
        (raw.len() + size_of_val(&rows[..]) <= batch.weight() / 2).then(|| Self {
            raw,
            rows,
            spreads: batch.spreads.clone(),
            data_start: batch.data_start,
            lent: Weak::new(),
        })
    }

    fn lend(&mut self) -> Arc<Batch> {
        self.lent.upgrade().unwrap_or_else(|| {
            let mut batch =
                Batch::read(&self.raw, self.data_start).expect("these bytes were parsed before");
            for (at, row) in &self.rows {
                batch.rows[*at] = row.clone();
            }
            batch.spreads.clone_from(&self.spreads);
            let batch = Arc::new(batch);
            self.lent = Arc::downgrade(&batch);
            batch
        })
    }
}

impl HeldBatch {
    /// It is folded if it comes with the `raw` bytes that it was read from.
    pub(super) fn new(batch: Batch, raw: Option<Box<[u8]>>) -> Self {
        let folded = raw.and_then(|raw| Folded::new(&batch, raw));
        Self {
            numbers: batch.first..batch.end(),
            unfolded: match folded {
                Some(_) => OnceLock::new(),
                None => Arc::new(batch).into(),
            },
            folded: Mutex::new(folded),
        }
    }

    /// The batch, for as long as it or one of its entries is held.
    pub(super) fn lend(&self) -> Arc<Batch> {
        let lent = lock(&self.folded).as_mut().map(Folded::lend);
        lent.unwrap_or_else(|| Arc::clone(self.unfold()))
    }

    pub(super) fn unfold(&self) -> &Arc<Batch> {
        self.unfolded.get_or_init(|| {
            let folded = lock(&self.folded).take();
            folded.expect("it is folded until it is unfolded").lend()
        })
    }

    /// A row and its spread. One that copies may name takes no unfolding.
    pub(super) fn source(&self, at: usize) -> (Row, Option<Arc<Spread>>) {
        let spread_in = |all: &Spreads| all.as_ref()?.get(&at).cloned();
        if let Some(folded) = &*lock(&self.folded)
            && let Ok(place) = folded.rows.binary_search_by_key(&at, |it| it.0)
        {
            return (folded.rows[place].1.clone(), spread_in(&folded.spreads));
        }
        let batch = self.unfold();
        (batch.rows[at].clone(), spread_in(&batch.spreads))
    }
}
