//! `cat` of one member from a pipe.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::Write;

use crate::{Entry, Event, Input, Kind, ReadOptions, Scan, Select};

use super::held::HeldOutput;
use super::{Printer, has_content};
use crate::cli::escape;
use crate::cli::failure::{Failure, Result};
use crate::cli::reporter::report_misread;

struct StreamState {
    /// `None` once printing has begun.
    held: Option<HeldOutput>,
    printed: BTreeSet<Vec<u8>>,
    /// The link target of the first entry that matched, if one has.
    first: Option<Option<Vec<u8>>>,
}

impl Printer<'_> {
    pub(super) fn stream(
        &mut self,
        input: Input,
        options: &ReadOptions,
        member: &OsString,
    ) -> Result<()> {
        let (source, selection) = (self.source, self.selection);
        // Only what is printed counts as relying on the member's meaning, so this merely asks.
        let select = |entry: &Entry| match selection.members_of(entry.name()).is_empty() {
            true => Select::Skip,
            false => Select::Content,
        };
        let mut scan = Scan::new(input, options, select).map_err(|error| source.failure(error))?;
        let mut state = StreamState {
            held: Some(HeldOutput::default()),
            printed: BTreeSet::new(),
            first: None,
        };
        let played = self.play(&mut scan, &mut state);
        // What came before a fault has passed its checksums, and is printed all the same.
        let released = self.release(&mut state);
        if let Err(failure) = played {
            self.status = failure.report();
            return released;
        }
        released?;
        self.status = self.status.max(source.warn_healed(&scan.healed()));
        if state.printed.is_empty() {
            self.no_file(member, state.first.as_ref().map(Option::as_deref));
        }
        self.status = self.status.max(report_misread(selection));
        Ok(())
    }

    fn play(&mut self, scan: &mut Scan, state: &mut StreamState) -> Result<()> {
        let source = self.source;
        let (mut name, mut position) = (Vec::new(), 0u64);
        while let Some(event) = scan.next_event().map_err(|error| source.failure(error))? {
            let part = self.wanted(&event, &mut position);
            if (state.held.as_ref()).is_some_and(|held| !held.has_room_for(part.len())) {
                self.release(state)?;
            }
            match (event, &mut state.held) {
                (Event::Begin(entry), _) => {
                    (name, position) = (entry.name().to_vec(), 0);
                    self.begin(&entry, state)?;
                }
                (Event::Lost(error), _) => return Err(source.failure(error).within(&name)),
                (Event::Abandoned, Some(held)) => held.abandon(),
                (Event::Abandoned, None) => {
                    let why = "packing it failed, and it is incomplete";
                    return Err(needs_seeking(&name, why));
                }
                (_, Some(held)) => held.push(part),
                // The scan chose it while the member still passed for a glob.
                (_, None) if part.len() == 0 || !self.selection.matches(&name) => {}
                (_, None) => part.write_to(&mut self.out).map_err(Failure::stdout)?,
            }
        }
        Ok(())
    }

    fn begin(&self, entry: &Entry, state: &mut StreamState) -> Result<()> {
        let name = entry.name();
        let gone_by = || needs_seeking(name, "it is a hard link to a file that has gone by");
        if let Some(held) = &mut state.held {
            return held.begin(entry).then_some(()).ok_or_else(gone_by);
        }
        if !self.selection.matches(name) {
            return Ok(());
        }
        if entry.kind() == Kind::HardLink {
            return Err(gone_by());
        }
        let inside = [name, b"/"].concat();
        let next = state.printed.range(inside.clone()..).next();
        let buries = entry.kind() != Kind::Dir && next.is_some_and(|it| it.starts_with(&inside));
        if buries || state.printed.contains(name) {
            return Err(needs_seeking(name, "a later entry has the same name"));
        }
        let target = || entry.link_target().map(<[u8]>::to_vec);
        state.first.get_or_insert_with(target);
        (state.printed).extend(has_content(entry).then(|| name.to_vec()));
        Ok(())
    }

    fn release(&mut self, state: &mut StreamState) -> Result<()> {
        let Some(held) = state.held.take() else {
            return Ok(());
        };
        let winners = held.winners(self.selection);
        let contents = winners.iter().filter_map(|item| item.content.clone());
        self.check_total(contents.map(|content| content.len() as u64).sum())?;
        for item in winners {
            state.first.get_or_insert_with(|| item.link_target.clone());
            if let Some(content) = item.content.clone() {
                state.printed.insert(item.name.clone());
                (self.out.write_all(&held.bytes[content])).map_err(Failure::stdout)?;
            }
        }
        Ok(())
    }
}

fn needs_seeking(name: &[u8], why: &str) -> Failure {
    let name = escape::name(name);
    let failure = Failure::new(format_args!("cannot print {name} from a pipe"));
    failure
        .because(why)
        .hint("save the archive to a file first")
}
