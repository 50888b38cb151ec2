//! Every parser of ours as a function of bytes, with inputs to start from. `tests/fuzz` runs them under libFuzzer.
//!
//! A target panics if a parser does, or if what was read does not survive being written and read again.

mod notations;
mod wire;

use std::path::Path;
use std::sync::Arc;

use yomiai_engine::eval::{Network, random_nn_bin};
use yomiai_engine::shogi::Position;

/// One group of parsers.
pub struct Target {
    pub name: &'static str,
    /// Says whether the bytes were understood.
    pub run: fn(&[u8]) -> bool,
    /// Inputs that it understands.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 10] = [
    Target { name: "positions", run: notations::positions, seeds: notations::position_seeds },
    Target { name: "records", run: notations::records, seeds: notations::record_seeds },
    Target {
        name: "bridge",
        run: notations::bridge,
        seeds: || {
            fixtures(&[
                "seeds/board.pbn",
                "seeds/board.lin",
                "seeds/board.txt",
                "pasted/pbn-footer.pbn",
                "pasted/pbn-suit-letters.pbn",
            ])
        },
    },
    Target { name: "gui", run: |bytes| yomiai::fuzzing::gui(&text(bytes)), seeds: || fixtures(&["seeds/gui.txt"]) },
    Target { name: "engine", run: notations::engine, seeds: || fixtures(&["seeds/engine.txt"]) },
    Target { name: "books", run: yomiai::fuzzing::book, seeds: || fixtures(&["v2/book.db"]) },
    Target { name: "invites", run: wire::invites, seeds: wire::invite_seeds },
    Target { name: "wire", run: wire::messages, seeds: wire::message_seeds },
    Target { name: "networks", run: networks, seeds: || vec![random_nn_bin(false, [32, 8, 32], 1)] },
    Target { name: "proofs", run: wire::proofs_and_files, seeds: wire::file_seeds },
];

fn networks(bytes: &[u8]) -> bool {
    let Ok(network) = Network::from_bytes(bytes) else { return false };
    let again = Network::from_bytes(&network.to_bytes()).expect("what was written can be read");
    let [value, value_again] = [network, again].map(|network| Arc::new(network).evaluate(&Position::start()));
    assert_eq!(value, value_again);
    true
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

fn fixtures(names: &[&str]) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures");
    names.iter().map(|name| std::fs::read(folder.join(name)).expect("the fixture is there")).collect()
}

/// A few cuts, repeats, changed bytes and outsized numbers.
#[cfg(test)]
fn mangle(bytes: &mut Vec<u8>, rng: &mut fastrand::Rng) {
    const WORDS: [&str; 8] = ["0", "-1", "255", "65536", "99999999999999999999", "\n", " ", "同"];
    for _ in 0..rng.usize(1..4) {
        let [here, there] = [(); 2].map(|()| rng.usize(..=bytes.len()));
        let put = match rng.u8(..4) {
            0 => vec![rng.u8(..)],
            1 => WORDS[rng.usize(..WORDS.len())].into(),
            2 => bytes[there..].iter().copied().take(rng.usize(..40)).collect(),
            _ => Vec::new(),
        };
        bytes.splice(here..bytes.len().min(here + rng.usize(..3)), put);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_parser_understands_its_seeds_and_survives_their_mangling() {
        for Target { name, run, seeds } in TARGETS {
            let mut rng = fastrand::Rng::with_seed(1);
            let seeds = seeds();
            (1..).zip(&seeds).for_each(|(number, seed)| assert!(run(seed), "seed {number} of {name}"));
            let survives = |_: &u32| {
                let mut bytes = seeds[rng.usize(..seeds.len())].clone();
                mangle(&mut bytes, &mut rng);
                run(&bytes)
            };
            assert!((0..2000).filter(survives).count() > 0, "nothing mangled gets far in {name}");
        }
    }
}
