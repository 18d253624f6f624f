//! The file that is written, from the choice of its place to its publishing.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::options::PackOptions;
use crate::sys::{self, FileId, Stat, Temporaries};
use crate::tree::backup::existing::{self, Existing};
use crate::tree::observer::Watchdog;
use crate::tree::output::{Output, OutputError, Replace};
use crate::tree::{JobError, Outcome};
use crate::write::append::Appendix;
use crate::{Error, WriteOptions, Writer};

/// A new archive, or a new generation of one.
pub(crate) struct NewArchive<'a> {
    path: &'a Path,
    options: &'a PackOptions,
    /// `None` for a plain archive.
    pub(super) appendix: Option<Appendix>,
    place: Place,
    /// How many files on disk will be read for it.
    pub(super) files: u64,
}

enum Place {
    New(Output),
    Existing(Existing),
}

fn temporaries(options: &PackOptions) -> Arc<Temporaries> {
    (options.process.temporaries.clone()).unwrap_or_else(Temporaries::for_outputs)
}

impl<'a> NewArchive<'a> {
    /// `is_input` knows the files that are to be read.
    pub(crate) fn create(
        path: &'a Path,
        options: &'a PackOptions,
        is_input: impl Fn(FileId) -> bool,
    ) -> Result<Self, JobError> {
        options.write.check()?;
        let process = &options.process;
        let is_input = |id| process.inputs.contains(&id) || is_input(id);
        let failure = |error| JobError::Output(path.into(), error);
        let is_empty_file = |it: &Stat| it.size == 0 && it.file_type == sys::FileType::File;
        let replace = match Stat::at(path) {
            _ if !options.adds => options.replace,
            Ok(old) if is_input(old.id) => return Err(failure(OutputError::Input)),
            Ok(old) if !is_empty_file(&old) => return Self::existing(path, options),
            _ => Replace::Empty,
        };
        let place = Some(path).filter(|_| !process.to_stdout);
        let output = Output::create(place, replace, is_input, &temporaries(options));
        Self::at(path, options, Place::New(output.map_err(failure)?))
    }

    /// For a generation of an archive that must exist.
    pub(in crate::tree) fn existing(
        path: &'a Path,
        options: &'a PackOptions,
    ) -> Result<Self, JobError> {
        let existing = Existing::open(path, &temporaries(options));
        let existing = existing.map_err(|error| JobError::Output(path.into(), error))?;
        if existing.file.metadata().map_err(Error::Io)?.len() == 0 {
            let looks_like = crate::format::sniff::other_format(&[]);
            return Err(Error::NotArchive { looks_like }.into());
        }
        Self::at(path, options, Place::Existing(existing))
    }

    fn at(path: &'a Path, options: &'a PackOptions, place: Place) -> Result<Self, JobError> {
        let mut archive = Self {
            path,
            options,
            appendix: None,
            place,
            files: 0,
        };
        if options.adds || matches!(archive.place, Place::Existing(_)) {
            let file = archive.file().try_clone().map_err(Error::Io)?;
            let appendix = archive
                .appendix
                .insert(Appendix::open(file, &options.write)?);
            appendix.descriptor.time = options.reproducible.unwrap_or(appendix.descriptor.time);
        }
        if options.reproducible.is_some() && archive.is_encrypted() {
            return Err(JobError::Irreproducible);
        }
        Ok(archive)
    }

    pub(crate) fn is_encrypted(&self) -> bool {
        self.options.write.encrypts() || self.appendix.as_ref().is_some_and(Appendix::is_encrypted)
    }

    fn file(&self) -> &File {
        match &self.place {
            Place::New(output) => output.file(),
            Place::Existing(existing) => &existing.file,
        }
    }

    /// The file that this one will replace.
    pub(crate) fn replaced(&self) -> Option<&Stat> {
        match &self.place {
            Place::New(output) => output.replaced(),
            Place::Existing(_) => None,
        }
    }

    pub(super) fn is_new(&self) -> bool {
        matches!(self.place, Place::New(_))
    }

    /// The file that is written, and the one that it will replace.
    pub(super) fn own_files(&self) -> Result<Vec<FileId>, JobError> {
        let new = FileId::of(self.file()).map_err(|it| self.failure(it.into()))?;
        Ok(self
            .replaced()
            .map(|old| old.id)
            .into_iter()
            .chain([new])
            .collect())
    }

    /// Has `fill` add about `size` bytes, and publishes the result unless all of it failed.
    pub(crate) fn write(
        mut self,
        size: Option<u64>,
        watchdog: &Watchdog,
        fill: impl FnOnce(&mut Writer<File>) -> Result<(), JobError>,
    ) -> Result<Outcome, JobError> {
        let outcome = self
            .code(size, watchdog, fill)
            .map_err(|error| match error {
                JobError::Archive(error) => self.failure(OutputError::Io(error.into())),
                error => error,
            })?;
        self.check_name()?;
        if let Place::New(output) = self.place {
            if outcome.entries == 0 && watchdog.has_failures() {
                return Err(watchdog.nothing_to_pack());
            }
            (output.commit()).map_err(|error| JobError::Output(self.path.into(), error))?;
        }
        watchdog.judge(outcome)
    }

    fn code(
        &mut self,
        size: Option<u64>,
        watchdog: &Watchdog,
        fill: impl FnOnce(&mut Writer<File>) -> Result<(), JobError>,
    ) -> Result<Outcome, JobError> {
        let given = (self.appendix.as_ref()).map_or(&self.options.write, |it| &it.options);
        let mut options = size
            .into_iter()
            .fold(given.clone(), WriteOptions::size_hint);
        if let Some(adapt) = &self.options.process.adapt {
            options = adapt(options, size);
        }
        let options = options.for_tree(self.files);
        let file = self.file().try_clone().map_err(Error::Io)?;
        let mut writer = match (self.appendix.take(), &self.place) {
            (Some(appendix), _) => Writer::appending(appendix, &options)?,
            (None, Place::New(output)) if output.is_fresh() => Writer::to_file(file, &options)?,
            (None, _) => Writer::new(file, &options)?,
        };
        fill(&mut writer)?;
        self.check_name()?;
        let name = sys::path_bytes(self.path);
        let healed = (writer.generation()).map(|it| existing::own_up(it, &name, watchdog));
        Ok(Outcome {
            healed: healed.unwrap_or_default(),
            ..Outcome::of_packing(writer.finish()?.1)
        })
    }

    fn check_name(&self) -> Result<(), JobError> {
        match &self.place {
            Place::Existing(it) => it.check_name(self.path).map_err(|it| self.failure(it)),
            Place::New(_) => Ok(()),
        }
    }

    fn failure(&self, error: OutputError) -> JobError {
        JobError::Output(self.path.into(), error)
    }
}
