//! The report on one archive that has been walked.

use super::open::Walked;
use super::walker::Bytes;
use super::{losses, pages};
use crate::{Damage, Entry, Kind, Part, Remedy, Report, Result};

pub(super) fn report(walked: &Walked) -> Result<Report> {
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
        generations: 1,
        encrypted: index.envelope.is_some(),
        content_unchecked: index.envelope.is_some(),
        ..Report::default()
    };
    let lacks_data = |it: Entry| it.kind() == Kind::File && data.first_lost(&it).is_some();
    // Those of an increment mean something only together with the earlier ones.
    for (_, entry) in index.entries().filter(|_| index.descriptor.is_none()) {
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
