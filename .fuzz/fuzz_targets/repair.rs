#![no_main]

use bsar_fuzz::{repair, run, start};

libfuzzer_sys::fuzz_target!(
    init: start("repair", repair::seeds),
    |input: &[u8]| run(repair::check, input)
);
