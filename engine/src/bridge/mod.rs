//! Bridge card play: deal many worlds that fit what the player knows, solve each double dummy, and choose the card that
//! does best over all. Endings are searched over all their worlds together. `docs/bridge.md` is the manual.
//!
//! ```
//! use yomiai_engine::bridge::{self, Constraints, Scoring, Solver, Tally, View, Worlds};
//!
//! let file = br#"[Deal "N:K954.AQ3.K42.Q43 - AJ32.K42.AQ3.AK2 -"] [Declarer "S"] [Contract "6NT"]
//!     [Play "W"] HJ H3 H5 HK  S6 S4 S7 SA  S8 - - S2"#;
//! let board = bridge::read(file)?.remove(0).board?;
//! let worlds = Worlds::new(&View::new(&board, 10)?, &Constraints::default())?;
//!
//! let mut tally = Tally::new(&worlds, Scoring::Imps, Tally::ENDING_NODES, || false);
//! let mut solver = Solver::new(32 << 20);
//! while !tally.is_clear() && tally.worlds() < 1000 {
//!     tally.add(&solver.solve(&worlds.world(7, tally.worlds())).0);
//! }
//! assert_eq!(tally.best().to_string(), "S9");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod auction;
mod board;
mod card;
mod contract;
mod deal;
mod diagram;
mod ending;
mod habit;
mod input;
mod method;
mod pbn;
mod problem;
mod seat;
mod solver;
mod table;
mod tally;
#[cfg(test)]
mod tests;
mod trick;
mod view;
mod worlds;

pub use board::Board;
pub use card::Card;
pub use contract::Contract;
pub use deal::Deal;
pub use input::{Entry, InputError, MAX_INPUT_BYTES, Parts, read};
pub use method::{Method, ParseScoringError, Scoring, Skipped};
pub use pbn::write_tables;
pub use problem::{DecodeError, Problem, Solution};
pub use seat::Seat;
pub use solver::Solver;
pub use table::{Par, ParContract, Table};
pub use tally::{Estimate, Figures, Tally};
pub use view::{View, ViewError};
pub use worlds::{Constraints, Worlds, WorldsError};
