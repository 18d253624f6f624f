//! What is written reads back the same: each stage, any chain, each level, and whole archives.
//!
//! The first byte chooses a stage, or one of the three values after the stages. All but an archive
//! go on with a byte for the size of the parts that are sorted apart, and end with the data.

use bsar::fuzzing::{self, Block, STAGES};

use crate::reading::{self, Bytes, options, piped, seekable};
use crate::rng::Rng;
use crate::script::{Script, string};
use crate::{kinds_of_data, writing};

const CHAIN: u8 = STAGES as u8;
const LEVEL: u8 = CHAIN + 1;
const ARCHIVE: u8 = CHAIN + 2;

pub fn check(input: &[u8]) {
    let mut script = Script(input);
    let choice = script.byte().min(ARCHIVE);
    if choice == ARCHIVE {
        return whole_archive(script);
    }
    let part_size = script.pick(&[1 << 20, 1000, 64, 1]);
    let block = match choice {
        CHAIN => {
            let method = fuzzing::chain(script.string());
            Some(Block::encode(script.0, 5, Some(method), part_size))
        }
        LEVEL => {
            let level = script.byte() % 10;
            Some(Block::encode(script.0, level, None, part_size))
        }
        stage => Block::encode_stage(script.0, stage, part_size),
    };
    if let Some(block) = block.filter(|_| !script.0.is_empty()) {
        assert!(block.decode().unwrap() == script.0);
    }
}

fn whole_archive(mut script: Script) {
    let chosen = script.byte();
    let (bytes, truth) = writing::write(script);
    let bytes = Bytes::from(bytes);
    for (way, read) in reading::WAYS {
        read(&bytes).assert_whole(&truth, way);
    }
    for input in [seekable, piped] {
        assert!(bsar::verify(input(&bytes), &options()).unwrap().is_intact());
        reading::scan_some(input(&bytes), chosen, Some(&truth));
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    let small = kinds_of_data(500);
    for (data, index) in small.iter().zip(0..) {
        seeds.extend((0..CHAIN).map(|stage| [&[stage, index % 3], &data[..]].concat()));
        let chain = string(&[index, 0, 1, 2, 0, 4 + index % 3]);
        seeds.push([&[CHAIN, 0], &chain[..], data].concat());
    }
    seeds.push([&[CHAIN - 1, 0], &Rng(1).prose(4500)[..]].concat());
    // The tuned stages look for their kinds of data only in longer stretches.
    for (data, level) in kinds_of_data(7500).iter().zip(0..) {
        seeds.push([&[LEVEL, level % 2, level], &data[..]].concat());
    }
    for n in 0..8 {
        let options = [n, n % 3, n / 4, n, n / 2, n % 2 * 50];
        let chain = [&[][..], &[0], &[0, 3, 4]][usize::from(n % 3)];
        let script = writing::sample(options, chain, &mut Rng(n.into()));
        seeds.push([vec![ARCHIVE, 0x5c], script].concat());
    }
    seeds
}
