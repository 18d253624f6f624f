//! Checks a whole archive, and writes it out again as it was before any damage.

use std::io::{BufWriter, Write};
use std::sync::{Arc, Mutex};

use super::effort::Effort;
use super::frame::{Ahead, Frame, half_encrypted};
use super::generations::{self, Spans};
use super::input::Origin;
use super::inspect::{Inspection, inspect};
use super::open::Walked;
use super::raw::Raw;
use super::restore::Original;
use super::walker::{Bytes, Care};
use super::{Input, ReadOptions, findings};
use crate::pipeline::lock;
use crate::{Report, Result};

/// Checks every byte of an archive, parity included, and decodes every block: of all generations, or
/// of those up to the one that the options name. It holds all the entries in memory, to be able to name
/// those that are lost.
///
/// Without a key, an encrypted archive's [content is not checked](Report::content_unchecked). A stream
/// is read once, unless it has generations or there is a key.
///
/// # Errors
/// Damage is no error: it is in the report. The errors are those of an input that cannot be read,
/// is not an archive, is too new, is invalid or is over a limit.
pub fn verify(input: Input, options: &ReadOptions) -> Result<Report> {
    let input = generations::settle(input, options)?;
    let mut decoder = Decoder::new(options);
    let stream = match input.0 {
        Origin::Stream(stream) if !options.has_keys() => stream,
        origin => {
            let walk = |bytes, options: &ReadOptions| decoder.walk(bytes, options);
            return Ok(inspect(spans(Input(origin), options)?, options, walk)?.report);
        }
    };
    match decoder.walk(Bytes::stream(stream, options), options)? {
        walked if walked.index.descriptor.is_some() => Err(generations::needs_a_file()),
        walked => findings::report(&walked),
    }
}

/// Writes the archive to `output` as it was before any damage, byte for byte, if the report says
/// that [it can be](Report::is_repairable); otherwise it writes nothing.
///
/// It goes by checksums and decodes no file data.
///
/// Bytes that are no part of the archive are left out, however many they are. Before you replace the
/// damaged file, look for [`Remedy::Discard`](crate::Remedy::Discard) in the report. What is left of
/// an unfinished generation is kept.
///
/// # Errors
/// Those of [`verify`], and of `output`. After an error, what was written is of no use.
pub fn repair(input: Input, output: impl Write, options: &ReadOptions) -> Result<Report> {
    let Inspection {
        report,
        raw,
        originals,
    } = by_checksums(input, options)?;
    if report.is_repairable() {
        let mut output = BufWriter::with_capacity(256 << 10, output);
        Original::write_each(&originals, &raw, &mut output, Original::write_generation)?;
        output.flush()?;
    }
    Ok(report)
}

/// Checks all generations, and decodes no file data.
pub(super) fn by_checksums(input: Input, options: &ReadOptions) -> Result<Inspection> {
    let options = &options.of_all_generations();
    let walk = |bytes, options: &ReadOptions| {
        Walked::new(bytes, (Care::Thorough, false), options, |_| Ok(()))
    };
    inspect(spans(input, options)?, options, walk)
}

fn spans(input: Input, options: &ReadOptions) -> Result<Spans> {
    Spans::find(Raw::open(input, options)?, options, false)
}

/// The bytes of the archive that a walk has passed, and their total.
type Passed = (u64, Option<u64>);

/// Decodes each data block that a walk finds, within the limits.
struct Decoder {
    /// Each result is where the walk was when it found that block.
    ahead: Ahead<Result<Passed>>,
    spent: (u64, Effort),
}

impl Decoder {
    fn new(options: &ReadOptions) -> Self {
        Self {
            ahead: Ahead::new(options.memory_cap()),
            spent: (0, Effort::for_data(options)),
        }
    }

    fn walk(&mut self, bytes: Bytes, options: &ReadOptions) -> Result<Walked> {
        let (before, Self { ahead, spent }) = (self.spent.clone(), self);
        // The walk runs blocks ahead of their decoding, so its progress is told only after that.
        let passed = Arc::new(Mutex::new(Passed::default()));
        let noted = Arc::clone(&passed);
        let walking = options
            .clone()
            .progress(move |done, total| *lock(&noted) = (done, total));
        let mut is_first = true;
        let report = |(done, total)| options.report(done, total);
        // Whether any data block was plain, and any encrypted.
        let mut has_data = [false; 2];
        let decode = |frame: Option<Frame>| {
            let Some(frame) = frame else {
                (*spent, has_data) = (before.clone(), [false; 2]);
                return Ok(());
            };
            let here = *lock(&passed);
            if std::mem::take(&mut is_first) {
                report((0, here.1));
            }
            has_data[usize::from(frame.parameters.tag.is_some())] = true;
            if frame.parameters.tag.is_some() {
                return frame.decode_as_stored().map(|_| report(here));
            }
            spent.0 += u64::from(frame.header.raw_len);
            options.check_unpacked(spent.0)?;
            spent.1.spend(frame.work())?;
            ahead.decode(frame, move |raw| raw.map(|_| here));
            while !ahead.has_room() {
                ahead.pipeline.pop().transpose()?.map(report);
            }
            Ok(())
        };
        let walked = Walked::new(bytes, (Care::Thorough, false), &walking, decode)?;
        while ahead.pipeline.pop().transpose()?.map(report).is_some() {}
        report(*lock(&passed));
        match walked.census.is_clean() && has_data[usize::from(walked.index.envelope.is_none())] {
            true => Err(half_encrypted()),
            false => Ok(walked),
        }
    }
}
