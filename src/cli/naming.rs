//! What the name of an archive's file says.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{console, escape};
use crate::Input;

/// The endings of other formats' files.
const FOREIGN: &str = "zip 7z rar tar gz tgz bz2 tbz tbz2 xz txz zst tzst lz4 lzma";

pub fn is_archive(path: &Path) -> bool {
    let mut start = Vec::new();
    path.is_file()
        && File::open(path)
            .and_then(|it| it.take(32).read_to_end(&mut start))
            .is_ok()
        && Input::is_archive(&start)
}

pub fn ends_in(path: &Path, endings: &str) -> bool {
    let extension = path.extension().unwrap_or_default();
    endings
        .split(' ')
        .any(|it| extension.eq_ignore_ascii_case(it))
}

/// Whether it stands for an open file, as what a shell makes of `<(command)` does.
pub fn is_descriptor(path: &Path) -> bool {
    let folders = ["/dev/fd", "/proc/self/fd"].map(Path::new);
    path == "/dev/stdin" || path.parent().is_some_and(|it| folders.contains(&it))
}

/// The name for an archive of `path`, or for its conversion. `None` if it has no name to go by.
pub fn archive_name(path: &Path, converts: bool) -> Option<PathBuf> {
    if path == "-" || super::url::is_url(path) || is_descriptor(path) {
        return None;
    }
    let mut name = match path.file_name() {
        Some(name) => path.with_file_name(name),
        None => path.canonicalize().ok()?.file_name()?.into(),
    };
    while converts && ends_in(&name, FOREIGN) {
        name.set_extension("");
    }
    name.as_mut_os_string().push(".bsar");
    Some(name)
}

pub fn warn_of_misleading_name(archive: &Path) {
    if ends_in(archive, FOREIGN) {
        let name = escape::path(archive);
        console::warn_with_hint(
            format_args!(
                "{name} is a bsar archive, whatever its name says: other programs cannot open it"
            ),
            Some(
                "give it a name that ends in .bsar; `bsar unpack ARCHIVE --to-tar FILE` makes a tar file",
            ),
        );
    }
}
