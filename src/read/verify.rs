//! Checks a whole archive, and writes it out again as it was before any damage.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use super::census::Seen;
use super::effort::Effort;
use super::frame::{Ahead, Frame};
use super::input::Origin;
use super::layout::Layout;
use super::open::Walked;
use super::source::Source;
use super::walker::{Bytes, Care};
use super::{Input, ReadOptions, losses, pages};
use crate::format::assembly::Assembly;
use crate::format::body::{self, Sealed};
use crate::{Damage, Entry, Kind, Part, Remedy, Report, Result};

/// Checks every byte of an archive, parity included, and decodes every block. A stream is read
/// once. It holds all the entries in memory, to be able to name those that are lost.
///
/// # Errors
/// Damage is no error: it is in the report. The errors are those of an input that cannot be read,
/// is not an archive, is too new, is invalid or is over a limit.
pub fn verify(input: Input, options: &ReadOptions) -> Result<Report> {
    let bytes = match input.0 {
        Origin::Stream(stream) => Bytes::stream(stream, options),
        _ => Bytes::Seekable(Arc::new(Source::open(input, options)?.alone()?)),
    };
    let mut ahead = Ahead::new(options.memory_cap());
    let unspent = (0u64, Effort::for_data(options));
    let (mut decoded, mut effort) = unspent.clone();
    let walked = Walked::new(bytes, (Care::Thorough, false), options, |frame| {
        let Some(frame) = frame else {
            (decoded, effort) = unspent.clone();
            return Ok(());
        };
        decoded += u64::from(frame.header.raw_len);
        options.check_unpacked(decoded)?;
        effort.spend(frame.work())?;
        ahead.decode(frame, |raw| raw.map(drop));
        while !ahead.has_room() {
            ahead.pipeline.pop().transpose()?;
        }
        Ok(())
    })?;
    while ahead.pipeline.pop().transpose()?.is_some() {}
    report(&walked)
}

/// Writes the archive to `output` as it was before any damage, byte for byte, if the report says
/// that [it can be](Report::is_repairable); otherwise it writes nothing.
///
/// It goes by checksums and decodes no file data.
///
/// Bytes that are no part of the archive are left out, however many they are. Before you replace the
/// damaged file, look for [`Remedy::Discard`] in the report.
///
/// # Errors
/// Those of [`verify`], and of `output`. After an error, what was written is of no use.
pub fn repair(input: Input, output: impl Write, options: &ReadOptions) -> Result<Report> {
    let source = Arc::new(Source::open(input, options)?.alone()?);
    let bytes = Bytes::Seekable(Arc::clone(&source));
    let walked = Walked::new(bytes, (Care::Thorough, false), options, |_| Ok(()))?;
    let report = report(&walked)?;
    let Some(layout) = walked.layout.as_ref().filter(|_| report.is_repairable()) else {
        return Ok(report);
    };
    let mut output = BufWriter::with_capacity(256 << 10, output);
    match &source.layer {
        Some(layer) => {
            let mut pages = layer.rewrap(&source.raw, &mut output);
            write_out(&source, &walked, layout, &mut pages)?;
            pages.finish()?;
        }
        None => write_out(&source, &walked, layout, &mut output)?,
    }
    output.flush()?;
    Ok(report)
}

fn write_out(
    source: &Source,
    walked: &Walked,
    layout: &Layout,
    output: &mut dyn Write,
) -> Result<()> {
    let census = &walked.census;
    let read = |from: &Seen| -> Result<Frame> {
        let place = from.place();
        let bytes = source.read(place.offset, place.stored_len as usize)?;
        let frame = Frame::open_at(&place, census.archive_id, &bytes)?.map(|(frame, _)| frame);
        (frame.filter(|frame| frame.header == from.header))
            .ok_or_else(|| source.lost("a block that was good a moment ago", place.bytes()))
    };
    let first = layout.blocks.first().filter(|_| census.has_sector_parity);
    let sector_hamming = first.map(|(_, from)| from.header.hamming);
    let mut assembly = Assembly::start(census.archive_id, sector_hamming, output)?;
    for (kind, from) in &layout.blocks {
        let body = read(from)?.body;
        let parity = body::parity(&from.header, &body);
        assembly.add(*kind, from.header, [&body, &parity], output)?;
    }
    let mut table = assembly.table.to_block(layout.table_hamming);
    // The archive's own may have extensions, or another mask.
    if let (Some((header, _)), Some(from)) = (census.table.as_ref(), census.seen.last())
        && header.raw_crc == table.header.raw_crc
    {
        let body = body::copy(&read(from)?.body)?;
        table = Sealed {
            header: *header,
            parity: body::parity(header, &body),
            body,
        };
    }
    assembly.finish(&table, walked.index.sequence.entries, output)?;
    Ok(())
}

fn report(walked: &Walked) -> Result<Report> {
    let Walked {
        census,
        index,
        layout,
        data,
        ..
    } = walked;
    let places = census.places();
    let mut report = Report {
        names_lost: !index.sequence.is_complete(),
        cut: census.is_cut(),
        blocks: places.len() as u64,
        ..Report::default()
    };
    let lacks_data = |it: Entry| it.kind() == Kind::File && data.first_lost(&it).is_some();
    for (_, entry) in index.entries() {
        report.entries += 1;
        report.unpacked_size = report.unpacked_size.saturating_add(entry.size());
        if layout.is_none() && index.resolve(&entry).is_none_or(lacks_data) {
            report.lost.push(entry);
        }
    }

    let (source, pages) = match &walked.bytes {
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
    let found = losses::damage(census, layout.as_ref());
    report.damage = pages::merge(found, pages.as_ref(), source, &places, layout.is_some());
    // The zeros that stand in for an unreadable sector can happen to be right.
    for sector in source.map(|it| it.raw.bad_sectors()).unwrap_or_default() {
        let is_named = |it: &Damage| it.offset < sector.end && sector.start < it.offset + it.len;
        if report.is_repairable() && !report.damage.iter().any(is_named) {
            (report.damage).push(Damage::new(Part::Unknown, sector, Some(Remedy::Rebuild)));
        }
    }
    report.damage.sort_by_key(|damage| damage.offset);
    Ok(report)
}
