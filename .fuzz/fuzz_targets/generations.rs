#![no_main]

use bsar_fuzz::{generations, run, start};

libfuzzer_sys::fuzz_target!(
    init: start("generations", generations::seeds),
    |input: &[u8]| run(generations::check, input)
);
