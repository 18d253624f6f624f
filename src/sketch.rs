//! The signatures of the reader and the writer, ahead of their bodies.
#![allow(unused, missing_docs)]
use crate::*;
use std::{fs::File, io::{self, BufRead, Read, Seek, Write}, marker::PhantomData, ops::Range, path::Path};

/// An entry read from an archive. Cheap to clone, Send + Sync, no lifetime. Names are checked by
/// the reader: relative, no empty, `.` or `..` component, no NUL (else `Error::Invalid`). The one
/// exception is a directory named `.`, the root. Names may repeat, and may lie under a symlink.
#[derive(Clone, Debug)]
pub struct Entry(());
impl Entry {
    /// Its number in the archive. Abandoned entries leave gaps.
    pub fn number(&self) -> u64 { todo!() }
    pub fn name(&self) -> &[u8] { todo!() }
    pub fn kind(&self) -> Kind { todo!() }
    /// With holes. 0 unless a file. See `size_is_known`.
    pub fn size(&self) -> u64 { todo!() }
    /// False only in a scan of a stream (or salvage), for a file packed without a declared size.
    pub fn size_is_known(&self) -> bool { todo!() }
    /// The low 12 bits.
    pub fn mode(&self) -> u32 { todo!() }
    pub fn owner(&self) -> &Owner { todo!() }
    pub fn mtime(&self) -> Timestamp { todo!() }
    /// A symlink's target, or the name of a hard link's source.
    pub fn link_target(&self) -> Option<&[u8]> { todo!() }
    /// Major and minor.
    pub fn device(&self) -> Option<(u32, u32)> { todo!() }
    /// Names and values, sorted by name.
    pub fn xattrs(&self) -> impl Iterator<Item = (&[u8], &[u8])> { std::iter::empty() }
    /// The ranges of the file that are holes, if known up front: always from an `Archive` or a
    /// scan of a seekable input; `None` in a scan of a stream.
    pub fn holes(&self) -> Option<&[Range<u64>]> { todo!() }
}

/// A source of bytes at offsets. Implemented for `File`, `Vec<u8>`, `&[u8]`, `Arc<T>`.
pub trait ReadAt: Send + Sync {
    fn size(&self) -> io::Result<u64>;
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize>;
}

/// Where an archive comes from. A stream is copied to an unlinked temporary file by what needs to
/// seek (`Archive::new`, `Scan::salvage`, `repair`); `Scan::new` and `verify` stream it.
pub struct Input(());
impl Input {
    /// Opens a file; a FIFO or the like becomes a stream.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> { todo!() }
    pub fn file(file: File) -> Result<Self> { todo!() }
    pub fn bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self { todo!() }
    pub fn positioned(source: impl ReadAt + 'static) -> Self { todo!() }
    pub fn stream(stream: impl Read + Send + 'static) -> Self { todo!() }
    pub fn is_stream(&self) -> bool { todo!() }
    /// Whether these first bytes of a file (give 64 or more) start a bsar archive of any version.
    pub fn is_archive(start: &[u8]) -> bool { todo!() }
}

/// Threads are the current rayon pool's: call `build_global`, and call bsar from outside the pool.
#[derive(Clone, Default)]
pub struct ReadOptions(());
impl ReadOptions {
    pub fn new() -> Self { todo!() }
    /// Caps work in flight; one block is always allowed.
    pub fn memory(self, bytes: u64) -> Self { todo!() }
    /// `Error::Limit` if the files (of a scan: the selected ones) total more, holes and copies included.
    pub fn max_unpacked(self, bytes: u64) -> Self { todo!() }
    pub fn mmap(self, mmap: bool) -> Self { todo!() }
    /// Called with (archive bytes done, archive size if known) by verify, repair, and salvage's search.
    pub fn progress(self, hook: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self { todo!() }
}

/// Send + Sync; clones share the cache.
#[derive(Clone)]
pub struct Archive(());
impl Archive {
    pub fn open(path: impl AsRef<Path>) -> Result<Self> { todo!() }
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> { todo!() }
    pub fn new(input: Input, options: &ReadOptions) -> Result<Self> { todo!() }
    pub fn entries(&self) -> impl Iterator<Item = Entry> + '_ { std::iter::empty() }
    pub fn entry(&self, number: u64) -> Option<Entry> { todo!() }
    /// The last entry with this name.
    pub fn find(&self, name: impl AsRef<[u8]>) -> Option<Entry> { todo!() }
    /// A file's content; a hard link gives its source's. Other kinds are `Error::Refused`.
    pub fn member(&self, entry: &Entry) -> Result<Member> { todo!() }
    pub fn blocks(&self) -> impl Iterator<Item = Result<BlockInfo>> + '_ { std::iter::empty() }
    /// Calls `select` once for each entry, in order, before it returns.
    pub fn scan<'a>(&self, select: impl FnMut(&Entry) -> Select + 'a) -> Result<Scan<'a>> { todo!() }
    /// What was healed (or ignored: trailing bytes) so far.
    pub fn healed(&self) -> Vec<Damage> { todo!() }
    /// The size of the archive file.
    pub fn size(&self) -> u64 { todo!() }
    pub fn is_protected(&self) -> bool { todo!() }
}

/// Holes read as zeros. `BufRead` hands out slices of the decoded block.
pub struct Member(());
impl Member {
    pub fn size(&self) -> u64 { todo!() }
    /// Says that the next `len` bytes will be read, so their blocks are decoded in parallel.
    pub fn read_ahead(&mut self, len: u64) { todo!() }
}
impl Read for Member { fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> { todo!() } }
impl BufRead for Member { fn fill_buf(&mut self) -> io::Result<&[u8]> { todo!() } fn consume(&mut self, n: usize) { todo!() } }
impl Seek for Member { fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> { todo!() } }

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Select {
    Skip,
    /// `Begin` and `End` only; decodes no data (for listing a pipe).
    Metadata,
    Content,
}

/// Each selected entry is `Begin`, any `Data` and `Hole`, then one of `End`, `Abandoned`, `Lost`.
/// Copies arrive as ordinary data. A hard link whose source was not selected for `Content` arrives
/// as the source itself (kind, content) under the link's name, and later links point to that name.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    Begin(Entry),
    Data(&'a [u8]),
    Hole(u64),
    /// The entry is whole, and has this size.
    End(u64),
    /// The packer gave this entry up: discard it, it is no part of the archive (streams only).
    Abandoned,
    /// Discard it and name it. In salvage: damage (`is_damage`). In a stream: `Refused`, for a hard
    /// link whose source was neither selected nor marked `linked`.
    Lost(Error),
    /// Between entries, in salvage: this many entries (if known) are lost with their names.
    NamesLost(Option<u64>),
}

pub struct Scan<'a>(PhantomData<Box<dyn FnMut() + 'a>>);
impl<'a> Scan<'a> {
    /// Seekable or stream. `select` is called once for each entry, in order, ahead of its events.
    pub fn new(input: Input, options: &ReadOptions, select: impl FnMut(&Entry) -> Select + 'a) -> Result<Self> { todo!() }
    pub fn salvage(input: Input, options: &ReadOptions, select: impl FnMut(&Entry) -> Select + 'a) -> Result<Self> { todo!() }
    /// After an error the scan is over, and the entry in progress must be discarded.
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>> { todo!() }
    /// The sum of all `Data` and `Hole` to come from the start; `None` for a stream.
    pub fn total_size(&self) -> Option<u64> { todo!() }
    pub fn healed(&self) -> Vec<Damage> { todo!() }
}

/// Decodes everything. Damage and cuts are in the report; `Err` is I/O, NotArchive, Unsupported, Invalid, Limit.
pub fn verify(input: Input, options: &ReadOptions) -> Result<Report> { todo!() }
/// Verifies, then writes the original if `report.is_repairable()`; otherwise writes nothing.
pub fn repair(input: Input, output: impl Write, options: &ReadOptions) -> Result<Report> { todo!() }

/// An entry to write.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Header {
    /// `.` is allowed for a directory: the root.
    pub name: Vec<u8>,
    pub kind: Kind,
    /// Only the low 12 bits are kept.
    pub mode: u32,
    pub owner: Owner,
    pub mtime: Timestamp,
    /// Declare it when known. Content of another length abandons the entry with `Error::Source`.
    pub size: Option<u64>,
    /// For a symlink.
    pub link_target: Vec<u8>,
    pub device: (u32, u32),
    pub xattrs: Vec<(Vec<u8>, Vec<u8>)>,
    /// `add_copy` may name this file later.
    pub shared: bool,
    /// Hard links probably follow (nlink > 1). Optional: it lets a stream reader that skips this entry restore them.
    pub linked: bool,
}
impl Header { pub fn new(name: impl Into<Vec<u8>>, kind: Kind) -> Self { todo!() } }

#[derive(Clone, Default)]
pub struct WriteOptions(());
impl WriteOptions {
    pub fn new() -> Self { todo!() }
    pub fn level(self, level: u8) -> Self { todo!() }
    pub fn method(self, method: Method) -> Self { todo!() }
    /// 1 byte to 256 MiB.
    pub fn block_size(self, bytes: u64) -> Self { todo!() }
    pub fn solid(self, solid: bool) -> Self { todo!() }
    pub fn hamming(self, data_bits: u32) -> Self { todo!() }
    /// 0 is off.
    pub fn protect(self, percent: f64) -> Self { todo!() }
    /// The data bytes to come, without holes and copies. Changes the bytes written.
    pub fn size_hint(self, bytes: u64) -> Self { todo!() }
    pub fn memory(self, bytes: u64) -> Self { todo!() }
    pub fn mmap(self, mmap: bool) -> Self { todo!() }
    /// Called with (data bytes coded and written, archive bytes written).
    pub fn progress(self, hook: impl Fn(u64, u64) + Send + Sync + 'static) -> Self { todo!() }
    /// `Error::Refused` for a value out of range. `Writer::new` checks too.
    pub fn check(&self) -> Result<()> { todo!() }
}

/// A finished entry, for links and copies to name.
#[derive(Clone, Debug)]
pub struct Added(());
impl Added { pub fn size(&self) -> u64 { todo!() } }

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary { pub entries: u64, pub blocks: u64, pub unpacked_size: u64, pub archive_size: u64 }

/// After `Error::Source` or `Error::Refused` the writer goes on; any other error is final.
pub struct Writer<W: Write>(W);
impl Writer<File> {
    /// Writes an empty file through mapped windows (open it for reading too), else plainly. Does not sync.
    pub fn to_file(file: File, options: &WriteOptions) -> Result<Self> { todo!() }
}
impl<W: Write> Writer<W> {
    pub fn new(output: W, options: &WriteOptions) -> Result<Self> { todo!() }
    /// An entry without content: directory, symlink, FIFO, device, empty file.
    pub fn add(&mut self, header: &Header) -> Result<Added> { todo!() }
    /// A file, read to its end.
    pub fn add_file(&mut self, header: &Header, content: impl Read) -> Result<Added> { todo!() }
    /// A file with the content of `source`, which was `shared`.
    pub fn add_copy(&mut self, header: &Header, source: &Added) -> Result<Added> { todo!() }
    /// `header.kind` and `link_target` are ignored. Returns `source` again.
    pub fn add_hard_link(&mut self, header: &Header, source: &Added) -> Result<Added> { todo!() }
    /// A file, piece by piece.
    pub fn begin_file(&mut self, header: &Header) -> Result<FileWriter<'_, W>> { todo!() }
    pub fn finish(self) -> Result<(W, Summary)> { todo!() }
}

/// Dropping it unfinished abandons the entry.
pub struct FileWriter<'a, W: Write>(&'a mut Writer<W>);
impl<W: Write> FileWriter<'_, W> {
    /// Reads to the end (use `take` for a range) straight into the block. Returns the bytes read.
    pub fn read_from(&mut self, source: impl Read) -> Result<u64> { todo!() }
    pub fn hole(&mut self, len: u64) -> Result<()> { todo!() }
    pub fn finish(self) -> Result<Added> { todo!() }
    pub fn abandon(self) { todo!() }
}
impl<W: Write> Write for FileWriter<'_, W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> { todo!() }
    fn flush(&mut self) -> io::Result<()> { Ok(()) }
}
