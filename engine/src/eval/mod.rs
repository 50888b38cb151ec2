//! Evaluation: material, plus a small quantised network (NNUE) that is updated move by move.
//!
//! Each player's view of the position sums rows of weights into an accumulator. Both accumulators, the side to move's
//! first, are clipped, squared and weighted into one number.

mod evaluator;
#[doc(hidden)]
pub mod features;
mod kernel;
mod network;

pub(crate) use evaluator::Evaluator;
pub use kernel::Kernel;
pub use network::{Network, NetworkError};
#[doc(hidden)]
pub use network::{WIDTH, Weights};
