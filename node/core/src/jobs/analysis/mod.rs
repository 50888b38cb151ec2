//! Finding the best moves of one shogi position.
//!
//! The [`AnalysisPlanner`] keeps a [`Tree`] for each engine. A tree's strategy posts orders (`strategies`), the reports on
//! them are filed and weighed (`results`), and strangers' claims are checked (`checks`).

mod attendance;
pub mod bench;
mod checks;
mod clock;
mod engine_identity;
mod exchange;
mod executor;
mod export;
mod planner;
mod pondering;
mod record;
mod request;
mod results;
mod stored;
mod strategies;
mod strategy;
mod timekeeper;
mod tree;

pub use clock::{Allowance, Circumstances, Clock};
pub use engine_identity::{embedded_engine, embedded_generation, engine_with, identity};
pub(super) use executor::SearchExecutor;
pub use executor::{SearchAssignment, SearchSpec, register};
pub use export::{ScoreJson, VerifiedResults, export, verify};
pub use planner::AnalysisPlanner;
pub use record::{AnalysisRecord, Workforce};
pub use request::{Limit, Request, TooLong};
pub use results::answer::{Answer, Decision, EngineVote, Leaf};
pub use results::claim::{AGREEMENT, CONTRADICTION, chance};
pub use results::findings::Findings;
pub use results::minimax::Rated;
pub use stored::{may_answer, recall, remember};
pub use strategies::method::{CarryOver, Context, Method};
pub use strategies::open_orders::SearchOrder;
pub use strategy::Strategy;
pub use tree::Tree;
