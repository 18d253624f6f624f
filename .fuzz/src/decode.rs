//! Each stage's decoder on any bytes: it fails, or gives as many bytes as it was told to.
//!
//! An input is the stage, two bytes each for the decoded size and the length of the step's
//! parameters, those parameters, and the payload.

use bsar::fuzzing::{Block, STAGES};

use crate::kinds_of_data;
use crate::script::{Script, word};

pub fn check(input: &[u8]) {
    let mut script = Script(input);
    let id = script.byte() % STAGES as u8 + 1;
    let (raw_len, parameters_len) = (script.word(), script.word());
    let block = Block {
        raw_len: raw_len as u32,
        parameters: [&[1, id], script.take(parameters_len)].concat(),
        payload: script.0.to_vec(),
        ..Block::default()
    };
    if let Ok(raw) = block.decode() {
        assert_eq!(raw.len(), raw_len);
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for stage in 0..STAGES as u8 {
        let before = seeds.len();
        // Some stages pass over small inputs, and only those get large seeds.
        for len in [300, 1500, 7000] {
            for (raw, part_size) in kinds_of_data(len).iter().zip([len * 2, 100].repeat(9)) {
                let Some(block) = Block::encode_stage(raw, stage, part_size) else {
                    continue;
                };
                let parameters = &block.parameters[2..];
                let lengths = [word(raw.len()), word(parameters.len())].concat();
                seeds.push([&[stage], &lengths[..], parameters, &block.payload].concat());
            }
            if seeds.len() - before >= 10 {
                break;
            }
        }
        assert!(seeds.len() > before, "no seed for stage {stage}");
    }
    seeds
}
