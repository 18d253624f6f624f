#![no_main]

use bsar_fuzz::{decode, run, start};

libfuzzer_sys::fuzz_target!(
    init: start("decode", decode::seeds),
    |input: &[u8]| run(decode::check, input)
);
