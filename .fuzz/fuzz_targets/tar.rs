//! The input is a tar file. Bytes past its last whole block also steer the run: the last says
//! whether the headers' checksums are mended, and their number where the file is cut.

#![no_main]

use bsar::fuzzing::tar;
use bsar_fuzz::{run, start};

fn check(input: &[u8]) {
    let mut tar = input.to_vec();
    let spare = &input[input.len() - input.len() % 512..];
    if spare.last().is_none_or(|byte| byte % 2 == 0) {
        tar::reseal(&mut tar);
    }
    let cut = match spare.len() {
        0 => tar.len() / 2,
        share => tar.len() * share / 512,
    };
    tar::check(&tar, cut);
}

libfuzzer_sys::fuzz_target!(
    init: start("tar", tar::samples),
    |input: &[u8]| run(check, input)
);
