//! Archives that are added to.

mod crashes;
mod damage;
mod model;
mod sharing;

use std::collections::BTreeMap;
use std::fs;

use bsar::{Archive, ReadOptions, Scan, Select, Summary, WriteOptions, Writer};
use tempfile::NamedTempFile;

use crate::support::*;

/// The files of a generation.
type State = BTreeMap<String, Vec<u8>>;

/// An archive on disk, and what each of its generations must hold.
struct Backup {
    file: NamedTempFile,
    states: BTreeMap<u64, State>,
    /// The file's length after each generation.
    ends: Vec<usize>,
}

impl Backup {
    fn new() -> Self {
        Self {
            file: NamedTempFile::new().unwrap(),
            states: BTreeMap::new(),
            ends: Vec::new(),
        }
    }

    /// One that starts with a plain archive.
    fn packed(files: &Files, options: &WriteOptions) -> Self {
        let mut backup = Self::new();
        backup.set(&pack(files, options));
        backup.states.insert(1, files.iter().cloned().collect());
        backup.ends.push(backup.bytes().len());
        backup
    }

    fn bytes(&self) -> Vec<u8> {
        fs::read(&self.file).unwrap()
    }

    fn set(&self, bytes: &[u8]) {
        fs::write(&self.file, bytes).unwrap();
    }

    fn writer(&self, options: &WriteOptions) -> bsar::Result<Writer<fs::File>> {
        let file = fs::File::options().read(true).write(true).open(&self.file);
        Writer::append(file.unwrap(), options)
    }

    fn newest(&self) -> State {
        self.states.values().last().cloned().unwrap_or_default()
    }

    fn add(
        &mut self,
        files: &[(&str, &[u8])],
        removed: &[&str],
        options: &WriteOptions,
    ) -> Summary {
        let (before, mut state) = (self.bytes(), self.newest());
        let mut writer = self.writer(options).unwrap();
        for &(name, content) in files {
            writer
                .add_file(&sized(name, content.len()), content)
                .unwrap();
            state.insert(name.into(), content.into());
        }
        for &name in removed {
            assert_eq!(writer.remove(name).unwrap(), state.remove(name).is_some());
        }
        let summary = writer.finish().unwrap().1;
        let after = self.bytes();
        assert_eq!(summary.archive_size, after.len() as u64);
        match &summary.generation {
            Some(generation) => {
                assert_eq!(generation.entries, state.len() as u64);
                self.states.insert(generation.number, state);
                self.ends.push(after.len());
            }
            None => assert!(after == before && state == self.newest()),
        }
        summary
    }

    /// Adds files with the archive's own settings, and returns what that cost.
    fn cost(&mut self, files: &[(&str, &[u8])]) -> u64 {
        let generation = self.add(files, &[], &WriteOptions::new()).generation;
        generation.map_or(0, |it| it.stored_size)
    }

    /// Every generation reads as it must, in each way.
    #[track_caller]
    fn assert_reads(&self, bytes: &[u8]) {
        for (&number, state) in &self.states {
            assert!(
                scan(bytes, Some(number)).unwrap() == *state,
                "generation {number}"
            );
            let archive = open(bytes, Some(number)).unwrap();
            assert_eq!(
                (archive.generation(), archive.is_unfinished()),
                (number, false)
            );
            assert!(
                state
                    .iter()
                    .all(|(name, content)| read(&archive, name) == *content)
            );
        }
    }

    #[track_caller]
    fn assert_intact(&self) {
        let bytes = self.bytes();
        self.assert_reads(&bytes);
        for input in INPUTS {
            let report = verify(input(&bytes)).unwrap();
            assert!(report.is_intact(), "{report:?}");
            assert_eq!(report.generations, self.states.len() as u64);
            assert!(State::from_iter(unpack(input(&bytes)).unwrap().files) == self.newest());
        }
        assert!(repair(seekable(&bytes)) == bytes);
    }
}

fn picking(generation: Option<u64>) -> ReadOptions {
    generation
        .into_iter()
        .fold(ReadOptions::new(), ReadOptions::generation)
}

fn open(bytes: &[u8], generation: Option<u64>) -> bsar::Result<Archive> {
    Archive::new(seekable(bytes), &picking(generation))
}

fn scan(bytes: &[u8], generation: Option<u64>) -> bsar::Result<State> {
    let scan = Scan::new(seekable(bytes), &picking(generation), |_| Select::Content)?;
    Ok(drain(scan)?.files.into_iter().collect())
}

/// Three small generations, of which the first may be a plain archive.
fn three(is_packed: bool, options: &WriteOptions) -> Backup {
    let first = files(3, 700);
    let mut backup = match is_packed {
        true => Backup::packed(&first, options),
        false => Backup::new(),
    };
    let first = Vec::from_iter(
        first
            .iter()
            .map(|(name, content)| (&name[..], &content[..])),
    );
    backup.add(&first, &[], options);
    backup.add(
        &[("new", &noise(7, 500)), ("moved", first[0].1)],
        &[first[0].0],
        options,
    );
    backup.add(&[("new", &noise(8, 300))], &[], options);
    assert_eq!(backup.states.len(), 3);
    backup
}
