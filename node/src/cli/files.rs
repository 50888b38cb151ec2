//! Reading and writing the user's files.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use tracing::warn;
use yomiai_engine::record::{self, Format, Record, WriteError};

use crate::settings::BadInput;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A file's name in a message.
pub fn name(path: &Path) -> String {
    if is_standard(path) { "standard input".into() } else { path.display().to_string() }
}

/// A file, or with `-` standard input. Nothing beyond the limit is read.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if is_standard(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= limit, "it is larger than the limit of {} MB", limit >> 20);
    Ok(bytes)
}

pub fn records(path: &Path) -> Result<Vec<Record>> {
    let records = read(path, record::MAX_BYTES).and_then(|bytes| Ok(record::read(&bytes)?));
    records.with_context(|| name(path)).context(BadInput)
}

/// Refuses an output that could not be written, or that is one of the inputs, before any work is done for it.
pub fn check_output(output: &Path, inputs: &[&Path]) -> Result<()> {
    let has_folder = output.parent().is_some_and(|folder| folder.as_os_str().is_empty() || folder.is_dir());
    let why = anyhow!("cannot write {}: it is a folder, or its folder does not exist", output.display());
    ensure!(has_folder && !output.is_dir(), why.context(BadInput));
    let is_input = output
        .canonicalize()
        .is_ok_and(|output| inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == output)));
    let why = anyhow!("{} is the input, and is not overwritten; choose another name", output.display());
    ensure!(!is_input, why.context(BadInput));
    Ok(())
}

/// A file that is there already stays whole if writing fails.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let attempt = || match path.canonicalize().ok().filter(|old| old.is_file()) {
        Some(old) => {
            let mut draft = tempfile::NamedTempFile::new_in(old.with_file_name(""))?;
            draft.write_all(bytes)?;
            draft.as_file().set_permissions(old.metadata()?.permissions())?;
            draft.as_file().sync_all()?;
            Ok(draft.persist(old).map(drop)?)
        }
        None => std::fs::write(path, bytes),
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}

/// The format that a file's name suggests.
pub fn format_of(path: &Path) -> Option<Format> {
    path.extension()?.to_str()?.parse().ok()
}

/// Writes records in their format's own encoding, or in UTF-8 where that would lose a character or the name asks for it.
pub fn write_records(path: &Path, records: &[Record], format: Format) -> Result<()> {
    let text = || record::to_text(records, format).map(String::into_bytes);
    let bytes = match record::to_bytes(records, format) {
        _ if matches!(format_of(path), Some(Format::Kifu | Format::Ki2u)) => text(),
        Err(WriteError::Unencodable(character)) => {
            warn!("{} is written in UTF-8, since Shift_JIS has no '{character}'", path.display());
            text()
        }
        bytes => bytes,
    };
    write(path, &bytes.context(BadInput)?)
}
