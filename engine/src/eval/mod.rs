//! Evaluation by a quantised network (NNUE) that is updated move by move.
//!
//! Each player's view of the position turns some inputs on, and their rows of weights are summed into an accumulator. The
//! network's head turns both accumulators, the side to move's first, into one number.
//!
//! A network is the embedded one, another file of our own, or YaneuraOu's `nn.bin`:
//!
//! ```no_run
//! use std::sync::Arc;
//!
//! use yomiai_engine::eval::{FvScale, Network};
//! use yomiai_engine::shogi::Position;
//!
//! let network = Arc::new(Network::open("eval/nn.bin".as_ref(), FvScale::new(24))?);
//! println!("{}: {}", network.shape(), network.evaluate(&Position::start()));
//! # Ok::<(), yomiai_engine::eval::NetworkError>(())
//! ```

mod dense;
mod evaluator;
mod file;
mod head;
mod inputs;
mod kernel;
mod network;
mod rows;
#[cfg(test)]
mod tests;
#[doc(hidden)]
pub mod training;

pub(crate) use evaluator::Evaluator;
#[doc(hidden)]
pub use file::random_nn_bin;
pub use file::{FvScale, NetworkError, ParseFvScaleError};
pub use kernel::Kernel;
pub use network::Network;
