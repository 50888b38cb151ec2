//! Finding a position in a book's file, which stays on the disk.
//!
//! The file is read through once. If it is large and sorted, a position is then found by halving, and nothing is kept. Otherwise
//! there is an index of 16 bytes a position.

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use tr::tr;
use yomiai_core::jobs::book::{BadLine, BookMove, LONGEST_LINE, Parser, position_text};
use yomiai_engine::shogi::Position;

/// Every line of a file up to this size is checked when it is opened. Those of a larger one are checked when they are used.
const CHECKED_BYTES: u64 = 16 << 20;

type Reader = BufReader<File>;

pub struct Lookup {
    path: PathBuf,
    reader: Mutex<Reader>,
    length: u64,
    pub positions: usize,
    /// The hash of each position's text with the offset of its line, sorted.
    index: Option<Vec<(u64, u64)>>,
}

/// Reads a line with its end, but no more of it than a book can have. Returns its length.
fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<u64> {
    line.clear();
    Ok(reader.take(LONGEST_LINE as u64).read_until(b'\n', line)? as u64)
}

/// The lines of a book, each with its end.
pub fn lines_of(mut reader: impl BufRead) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        read_line(&mut reader, &mut line).map(|length| (length > 0).then_some(line)).transpose()
    })
}

fn hash(text: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(text);
    hasher.finish()
}

/// The offset and the text of the first position whose line begins at or after `from`.
fn next_position(reader: &mut Reader, from: u64) -> io::Result<Option<(u64, Vec<u8>)>> {
    let mut line = Vec::new();
    let mut offset = reader.seek(SeekFrom::Start(from.saturating_sub(1)))?;
    if from > 0 {
        offset += read_line(reader, &mut line)?;
    }
    while let length @ 1.. = read_line(reader, &mut line)? {
        if let Some(sfen) = Parser::sfen_of(&line) {
            return Ok(Some((offset, position_text(sfen).to_vec())));
        }
        offset += length;
    }
    Ok(None)
}

/// Calls `visit` with the offset and the text of each position. Up to the first, every line is checked in any case.
fn scan(reader: &mut Reader, checks_all: bool, mut visit: impl FnMut(u64, &[u8])) -> Result<()> {
    reader.rewind()?;
    let mut parser = Parser::default();
    let mut line = Vec::new();
    let mut offset = 0;
    let mut is_checking = true;
    while let length @ 1.. = read_line(reader, &mut line)? {
        if is_checking {
            parser.push(&line)?;
        }
        if let Some(sfen) = Parser::sfen_of(&line) {
            // A position may be written in an unusual form.
            let usual = parser.position().filter(|_| is_checking).map(Position::to_string);
            visit(offset, position_text(usual.as_ref().map_or(sfen, String::as_bytes)));
            is_checking = checks_all;
        }
        offset += length;
    }
    Ok(())
}

impl Lookup {
    pub fn open(path: &Path) -> Result<Lookup> {
        let metadata = path.metadata()?;
        ensure!(metadata.is_file(), tr!("it is not a file"));
        let is_small = metadata.len() <= CHECKED_BYTES;
        let mut reader = BufReader::new(File::open(path)?);
        let mut positions = 0;
        let mut last = Vec::new();
        let mut is_sorted = true;
        scan(&mut reader, false, |_, text| {
            positions += 1;
            is_sorted &= *last <= *text;
            text.clone_into(&mut last);
        })?;
        let mut index = (is_small || !is_sorted).then(|| Vec::with_capacity(positions));
        if let Some(index) = &mut index {
            scan(&mut reader, is_small, |offset, text| index.push((hash(text), offset)))?;
            index.sort_unstable();
        }
        Ok(Lookup { path: path.into(), reader: Mutex::new(reader), length: metadata.len(), positions, index })
    }

    /// Where a position's lines may be. It can be there with several move numbers.
    fn offsets(&self, reader: &mut Reader, text: &[u8]) -> io::Result<Vec<u64>> {
        if let Some(index) = &self.index {
            let hash = hash(text);
            let rest = &index[index.partition_point(|&(other, _)| other < hash)..];
            return Ok(rest.iter().take_while(|&&(other, _)| other == hash).map(|&(_, offset)| offset).collect());
        }
        let mut range = 0..self.length;
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            match next_position(reader, middle)? {
                Some((offset, found)) if *found < *text => range.start = offset + 1,
                _ => range.end = middle,
            }
        }
        let mut offsets = Vec::new();
        while let Some((offset, _)) = next_position(reader, range.start)?.filter(|(_, found)| found == text) {
            offsets.push(offset);
            range.start = offset + 1;
        }
        Ok(offsets)
    }

    pub fn moves(&self, position: &Position) -> Result<Vec<BookMove>> {
        let mut reader = self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        let sfen = position.to_string();
        let text = position_text(sfen.as_bytes());
        let mut read = || {
            let offsets = self.offsets(&mut reader, text)?;
            offsets.into_iter().map(|offset| moves_at(&mut reader, offset, text)).collect::<Result<Vec<_>>>()
        };
        Ok(read().with_context(|| tr!("cannot read the book {}", self.path.display()))?.concat())
    }
}

/// The moves of the position whose line is at an offset, if it has this text.
fn moves_at(reader: &mut Reader, offset: u64, text: &[u8]) -> Result<Vec<BookMove>> {
    reader.seek(SeekFrom::Start(offset))?;
    let mut parser = Parser::default();
    let mut line = Vec::new();
    while read_line(reader, &mut line)? > 0 && (parser.position().is_none() || Parser::sfen_of(&line).is_none()) {
        if let Err(BadLine { number, why }) = parser.push(&line) {
            reader.rewind()?;
            let before = lines_of(reader.take(offset)).try_fold(0, |count, line| line.map(|_| count + 1))?;
            return Err(BadLine { number: before + number, why }.into());
        }
    }
    let entry = parser.finish().filter(|entry| position_text(entry.position.to_string().as_bytes()) == text);
    Ok(entry.map(|entry| entry.moves).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halving_finds_every_position_and_no_other() {
        let start = Position::start();
        let mut positions: Vec<Position> = start.legal_moves().into_iter().map(|m| start.play(m).unwrap()).collect();
        positions.sort_by_key(Position::to_string);
        let is_kept = |index: usize| index % 3 != 1;
        let mut text = String::from("\u{feff}");
        for (_, position) in positions.iter().enumerate().filter(|&(index, _)| is_kept(index)) {
            text += &format!("sfen {position}\r\n3c3d\r\n# sfen\r\nsfen {position}0\r\n8c8d none 5\r\n");
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("book.db");
        std::fs::write(&path, &text).unwrap();
        let lookup = Lookup { index: None, ..Lookup::open(&path).unwrap() };
        for (index, position) in positions.iter().enumerate() {
            assert_eq!(lookup.moves(position).unwrap().len(), if is_kept(index) { 2 } else { 0 });
        }

        std::fs::write(&path, text.trim_end().to_owned() + "x").unwrap();
        let refusal = format!("{:#}", lookup.moves(&positions[29]).unwrap_err());
        assert!(refusal.contains("line 100:"), "{refusal}");
    }
}
