//! What one Yomiai machine works out alone: the rules of shogi, game records, an evaluation network, an alpha-beta
//! search, a mate solver, and bridge card play.
//!
//! ```
//! use yomiai_engine::search::{Limits, Searcher, Table};
//! use yomiai_engine::shogi::Game;
//!
//! let game: Game = "4k4/9/4P4/9/9/9/9/9/4K4 b G 1".parse()?;
//! let mut searcher = Searcher::new(Table::new(1 << 20)?.into());
//! let result = searcher.search(&game, &Limits::default().depth(3), &mut ());
//! assert_eq!(result.lines[0].moves[0].to_string(), "G*5b");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Items that this documentation does not show serve the `yomiai` binary and its trainer, and may change in any release.

pub mod bridge;
mod dice;
pub mod eval;
mod markup;
pub mod mate;
mod memory;
mod phrase;
pub mod record;
pub mod search;
pub mod shogi;
