//! An opening book: a prediction tree that is kept, in YaneuraOu's `.db` format.
//!
//! A [`Book`] holds the positions (`graph`), read from and written as text (`format`, `text`). Now and then the planner backs
//! the scores up (`scores`) and works out how likely each position is (`likelihood`). That chooses the leaves to search, and the
//! strangers' results to check (`audits`). `choice` picks a move to play.

mod audits;
mod choice;
mod executor;
mod format;
mod graph;
mod key;
mod likelihood;
mod planner;
mod scores;
mod text;

pub use choice::{Choice, flipped, flipped_move};
pub use executor::BookTask;
pub(super) use executor::register;
pub use format::{BadLine, BookMove, Entry, LONGEST_LINE, Parser, position_text};
pub use graph::{Book, MOST_POSITIONS, NodeId};
pub use planner::{BookPlanner, Growth};
