//! Converts any bytes as a tar file, and checks what must always hold. The fuzz target uses it too.

use std::cell::RefCell;
use std::io::{self, Read};

use crate::{Entry, Event, Input, ReadOptions, Scan, Select, WriteOptions, Writer};

use super::import::from_tar;
use crate::convert::import::Import;
use crate::tree::{JobError, Observer, Problem, Severity};

#[derive(Debug, PartialEq)]
pub struct Converted {
    /// Whatever the writer was given, even after an error.
    pub archive: Vec<u8>,
    /// Whether the command would publish the archive.
    pub is_kept: bool,
    pub warnings: Vec<String>,
    /// Each of these gives status 1.
    pub errors: Vec<String>,
}

#[derive(Default)]
struct Heard(RefCell<[Vec<String>; 2]>);

impl Observer for Heard {
    fn problem(&self, Problem { path, cause }: Problem) {
        let list = usize::from(cause.severity() != Severity::Warning);
        self.0.borrow_mut()[list].push(format!("{}: {cause}", path.escape_ascii()));
    }
}

pub fn convert(tar: impl Read) -> Converted {
    let options = WriteOptions::new()
        .method("store".parse().unwrap())
        .block_size(1 << 16);
    let (mut writer, heard) = (Writer::new(Vec::new(), &options).unwrap(), Heard::default());
    let ended = from_tar(tar, &mut writer, &Import::default(), &heard);
    let ([warnings, mut errors], is_kept) = (heard.0.into_inner(), ended.is_ok());
    match ended.unwrap_or_else(Some) {
        Some(JobError::BadInput { reason, .. }) => errors.push(reason),
        Some(error) => panic!("no fault of the tar file: {error:?}"),
        None => {}
    }
    Converted {
        archive: writer.finish().unwrap().0,
        is_kept,
        warnings,
        errors,
    }
}

impl Converted {
    /// All there is to know of each entry.
    fn facts(&self) -> Vec<String> {
        let input = Input::bytes(self.archive.clone());
        let mut scan = Scan::new(input, &ReadOptions::default(), |_| Select::Content).unwrap();
        let (mut facts, mut crc) = (Vec::new(), crc32fast::Hasher::new());
        while let Some(event) = scan.next_event().unwrap() {
            match event {
                Event::Begin(entry) => facts.push(describe(&entry)),
                Event::Data(bytes) => crc.update(bytes),
                Event::End(_) => {
                    *facts.last_mut().unwrap() += &std::mem::take(&mut crc).finalize().to_string();
                }
                Event::Lost(error) => panic!("{error}"),
                _ => {}
            }
        }
        facts
    }
}

fn describe(it: &Entry) -> String {
    let xattrs: Vec<_> = it.xattrs().collect();
    let metadata = (it.mode(), it.owner(), it.mtime(), it.device(), xattrs);
    let content = (it.holes(), it.link_target(), it.link_source());
    format!("{it:?} {metadata:?} {content:?} ")
}

/// Gives a few bytes a read, as a pipe may.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.0.len() % 97 + 1);
        self.0.read(&mut buffer[..len])
    }
}

/// Panics unless the archive is valid, the size of the reads makes no difference, and the first
/// `cut` bytes give the first entries unchanged and do not pass for a sound tar file.
pub fn check(tar: &[u8], cut: usize) {
    let whole = convert(tar);
    assert_eq!(whole, convert(Trickle(tar)));
    let report = crate::verify(Input::bytes(whole.archive.clone()), &ReadOptions::default());
    assert!(report.unwrap().is_intact());

    let part = convert(&tar[..cut]);
    let (all, first) = (whole.facts(), part.facts());
    // Only what follows a hard link says whether it has data, so it may be the odd one out.
    let sure = first.len() - usize::from(first.last().is_some_and(|it| it.contains("HardLink")));
    assert!(all.starts_with(&first[..sure]), "{first:#?} {all:#?}");
    if part.errors.is_empty() && part.warnings.is_empty() {
        assert!(tar[..cut].ends_with(&[0; 1024]));
    }
}
