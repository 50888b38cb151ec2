//! Reading and writing the user's files.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use tempfile::NamedTempFile;
use tr::tr;
use tracing::warn;
use yomiai_engine::record::{self, Format, Record, WriteError};

use crate::language::Language;
use crate::render::terminal;
use crate::settings::BadInput;

/// The links that are followed to an output, which is as many as Linux follows.
const MOST_LINKS: usize = 40;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A file's name in a message.
pub fn name(path: &Path) -> String {
    if is_standard(path) { tr!("standard input") } else { path.display().to_string() }
}

pub fn name_in_json(path: &Path) -> String {
    Language::English.within(|| name(path))
}

/// A file's name among results, which have line ends of their own.
pub fn shown(path: &Path) -> String {
    terminal::one_line(&name(path))
}

/// A file, or with `-` standard input. Nothing beyond the limit is read.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if is_standard(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= limit, tr!("it is larger than the limit of {} MB", limit >> 20));
    Ok(bytes)
}

pub fn records(path: &Path) -> Result<Vec<Record>> {
    let records = read(path, record::MAX_BYTES).and_then(|bytes| Ok(record::read(&bytes)?));
    records.with_context(|| name(path)).context(BadInput)
}

/// Refuses an output that could not be written, or that is one of the inputs, before any work is done for it.
pub fn check_output(output: &Path, inputs: &[&Path]) -> Result<()> {
    let has_folder = output.parent().is_some_and(|folder| folder.as_os_str().is_empty() || folder.is_dir());
    let why = anyhow!(tr!("cannot write {}: it is a folder, or its folder does not exist", output.display()));
    ensure!(has_folder && !output.is_dir(), why.context(BadInput));
    let is_input = output
        .canonicalize()
        .is_ok_and(|output| inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == output)));
    let why = anyhow!(tr!("{} is the input, and is not overwritten; choose another name", output.display()));
    ensure!(!is_input, why.context(BadInput));
    // Only trying tells of permissions, and of a disk that is full or read-only.
    let attempt = || regular_file(output)?.map_or(Ok(()), |file| draft_of(&file)?.as_file().write_all(b"\n"));
    attempt().with_context(|| tr!("cannot write {}", output.display())).context(BadInput)
}

/// Where an output's links lead, whether or not a file is there yet. `None` for a device or a pipe.
pub fn regular_file(output: &Path) -> io::Result<Option<PathBuf>> {
    match output.metadata() {
        Ok(found) if !found.is_file() => return Ok(None),
        Err(why) if why.kind() != io::ErrorKind::NotFound => return Err(why),
        _ => {}
    }
    let follow = |link: &PathBuf| Some(link.with_file_name("").join(link.read_link().ok()?));
    Ok(std::iter::successors(Some(output.to_owned()), follow).take(MOST_LINKS).last())
}

/// An empty file that can take another's place, with the permissions that that has or would get. Dropping it deletes it.
fn draft_of(file: &Path) -> io::Result<NamedTempFile> {
    let draft = tempfile::Builder::new().make_in(file.with_file_name(""), |path| File::create_new(path))?;
    if let Ok(old) = file.metadata() {
        draft.as_file().set_permissions(old.permissions())?;
    }
    Ok(draft)
}

/// The file appears whole or not at all, and one that is there already stays if writing fails.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let attempt = || {
        let Some(file) = regular_file(path)? else { return std::fs::write(path, bytes) };
        let draft = draft_of(&file)?;
        draft.as_file().write_all(bytes)?;
        draft.as_file().sync_all()?;
        Ok(draft.persist(file).map(drop)?)
    };
    attempt().with_context(|| tr!("cannot write {}", path.display()))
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
            warn!("{}", tr!("{} is written in UTF-8, since Shift_JIS has no '{character}'", path.display(), character));
            text()
        }
        bytes => bytes,
    };
    write(path, &bytes.context(BadInput)?)
}
