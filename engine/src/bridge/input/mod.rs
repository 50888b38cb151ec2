//! Boards from PBN, LIN, hand-viewer links and the command line.

mod draft;
mod error;
mod lin;
mod link;
mod parts;
mod pbn;
mod tags;
mod text;
mod words;

pub(super) use error::Fault;
pub use error::InputError;
pub use parts::Parts;
pub(super) use text::plain;

use super::Board;

/// The largest input that [`read`] takes.
pub const MAX_INPUT_BYTES: usize = 16 << 20;
const MAX_BOARDS: usize = 100_000;

/// One deal of a file. A fault in one leaves the others usable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The board's number, if the file gives one. Every table that played the board has an entry with it.
    pub number: Option<u32>,
    /// The board, or why it cannot be played: a fault in the record, or no contract.
    pub board: Result<Board, InputError>,
}

#[derive(Default)]
struct Entries(Vec<Entry>);

impl Entries {
    fn push(&mut self, number: Option<u32>, board: Result<Board, InputError>) -> Result<(), InputError> {
        if self.0.len() == MAX_BOARDS {
            return Err(Fault::TooManyBoards.at(None));
        }
        self.0.push(Entry { number, board });
        Ok(())
    }
}

/// The deals of a PBN or LIN file or of hand-viewer links, in order: at least one. The content tells the format and the
/// encoding.
pub fn read(bytes: &[u8]) -> Result<Vec<Entry>, InputError> {
    if bytes.len() > MAX_INPUT_BYTES {
        return Err(Fault::TooLarge.at(None));
    }
    let text = text::decode(bytes);
    let lower = text.to_ascii_lowercase();
    let is_deal_tag = |tag: &str| {
        let value = tag.trim_start().strip_prefix("deal");
        value.is_some_and(|value| value.starts_with(|c: char| c == '"' || c.is_whitespace()))
    };
    let mut entries = Entries::default();
    if lower.split('[').skip(1).any(is_deal_tag) {
        pbn::read(&text, &mut entries)?;
    } else if lower.lines().any(|line| line.contains("md|") && link::query(line).is_none()) {
        lin::read(&text, 1, &mut entries)?;
    } else {
        link::read(&text, &mut entries)?;
    }
    if entries.0.is_empty() { Err(Fault::NoBoards.at(None)) } else { Ok(entries.0) }
}
