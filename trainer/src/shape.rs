//! The weights that learning starts from.

use std::path::PathBuf;

use anyhow::{Context, Result};
use yomiai_engine::eval::training::{Top, WIDTH_STEP, Weights};

use crate::learning::randomise;

const WIDTH: usize = 256;

#[derive(clap::Args)]
pub struct Start {
    /// The network to start from, a file of our own or `embedded`, instead of random weights
    #[arg(long)]
    from: Option<PathBuf>,
    /// The neurons of one player's view, in a new network
    #[arg(long, default_value_t = WIDTH, conflicts_with = "from")]
    width: usize,
    /// Give a new network no hidden layers
    #[arg(long, conflicts_with = "from")]
    shallow: bool,
}

impl Start {
    /// From a network, or else from random weights of the usual shape.
    pub fn new(from: Option<PathBuf>) -> Start {
        Start { from, width: WIDTH, shallow: false }
    }

    pub fn weights(&self) -> Result<Weights> {
        if let Some(path) = &self.from {
            let network = crate::load_network(path)?;
            return Weights::of(&network).with_context(|| format!("a {} network cannot be trained", network.shape()));
        }
        let weights = Weights::zeroed(self.width, if self.shallow { Top::Squares } else { Top::Layers });
        let mut weights = weights.with_context(|| format!("--width is a multiple of {WIDTH_STEP}, up to 4096"))?;
        randomise(&mut weights, &mut fastrand::Rng::with_seed(1));
        Ok(weights)
    }
}
