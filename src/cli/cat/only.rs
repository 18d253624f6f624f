//! `cat` without a member, for an archive that holds one file.

use std::io::Write;

use super::Printer;
use super::held::HeldOutput;
use crate::cli::failure::{Failure, Result};
use crate::{Archive, Entry, Event, Input, Kind, ReadOptions, Scan, Select};

fn is_file(entry: &Entry) -> bool {
    entry.kind() == Kind::File
}

impl Printer<'_> {
    fn not_one(&self, files: &str) -> Failure {
        Failure::usage(format_args!("{} holds {files}", self.source.name()))
    }

    fn several(&self) -> Failure {
        (self.not_one("more than one file")).hint(
            "`bsar cat ARCHIVE MEMBER` prints one, and `bsar unpack ARCHIVE` restores them all",
        )
    }

    pub(super) fn only_file(&mut self, input: Input, options: &ReadOptions) -> Result<()> {
        if input.is_stream() {
            let mut held = Some(HeldOutput::default());
            let played = self.only_file_of_stream(input, options, &mut held);
            // What came before a fault has passed its checksums, and is printed all the same.
            let bytes = held.map(|it| it.bytes).unwrap_or_default();
            return played.and(self.out.write_all(&bytes).map_err(Failure::stdout));
        }
        let archive = Archive::new(input, options).map_err(|error| self.source.failure(error))?;
        let mut last = None::<Entry>;
        for file in archive.entries().filter(is_file) {
            if last.as_ref().is_some_and(|it| it.name() != file.name()) {
                return Err(self.several());
            }
            last = Some(file);
        }
        self.files(&archive, &[last.ok_or_else(|| self.not_one("no file"))?])
    }

    fn only_file_of_stream(
        &mut self,
        input: Input,
        options: &ReadOptions,
        held: &mut Option<HeldOutput>,
    ) -> Result<()> {
        let source = self.source;
        let select = |entry: &Entry| {
            if is_file(entry) {
                Select::Content
            } else {
                Select::Skip
            }
        };
        let mut scan = Scan::new(input, options, select).map_err(|error| source.failure(error))?;
        let (mut name, mut position) = (None::<Vec<u8>>, 0);
        while let Some(event) = scan.next_event().map_err(|error| source.failure(error))? {
            let part = self.wanted(&event, &mut position);
            if let Some(full) = held.take_if(|it| !it.has_room_for(part.len())) {
                self.out.write_all(&full.bytes).map_err(Failure::stdout)?;
            }
            match (event, &mut *held) {
                (Event::Begin(entry), _) if name.is_none() => name = Some(entry.name().to_vec()),
                // Of a repeated name, the last counts.
                (Event::Begin(entry), Some(held)) if name.as_deref() == Some(entry.name()) => {
                    (position, *held) = Default::default()
                }
                (Event::Begin(_), _) => {
                    *held = None;
                    return Err(self.several());
                }
                (Event::Lost(error), _) => return Err(source.failure(error)),
                (Event::Abandoned, Some(held)) => (name, position, *held) = Default::default(),
                (Event::Abandoned, None) => {
                    let failure =
                        Failure::new(format_args!("cannot print the file in {}", source.name()));
                    return Err(failure.because("packing it failed, and it is incomplete"));
                }
                (_, Some(held)) => held.push(part),
                (_, None) => part.write_to(&mut self.out).map_err(Failure::stdout)?,
            }
        }
        self.status = self.status.max(source.warn_healed(&scan.healed()));
        name.map(drop).ok_or_else(|| self.not_one("no file"))
    }
}
