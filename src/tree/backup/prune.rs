//! Puts an archive with fewer generations in the place of the old one.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::read::generations::Chain;
use crate::sys::{self, Temporaries};
use crate::tree::output::{Output, OutputError, Replace, Watched};
use crate::tree::{JobError, Observer, Outcome, TreeError};
use crate::write::prune::Pruning;
use crate::{Error, Input, ReadOptions, Timestamp, WriteOptions};

/// Drops all generations of an archive but the newest and those that `keep` says yes to. It is given
/// each one's number and time, the newest first.
///
/// The archive is written again beside the old one, and takes its place only when it is complete and
/// synced. No byte remains that only a dropped generation used. If there is nothing to drop, nothing
/// is written. An encrypted archive keeps the keys of its newest generation, and no others.
///
/// # Errors
/// After any error the archive is as it was. It is one if a generation that is kept is not whole.
pub fn prune(
    archive: impl AsRef<Path>,
    mut keep: impl FnMut(u64, Timestamp) -> bool,
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Outcome, TreeError> {
    let (names, read) = (
        Temporaries::for_outputs(),
        options.of_all_generations().mmap(false),
    );
    let pruner = Pruner::open(archive.as_ref(), Some(&names), read)?;
    let kept = pruner
        .generations()
        .rev()
        .filter(|&(number, time)| keep(number, time));
    let kept = kept.map(|it| it.0).collect();
    Ok(pruner.run(&kept, &WriteOptions::new(), observer)?)
}

pub(crate) struct Pruner<'a> {
    path: &'a Path,
    /// `None` in a dry run.
    output: Option<Output>,
    chain: Chain,
    read: ReadOptions,
}

impl<'a> Pruner<'a> {
    /// Without `names` for the new file, it can only be asked what there is.
    pub(crate) fn open(
        path: &'a Path,
        names: Option<&Arc<Temporaries>>,
        read: ReadOptions,
    ) -> Result<Self, JobError> {
        let failure = |error: OutputError| JobError::Output(path.into(), error);
        let unreadable = |error| JobError::file("open", &sys::path_bytes(path), error);
        if !path.metadata().map_err(unreadable)?.is_file() {
            return Err(failure(OutputError::Special));
        }
        // That takes the lock, and fails at the end if another file has taken this one's place.
        let create = |names| Output::create(Some(path), Replace::Anything, |_| false, names);
        let output = names.map(create).transpose().map_err(failure)?;
        let input = Input::file(std::fs::File::open(path).map_err(unreadable)?)?;
        let chain = Chain::open(input, &read, false)?;
        if chain.unfinished.is_some() {
            return Err(JobError::Unfinished);
        }
        Ok(Self {
            path,
            output,
            chain,
            read,
        })
    }

    /// The number and the time of each, the oldest first.
    pub(crate) fn generations(&self) -> impl DoubleEndedIterator<Item = (u64, Timestamp)> {
        let all = self.chain.increments.iter().enumerate();
        all.filter_map(|(at, it)| Some((it.number()?, self.chain.time(at))))
    }

    /// The bytes that were passed over, and belong to no generation.
    pub(crate) fn gaps(&self) -> u64 {
        let spans = self.chain.increments.iter().map(|it| &it.span);
        self.size() - spans.map(|it| it.end - it.bytes.start).sum::<u64>()
    }

    pub(crate) fn size(&self) -> u64 {
        self.chain.size()
    }

    pub(crate) fn run(
        self,
        kept: &BTreeSet<u64>,
        write: &WriteOptions,
        observer: &dyn Observer,
    ) -> Result<Outcome, JobError> {
        let chain = &self.chain;
        let keep = |number| kept.contains(&number) || Some(number) == chain.newest().number();
        let spans = chain
            .increments
            .iter()
            .filter(|it| it.number().is_some_and(keep));
        let kept_size: u64 = spans.map(|it| it.span.end - it.span.bytes.start).sum();
        let mut outcome = Outcome {
            archive_size: chain.size(),
            ..Outcome::default()
        };
        let Some(output) = self.output.filter(|_| kept_size < chain.size()) else {
            return Ok(outcome);
        };
        let pruning = Pruning {
            chain,
            keep: &keep,
            read: &self.read,
            write,
            total: &|bytes| observer.total(bytes),
            advance: &|bytes| observer.advance(bytes),
        };
        let failure = |error: OutputError| JobError::Output(self.path.into(), error);
        let mut sink = Watched::new(output.file());
        outcome.archive_size = pruning.run(&mut sink).map_err(|error| match error {
            Error::Io(error) if sink.has_failed() => failure(error.into()),
            error => error.into(),
        })?;
        output.commit().map_err(failure)?;
        Ok(outcome)
    }
}
