//! Every way to read an archive, each giving the same plain form.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use bsar::{Archive, Entry, Error, Event, Input, Kind, Member, Owner, ReadOptions, Result};
use bsar::{Keys, Scan, Select, Timestamp};

pub type Bytes = Arc<[u8]>;

thread_local! {
    /// What every reader is given.
    pub static KEYS: RefCell<Keys> = RefCell::default();
}

pub fn options() -> ReadOptions {
    (ReadOptions::new().memory(64 << 20)).keys(KEYS.with_borrow(Keys::clone))
}

pub fn seekable(bytes: &Bytes) -> Input {
    Input::bytes(bytes.clone())
}

pub fn piped(bytes: &Bytes) -> Input {
    Input::stream(io::Cursor::new(bytes.clone()))
}

/// A file's content without its holes, which may be of any size.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Content {
    pub size: u64,
    runs: Vec<(u64, Vec<u8>)>,
}

impl Content {
    pub fn data(&mut self, bytes: &[u8]) {
        match self.runs.last_mut() {
            Some((start, run)) if *start + run.len() as u64 == self.size => run.extend(bytes),
            _ if bytes.is_empty() => {}
            _ => self.runs.push((self.size, bytes.to_vec())),
        }
        self.size += bytes.len() as u64;
    }

    pub fn hole(&mut self, len: u64) {
        self.size += len;
    }
}

/// Everything that an archive says of one entry.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub name: Vec<u8>,
    pub kind: Kind,
    pub attributes: (u32, Owner, Timestamp),
    pub target: Option<Vec<u8>>,
    pub source: Option<u64>,
    pub device: Option<(u32, u32)>,
    pub xattrs: Vec<(Vec<u8>, Vec<u8>)>,
    pub content: Content,
}

impl Item {
    fn of(entry: &Entry) -> Self {
        let name = entry.name();
        let plain = |part: &[u8]| !matches!(part, b"" | b"." | b"..") && !part.contains(&0);
        assert!(name == b"." || name.split(|&byte| byte == b'/').all(plain));
        let owned = |(name, value): (&[u8], &[u8])| (name.to_vec(), value.to_vec());
        Self {
            name: name.to_vec(),
            kind: entry.kind(),
            attributes: (entry.mode(), entry.owner().clone(), entry.mtime()),
            target: entry.link_target().map(<[u8]>::to_vec),
            source: entry.link_source(),
            device: entry.device(),
            xattrs: entry.xattrs().map(owned).collect(),
            content: Content::default(),
        }
    }
}

/// Entries by their numbers.
pub type Items = BTreeMap<u64, Item>;

/// What one way of reading came to.
#[derive(Debug, Default)]
pub struct Outcome {
    /// The entries that were delivered as whole.
    pub items: Items,
    /// Whether it said that something is lost.
    pub losses: bool,
    pub error: Option<Error>,
}

impl Outcome {
    fn of(read: impl FnOnce(&mut Self) -> Result<()>) -> Self {
        let mut outcome = Self::default();
        outcome.error = read(&mut outcome).err();
        outcome
    }

    /// It delivered nothing but `truth`, and all of it unless it said otherwise.
    pub fn assert_honest(&self, truth: &Items, way: &str) {
        for (number, item) in &self.items {
            assert_eq!(Some(item), truth.get(number), "{way} gave a wrong entry");
        }
        let silent = self.error.is_none() && !self.losses;
        assert!(
            !silent || self.items.len() == truth.len(),
            "{way} hid a loss"
        );
    }

    pub fn assert_whole(&self, truth: &Items, way: &str) {
        assert!(self.error.is_none(), "{way} failed: {:?}", self.error);
        assert!(!self.losses, "{way} lost something");
        self.assert_honest(truth, way);
    }
}

/// Lists the archive, and reads each file at offsets.
pub fn members(bytes: &Bytes) -> Outcome {
    Outcome::of(|outcome| {
        let archive = Archive::new(Input::positioned(bytes.to_vec()), &options())?;
        archive.blocks().for_each(drop);
        for entry in archive.entries() {
            let mut item = Item::of(&entry);
            assert!(archive.find(entry.name()).unwrap().number() >= entry.number());
            match archive.member(&entry) {
                Ok(member) if entry.kind() == Kind::File => item.content = read(&entry, member)?,
                Err(error) if entry.kind() == Kind::File => return Err(error),
                _ => {}
            }
            outcome.items.insert(entry.number(), item);
        }
        Ok(())
    })
}

fn read(entry: &Entry, mut member: Member) -> io::Result<Content> {
    let (mut content, end) = (Content::default(), entry.size()..entry.size());
    for hole in entry.holes().unwrap().iter().chain([&end]) {
        let (mut run, len) = (Vec::new(), hole.start - content.size);
        member.seek(SeekFrom::Start(content.size))?;
        member.read_ahead(len * (len % 2));
        assert_eq!((&mut member).take(len).read_to_end(&mut run)? as u64, len);
        content.data(&run);
        content.hole(hole.end - hole.start);
        let mut next = [1];
        let count = member.read(&mut next)?;
        assert_eq!(
            (count, next),
            if hole.is_empty() { (0, [1]) } else { (1, [0]) }
        );
    }
    Ok(content)
}

fn play(scan: Result<Scan>) -> Outcome {
    Outcome::of(|outcome| {
        let (mut scan, mut open) = (scan?, None);
        while let Some(event) = scan.next_event()? {
            match (event, open.take()) {
                (Event::Begin(entry), None) => open = Some((entry.number(), Item::of(&entry))),
                (Event::Data(bytes), Some(file)) => open.insert(file).1.content.data(bytes),
                (Event::Hole(len), Some(file)) => open.insert(file).1.content.hole(len),
                (Event::End(size), Some((number, item))) => {
                    assert_eq!(size, item.content.size);
                    assert!(outcome.items.insert(number, item).is_none());
                }
                (Event::Abandoned, Some(_)) => {}
                (Event::Lost(_), Some(_)) | (Event::NamesLost(_), None) => outcome.losses = true,
                (event, open) => panic!("{event:?} is out of turn, in {open:?}"),
            }
        }
        assert!(open.is_none(), "the scan ended inside an entry");
        Ok(())
    })
}

pub fn scan(input: Input) -> Outcome {
    play(Scan::new(input, &options(), |_| Select::Content))
}

pub fn salvage(bytes: &Bytes) -> Outcome {
    play(Scan::salvage(seekable(bytes), &options(), |_| {
        Select::Content
    }))
}

/// Scans the entries whose numbers are bits of `chosen`. Those that arrive have the content that
/// `truth` gives them, if it is known. A hard link may arrive as its source.
pub fn scan_some(input: Input, chosen: u8, truth: Option<&Items>) {
    let is_chosen = |number: u64| chosen >> (number % 8) & 1 == 1;
    let select = |entry: &Entry| match is_chosen(entry.number()) {
        true => Select::Content,
        false => Select::Skip,
    };
    let outcome = play(Scan::new(input, &options(), select));
    let Some(truth) = truth else { return };
    for (number, item) in &outcome.items {
        assert!(is_chosen(*number) && item.name == truth[number].name);
        let source = truth[number].source.filter(|_| item.kind != Kind::HardLink);
        assert_eq!(item.content, truth[&source.unwrap_or(*number)].content);
    }
    if outcome.error.is_none() && !outcome.losses {
        let wanted = truth.keys().filter(|&&number| is_chosen(number));
        assert!(outcome.items.keys().eq(wanted), "a partial scan hid a loss");
    }
}

type Way = fn(&Bytes) -> Outcome;

/// The ways to read all of an archive, with their names.
pub const WAYS: [(&str, Way); 4] = [
    ("members", members),
    ("scan", |bytes| scan(seekable(bytes))),
    ("pipe", |bytes| scan(piped(bytes))),
    ("salvage", salvage),
];
