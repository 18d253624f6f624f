//! The checks behind the fuzz targets. Each target's module has `check`, which panics on a fault,
//! and `seeds`, which makes the inputs to start from.

pub mod archive;
mod damage;
#[path = "../../src/codec/tests/database.rs"]
mod database;
pub mod decode;
pub mod encrypted;
pub mod filter;
pub mod generations;
#[path = "../../tests/support/keys.rs"]
mod keys;
mod reading;
pub mod repair;
#[path = "../../tests/support/rng.rs"]
mod rng;
pub mod roundtrip;
#[path = "../../src/codec/tests/samples.rs"]
mod samples;
mod script;
mod writing;

use std::{fs, path::Path};

use rng::Rng;
use samples::{fibonacci, lines};

/// Makes this thread the whole rayon pool, so that a run repeats exactly, and writes the seeds into
/// the target's corpus. libFuzzer reads the corpus afterwards.
pub fn start(target: &str, seeds: fn() -> Vec<Vec<u8>>) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    pool.use_current_thread().build_global().unwrap();
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus");
    fs::create_dir_all(corpus.join(target)).unwrap();
    for (number, seed) in seeds().iter().enumerate() {
        fs::write(corpus.join(format!("{target}/seed-{number}")), seed).unwrap();
    }
}

/// Checks one input, then runs the tasks that it left queued, which would otherwise pile up.
pub fn run(check: fn(&[u8]), input: &[u8]) {
    check(input);
    while rayon::yield_now() == Some(rayon::Yield::Executed) {}
}

/// About `len` bytes of each kind of data that some stage treats in its own way.
fn kinds_of_data(len: usize) -> Vec<Vec<u8>> {
    let mut rng = Rng(1);
    vec![
        rng.prose(len),
        rng.x86(len),
        rng.arm64(len),
        rng.records(len),
        lines(&rng.base64(len), 76, b"\r\n"),
        lines(&rng.strains(len / 3).concat(), 60, b"\n"),
        rng.strains(len / 3).concat(),
        [rng.bytes(len), vec![0; len / 4]].concat(),
        fibonacci(len),
        rng.medley(len / 8),
        rng.database(len),
        rng.table(len),
    ]
}
