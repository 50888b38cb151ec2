//! The project's own files, for the tests that read them.

use std::path::{Path, PathBuf};

/// The files in a folder and below it whose names have this ending.
pub fn files_ending_in(ending: &str, folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).expect("the folder exists").flatten().map(|entry| entry.path());
    let files = entries.flat_map(|path| if path.is_dir() { files_ending_in(ending, &path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == ending)).collect()
}
