//! Writes an archive again, with only some of its generations and the data that they use.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use super::append::{PAGE_LEN, is_time_for_a_full_list};
use super::blocks::Finished;
use super::encrypted::Sealer;
use super::identity::{LARGE, Link, Role};
use super::output::ByteSink;
use super::ranges::Ranges;
use super::{WriteOptions, Writer};
use crate::format::batch::Extent;
use crate::format::chunks::{self, HashedChunk};
use crate::format::generation::Descriptor;
use crate::read::generations::{Chain, Change, Step, differs, key, rows};
use crate::{Entry, ReadOptions, Result};

/// The data that the kept generations use, and where it comes to lie.
struct Live {
    ranges: Ranges,
    /// For each of them, the length of all before it.
    before: Vec<u64>,
    /// Where files start, in order.
    file_starts: Vec<u64>,
}

impl Live {
    /// How much of it lies before a position.
    fn moved(&self, position: u64) -> u64 {
        let at = self.ranges.0.partition_point(|it| it.end <= position);
        let within = self
            .ranges
            .0
            .get(at)
            .map(|it| position.saturating_sub(it.start));
        self.before[at] + within.unwrap_or(0)
    }

    fn moved_range(&self, range: &Range<u64>) -> Range<u64> {
        let start = self.moved(range.start);
        start..start + (range.end - range.start)
    }

    fn holds(&self, range: &Range<u64>) -> bool {
        self.ranges.gaps_in(range.clone()).next().is_none()
    }
}

pub(crate) struct Pruning<'a> {
    pub chain: &'a Chain,
    /// Whether to keep the generation with this number.
    pub keep: &'a dyn Fn(u64) -> bool,
    pub read: &'a ReadOptions,
    /// The settings are each generation's own.
    pub write: &'a WriteOptions,
    /// Hears of the bytes of data that are to be written, and then of each that has been.
    pub total: &'a dyn Fn(u64),
    pub advance: &'a dyn Fn(u64),
}

impl Pruning<'_> {
    /// Shows `visit` each kept generation, with what it changes since the kept one before.
    fn for_each_kept(&self, mut visit: impl FnMut(Step<'_>) -> Result<()>) -> Result<()> {
        let mut since = BTreeMap::<_, Change>::new();
        self.chain.replay(self.read, |step| {
            for change in step.changes {
                let name = change.iter().flatten().next().map_or(&[][..], Entry::name);
                since.entry(key(name)).or_insert_with(|| change.clone())[1].clone_from(&change[1]);
            }
            if !(self.keep)(step.generation.number) {
                return Ok(());
            }
            step.listing.check()?;
            let stamps = |it: &Change| it.each_ref().map(|it| it.as_ref().map(Entry::stamp));
            let matters = |it: &Change| differs(it) || stamps(it)[0] != stamps(it)[1];
            let changes = Vec::from_iter(std::mem::take(&mut since).into_values().filter(matters));
            visit(Step {
                changes: &changes,
                ..step
            })
        })
    }

    fn find_live(&self) -> Result<Live> {
        let (mut ranges, mut file_starts) = (Vec::new(), Vec::new());
        self.for_each_kept(|step| {
            for entry in step.changes.iter().flat_map(|[_, new]| new) {
                if let Some(position) = self.chain.data.first_lost(entry) {
                    return Err(self.chain.lost_at(position));
                }
                file_starts.extend(entry.data().next().map(|it| it.start));
                ranges.extend(entry.data());
            }
            ranges = Ranges::new(std::mem::take(&mut ranges)).0;
            Ok(())
        })?;
        file_starts.sort_unstable();
        file_starts.dedup();
        let mut before = vec![0];
        for range in &ranges {
            before.push(before[before.len() - 1] + (range.end - range.start));
        }
        Ok(Live {
            ranges: Ranges(ranges),
            before,
            file_starts,
        })
    }

    /// Returns the number of bytes written.
    pub(crate) fn run(&self, mut output: impl Write) -> Result<u64> {
        let (chain, live) = (self.chain, self.find_live()?);
        (self.total)(live.moved(u64::MAX));
        let mut hash_blocks = chain.hash_blocks().into_iter().peekable();
        let (mut descriptor, mut copied_to, mut replayed, mut written) =
            (Descriptor::default(), 0, 0, 0);
        let (mut sealer, mut link) = (Sealer::following(chain, self.write)?, Link::default());
        sealer.iter_mut().for_each(Sealer::start_over);
        self.for_each_kept(|step| {
            let (increment, versions) = (&chain.increments[step.at], &step.listing.versions);
            let data = copied_to..increment.data_end().ok_or_else(|| increment.loss())?;
            let options = self.write.clone().following(chain.settings(step.at));
            descriptor.is_full =
                descriptor.index == 0 || is_time_for_a_full_list(replayed, step.listing);
            descriptor.number = increment.span.number.unwrap_or_default();
            (descriptor.time, descriptor.settings) = (step.generation.time, options.settings());
            let is_large = chain.size() >= LARGE as u64 || options.share().is_some();
            let role = Role::Increment {
                descriptor,
                is_large: is_large
                    && (descriptor.index > 0 || step.at + 1 < chain.increments.len()),
            };
            let sink = ByteSink::new(&mut output, None, options.share());
            let sealer = sealer.as_mut().map(|it| (it, link));
            let mut writer = Writer::with_output(sink, &options, role, sealer)?;

            if descriptor.is_full {
                replayed = versions.values().map(|it| rows(&it.entry)).sum();
                (versions.values()).try_for_each(|it| restate(&mut writer, &it.entry, &live))?;
            } else {
                replayed += (step
                    .changes
                    .iter()
                    .map(|[_, new]| new.as_ref().map_or(1, rows)))
                .sum::<u64>();
                step.changes.iter().try_for_each(|change| match change {
                    [_, Some(new)] => restate(&mut writer, new, &live),
                    [old, None] => old.iter().try_for_each(|it| writer.add_removal(it.name())),
                })?;
            }
            self.copy_data(&mut writer, &data, &live)?;
            let mut page = Vec::new();
            while let Some(block) = hash_blocks.next_if(|it| it.increment <= step.at) {
                for chunk in chain
                    .hashes(block)?
                    .iter()
                    .filter(|it| live.holds(&it.range))
                {
                    let (range, hash) = (live.moved_range(&chunk.range), chunk.hash);
                    page.push(HashedChunk { range, hash });
                    if page.len() == PAGE_LEN {
                        writer.add_hashes(chunks::write(&std::mem::take(&mut page)))?;
                    }
                }
            }
            if !page.is_empty() {
                writer.add_hashes(chunks::write(&page))?;
            }

            let Finished {
                output,
                footer,
                commit,
                ..
            } = writer.finish_archive()?;
            let commit = commit.expect("it is an increment");
            let record = commit.to_bytes();
            output.write_all(&record)?;
            written += commit.len + record.len() as u64;
            descriptor.index += 1;
            descriptor.previous_id = footer.archive_id;
            descriptor.data_start += footer.data_len;
            (link.previous_id, link.data_start) = (commit.archive_id, commit.data_end);
            copied_to = data.end;
            Ok(())
        })?;
        Ok(written)
    }

    /// Adds what is alive of `data`. A block that wholly is needs no coding.
    fn copy_data<W: Write>(
        &self,
        writer: &mut Writer<W>,
        data: &Range<u64>,
        live: &Live,
    ) -> Result<()> {
        let map = &self.chain.data;
        let span = |block: usize| map.places[block].position..map.places[block].end();
        let is_used = |block: &usize| live.ranges.parts_of(span(*block)).next().is_some();
        let used = Vec::from_iter(map.blocks_of(data).filter(is_used));
        if used.is_empty() {
            return Ok(());
        }
        let partly = used.iter().copied().filter(|&it| !live.holds(&span(it)));
        let mut decoded = self.chain.decoded(partly, self.read);
        writer.begin_filler()?;
        for (block, span) in used.iter().map(|&block| (block, span(block))) {
            if live.holds(&span) {
                writer.copy_filler(self.chain.sealed(block)?)?;
            } else if let Some(raw) = decoded.next().transpose()? {
                for mut part in live.ranges.parts_of(span.clone()) {
                    while !part.is_empty() {
                        let at = live.file_starts.partition_point(|&it| it <= part.start);
                        let end = live
                            .file_starts
                            .get(at)
                            .map_or(part.end, |&it| it.min(part.end));
                        let bytes =
                            &raw[(part.start - span.start) as usize..(end - span.start) as usize];
                        writer.add_filler(
                            bytes,
                            live.file_starts[..at].last() == Some(&part.start),
                        )?;
                        part.start = end;
                    }
                }
            }
            (self.advance)(live.moved(span.end) - live.moved(span.start));
        }
        writer.end_filler();
        Ok(())
    }
}

fn restate<W: Write>(writer: &mut Writer<W>, entry: &Entry, live: &Live) -> Result<()> {
    let extents = entry.extents().map(|extent| match extent {
        Extent::Data(range) => Extent::Data(live.moved_range(&range)),
        hole => hole,
    });
    writer.restate(&entry.header(), extents).map(drop)
}
