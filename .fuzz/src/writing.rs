//! Writes a small archive from a script, and notes what it should read as.

use std::io::Write;

use bsar::{Added, Error, Header, Kind, Result, Timestamp, WriteOptions, Writer, fuzzing};

use crate::reading::{Content, Item, Items};
use crate::rng::Rng;
use crate::script::{Script, string};

/// What a script can add. The first five are of the kind that they name.
mod op {
    pub const DIR: u8 = 0;
    pub const SYMLINK: u8 = 1;
    pub const FIFO: u8 = 2;
    pub const CHAR_DEVICE: u8 = 3;
    pub const BLOCK_DEVICE: u8 = 4;
    pub const FILE: u8 = 5;
    pub const COPY: u8 = 6;
    pub const HARD_LINK: u8 = 7;
}

mod flag {
    pub const SHARED: u8 = 1;
    pub const LINKED: u8 = 2;
    pub const SIZED: u8 = 4;
    pub const METADATA: u8 = 8;
    pub const XATTR: u8 = 16;
    pub const ABANDON: u8 = 32;
}

pub const HAMMING: [u32; 8] = [32_752, 0, 1, 4, 11, 57, 1000, u32::MAX];

/// The archive for six bytes of options, a chain, and any number of entries.
pub fn write(mut script: Script) -> (Vec<u8>, Items) {
    let mut options = WriteOptions::new()
        .level(script.pick(&[5, 1, 2, 3, 4, 6, 9]))
        .block_size(script.pick(&[1 << 16, 400, 64, 7]))
        .solid(script.pick(&[true, false]))
        .hamming(script.pick(&HAMMING))
        .protect(script.pick(&[0.0, 100.0, 30.0, 5.0]));
    if let hint @ 1.. = script.byte() {
        options = options.size_hint(u64::from(hint) << 4);
    }
    if let [_, stages @ ..] = script.string() {
        options = options.method(fuzzing::chain(stages));
    }
    let mut packer = Packer {
        writer: Writer::new(Vec::new(), &options).unwrap(),
        items: Items::new(),
        added: Vec::new(),
        next: 0,
    };
    while !script.0.is_empty() {
        match packer.add(&mut script) {
            Ok(()) | Err(Error::Source(_)) => packer.next += 1,
            Err(Error::Refused { .. }) => {}
            Err(error) => panic!("the writer failed: {error}"),
        }
    }
    let (bytes, summary) = packer.writer.finish().unwrap();
    assert_eq!(summary.archive_size, bytes.len() as u64);
    assert_eq!(summary.entries, packer.items.len() as u64);
    (bytes, packer.items)
}

struct Packer {
    writer: Writer<Vec<u8>>,
    items: Items,
    /// The entries that others can name, with their numbers.
    added: Vec<(u64, Added)>,
    next: u64,
}

impl Packer {
    fn add(&mut self, script: &mut Script) -> Result<()> {
        let (op, flags) = (script.byte() % 8, script.byte());
        let mut header = header(op, flags, script);
        let (mut content, mut source, mut target) = (Content::default(), None, None);
        let earlier = self
            .added
            .iter()
            .rev()
            .nth(usize::from(flags >> 6))
            .cloned();
        let added = match (op, earlier) {
            (op::COPY, Some((number, added))) => {
                content = self.items[&number].content.clone();
                self.writer.add_copy(&header, &added)?
            }
            (op::HARD_LINK, Some((number, added))) => {
                header.kind = Kind::HardLink;
                (source, target) = (Some(number), Some(self.items[&number].name.clone()));
                self.writer.add_hard_link(&header, &added)?
            }
            (op::FILE.., _) => {
                let pieces = (0..script.byte() % 4).map(|_| {
                    let hole = script.pick(&[0, 0, 1, 5000, 1 << 33, 1 << 60]);
                    (hole, script.string().repeat(script.pick(&[1, 1, 2, 9])))
                });
                let pieces: Vec<(u64, Vec<u8>)> = pieces.collect();
                for (hole, data) in &pieces {
                    content.hole(*hole);
                    content.data(data);
                }
                header.size = (flags & flag::SIZED != 0).then_some(content.size);
                let mut file = self.writer.begin_file(&header)?;
                for (hole, data) in &pieces {
                    file.hole(*hole)?;
                    match data.len() % 2 {
                        0 => file.write_all(data)?,
                        _ => drop(file.read_from(&data[..])?),
                    }
                }
                if flags & flag::ABANDON != 0 {
                    return Ok(());
                }
                file.finish()?
            }
            _ => self.writer.add(&header)?,
        };
        if source.is_none() {
            self.added.push((self.next, added));
        }
        header.xattrs.sort();
        let item = Item {
            name: header.name,
            kind: header.kind,
            attributes: (header.mode & 0o7777, header.owner, header.mtime),
            target: target.or((op == op::SYMLINK).then_some(header.link_target)),
            source,
            device: matches!(op, op::CHAR_DEVICE | op::BLOCK_DEVICE).then_some(header.device),
            xattrs: header.xattrs,
            content,
        };
        self.items.insert(self.next, item);
        Ok(())
    }
}

fn header(op: u8, flags: u8, script: &mut Script) -> Header {
    let kind = match op {
        op::DIR => Kind::Dir,
        op::SYMLINK => Kind::Symlink,
        op::FIFO => Kind::Fifo,
        op::CHAR_DEVICE => Kind::CharDevice,
        op::BLOCK_DEVICE => Kind::BlockDevice,
        _ => Kind::File,
    };
    let mut header = Header::new(script.string(), kind);
    (header.shared, header.linked) = (flags & flag::SHARED != 0, flags & flag::LINKED != 0);
    if op == op::SYMLINK {
        header.link_target = script.string().to_vec();
    }
    if flags & flag::METADATA != 0 {
        header.mode = script.word() as u32;
        header.mtime = Timestamp::new(script.number(8) as i64, script.number(4) as u32);
        (header.owner.uid, header.owner.gid) = (script.number(4) as u32, script.byte().into());
        header.device = (header.owner.gid, header.owner.uid);
        header.owner.user = script.string().to_vec();
    }
    if flags & flag::XATTR != 0 {
        let xattr = |_| (script.string().to_vec(), script.string().to_vec());
        header.xattrs = (0..2).map(xattr).collect();
    }
    header
}

/// A script with these options and an entry of every sort. `rng` makes the metadata and data.
pub fn sample(options: [u8; 6], chain: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut script = [&options[..], &string(chain)].concat();
    let metadata = [rng.bytes(19), string(b"user")].concat();
    let xattrs = [&b"user.b"[..], b"1", b"user.a", b""].map(string).concat();
    let mut pieces = |holes: &[u8], len, times| {
        let piece = |&hole: &u8| [vec![hole], string(&rng.prose(len)), vec![times]].concat();
        [
            vec![holes.len() as u8],
            holes.iter().flat_map(piece).collect(),
        ]
        .concat()
    };
    let first = flag::SHARED | flag::LINKED | flag::SIZED;
    let entries: [(u8, u8, &[u8], Vec<u8>); 11] = [
        (op::DIR, flag::METADATA, b"d", metadata.clone()),
        (op::FILE, first, b"d/first", pieces(&[0], 90, 3)),
        (op::COPY, flag::XATTR, b"d/copy", xattrs),
        (op::HARD_LINK, 1 << 6, b"d/link", Vec::new()),
        (op::FILE, flag::ABANDON, b"gone", pieces(&[0, 2], 9, 0)),
        (op::FILE, flag::SHARED, b"sparse", pieces(&[3, 4], 20, 0)),
        (op::COPY, 0, b"sparse2", Vec::new()),
        (op::SYMLINK, 0, b"symlink", string(b"../d")),
        (op::FIFO, flag::LINKED, b"fifo", Vec::new()),
        (op::CHAR_DEVICE, flag::METADATA, b"device", metadata),
        (op::FILE, flag::SIZED, b"last", pieces(&[0], 30, 0)),
    ];
    for (op, flags, name, rest) in entries {
        script.extend([vec![op, flags], string(name), rest].concat());
    }
    script
}
