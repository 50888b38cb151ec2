//! The weights that learning starts from.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use yomiai_engine::eval::training::{INPUTS, Top, WIDTH_STEP, Weights};

use crate::learning::randomise;

const WIDTH: usize = 192;

#[derive(clap::Args)]
pub struct Start {
    /// The network to start from, a file of our own or `embedded`, instead of random weights
    #[arg(long)]
    from: Option<PathBuf>,
    /// The neurons of one player's view. A network with no hidden layers can be widened. [default: 192, or as it is]
    #[arg(long)]
    width: Option<usize>,
    /// Give a new network two hidden layers, of 15 and 32 neurons
    #[arg(long, conflicts_with = "from")]
    hidden_layers: bool,
}

impl Start {
    /// From a network, or else from random weights of the usual shape.
    pub fn new(from: Option<PathBuf>) -> Start {
        Start { from, width: None, hidden_layers: false }
    }

    pub fn weights(&self) -> Result<Weights> {
        let Some(path) = &self.from else {
            return random(self.width.unwrap_or(WIDTH), if self.hidden_layers { Top::Layers } else { Top::Squares });
        };
        let network = crate::load_network(path)?;
        let weights =
            Weights::of(&network).with_context(|| format!("a {} network cannot be trained", network.shape()))?;
        match self.width.filter(|&width| width != weights.width) {
            Some(width) => widened(&weights, width),
            None => Ok(weights),
        }
    }
}

fn random(width: usize, top: Top) -> Result<Weights> {
    let mut weights =
        Weights::zeroed(width, top).with_context(|| format!("--width is a multiple of {WIDTH_STEP}, up to 4096"))?;
    randomise(&mut weights, &mut fastrand::Rng::with_seed(1));
    Ok(weights)
}

/// The new neurons start with no say in the output.
fn widened(narrow: &Weights, width: usize) -> Result<Weights> {
    ensure!(narrow.top == Top::Squares, "a network with hidden layers keeps its width");
    ensure!(width > narrow.width, "the network is {} wide already", narrow.width);
    let mut wide = random(width, Top::Squares)?;
    wide.values[INPUTS * width..].fill(0.0);
    for (row, old) in wide.values.chunks_mut(width).zip(narrow.values.chunks(narrow.width)) {
        row[..narrow.width].copy_from_slice(old);
    }
    Ok(wide)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn widening_changes_no_evaluation() {
        let narrow = random(64, Top::Squares).unwrap();
        let position = "l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1".parse().unwrap();
        let evaluate = |weights: &Weights| Arc::new(weights.to_network().unwrap()).evaluate(&position);
        assert_eq!(evaluate(&widened(&narrow, 192).unwrap()), evaluate(&narrow));
    }
}
