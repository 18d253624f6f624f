//! The tests that `host.mjs` runs. A failure is a panic, which traps.

#![cfg(target_family = "wasm")]

#[path = "../support/conformance.rs"]
mod conformance;

use std::io::{Cursor, Read};

use bsar::{Archive, Event, Input, Kind, ReadOptions, Scan, Select};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Reads a file, keeps it for `take`, and gives its length.
    fn fetch(name: *const u8, len: usize) -> usize;
    fn take(to: *mut u8);
    fn say(text: *const u8, len: usize);
}

fn read(name: &str) -> Vec<u8> {
    // SAFETY: the host reads only the name, and writes as many bytes as it has just stated.
    unsafe {
        let mut bytes = vec![0; fetch(name.as_ptr(), name.len())];
        take(bytes.as_mut_ptr());
        bytes
    }
}

#[unsafe(no_mangle)]
extern "C" fn start() {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        // SAFETY: the host reads only the text.
        unsafe { say(text.as_ptr(), text.len()) }
    }));
}

macro_rules! export {
    ($($name:ident),+) => {$(
        #[unsafe(export_name = concat!("test_", stringify!($name)))]
        extern "C" fn $name() {
            conformance::$name(|name| read(&format!("conformance/{name}")));
        }
    )+};
}

export!(
    random_access,
    scan_of_a_file,
    scan_of_a_pipe,
    verify_of_a_file,
    verify_of_a_pipe
);

fn original(name: &[u8]) -> Vec<u8> {
    read(&format!("made/{}", str::from_utf8(name).unwrap()))
}

/// These have blocks of the usual size, and copies that would be kept in a temporary file.
#[unsafe(no_mangle)]
extern "C" fn test_what_the_command_wrote() {
    let options = ReadOptions::new();
    for level in [0, 1, 5, 9] {
        let file = read(&format!("made/{level}.bsar"));
        let archive = Archive::new(Input::bytes(file.clone()), &options).unwrap();
        let files = Vec::from_iter(archive.entries().filter(|it| it.kind() == Kind::File));
        assert!(files.len() > 10);
        for entry in &files {
            let mut content = Vec::new();
            archive
                .member(entry)
                .unwrap()
                .read_to_end(&mut content)
                .unwrap();
            assert!(content == original(entry.name()), "{entry:?}");
        }
        for input in [Input::bytes(file.clone()), Input::stream(Cursor::new(file))] {
            let mut scan = Scan::new(input, &options, |_| Select::Content).unwrap();
            let (mut current, mut content, mut count) = (None, Vec::new(), 0);
            while let Some(event) = scan.next_event().unwrap() {
                match event {
                    Event::Begin(entry) => (current, content) = (Some(entry), Vec::new()),
                    Event::Data(bytes) => content.extend_from_slice(bytes),
                    Event::Hole(len) => content.resize(content.len() + len as usize, 0),
                    Event::End(_) => {
                        if let Some(entry) = current.take_if(|it| it.kind() == Kind::File) {
                            assert!(content == original(entry.name()), "{entry:?}");
                            count += 1;
                        }
                    }
                    other => panic!("unexpected {other:?}"),
                }
            }
            assert_eq!(count, files.len());
        }
    }
}
