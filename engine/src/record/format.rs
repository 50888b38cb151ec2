//! The formats by name, and writing in them.

use std::fmt;
use std::str::FromStr;

use tr::tr;

use super::error::excerpt;
use super::{Record, WriteError, csa, encoding, jkf, kakinoki, usi};

/// A format to write. Each can hold several games.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// KIF in Shift_JIS. Holds everything.
    Kif,
    /// KIF in UTF-8.
    Kifu,
    /// KI2 in Shift_JIS. Leaves out times.
    Ki2,
    /// KI2 in UTF-8.
    Ki2u,
    /// Leaves out variations and bookmarks.
    Csa,
    /// JSON Kifu Format. Several games make an array.
    Jkf,
    /// A board diagram. Holds no moves.
    Bod,
    /// `position sfen … moves …`: the legal main line and nothing else.
    Usi,
}

impl Format {
    const NAMES: [(&str, Format); 9] = [
        ("kif", Format::Kif),
        ("kifu", Format::Kifu),
        ("ki2", Format::Ki2),
        ("ki2u", Format::Ki2u),
        ("csa", Format::Csa),
        ("jkf", Format::Jkf),
        ("bod", Format::Bod),
        ("usi", Format::Usi),
        ("sfen", Format::Usi),
    ];
}

impl fmt::Display for Format {
    /// The name, which is also the usual file extension.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES.iter().find(|(_, format)| format == self).map_or("", |(name, _)| name))
    }
}

/// A name that is no format's.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("unknown format {}: the formats are {names}", format!("{:?}", .0), names = Format::NAMES.map(|(name, _)| name).join(", ")))]
pub struct ParseFormatError(String);

impl FromStr for Format {
    type Err = ParseFormatError;

    /// Reads a name or file extension, in either case.
    fn from_str(text: &str) -> Result<Format, ParseFormatError> {
        let found = Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|&(_, format)| format).ok_or_else(|| ParseFormatError(excerpt(text)))
    }
}

/// Writes records as UTF-8 text with LF line ends, whatever the format's own encoding.
pub fn to_text(records: &[Record], format: Format) -> Result<String, WriteError> {
    write(records, format, "UTF-8")
}

/// Writes records as a file: [`Format::Kif`], [`Format::Ki2`] and [`Format::Bod`] in Shift_JIS with CRLF, the others as
/// [`to_text`] does. A character that Shift_JIS lacks is an error, never replaced.
pub fn to_bytes(records: &[Record], format: Format) -> Result<Vec<u8>, WriteError> {
    match format {
        Format::Kif | Format::Ki2 | Format::Bod => encoding::shift_jis(&write(records, format, "Shift_JIS")?),
        _ => to_text(records, format).map(String::into_bytes),
    }
}

fn write(records: &[Record], format: Format, encoding: &str) -> Result<String, WriteError> {
    Ok(match format {
        Format::Bod if records.iter().any(Record::has_moves) => return Err(WriteError::Moves(format)),
        Format::Bod => records.iter().map(|record| kakinoki::bod(record, encoding)).collect(),
        Format::Kif | Format::Kifu => records.iter().map(|record| kakinoki::kif(record, encoding)).collect(),
        Format::Ki2 | Format::Ki2u => records.iter().map(|record| kakinoki::ki2(record, encoding)).collect(),
        Format::Csa => csa::write(records),
        Format::Jkf => jkf::write(records),
        Format::Usi => records.iter().map(usi::write).collect(),
    })
}
