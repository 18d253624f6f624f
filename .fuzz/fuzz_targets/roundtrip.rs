#![no_main]

use bsar_fuzz::{roundtrip, run, start};

libfuzzer_sys::fuzz_target!(
    init: start("roundtrip", roundtrip::seeds),
    |input: &[u8]| run(roundtrip::check, input)
);
