//! The input is a file. Whether its length is odd chooses the strength.

#![no_main]

use bsar::fuzzing::recode;
use bsar_fuzz::{run, start};

fn check(file: &[u8]) {
    recode::assert_round_trip(file, file.len() % 2 == 1);
}

libfuzzer_sys::fuzz_target!(
    init: start("recode", recode::samples),
    |input: &[u8]| run(check, input)
);
