//! What the walk learns of one file, on any thread.
//!
//! Whether a file has a twin must be known before its entry is written, so the small ones, which
//! nearly all share their size with another, are read here. The first of them are kept.

use std::fs::File;
use std::io;

use super::source::{ContentReader, WholeFile};
use super::twins::{self, MAX_SMALL};
use crate::sys::{self, Dir, FileSystem, FileType, Links, Moment, Stat};
use crate::tree::batches::Batch;

pub(super) struct Survey {
    pub node: usize,
    pub name: Box<[u8]>,
    pub links: Links,
    /// `None` if all that is known is that its directory lists it as a regular file.
    pub stat: Option<Box<Stat>>,
    /// False on a file system where an early look may be dear, or have effects.
    pub may_read: bool,
    pub may_keep: bool,
    pub findings: Option<io::Result<Findings>>,
}

pub(super) struct Findings {
    pub stat: Stat,
    /// Its size without holes.
    pub data_size: u64,
    pub fingerprint: Option<u64>,
    pub whole: Option<WholeFile>,
    /// Only for a generation.
    pub ctime: Option<(i64, u32)>,
}

/// For a generation no file is opened yet: most are unchanged, and twins are found by their chunks.
pub(super) fn stat_all(batch: &mut Batch<Survey>, reproducible: bool) {
    for (dir, survey) in &mut batch.files {
        let findings = |Moment { stat, ctime }| Findings {
            stat,
            data_size: if reproducible {
                stat.size
            } else {
                stat.size.min(stat.allocated)
            },
            fingerprint: None,
            whole: None,
            ctime: Some(ctime),
        };
        survey.findings = Some(Moment::at(dir, &survey.name, survey.links).map(findings));
    }
}

/// In a `reproducible` archive, nothing may depend on where the disk has its holes.
pub(super) fn survey_all(batch: &mut Batch<Survey>, reproducible: bool) {
    let mut surveyor = Surveyor {
        reader: ContentReader::new(reproducible),
        reproducible,
        data: &mut batch.data,
    };
    for (dir, survey) in &mut batch.files {
        survey.findings = Some(surveyor.survey(dir, survey));
    }
}

struct Surveyor<'a> {
    reader: ContentReader,
    reproducible: bool,
    data: &'a mut Vec<u8>,
}

impl Surveyor<'_> {
    fn survey(&mut self, dir: &Dir, survey: &Survey) -> io::Result<Findings> {
        let with_state = |file: io::Result<File>| {
            let file = file.ok()?;
            let state = Moment::of(&file).ok()?;
            Some((file, state))
        };
        let mut open = None;
        let stat = match &survey.stat {
            Some(stat) => **stat,
            None => {
                open = with_state(dir.open_listed_file(&survey.name));
                match &open {
                    Some((_, state)) => state.stat,
                    None => dir.stat(&survey.name, Links::Keep)?,
                }
            }
        };
        let mut findings = Findings {
            stat,
            data_size: stat.size,
            fingerprint: None,
            whole: None,
            ctime: None,
        };
        let is_sparse = !self.reproducible && stat.allocated < stat.size;
        let is_small = survey.may_read && stat.size <= MAX_SMALL;
        if stat.file_type != FileType::File || !(is_sparse || is_small) {
            return Ok(findings);
        }
        // A file that cannot be read is reported when its turn comes.
        let open = open.or_else(|| with_state(dir.open_file(&survey.name, survey.links)));
        let Some((file, state)) = open.filter(|it| it.1.stat.file_type == FileType::File) else {
            return Ok(findings);
        };
        if is_sparse {
            findings.data_size = data_size(&file, stat.size);
        }
        let opened = self.reader.open(&file, state);
        if is_small && state.stat.size == stat.size && opened.origin == FileSystem::Storage {
            if survey.may_keep && stat.links == 1 {
                findings.whole = self.reader.read_whole(&opened, self.data);
            }
            findings.fingerprint = match &findings.whole {
                _ if stat.size < twins::MIN_SIZE => None,
                Some(whole) => Some(twins::fingerprint_of(&self.data[whole.content()])),
                None => twins::fingerprint(&file, stat.size, self.reader.buffer()).ok(),
            };
        }
        Ok(findings)
    }
}

/// The room that a file takes is no measure of this: it changes as the system writes it back.
fn data_size(file: &File, size: u64) -> u64 {
    let (mut total, mut offset) = (0, 0);
    while offset < size {
        let data = sys::next_data(file, offset, size);
        total += data.end - data.start;
        offset = data.end;
    }
    total
}
