//! The lines that `list` prints.

use std::io::{self, Write};

use crate::{BlockInfo, Entry, Kind};
use jiff::tz::TimeZone;

use super::json::Object;
use super::{escape, size};

pub enum Format {
    Names,
    /// The columns widen as needed and stay wide, so no entry has to wait for a later one.
    Long {
        zone: TimeZone,
        width: usize,
        /// The entries so far, and their bytes.
        totals: (u64, u64),
    },
    Json,
}

impl Format {
    pub fn long() -> Self {
        Self::Long {
            zone: TimeZone::system(),
            width: 22,
            totals: (0, 0),
        }
    }

    pub fn write(&mut self, out: &mut impl Write, entry: &Entry, size: u64) -> io::Result<()> {
        match self {
            Self::Json => return entry_json(entry, size).write_line(out),
            Self::Names => write_name(out, entry)?,
            Self::Long {
                zone,
                width,
                totals,
            } => {
                *totals = (totals.0 + 1, totals.1.saturating_add(size));
                let owner = entry.owner();
                let owner = format!(
                    "{}/{}",
                    account(&owner.user, owner.uid),
                    account(&owner.group, owner.gid)
                );
                let size = match entry.device() {
                    Some((major, minor)) => format!("{major},{minor}"),
                    None => size.to_string(),
                };
                let used = owner.chars().count() + 1;
                *width = (*width).max(used + size.len());
                let (mode, room) = (mode_letters(entry.kind(), entry.mode()), *width - used);
                write!(out, "{mode} {owner} {size:>room$} ")?;
                write_time(out, entry.mtime().seconds(), zone)?;
                write_name(out, entry)?;
                if let Some(target) = entry.link_target() {
                    let arrow = if entry.kind() == Kind::Symlink {
                        "->"
                    } else {
                        "link to"
                    };
                    write!(out, " {arrow} {}", escape::name(target))?;
                }
            }
        }
        out.write_all(b"\n")
    }

    /// Ends a long listing. The size of the archive is given if all of it is listed.
    pub fn write_totals(&self, out: &mut impl Write, archive_size: Option<u64>) -> io::Result<()> {
        let Self::Long {
            totals: (entries, bytes),
            ..
        } = *self
        else {
            return Ok(());
        };
        write!(
            out,
            "{}, {}",
            size::count(entries, "entry"),
            size::human(bytes)
        )?;
        if let Some(packed) = archive_size {
            write!(
                out,
                ", in an archive of {}{}",
                size::human(packed),
                size::ratio(packed, bytes)
            )?;
        }
        writeln!(out)
    }
}

fn write_name(out: &mut impl Write, entry: &Entry) -> io::Result<()> {
    out.write_all(escape::name(entry.name()).as_bytes())?;
    out.write_all(if entry.kind() == Kind::Dir { b"/" } else { b"" })
}

pub fn write_time(out: &mut impl Write, seconds: i64, zone: &TimeZone) -> io::Result<()> {
    match jiff::Timestamp::from_second(seconds).map(|time| zone.to_datetime(time)) {
        Ok(time) => write!(
            out,
            "{} {:02}:{:02} ",
            time.date(),
            time.hour(),
            time.minute()
        ),
        // Beyond the calendar's years.
        Err(_) => write!(out, "@{seconds:<15} "),
    }
}

fn account(name: &[u8], id: u32) -> String {
    if name.is_empty() {
        id.to_string()
    } else {
        escape::name(name).into_owned()
    }
}

fn mode_letters(kind: Kind, mode: u32) -> String {
    let mut letters = String::with_capacity(10);
    letters.push(match kind {
        Kind::File => '-',
        Kind::Dir => 'd',
        Kind::Symlink => 'l',
        Kind::HardLink => 'h',
        Kind::Fifo => 'p',
        Kind::CharDevice => 'c',
        Kind::BlockDevice => 'b',
    });
    for (shift, special_bit, special) in [(6, 0o4000, 's'), (3, 0o2000, 's'), (0, 0o1000, 't')] {
        let has = |bit: u32| mode >> shift & bit != 0;
        letters.push(if has(4) { 'r' } else { '-' });
        letters.push(if has(2) { 'w' } else { '-' });
        letters.push(match (mode & special_bit != 0, has(1)) {
            (true, true) => special,
            (true, false) => special.to_ascii_uppercase(),
            (false, true) => 'x',
            (false, false) => '-',
        });
    }
    letters
}

pub fn entry_json(entry: &Entry, size: u64) -> Object {
    let owner = entry.owner();
    let mut object = Object::default()
        .with_name("path", entry.name())
        .with("type", entry.kind().name())
        .with("size", size)
        .with("mode", entry.mode())
        .with("mtime", entry.mtime().seconds())
        .with("mtime_ns", entry.mtime().nanos())
        .with("uid", owner.uid)
        .with("gid", owner.gid);
    let names = [
        ("user", &owner.user[..]),
        ("group", &owner.group[..]),
        ("target", entry.link_target().unwrap_or_default()),
    ];
    for (key, name) in names.into_iter().filter(|(_, name)| !name.is_empty()) {
        object = object.with_name(key, name);
    }
    if let Some((major, minor)) = entry.device() {
        object = object.with("major", major).with("minor", minor);
    }
    let xattr = |(name, value): (&[u8], &[u8])| {
        Object::default()
            .with_name("name", name)
            .with("size", value.len())
    };
    match entry.xattrs().map(xattr).collect::<Vec<_>>() {
        xattrs if xattrs.is_empty() => object,
        xattrs => object.with("xattrs", xattrs),
    }
}

pub fn write_block_heading(out: &mut impl Write) -> io::Result<()> {
    let heading = [
        "block", "kind", "offset", "stored", "raw", "indices", "tree", "hamming", "crc", "method",
    ];
    write_block_row(out, heading.map(String::from))
}

pub fn write_block(out: &mut impl Write, block: &BlockInfo) -> io::Result<()> {
    write_block_row(
        out,
        [
            block.number.to_string(),
            block.kind.name().into(),
            block.offset.to_string(),
            size::grouped(block.stored_size),
            size::grouped(block.raw_size),
            block.bwt_indices.len().to_string(),
            block.huffman_tree_size.to_string(),
            block.hamming_block_size.to_string(),
            format!("{:08x}", block.crc),
            match block.recoded.is_empty() {
                true => block.method.to_string(),
                false => format!("{} after {}", block.method, block.recoded.join(", ")),
            },
        ],
    )
}

fn write_block_row(out: &mut impl Write, cells: [String; 10]) -> io::Result<()> {
    let [
        block,
        kind,
        offset,
        stored,
        raw,
        indices,
        tree,
        hamming,
        crc,
        method,
    ] = cells;
    write!(
        out,
        "{block:>5} {kind:<12} {offset:>11} {stored:>11} {raw:>11} "
    )?;
    writeln!(out, "{indices:>7} {tree:>4} {hamming:>7} {crc:<8} {method}")
}

pub fn block_json(block: &BlockInfo) -> Object {
    Object::default()
        .with("number", block.number)
        .with("kind", block.kind.name())
        .with("offset", block.offset)
        .with("stored_size", block.stored_size)
        .with("raw_size", block.raw_size)
        .with("method", block.method.to_string())
        .with("recoded", &block.recoded[..])
        .with("bwt_indices", &block.bwt_indices[..])
        .with("huffman_tree_size", block.huffman_tree_size)
        .with("hamming_block_size", block.hamming_block_size)
        .with("crc", block.crc)
        .with("stored_crc", block.stored_crc)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modes_read_as_in_ls() {
        assert_eq!(mode_letters(Kind::File, 0o4754), "-rwsr-xr--");
        assert_eq!(mode_letters(Kind::Dir, 0o3767), "drwxrwSrwt");
    }

    #[test]
    fn any_time_can_be_shown() {
        for (seconds, shown) in [
            (-1, "1969-12-31 23:59 "),
            (i64::MAX, "@9223372036854775807 "),
        ] {
            let mut out = Vec::new();
            write_time(&mut out, seconds, &TimeZone::UTC).unwrap();
            assert_eq!(out, shown.as_bytes());
        }
    }
}
