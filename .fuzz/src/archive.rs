//! Hostile archives, read in every way. No way may panic, and all must agree on one that verifies.
//!
//! An input is a draft, which gets its checksums and parity after mutation. Two bytes choose the
//! Hamming block size and the entries for a partial scan. Then come pieces with [`PIECE`] between
//! them, so that bytes can be inserted without mending a length. Each starts with an [`op`].

use bsar::fuzzing::{self, Block, Forgery};
use bsar::{Part, Report};

use crate::reading::{self, Bytes, options, piped, seekable};
use crate::rng::Rng;
use crate::script::{Script, string, word};
use crate::{damage, writing};

pub const PIECE: &[u8] = b"<|>";
pub const COLUMN: &[u8] = b"<,>";
const DATA: u8 = 1;
const ENTRIES: u8 = 2;

/// The kinds of piece. They take effect in this order, but for the first three, which are blocks.
pub mod op {
    /// A stored entries block: its three first fields, then its columns, with `COLUMN` between.
    pub const ENTRIES: u8 = 0;
    /// A stored data block. An empty one is filled to suit the entries.
    pub const DATA: u8 = 1;
    /// Any block: kind, two bytes of raw size, parameters as a string, and payload.
    pub const BLOCK: u8 = 2;
    /// A change to a block or the footer, under a good checksum.
    pub const ALTER: u8 = 3;
    /// Wraps the archive in pages, at the percentage that follows.
    pub const PROTECT: u8 = 4;
    /// A change to pages, under good checksums.
    pub const ALTER_PAGES: u8 = 5;
    /// Damage that nothing mends.
    pub const DAMAGE: u8 = 6;
    /// Bytes to append as they are.
    pub const APPEND: u8 = 7;
}

pub fn check(input: &[u8]) {
    let mut script = Script(input);
    let (hamming, chosen) = (script.pick(&writing::HAMMING), script.byte());
    let (file, protected) = build(script.0, hamming);
    assert_all_agree(&file.into(), protected, chosen);
}

pub fn assert_all_agree(file: &Bytes, protected: bool, chosen: u8) {
    if protected && chosen % 8 != 0 {
        // Rebuilding pages is slow, so most protected files are read in one way only.
        return match chosen % 8 {
            1 => drop(bsar::verify(seekable(file), &options())),
            2 => drop(bsar::verify(piped(file), &options())),
            3 => drop(bsar::repair(seekable(file), Vec::new(), &options())),
            way => drop(reading::WAYS[usize::from(way) - 4].1(file)),
        };
    }

    let report = bsar::verify(seekable(file), &options());
    let from_pipe = bsar::verify(piped(file), &options());
    let intact = report.as_ref().is_ok_and(|it| it.is_intact());
    let pipe_intact = from_pipe.as_ref().is_ok_and(|it| it.is_intact());
    assert_eq!(intact, pipe_intact, "{report:?}, but {from_pipe:?}");
    for damage in report.iter().flat_map(|it| &it.damage) {
        assert!(!damage.to_string().is_empty());
    }

    let ways = reading::WAYS.map(|(way, read)| (way, read(file)));
    let truth = &ways[0].1.items;
    if intact {
        for (way, outcome) in &ways {
            outcome.assert_whole(truth, way);
        }
    }
    for input in [seekable, piped] {
        reading::scan_some(input(file), chosen, intact.then_some(truth));
    }

    let mut output = Vec::new();
    let repaired = bsar::repair(seekable(file), &mut output, &options());
    assert!(!intact || output[..] == file[..], "repair: {repaired:?}");
    if !intact && repaired.is_ok_and(|it| it.is_repairable()) && report.is_ok() {
        let again = bsar::verify(seekable(&output.into()), &options());
        // A repair keeps an unfinished end.
        let is_mended = |it: &Report| it.damage.iter().all(|it| it.part == Part::Unfinished);
        assert!(again.as_ref().is_ok_and(is_mended), "{again:?}");
    }
}

pub fn split<'a>(mut bytes: &'a [u8], between: &[u8]) -> Vec<&'a [u8]> {
    let mut pieces = Vec::new();
    while let Some(at) = bytes.windows(between.len()).position(|it| it == between) {
        pieces.push(&bytes[..at]);
        bytes = &bytes[at + between.len()..];
    }
    pieces.push(bytes);
    pieces
}

/// The file for a draft, and whether it was wrapped in pages.
pub fn build(draft: &[u8], hamming: u32) -> (Vec<u8>, bool) {
    let (blocks, changes) = parse(draft);
    change(Forgery::new(&blocks, hamming), changes)
}

/// The blocks of a draft, and its other pieces in the order in which they take effect.
pub fn parse(draft: &[u8]) -> (Vec<Block>, Vec<(u8, Script<'_>)>) {
    let parse = |piece| {
        let mut script = Script(piece);
        (script.byte() % 8, script)
    };
    let mut pieces: Vec<_> = split(draft, PIECE).into_iter().map(parse).collect();
    pieces.sort_by_key(|(op, _)| op::BLOCK.max(*op));
    let blocks: Vec<_> = pieces.iter_mut().map_while(block).collect();
    let changes = pieces.split_off(blocks.len());
    (blocks, changes)
}

pub fn change(mut forgery: Forgery, changes: Vec<(u8, Script)>) -> (Vec<u8>, bool) {
    let mut protected = false;
    for (op, mut script) in changes {
        let file = &mut forgery.bytes;
        match op {
            op::ALTER => forgery.alter(script.byte().into(), script.byte().into(), script.0),
            op::PROTECT if protected => {}
            op::PROTECT => (*file, protected) = (fuzzing::protect(file, script.byte()), true),
            op::ALTER_PAGES => {
                let (first, step) = (script.byte().into(), script.byte().into());
                fuzzing::alter_pages(file, first, step, script.word(), script.0);
            }
            op::DAMAGE => damage::apply(file, &[], &mut script),
            _ => file.extend(script.0),
        }
    }
    (forgery.bytes, protected)
}

fn block((op, script): &mut (u8, Script)) -> Option<Block> {
    match *op {
        op::ENTRIES => {
            let columns = split(script.0, COLUMN);
            let mut raw = columns[0].to_vec();
            for column in &columns[1..] {
                match column.len() {
                    len @ ..128 => raw.push(len as u8),
                    len => raw.extend([len as u8 | 128, (len >> 7) as u8]),
                }
                raw.extend(*column);
            }
            Some(Block::stored(ENTRIES, raw))
        }
        op::DATA => Some(Block::stored(DATA, script.0.to_vec())),
        op::BLOCK => Some(Block {
            kind: script.byte(),
            raw_len: script.word() as u32,
            parameters: script.string().to_vec(),
            payload: script.0.to_vec(),
        }),
        _ => None,
    }
}

/// The piece for a block of the writer's, in the form that is easiest to mutate.
fn piece(block: &Block) -> Vec<u8> {
    let raw = block.decode().unwrap();
    if block.kind == ENTRIES {
        // The samples are small enough that each length and number is a single byte.
        let mut script = Script(&raw);
        let mut columns = vec![script.take(3)];
        while !script.0.is_empty() {
            columns.push(script.string());
        }
        return [vec![op::ENTRIES], columns.join(COLUMN)].concat();
    }
    if block.parameters.is_empty() {
        return [vec![op::DATA], raw].concat();
    }
    let front = [&[op::BLOCK, block.kind][..], &word(raw.len())].concat();
    [front, string(&block.parameters), block.payload.clone()].concat()
}

/// What the writer emits only at great size, or never: a file that goes on in a second entries
/// block, an ignorable block, and extensions.
fn unusual() -> Vec<Vec<u8>> {
    let entries = |columns: [&[u8]; 11]| [vec![op::ENTRIES], columns.join(COLUMN)].concat();
    let (owner, extension): (&[u8], &[u8]) = (&[0; 5], b"\0\x01x\x01y");
    #[rustfmt::skip]
    let pieces = vec![
        entries([&[0, 0, 0], &[0x90], &[0], b"a\0", &[1], owner, &[0], &[0], &[],
            &[&[1], extension].concat(), &[1, 5, 2, 9]]),
        vec![op::DATA],
        [&[op::BLOCK, 128, 2, 0][..], &string(&[&[0], extension].concat()), b"hi"].concat(),
        entries([&[3, 1, 5], &[0x08], &[0], b"b\0", &[1], owner, &[0], &[0], &[17],
            &[], &[1, 3, 3, 4, 1]]),
        vec![op::DATA],
    ];
    pieces
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut rng = Rng(1);
    let mut drafts = vec![unusual()];
    for (block_size, chain) in [(0, &[][..]), (1, &[0, 3, 4]), (1, &[0])] {
        let script = writing::sample([0, block_size, 0, 0, 0, 0], chain, &mut rng);
        let blocks = fuzzing::take_apart(&writing::write(Script(&script)).0);
        drafts.push(blocks.iter().map(piece).collect());
    }
    drafts.push(vec![drafts[1][0].clone(), vec![op::DATA]]);

    let protect = || vec![op::PROTECT, 60];
    let mut endings = vec![
        vec![],
        vec![protect()],
        vec![vec![op::ALTER, 0, 14, 1]],
        vec![vec![op::ALTER, 1, 62, 1]],
        vec![vec![op::ALTER, 3, 14, 1]],
        vec![protect(), vec![op::ALTER_PAGES, 1, 2, 1, 0, 1]],
        vec![vec![op::APPEND, 0]],
    ];
    for kind in [0, 2, 4, 6] {
        let damage = [vec![op::DAMAGE], damage::sample(kind, &mut rng)].concat();
        endings.extend([vec![damage.clone()], vec![protect(), damage]]);
    }
    let mut seeds = Vec::new();
    for draft in drafts {
        let report = bsar::verify(
            seekable(&build(&draft.join(PIECE), 57).0.into()),
            &options(),
        );
        assert!(
            report.unwrap().is_intact(),
            "a seed must get past the checksums"
        );
        for ending in &endings {
            seeds.push([vec![0, 0x5c], [&draft[..], ending].concat().join(PIECE)].concat());
        }
    }
    seeds
}
