//! The library leaves its host's output, signals and threads alone. These tests have a process to
//! themselves, since they look at its global state.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(directory: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        let of_the_command = ["cli", "study", "main.rs", "signals.rs", "terminal.rs"]
            .iter()
            .any(|it| path.ends_with(it));
        match path.is_dir() {
            _ if of_the_command => {}
            true => sources(&path, found),
            false => found.push(path),
        }
    }
}

#[test]
fn its_sources_neither_print_nor_set_up_anything_global() {
    let forbidden = [
        "print!(",
        "println!(",
        "dbg!(",
        "stdout().lock",
        "stdout().write",
        "stdout(),",
        "set_current_dir",
        "set_var",
        "process::umask",
        "stderr()",
        "sigaction",
        "signal(",
        "set_hook",
        "process::exit",
        "build_global",
    ];
    let mut files = Vec::new();
    sources(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        &mut files,
    );
    assert!(files.iter().any(|it| it.ends_with("read/archive.rs")));
    for path in files {
        let text = fs::read_to_string(&path).unwrap();
        for line in text.lines().filter(|it| !it.trim().starts_with("//")) {
            let found = forbidden.iter().find(|&word| line.contains(word));
            assert_eq!(found, None, "{}: {line}", path.display());
        }
    }
}

#[cfg(feature = "write")]
#[test]
fn work_inside_a_pool_never_starts_the_global_one() {
    use bsar::{Archive, Header, Input, Kind, ReadOptions, Scan, Select, WriteOptions, Writer};
    use std::io::{Cursor, read_to_string};

    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
    pool.unwrap().install(|| {
        let text: String = (0..30_000).map(|number| format!("{number}\n")).collect();
        let options = WriteOptions::new().block_size(50_000).protect(20.0);
        let mut writer = Writer::new(Vec::new(), &options).unwrap();
        let header = Header::new("text", Kind::File);
        writer.add_file(&header, text.as_bytes()).unwrap();
        let mut bytes = writer.finish().unwrap().0;
        bytes[500..550].fill(0);

        let (archive, options) = (
            Archive::from_bytes(bytes.clone()).unwrap(),
            ReadOptions::new(),
        );
        let member = archive.member(&archive.find("text").unwrap()).unwrap();
        assert!(read_to_string(member).unwrap() == text);
        let pipe = Input::stream(Cursor::new(bytes.clone()));
        let mut scan = Scan::new(pipe, &options, |_| Select::Content).unwrap();
        while scan.next_event().unwrap().is_some() {}
        let report = bsar::verify(Input::bytes(bytes), &options).unwrap();
        assert!(report.is_repairable() && !report.is_intact());
    });
    assert!(rayon::ThreadPoolBuilder::new().build_global().is_ok());
}
