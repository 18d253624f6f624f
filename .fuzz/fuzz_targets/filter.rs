#![no_main]

use bsar_fuzz::{filter, run, start};

libfuzzer_sys::fuzz_target!(
    init: start("filter", filter::seeds),
    |input: &[u8]| run(filter::check, input)
);
