//! Small valid files, made from seeded coefficients by the scan writer.

use super::band::Band;
use super::habits::ScanHabits;
use super::layout::JpegLayout;
use super::markers::{COM, DHT, DQT, DRI, EOI, SOF0, SOF1, SOF2, SOI, SOS};
use super::scan_writer::{ScanWriter, WriteBand};
use crate::rng::Rng;
use crate::simd;

/// A scan's components, its first and last position, and its byte of Ah and Al.
pub(super) type ScanPlan = (&'static [u8], u8, u8, u8);

#[derive(Clone, Copy)]
pub(super) struct SamplePlan {
    pub(super) marker: u8,
    pub(super) size: [u16; 2],
    pub(super) sampling: &'static [u8],
    pub(super) scans: &'static [ScanPlan],
    pub(super) restart_interval: u8,
    /// The AC table has the ends of band for runs of up to this many bits.
    pub(super) run_bits: u8,
    pub(super) pads_with_zeros: bool,
    pub(super) breaks: &'static [u8],
    /// Values have up to this many bits, and one block in `blank + 1` has AC coefficients.
    pub(super) bits: u32,
    pub(super) blank: u32,
}

pub(super) const BASELINE: SamplePlan = SamplePlan {
    marker: SOF0,
    size: [41, 23],
    sampling: &[0x22, 0x11, 0x11],
    scans: &[(&[0, 1, 2], 0, 63, 0)],
    restart_interval: 0,
    run_bits: 0,
    pads_with_zeros: false,
    breaks: &[],
    bits: 5,
    blank: 0,
};

pub(super) const PROGRESSIVE: SamplePlan = SamplePlan {
    marker: SOF2,
    scans: &[
        (&[0, 1, 2], 0, 0, 0x01),
        (&[0], 1, 5, 0x02),
        (&[2], 1, 63, 0x01),
        (&[1], 1, 63, 0x00),
        (&[0], 6, 63, 0x02),
        (&[0], 1, 63, 0x21),
        (&[0, 1, 2], 0, 0, 0x10),
        (&[2], 1, 63, 0x10),
        (&[0], 1, 63, 0x10),
    ],
    run_bits: 14,
    blank: 2,
    ..BASELINE
};

pub(super) const PLANS: [SamplePlan; 7] = [
    BASELINE,
    PROGRESSIVE,
    SamplePlan {
        sampling: &[0x22],
        scans: &[(&[0], 0, 63, 0)],
        restart_interval: 1,
        bits: 11,
        ..BASELINE
    },
    SamplePlan {
        marker: SOF1,
        sampling: &[0x11, 0x31, 0x12, 0x21],
        scans: &[(&[1], 0, 63, 0), (&[0, 2, 3], 0, 63, 0)],
        pads_with_zeros: true,
        ..BASELINE
    },
    SamplePlan {
        size: [70, 50],
        restart_interval: 7,
        breaks: &[0, 2, 0, 0, 5],
        ..PROGRESSIVE
    },
    SamplePlan {
        sampling: &[0x21, 0x11, 0x11],
        run_bits: 1,
        bits: 10,
        blank: 4,
        ..PROGRESSIVE
    },
    // Quiet and large enough to gain from recoding.
    SamplePlan {
        size: [200, 120],
        bits: 1,
        blank: 9,
        ..BASELINE
    },
];

/// A number below `bound`.
pub(super) fn roll(random: &mut Rng, bound: u32) -> u32 {
    random.below(bound as usize) as u32
}

fn put_segment(out: &mut Vec<u8>, marker: u8, body: &[u8]) {
    out.extend([0xff, marker]);
    out.extend((body.len() as u16 + 2).to_be_bytes());
    out.extend(body);
}

/// A table with a few short codes, and others of 9 and of 16 bits.
fn put_table(out: &mut Vec<u8>, name: u8, symbols: &[u8]) {
    let mut counts = [0; 16];
    for index in 0..symbols.len() {
        counts[if index < 6 { 2 } else { 8 + index % 2 * 7 }] += 1;
    }
    put_segment(out, DHT, &[&[name][..], &counts, symbols].concat());
}

impl SamplePlan {
    pub(super) fn segments(&self) -> Vec<u8> {
        let mut out = vec![0xff, SOI];
        put_segment(&mut out, COM, &[b'.'; 200]);
        put_segment(&mut out, DQT, &(0..65).collect::<Vec<_>>());
        let [width, height] = self.size.map(u16::to_be_bytes);
        let mut frame = [&[8][..], &height, &width, &[self.sampling.len() as u8]].concat();
        frame.extend((0..).zip(self.sampling).flat_map(|(id, &by)| [id, by, 0]));
        put_segment(&mut out, self.marker, &frame);
        put_table(&mut out, 0x00, &(0..=12).collect::<Vec<_>>());
        let coded = |&symbol: &u8| match symbol & 15 {
            0 => symbol == 0xf0 || symbol >> 4 <= self.run_bits,
            size => size <= 11,
        };
        put_table(&mut out, 0x10, &(0..=255).filter(coded).collect::<Vec<_>>());
        put_segment(&mut out, DRI, &[0, self.restart_interval]);
        for &(ids, first, last, bits) in self.scans {
            let mut header = vec![ids.len() as u8];
            header.extend(ids.iter().flat_map(|&id| [id, 0]));
            header.extend([first, last, bits]);
            put_segment(&mut out, SOS, &header);
        }
        // A marker may follow any number of FF bytes.
        out.extend([0xff, 0xff, EOI]);
        out
    }

    pub(super) fn file(&self, seed: u64) -> Vec<u8> {
        let (plain, mut random) = (self.segments(), Rng(seed));
        let layout = JpegLayout::parse(&plain).expect("a valid plan");
        let mut band = Band::default();
        band.reset(&layout, 0..layout.mcu_rows).expect("memory");
        for block in band.planes.iter_mut().flatten() {
            let busy = roll(&mut random, self.blank + 1) == 0;
            let (len, rarity) = (
                1 + u32::from(busy) * roll(&mut random, 80),
                1 << roll(&mut random, 5),
            );
            let bits = 1 + roll(&mut random, self.bits);
            for value in block.0.iter_mut().take(len as usize) {
                let magnitude =
                    roll(&mut random, 1 << bits) * u32::from(roll(&mut random, rarity) == 0);
                *value = magnitude as i16 * (1 - 2 * roll(&mut random, 2) as i16);
            }
        }
        let (mut file, mut from) = (Vec::new(), 0);
        for scan in &layout.scans {
            let habits = ScanHabits {
                len: 256 * layout.row_blocks() * layout.mcu_rows,
                pads_with_zeros: self.pads_with_zeros,
                breaks: self.breaks,
            };
            let mut data = vec![0; habits.len];
            let mut writer = ScanWriter::new(&layout, scan, habits, &mut data);
            simd::run(WriteBand(&mut writer, &mut band)).expect("a code for every symbol");
            let len = habits.len - writer.unwritten();
            file.extend(&plain[from..scan.data.start]);
            file.extend(&data[..len]);
            from = scan.data.end;
        }
        file.extend(&plain[from..]);
        file
    }
}
