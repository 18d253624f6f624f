//! Every filter is reversible on any bytes, whatever detection would say.
//!
//! An input is a byte for where the region starts, two for the filters' parameters, and the data.

use crate::kinds_of_data;
use crate::rng::Rng;
use crate::samples::lines;
use crate::script::Script;

pub fn check(input: &[u8]) {
    let mut script = Script(input);
    let (skip, choice) = (script.byte(), script.word());
    bsar::fuzzing::assert_reversible(script.0, skip.into(), choice);
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut kinds = kinds_of_data(400);
    kinds.push(lines(&Rng(2).base64(200), 8, b"\n"));
    let seed = |data: &Vec<u8>| [&[0, 23, 0], &data[..]].concat();
    kinds.iter().map(seed).collect()
}
