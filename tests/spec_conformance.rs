//! Holds the library to the archives in spec/conformance/.

#[path = "support/conformance.rs"]
mod conformance;

fn load(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/spec/conformance/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

#[test]
fn random_access() {
    conformance::random_access(load);
}

#[test]
fn scan_of_a_file() {
    conformance::scan_of_a_file(load);
}

#[test]
fn scan_of_a_pipe() {
    conformance::scan_of_a_pipe(load);
}

#[test]
fn verify_of_a_file() {
    conformance::verify_of_a_file(load);
}

#[test]
fn verify_of_a_pipe() {
    conformance::verify_of_a_pipe(load);
}
