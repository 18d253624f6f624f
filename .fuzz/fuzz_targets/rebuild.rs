//! The first byte chooses a sample and a strength. The rest are changes to its recoded block.

#![no_main]

use std::sync::LazyLock;

use bsar::fuzzing::recode;
use bsar_fuzz::{run, start};

static SAMPLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(recode::samples);

fn check(input: &[u8]) {
    if let [choice, changes @ ..] = input {
        let sample = &SAMPLES[usize::from(choice / 2) % SAMPLES.len()];
        recode::rebuild_mutant(sample, choice % 2 == 1, changes);
    }
}

fn seeds() -> Vec<Vec<u8>> {
    (0..2 * SAMPLES.len())
        .map(|choice| vec![choice as u8, 200, 0, 1])
        .collect()
}

libfuzzer_sys::fuzz_target!(
    init: start("rebuild", seeds),
    |input: &[u8]| run(check, input)
);
