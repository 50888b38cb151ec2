//! Game records: KIF, KI2, CSA, JKF, BOD and USI, told apart by content, and moves in Japanese notation.
//!
//! ```
//! use yomiai_engine::record::{self, Format};
//!
//! let records = record::read("先手：羽生\n▲７六歩 △３四歩\nまで2手で後手の勝ち".as_bytes())?;
//! assert_eq!(records[0].game()?.moves().len(), 2);
//! assert_eq!(record::to_text(&records, Format::Csa)?.lines().last(), Some("%TORYO"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod annotation;
mod builder;
mod csa;
mod detect;
mod diagram;
mod encoding;
mod error;
mod format;
mod headers;
mod jkf;
mod kakinoki;
mod main_line;
mod notation;
mod outcome;
mod path;
mod prose;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod usi;
mod variation;

pub use annotation::Evaluation;
pub use csa::csa_move;
pub use detect::{Entry, read, read_entries, read_growing};
pub use error::{MainLineError, ReadError, WriteError};
pub use format::{Format, ParseFormatError, to_bytes, to_text};
pub use notation::{japanese_line, japanese_move};
pub use outcome::{Outcome, Reason};
pub use tree::Record;

/// The size of the largest file that is read.
pub const MAX_BYTES: usize = 16 << 20;
/// A record takes far more memory than the shortest text for one.
const MAX_GAMES: usize = 200_000;
/// The longest line of play. Readers and writers keep a position for each of its plies.
const MAX_PLIES: usize = 100_000;
/// Variations within variations. JKF nests them, and is read and written by recursion.
const MAX_NESTING: usize = 128;

/// Reads JKF of any length, as [`to_text`] writes it. A record that fits [`MAX_BYTES`] in another format may not in this one.
pub fn read_jkf(text: &str) -> Result<Vec<Record>, ReadError> {
    jkf::read(text)
}
