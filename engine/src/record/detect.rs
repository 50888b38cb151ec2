//! Telling the formats apart, and the ways to read a file.

use super::error::Cause;
use super::{MAX_BYTES, ReadError, Record, csa, encoding, jkf, kakinoki, notation, text, usi};
use crate::markup;

/// A record with what its file says of it besides.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its name in a table, or the words before its SFEN.
    pub name: Option<String>,
    /// Whether it is a row of a table.
    pub is_row: bool,
    /// The game or problem.
    pub record: Record,
}

impl From<Record> for Entry {
    fn from(record: Record) -> Entry {
        Entry { name: None, is_row: false, record }
    }
}

/// Reads every game of a file in any format and encoding. There is at least one.
pub fn read(bytes: &[u8]) -> Result<Vec<Record>, ReadError> {
    read_entries(bytes).map(records)
}

/// As [`read`], with the names that a table or a list gives its positions.
///
/// ```
/// let entries = yomiai_engine::record::read_entries(b"id,sfen\nfirst,4k4/9/4P4/9/9/9/9/9/9 b G 1")?;
/// assert_eq!(entries[0].name.as_deref(), Some("first"));
/// # Ok::<(), yomiai_engine::record::ReadError>(())
/// ```
pub fn read_entries(bytes: &[u8]) -> Result<Vec<Entry>, ReadError> {
    parse(&decode(bytes)?)
}

/// Reads a file that is still being written: a last line without a line end is left out if it is broken, or if more
/// of it could change its move (`▲２二角` before `成`). The games may so be shorter than at an earlier reading.
pub fn read_growing(bytes: &[u8]) -> Result<Vec<Record>, ReadError> {
    let text = decode(bytes)?;
    let whole_lines = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
    let entries = if whole_lines.len() == text.len() {
        parse(&text)
    } else if text.ends_with(|c| c == char::REPLACEMENT_CHARACTER || notation::may_go_on(c)) {
        parse(whole_lines)
    } else {
        parse(&text).or_else(|error| parse(whole_lines).map_err(|_| error))
    };
    entries.map(records)
}

fn records(entries: Vec<Entry>) -> Vec<Record> {
    entries.into_iter().map(|entry| entry.record).collect()
}

fn decode(bytes: &[u8]) -> Result<String, ReadError> {
    if bytes.len() > MAX_BYTES {
        return Err(Cause::TooLarge.in_file());
    }
    let text = encoding::decode(bytes);
    Ok(markup::strip(&text).unwrap_or(text))
}

fn parse(text: &str) -> Result<Vec<Entry>, ReadError> {
    let (first, first_line) = text::lines(text).next().ok_or(Cause::Empty.in_file())?;
    let unnamed = |records: Vec<Record>| records.into_iter().map(Entry::from).collect();
    let entries = match family(text) {
        Family::Jkf => unnamed(jkf::read(text)?),
        Family::Csa => unnamed(csa::read(text)?),
        Family::Kakinoki => unnamed(kakinoki::read(text)?),
        Family::Usi => usi::read(text)?,
    };
    match entries.is_empty() {
        true if usi::starts_with_link(first_line) => Err(Cause::BareLink.at(first)),
        true => Err(Cause::NotARecord.at(first)),
        false => Ok(entries),
    }
}

/// The formats that share a reader.
enum Family {
    Jkf,
    Csa,
    Kakinoki,
    Usi,
}

/// The first board or move decides, since titles and headers are often of another format than the record below them.
fn family(text: &str) -> Family {
    if jkf::recognises(text) {
        return Family::Jkf;
    }
    let mut has_csa_header = false;
    let mut has_labelled_position = false;
    for (_, line) in text::lines(text) {
        if csa::is_play(line) {
            return Family::Csa;
        } else if csa::is_header(line) {
            has_csa_header = true;
        } else if usi::is_play(line) {
            return Family::Usi;
        } else if kakinoki::is_play(line) || kakinoki::is_signature(line) {
            return Family::Kakinoki;
        } else {
            has_labelled_position = has_labelled_position || usi::has_position(line);
        }
    }
    match (has_labelled_position, has_csa_header) {
        (true, _) => Family::Usi,
        (false, true) => Family::Csa,
        (false, false) => Family::Kakinoki,
    }
}
