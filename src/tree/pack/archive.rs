//! The new archive's file, from the choice of its place to its publishing.

use std::fs::File;
use std::path::Path;

use super::options::PackOptions;
use crate::sys::{FileId, Temporaries};
use crate::tree::observer::Watchdog;
use crate::tree::output::{Output, OutputError};
use crate::tree::{JobError, Outcome};
use crate::{Error, Summary, WriteOptions, Writer};

pub(crate) struct NewArchive<'a> {
    path: &'a Path,
    options: &'a PackOptions,
    pub output: Output,
    /// How many files on disk will be read for it.
    pub(super) files: u64,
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
        let names = process
            .temporaries
            .clone()
            .unwrap_or_else(Temporaries::for_outputs);
        let place = Some(path).filter(|_| !process.to_stdout);
        let is_input = |id| process.inputs.contains(&id) || is_input(id);
        match Output::create(place, options.replace, is_input, &names) {
            Ok(output) => Ok(Self {
                path,
                options,
                output,
                files: 0,
            }),
            Err(error) => Err(JobError::Output(path.into(), error)),
        }
    }

    /// The new file, and the one that it will replace.
    pub(super) fn own_files(&self) -> Result<Vec<FileId>, JobError> {
        let new = FileId::of(self.output.file()).map_err(|it| self.failure(it.into()))?;
        Ok(self
            .output
            .replaced()
            .map(|old| old.id)
            .into_iter()
            .chain([new])
            .collect())
    }

    /// Has `fill` add about `size` bytes, and publishes the result unless all of it failed.
    pub(crate) fn write(
        self,
        size: Option<u64>,
        watchdog: &Watchdog,
        fill: impl FnOnce(&mut Writer<File>) -> Result<(), JobError>,
    ) -> Result<Outcome, JobError> {
        let summary = self.code(size, fill).map_err(|error| match error {
            JobError::Archive(error) => self.failure(OutputError::Io(error.into())),
            error => error,
        })?;
        if summary.entries == 0 && watchdog.has_failures() {
            return Err(watchdog.nothing_to_pack());
        }
        (self.output.commit()).map_err(|error| JobError::Output(self.path.into(), error))?;
        watchdog.judge(Outcome::of_packing(&summary))
    }

    fn code(
        &self,
        size: Option<u64>,
        fill: impl FnOnce(&mut Writer<File>) -> Result<(), JobError>,
    ) -> Result<Summary, JobError> {
        let mut options = size
            .into_iter()
            .fold(self.options.write.clone(), WriteOptions::size_hint);
        if let Some(adapt) = &self.options.process.adapt {
            options = adapt(options, size);
        }
        let options = options.for_tree(self.files);
        let file = self.output.file().try_clone().map_err(Error::Io)?;
        let mut writer = match self.output.is_fresh() {
            true => Writer::to_file(file, &options)?,
            false => Writer::new(file, &options)?,
        };
        fill(&mut writer)?;
        Ok(writer.finish()?.1)
    }

    fn failure(&self, error: OutputError) -> JobError {
        JobError::Output(self.path.into(), error)
    }
}
