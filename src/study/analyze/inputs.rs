//! The files that the arguments stand for.

use std::fs;
use std::path::{Path, PathBuf};

use crate::cli::failure::{Failure, Status};

pub struct InputFile {
    pub path: PathBuf,
    /// Whether it is an argument itself, and not in a directory that is.
    pub is_named: bool,
    /// 0 if that is not known.
    pub len: u64,
}

/// Each directory gives its regular files, at any depth and in order. One that cannot be listed is
/// reported, and sets the `status`.
pub fn expand(arguments: &[PathBuf], status: &mut Status) -> Vec<InputFile> {
    let mut files = Vec::new();
    let mut pending = Vec::from_iter(arguments.iter().rev().map(|it| (it.clone(), true)));
    while let Some((path, is_named)) = pending.pop() {
        let metadata = if is_named {
            path.metadata()
        } else {
            path.symlink_metadata()
        };
        match metadata.ok().filter(|_| path != Path::new("-")) {
            Some(it) if it.is_dir() => match list(&path) {
                Ok(below) => pending.extend(below.into_iter().rev().map(|it| (it, false))),
                Err(error) => *status = Failure::io("list", &path, &error).report(),
            },
            Some(it) if !it.is_file() && !is_named => {}
            found => {
                let len = found.map_or(0, |it| it.len());
                files.push(InputFile {
                    path,
                    is_named,
                    len,
                });
            }
        }
    }
    files
}

fn list(dir: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(dir)?
        .map(|it| Ok(it?.path()))
        .collect::<std::io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}
