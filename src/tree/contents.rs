//! Going through the entries of an archive, each with its content.

use std::fs::File;
use std::io::{self, Write};

use crate::{
    Archive, Doubt, Entry, Event, FileWriter, Input, Kind, Part, ReadOptions, Scan, Select,
};

use super::Stop;
use super::{Cause, JobError, Observer, Outcome, Selection, Superseded};
use crate::sys;

/// How much of a file on disk is compared at a time.
pub(crate) const CHUNK: usize = 256 << 10;

/// A stretch of a file.
#[derive(Clone, Copy)]
pub(crate) enum Piece<'a> {
    Data(&'a [u8]),
    Hole(u64),
}

impl Piece<'_> {
    pub(crate) fn len(self) -> u64 {
        match self {
            Self::Data(bytes) => bytes.len() as u64,
            Self::Hole(len) => len,
        }
    }

    /// The first offset at which `file` is not this piece, which belongs at `start`.
    pub(crate) fn mismatch(
        self,
        file: &File,
        start: u64,
        buffer: &mut [u8; CHUNK],
    ) -> io::Result<Option<u64>> {
        static ZEROS: [u8; CHUNK] = [0; CHUNK];
        let end = start + self.len();
        let mut offset = start;
        while offset < end {
            let expected = match self {
                Self::Data(bytes) => &bytes[(offset - start) as usize..],
                Self::Hole(_) => {
                    let data = sys::next_data(file, offset, end);
                    offset = data.start;
                    &ZEROS[..(data.end - data.start).min(CHUNK as u64) as usize]
                }
            };
            let room = &mut buffer[..expected.len().min(CHUNK)];
            let len = sys::read_at(file, room, offset)?;
            if room[..len] != expected[..len] || len == 0 && offset < end {
                let same = room[..len].iter().zip(expected).take_while(|(a, b)| a == b);
                return Ok(Some(offset + same.count() as u64));
            }
            offset += len as u64;
        }
        Ok(None)
    }

    pub(crate) fn add_to<W: Write>(self, file: &mut FileWriter<'_, W>) -> crate::Result<()> {
        match self {
            Self::Data(bytes) => Ok(file.write_all(bytes)?),
            Self::Hole(len) => file.hole(len),
        }
    }
}

/// An archive that is about to be scanned.
pub(crate) enum ScanSource {
    /// All its entries are known ahead.
    Indexed(Archive),
    Stream(Input),
    /// Any entry may turn out to be lost, so none stands back for a later one.
    Salvage(Input),
}

impl ScanSource {
    /// Settles what the patterns of `selection` mean, if the entries are known.
    pub(crate) fn new(
        input: Input,
        read: &ReadOptions,
        salvage: bool,
        selection: &Selection,
    ) -> Result<Self, JobError> {
        Ok(match (salvage, input.is_stream()) {
            (true, _) => Self::Salvage(input),
            (false, true) => Self::Stream(input),
            (false, false) => {
                let archive = Archive::new(input, read)?;
                selection.settle(&archive)?;
                Self::Indexed(archive)
            }
        })
    }

    pub(crate) fn archive(&self) -> Option<&Archive> {
        match self {
            Self::Indexed(archive) => Some(archive),
            Self::Stream(_) | Self::Salvage(_) => None,
        }
    }

    /// The selected entries that are known ahead to give way to later ones.
    pub(crate) fn superseded(&self, selection: &Selection, strip: usize) -> Superseded {
        let find = |archive| Superseded::in_archive(archive, selection, strip);
        self.archive().map(find).unwrap_or_default()
    }

    pub(crate) fn scan<'a>(
        self,
        read: &ReadOptions,
        mut is_wanted: impl FnMut(&Entry) -> bool + 'a,
    ) -> Result<Scan<'a>, JobError> {
        let select = move |entry: &Entry| match is_wanted(entry) {
            true => Select::Content,
            false => Select::Skip,
        };
        Ok(match self {
            Self::Indexed(archive) => archive.scan(select),
            Self::Stream(input) => Scan::new(input, read, select),
            Self::Salvage(input) => Scan::salvage(input, read, select),
        }?)
    }
}

/// The content of the entry at hand.
pub(crate) struct Content<'s, 'a> {
    scan: &'s mut Scan<'a>,
    observer: &'s dyn Observer,
    size: u64,
    has_ended: bool,
}

impl Content<'_, '_> {
    /// The next piece. Only `None` says that the entry is whole.
    pub(crate) fn next(&mut self) -> Result<Option<Piece<'_>>, Stop> {
        if self.has_ended {
            return Ok(None);
        }
        self.has_ended = true;
        let piece = match self.scan.next_event().map_err(JobError::Archive)? {
            Some(Event::Data(bytes)) => Piece::Data(bytes),
            Some(Event::Hole(len)) => Piece::Hole(len),
            Some(Event::End(_)) => return Ok(None),
            Some(Event::Lost(error)) if error.is_damage() => return Err(Cause::Lost(error).into()),
            Some(Event::Lost(error)) => return Err(Cause::Archive(error).into()),
            Some(Event::Abandoned) => return Err(Cause::Abandoned.into()),
            _ => return Err(Cause::Refused("the archive does not finish it").into()),
        };
        self.has_ended = false;
        self.size = self.size.saturating_add(piece.len());
        self.observer.advance(piece.len());
        Ok(Some(piece))
    }

    pub(crate) fn scan(&self) -> &Scan<'_> {
        self.scan
    }

    fn skip_rest(&mut self) -> Result<(), Stop> {
        while self.next()?.is_some() {}
        Ok(())
    }
}

/// Hands each entry of `scan` to `handle`, and reports those that fail.
pub(crate) fn for_each(
    mut scan: Scan<'_>,
    observer: &dyn Observer,
    mut handle: impl FnMut(&Entry, &mut Content<'_, '_>) -> Result<(), Stop>,
) -> Result<Outcome, JobError> {
    if let Some(total) = scan.total_size() {
        observer.total(total);
    }
    let mut outcome = Outcome::default();
    loop {
        let entry = match scan.next_event()? {
            Some(Event::Begin(entry)) => entry,
            Some(Event::NamesLost(count)) => {
                observer.report(b"", Cause::NamesLost(count));
                continue;
            }
            Some(_) => continue,
            None => break,
        };
        let mut content = Content {
            scan: &mut scan,
            observer,
            size: 0,
            has_ended: false,
        };
        // An entry without content can be lost too, so its end is awaited before anything is made.
        let ready = match entry.kind() {
            Kind::File => Ok(()),
            _ => content.skip_rest(),
        };
        let handled = ready.and_then(|()| handle(&entry, &mut content));
        match handled.and_then(|()| content.skip_rest()) {
            Ok(()) => {
                outcome.entries += 1;
                outcome.size = outcome.size.saturating_add(content.size);
                observer.entry(entry.name());
                match scan.doubt(&entry) {
                    Some(Doubt::Unconfirmed) => observer.report(entry.name(), Cause::Unconfirmed),
                    Some(_) => observer.report(entry.name(), Cause::Disputed),
                    None => {}
                }
            }
            Err(stop) => {
                stop.report(entry.name(), observer)?;
                if let Err(stop) = content.skip_rest() {
                    stop.report(entry.name(), observer)?;
                }
            }
        }
    }
    outcome.healed = scan.healed();
    for end in outcome
        .healed
        .extract_if(.., |it| it.part == Part::Unfinished)
    {
        observer.report(b"", Cause::Unfinished(end.generation.unwrap_or_default()));
    }
    Ok(outcome)
}
