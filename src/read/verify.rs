//! Checks a whole archive, and writes it out again as it was before any damage.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use super::frame::{Ahead, Frame};
use super::index::{DataMap, Index};
use super::input::Origin;
use super::layout::Layout;
use super::source::{Forgive, Source};
use super::survey::Survey;
use super::walker::{Bytes, Care};
use super::{Input, ReadOptions, pages};
use crate::format::table::Place;
use crate::format::{body, header};
use crate::{Damage, Entry, Kind, Part, Remedy, Report, Result};

/// Checks every byte of an archive, parity included, and decodes every block. A stream is read
/// once. It holds all the entries in memory, to be able to name those that are lost.
///
/// # Errors
/// Damage is no error: it is in the report. The errors are those of an input that cannot be read,
/// is not an archive, is too new, is invalid or is over a limit.
pub fn verify(input: Input, options: &ReadOptions) -> Result<Report> {
    let bytes = match input.0 {
        Origin::Stream(stream) => Bytes::stream(stream),
        _ => Bytes::Seekable(Arc::new(
            Source::open(input, options, Forgive::BadSectors)?.alone()?,
        )),
    };
    let mut survey = Survey::new(bytes, Care::Thorough, options)?;
    let (mut ahead, mut decoded) = (Ahead::new(options.memory_cap()), 0u64);
    let frames = survey.run(|frame| {
        decoded += u64::from(frame.header.raw_len);
        options.check_unpacked(decoded)?;
        ahead.decode(frame, |raw| raw.map(drop));
        while !ahead.has_room() {
            ahead.pipeline.pop().transpose()?;
        }
        Ok(())
    })?;
    while ahead.pipeline.pop().transpose()?.is_some() {}
    Ok(conclude(&survey, frames, options)?.0)
}

/// Writes the archive to `output` as it was before any damage, byte for byte, if the report says
/// that [it can be](Report::is_repairable); otherwise it writes nothing.
///
/// It goes by checksums and decodes no file data. A range that cannot be read counts as lost.
///
/// # Errors
/// Those of [`verify`], and of `output`. After an error, what was written is of no use.
pub fn repair(input: Input, output: impl Write, options: &ReadOptions) -> Result<Report> {
    let source = Arc::new(Source::open(input, options, Forgive::Everything)?.alone()?);
    let mut survey = Survey::new(
        Bytes::Seekable(Arc::clone(&source)),
        Care::Thorough,
        options,
    )?;
    let frames = survey.run(|_| Ok(()))?;
    let (report, layout) = conclude(&survey, frames, options)?;
    let Some(layout) = layout.filter(|_| report.is_repairable()) else {
        return Ok(report);
    };
    let mut output = BufWriter::with_capacity(256 << 10, output);
    match &source.layer {
        Some(layer) => {
            let mut pages = layer.rewrap(&source.raw, &mut output);
            write_out(&source, &layout, &mut pages)?;
            pages.finish()?;
        }
        None => write_out(&source, &layout, &mut output)?,
    }
    output.flush()?;
    Ok(report)
}

fn write_out(source: &Source, layout: &Layout, output: &mut dyn Write) -> Result<()> {
    output.write_all(&header::start())?;
    for (header, from) in &layout.blocks {
        let place = Place::of(&from.header, from.offset);
        let bytes = source.read(place.offset, place.stored_len as usize)?;
        let (frame, _) = Frame::open_at(&place, header.archive_id, &bytes)?
            .filter(|(frame, _)| frame.header == from.header)
            .ok_or_else(|| source.damaged("a block that was good a moment ago", place.offset))?;
        output.write_all(&header.to_bytes())?;
        output.write_all(&frame.body)?;
        output.write_all(&body::parity(header, &frame.body))?;
    }
    if let Some(table) = &layout.new_table {
        output.write_all(&table.header.to_bytes())?;
        output.write_all(&table.body)?;
        output.write_all(&table.parity)?;
    }
    Ok(output.write_all(&layout.footer.to_bytes())?)
}

/// Judges a finished survey, given its entries blocks.
fn conclude(
    survey: &Survey,
    frames: Vec<Frame>,
    options: &ReadOptions,
) -> Result<(Report, Option<Layout>)> {
    let index = Index::new(frames.into_iter().map(Ok), options)?;
    let layout = Layout::new(survey, &index.sequence)?;
    let places = survey.places();
    let data = DataMap::new(&places)?;
    let mut report = Report {
        names_lost: !index.sequence.is_complete(),
        cut: survey.cut,
        blocks: places.len() as u64,
        ..Report::default()
    };
    let lacks_data = |it: Entry| it.kind() == Kind::File && data.first_lost(&it).is_some();
    for entry in index.slots().map(|slot| index.at(slot)) {
        report.entries += 1;
        report.unpacked_size = report.unpacked_size.saturating_add(entry.size());
        if layout.is_none() && index.resolve(&entry).is_none_or(lacks_data) {
            report.lost.push(entry);
        }
    }

    let (source, pages) = match &survey.walker.bytes {
        Bytes::Seekable(source) => {
            report.archive_size = source.raw.size;
            let pages = source.layer.as_ref().map(|layer| layer.check(&source.raw));
            (Some(&**source), pages.transpose()?)
        }
        Bytes::Stream(stream) => {
            report.archive_size = stream.arrived();
            (None, stream.pages())
        }
    };
    report.protected = pages.is_some();
    report.cut |= pages
        .as_ref()
        .is_some_and(|it| it.missing_bytes > 0 && it.moved_pages == 0);
    let found = survey.damage(layout.as_ref());
    report.damage = pages::merge(found, pages.as_ref(), source, &places, layout.is_some());
    // The zeros that stand in for an unreadable sector can happen to be right.
    let unreadable = source.and_then(|it| it.raw.unreadable());
    if let (true, Some(sector)) = (report.damage.is_empty(), unreadable) {
        report
            .damage
            .push(Damage::new(Part::Unknown, sector, Some(Remedy::Rebuild)));
    }
    Ok((report, layout))
}
