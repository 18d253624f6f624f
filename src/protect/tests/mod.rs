//! Tests of the page layer on its own, with noise for an inner stream.

mod hostile;
mod reading;
mod survival;

use std::io::{self, Read, Write};

use super::plan::Coverage;
use super::{Layer, PageDamage, PageSource, Protector, Share, Unwrapper};
use crate::rng::Rng;

/// Groups of 64 data pages, so that a megabyte makes several.
const SMALL_GROUPS: u8 = 6;
const USUAL_GROUPS: u8 = 13;

impl PageSource for Vec<u8> {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_exact_at(&self, offset: u64, buf: &mut [u8]) -> io::Result<()> {
        buf.copy_from_slice(&self[offset as usize..][..buf.len()]);
        Ok(())
    }
}

impl PageDamage {
    /// Whether the pages alone give back the original file.
    fn is_repairable(&self) -> bool {
        self.lost_pages == 0 && !self.end_lost
    }
}

/// An inner stream and its protected file.
struct Sample {
    inner: Vec<u8>,
    file: Vec<u8>,
    coverage: Coverage,
}

impl Sample {
    fn of(inner: Vec<u8>, percent: f64, data_log: u8) -> Self {
        let share = Share::from_percent(percent).unwrap();
        let mut writer = Protector::with_group_size(Vec::new(), share, data_log);
        writer.write_all(&inner).unwrap();
        let (file, coverage) = writer.finish().unwrap();
        Self {
            inner,
            file,
            coverage,
        }
    }

    fn noise(len: usize, percent: f64, data_log: u8) -> Self {
        Self::of(Rng(len as u64).bytes(len), percent, data_log)
    }

    /// Heals `damaged` by random access and as a stream, and checks that both give the original.
    #[track_caller]
    fn assert_heals(&self, damaged: &Vec<u8>, case: &str) -> PageDamage {
        let layer = open(damaged).unwrap_or_else(|| panic!("{case}: no pages found"));
        let inner = read_all(&layer, damaged);
        let damage = layer.check(damaged).unwrap();
        assert!(damage.is_repairable(), "{case}: {} lost", damage.lost_pages);
        assert!(inner == self.inner, "{case}: wrong bytes");
        assert_eq!(damage.is_clean(), *damaged == self.file, "{case}");
        assert!(
            rewrap(&layer, damaged, &inner).unwrap() == self.file,
            "{case}"
        );

        let (streamed, report) = stream(damaged).unwrap();
        assert!(
            streamed == self.inner,
            "{case}: wrong bytes from the stream"
        );
        assert_eq!(report, damage, "{case}");
        damage
    }
}

fn open(source: &dyn PageSource) -> Option<Layer> {
    Layer::probe(source)
        .unwrap()
        .or_else(|| Layer::search(source).unwrap())
}

fn read_all(layer: &Layer, source: &dyn PageSource) -> Vec<u8> {
    let mut inner = vec![0xEE; layer.inner_len() as usize];
    layer.read_at(source, 0, &mut inner).unwrap();
    inner
}

fn rewrap(layer: &Layer, source: &dyn PageSource, inner: &[u8]) -> io::Result<Vec<u8>> {
    let mut writer = layer.rewrap(source, Vec::new());
    writer.write_all(inner)?;
    writer.finish()
}

fn stream(file: &[u8]) -> io::Result<(Vec<u8>, PageDamage)> {
    let mut reader = Unwrapper::new(
        file,
        b"magic",
        |_, _| Ok(false),
        |_| crate::Error::invalid("another archive follows"),
    );
    let mut inner = Vec::new();
    reader.read_to_end(&mut inner)?;
    Ok((inner, reader.damage_seen()))
}

fn flip_bits(file: &mut [u8], count: usize, rng: &mut Rng) {
    for _ in 0..count {
        file[rng.below(file.len())] ^= 1 << rng.below(8);
    }
}

/// Zeroes or scrambles sectors.
fn spoil_sectors(file: &mut [u8], count: usize, rng: &mut Rng) {
    for _ in 0..count {
        let index = rng.below(file.len().div_ceil(4096));
        let sector = file.chunks_mut(4096).nth(index).unwrap();
        let keep = if rng.below(2) == 0 { 0 } else { 0xFF };
        sector
            .iter_mut()
            .for_each(|byte| *byte = rng.below(256) as u8 & keep);
    }
}

/// Inserts or deletes a few bytes.
fn shift(file: &mut Vec<u8>, places: usize, rng: &mut Rng) {
    for _ in 0..places {
        let len = 1 + rng.below(8);
        let at = rng.below(file.len() - len);
        if rng.below(2) == 0 {
            file.splice(at..at, rng.bytes(len));
        } else {
            file.drain(at..at + len);
        }
    }
}
