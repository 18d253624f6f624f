//! Random entries of every kind, added, removed and pruned, against a plain model of the tree.

use std::io::{Read, Write};

use bsar::{Added, Header, Kind, Timestamp};

use super::*;

#[derive(Clone, Debug, PartialEq)]
struct Node {
    kind: Kind,
    content: Vec<u8>,
    seconds: i64,
}

type Tree = BTreeMap<String, Node>;

fn is_below(name: &str, dir: &str) -> bool {
    name.strip_prefix(dir)
        .is_some_and(|rest| rest.starts_with('/'))
}

fn put(tree: &mut Tree, name: &str, node: Node) {
    let stays = |other: &str, it: &Node| {
        !(is_below(other, name) && node.kind != Kind::Dir
            || is_below(name, other) && it.kind != Kind::Dir)
    };
    tree.retain(|other, it| stays(other, it));
    tree.insert(name.into(), node);
}

fn found(archive: &Archive) -> Tree {
    let node = |entry: bsar::Entry| {
        let source = entry.link_source().map(|it| archive.entry(it).unwrap());
        let source = source.unwrap_or(entry.clone());
        let mut content = source.link_target().unwrap_or_default().to_vec();
        if source.kind() == Kind::File {
            archive
                .member(&entry)
                .unwrap()
                .read_to_end(&mut content)
                .unwrap();
        }
        let (kind, seconds) = (source.kind(), source.mtime().seconds());
        let name = String::from_utf8(entry.name().into()).unwrap();
        (
            name,
            Node {
                kind,
                content,
                seconds,
            },
        )
    };
    archive.entries().map(node).collect()
}

/// Makes a few changes through `writer`, and in `tree` those that it accepts.
fn change<W: Write>(writer: &mut Writer<W>, tree: &mut Tree, rng: &mut Rng, is_plain: bool) {
    let mut sources = Vec::<(Added, Node)>::new();
    for _ in 0..rng.below(7) {
        let parts = (0..1 + rng.below(3)).map(|_| ["a", "a-", "b"][rng.below(3)]);
        let name = Vec::from_iter(parts).join("/");
        let choice = rng.below(9);
        let kind = [Kind::Dir, Kind::Symlink]
            .get(choice)
            .copied()
            .unwrap_or(Kind::File);
        let mut header = Header::new(&*name, kind);
        let seconds = rng.below(2) as i64;
        (header.mtime, header.link_target) = (Timestamp::new(seconds, 0), b"there".into());
        let mut node = Node {
            kind,
            content: Vec::new(),
            seconds,
        };
        let added = match choice {
            0 | 1 => {
                node.content
                    .extend(header.link_target.iter().filter(|_| kind == Kind::Symlink));
                writer.add(&header)
            }
            2 if !is_plain => {
                if writer.remove(&name).is_ok() {
                    tree.retain(|other, _| *other != name && !is_below(other, &name));
                }
                continue;
            }
            3 | 4 if !sources.is_empty() => {
                let (source, same) = sources[rng.below(sources.len())].clone();
                node = same;
                writer.add_hard_link(&header, &source)
            }
            _ => writer.begin_file(&header).and_then(|mut file| {
                for _ in 0..rng.below(4) {
                    let piece = match rng.below(4) {
                        0 => file.hole(5000).map(|()| vec![0; 5000])?,
                        size => {
                            let piece = noise(rng.below(3) as u64, [0, 10, 3000, 90_000][size]);
                            file.write_all(&piece).map(|()| piece)?
                        }
                    };
                    node.content.extend(piece);
                }
                file.finish()
            }),
        };
        match added {
            Ok(added) => {
                sources.extend((node.kind != Kind::Dir).then(|| (added, node.clone())));
                // In a plain archive an entry may lie under a file, and stays.
                let above = tree.iter().filter(|it| is_plain && is_below(&name, it.0));
                let above = Vec::from_iter(above.map(|(name, node)| (name.clone(), node.clone())));
                put(tree, &name, node);
                tree.extend(above);
            }
            Err(error) => assert!(matches!(error, bsar::Error::Refused { .. }), "{error}"),
        }
    }
}

#[test]
fn every_generation_holds_what_the_model_does() {
    for seed in 0..120 {
        let (mut rng, backup) = (Rng(seed), Backup::new());
        let (mut tree, mut trees) = (Tree::new(), BTreeMap::new());
        let options =
            |rng: &mut Rng| stored([3000, 50_000, 1 << 20][rng.below(3)]).solid(rng.below(4) > 0);
        let is_packed = seed % 3 == 0;
        if is_packed {
            backup.set(&build(&options(&mut rng), |writer| {
                change(writer, &mut tree, &mut rng, true)
            }));
        }
        for _ in 0..10 {
            let mut writer = backup.writer(&options(&mut rng)).unwrap();
            change(&mut writer, &mut tree, &mut rng, false);
            let summary = writer.finish().unwrap().1;
            let history = bsar::history(seekable(&backup.bytes()), &ReadOptions::new()).unwrap();
            if let Some(generation) = summary.generation {
                assert_eq!(generation.entries, tree.len() as u64, "{seed}");
                let listed = history.last().unwrap();
                let counts = |it: &bsar::Generation| {
                    (
                        it.number,
                        it.time,
                        it.size,
                        it.added,
                        it.removed,
                        it.stored_size,
                    )
                };
                assert_eq!(counts(listed), counts(&generation), "{seed}");
                trees.insert(generation.number, tree.clone());
            }
            #[cfg(feature = "fs")]
            if rng.below(4) == 0 {
                let (mask, newest) = (rng.word(), history.last().unwrap().number);
                let keep = |number: u64| mask >> number & 1 == 1;
                bsar::tree::prune(
                    &backup.file,
                    |number, _| keep(number),
                    &bsar::ReadOptions::new(),
                    &(),
                )
                .unwrap();
                trees.retain(|&number, _| keep(number) || number == newest);
            }
            let bytes = backup.bytes();
            assert!(verify(seekable(&bytes)).unwrap().is_intact(), "{seed}");
            for (&number, expected) in &trees {
                let archive = open(&bytes, Some(number)).unwrap();
                assert!(found(&archive) == *expected, "{seed} {number}");
                let scanned = drain(archive.scan(|_| Select::Content).unwrap())
                    .unwrap()
                    .files;
                let is_right = |(name, content): &(String, Vec<u8>)| {
                    content.starts_with(b"-> ") || *content == expected[name].content
                };
                assert!(
                    scanned.len() == expected.len() && scanned.iter().all(is_right),
                    "{seed} {number}"
                );
            }
        }
    }
}
