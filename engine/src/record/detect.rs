//! Telling the formats apart, and the two ways to read a file.

use super::error::Cause;
use super::{MAX_BYTES, ReadError, Record, csa, encoding, jkf, kakinoki, notation, text, usi};

/// Reads every game of a file in any format and encoding. There is at least one.
pub fn read(bytes: &[u8]) -> Result<Vec<Record>, ReadError> {
    parse(&decode(bytes)?)
}

/// Reads a file that is still being written: a last line without a line end is left out if it is broken, or if more
/// of it could change its move (`▲２二角` before `成`). The games may so be shorter than at an earlier reading.
pub fn read_growing(bytes: &[u8]) -> Result<Vec<Record>, ReadError> {
    let text = decode(bytes)?;
    let whole_lines = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
    if whole_lines.len() == text.len() {
        parse(&text)
    } else if text.ends_with(|c| c == char::REPLACEMENT_CHARACTER || notation::may_go_on(c)) {
        parse(whole_lines)
    } else {
        parse(&text).or_else(|error| parse(whole_lines).map_err(|_| error))
    }
}

fn decode(bytes: &[u8]) -> Result<String, ReadError> {
    if bytes.len() > MAX_BYTES { Err(Cause::TooLarge.in_file()) } else { Ok(encoding::decode(bytes)) }
}

fn parse(text: &str) -> Result<Vec<Record>, ReadError> {
    let (first, _) = text::lines(text).next().ok_or(Cause::Empty.in_file())?;
    let records = reader(text)(text)?;
    if records.is_empty() { Err(Cause::NotARecord.at(first)) } else { Ok(records) }
}

/// The first line that only one format could have decides, so that a title above the record does no harm.
fn reader(text: &str) -> fn(&str) -> Result<Vec<Record>, ReadError> {
    if jkf::recognises(text) {
        return jkf::read;
    }
    for (_, line) in text::lines(text) {
        if usi::recognises(line) {
            return usi::read;
        } else if csa::recognises(line) {
            return csa::read;
        } else if kakinoki::recognises(line) {
            break;
        }
    }
    kakinoki::read
}
