//! Boards from PBN, LIN, hand-viewer links and the command line.

mod draft;
mod error;
mod lin;
mod link;
mod parts;
mod pbn;
mod prose;
mod tags;
mod text;
mod words;

use error::Fault;
pub use error::InputError;
pub use parts::Parts;
pub(super) use text::plain;

use super::{Board, Deal};
use crate::markup;
use parts::Typed;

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
    /// The deal, whatever became of it, or why it is not whole.
    pub deal: Result<Deal, InputError>,
}

/// The boards of a file, as they are read.
struct Entries {
    list: Vec<Entry>,
    /// What the user has given in place of the file's own.
    typed: Typed,
}

impl Entries {
    fn push(
        &mut self,
        number: Option<u32>,
        board: Result<Board, InputError>,
        deal: Result<Deal, InputError>,
    ) -> Result<(), InputError> {
        if self.list.len() == MAX_BOARDS {
            return Err(Fault::TooManyBoards.at(None));
        }
        self.list.push(Entry { number, board, deal });
        Ok(())
    }
}

/// The deals of a PBN or LIN file or of hand-viewer links, in order: at least one. The content tells the format and the
/// encoding.
pub fn read(bytes: &[u8]) -> Result<Vec<Entry>, InputError> {
    read_with(bytes, Typed::default())
}

fn read_with(bytes: &[u8], typed: Typed) -> Result<Vec<Entry>, InputError> {
    if bytes.len() > MAX_INPUT_BYTES {
        return Err(Fault::TooLarge.at(None));
    }
    let source = text::decode(bytes);
    let text = markup::strip(&source).map_or_else(|| source.clone(), |text| text::plain(&text));
    let lower = text.to_ascii_lowercase();
    let is_deal_tag = |tag: &str| {
        let value = tag.trim_start().strip_prefix("deal");
        value.is_some_and(|value| {
            value.starts_with('"') || value.starts_with(char::is_whitespace) && value.contains(['"', '.'])
        })
    };
    let mut entries = Entries { list: Vec::new(), typed };
    if lower.split('[').skip(1).any(is_deal_tag) {
        pbn::read(&text, tags::Deals::Tagged, &mut entries)?;
    } else if lower.lines().any(|line| line.contains("md|") && link::query(line).is_none()) {
        lin::read(&text, 1, &mut entries)?;
    } else {
        // A page has its links within its tags.
        link::read(&source, &mut entries)?;
        if entries.list.is_empty() && text.lines().any(|line| prose::deal_in(line).is_some()) {
            pbn::read(&text, tags::Deals::Bare, &mut entries)?;
        }
    }
    if entries.list.is_empty() { Err(Fault::NoBoards.at(None)) } else { Ok(entries.list) }
}
