//! The networks that tests search with, so that none depends on the embedded weights.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use yomiai_engine::eval::training::{INPUTS, Top, WIDTH_STEP, Weights};
use yomiai_engine::eval::{Network, random_nn_bin};
use yomiai_engine::shogi::Kind;

/// What a simulated machine evaluates with when it has no network of its own. Either way it says that it has the embedded one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DefaultNetwork {
    /// For measurements.
    #[default]
    Embedded,
    /// For tests.
    Scripted,
}

impl DefaultNetwork {
    pub fn get(self) -> Arc<Network> {
        match self {
            DefaultNetwork::Embedded => Network::embedded(),
            DefaultNetwork::Scripted => scripted_network(),
        }
    }
}

/// The first inputs of our own format: the viewer's kinds and then the other's, each on nine files of nine ranks.
const KINDS: usize = 14;
const SIDE: usize = 9;
/// The step in which an accumulator is counted. With output weights of 1, it is worth about three centipawns.
const POINT: f32 = 1.0 / 255.0;
/// Half of an accumulator's range.
const MIDDLE_POINTS: i32 = 128;

/// Material, and a few points for where each piece stands. It is made by rule, and never changes.
pub fn scripted_network() -> Arc<Network> {
    static NETWORK: LazyLock<Arc<Network>> = LazyLock::new(|| Arc::new(build_scripted()));
    NETWORK.clone()
}

/// A king likes its back rank and the edge. The other pieces like to advance, and the centre.
fn square_points(kind: usize, file: usize, advance: usize) -> i32 {
    let from_centre = file.abs_diff(SIDE / 2) as i32;
    if kind == Kind::King as usize { 2 * from_centre - 4 * advance as i32 } else { advance as i32 - from_centre / 2 }
}

/// One neuron holds the middle of its range plus the viewer's lead in points. The head takes the difference of its squares
/// in the two views, which is in proportion to that lead.
fn build_scripted() -> Network {
    let mut weights = Weights::zeroed(WIDTH_STEP, Top::Squares).expect("it is the least width");
    for kind in 0..KINDS {
        // Each view has one king of its own, which makes up for the lack of a bias.
        let bias = if kind == Kind::King as usize { MIDDLE_POINTS } else { 0 };
        for file in 0..SIDE {
            for rank in 0..SIDE {
                let own = (kind * SIDE + file) * SIDE + rank;
                let other = own + KINDS * SIDE * SIDE;
                weights.values[own * WIDTH_STEP] = (bias + square_points(kind, file, SIDE - 1 - rank)) as f32 * POINT;
                weights.values[other * WIDTH_STEP] = -square_points(kind, file, rank) as f32 * POINT;
            }
        }
    }
    weights.values[INPUTS * WIDTH_STEP] = 1.0;
    weights.values[(INPUTS + 1) * WIDTH_STEP] = -1.0;
    weights.to_network().expect("a few megabytes can be had")
}

/// The width of a view, and of the two hidden layers.
const SIZES: [usize; 3] = [32, 8, 32];

/// Writes a K-P network of random weights as `nn.bin` in a folder, which is made if need be, and returns the file's path.
pub fn write_network(folder: &Path, seed: u64) -> PathBuf {
    let file = folder.join("nn.bin");
    std::fs::create_dir_all(folder).expect("the folder can be made");
    std::fs::write(&file, random_nn_bin(false, SIZES, seed)).expect("the folder can be written to");
    file
}

/// The same network, loaded with the default scale.
pub fn random_network(seed: u64) -> Arc<Network> {
    let folder = tempfile::tempdir().expect("a temporary folder can be made");
    Arc::new(Network::open(&write_network(folder.path(), seed), None).expect("a random network is well formed"))
}

#[cfg(test)]
mod tests {
    use yomiai_engine::shogi::Game;

    use super::*;

    #[test]
    fn the_scripted_network_gives_three_centipawns_a_point() {
        let value = |game: &str| scripted_network().evaluate(game.parse::<Game>().unwrap().position());
        assert_eq!(value("startpos"), 0);
        assert_eq!(value("startpos moves 7g7f"), -3);
        assert_eq!(value("startpos moves 7g7f 5a5b"), 15);
    }
}
