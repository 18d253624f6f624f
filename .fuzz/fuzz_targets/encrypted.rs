#![no_main]

use bsar_fuzz::{encrypted, run, start};

libfuzzer_sys::fuzz_target!(
    init: start("encrypted", encrypted::seeds),
    |input: &[u8]| run(encrypted::check, input)
);
