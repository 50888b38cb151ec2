//! Tiny networks of random weights, in the format that players' networks have.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use yomiai_engine::eval::{Network, random_nn_bin};

/// The width of a view, and of the two hidden layers.
const SIZES: [usize; 3] = [32, 8, 32];

/// Writes a K-P network as `nn.bin` in a folder, which is made if need be, and returns the file's path.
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
