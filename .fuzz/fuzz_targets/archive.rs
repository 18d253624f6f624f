#![no_main]

use bsar_fuzz::{archive, run, start};

libfuzzer_sys::fuzz_target!(
    init: start("archive", archive::seeds),
    |input: &[u8]| run(archive::check, input)
);
