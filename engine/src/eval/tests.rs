//! Whole networks: their files, and their evaluation move by move.

use std::sync::Arc;

use super::file::random_network;
use super::inputs::{HalfKaMirrored, HalfKp, InputSet, Inputs, KingsAndPieces, View};
use super::*;
use crate::shogi::{Color, Handicap, Position};

fn every_kind() -> Vec<Network> {
    vec![
        random_network(InputSet::KingRelative, [64, 7, 16], 1),
        random_network(InputSet::KingsAndPieces, [256, 32, 32], 2),
        random_network(InputSet::KingsAndPieces, [96, 12, 20], 3),
        random_network(InputSet::HalfKp, [32, 8, 64], 4),
        random_network(InputSet::HalfKaMirrored, [64, 15, 32], 5),
        Network::material_only(),
    ]
}

fn starts() -> Vec<Position> {
    let without_a_king = "ln1gkg1nl/9/ppppppppp/9/9/9/9/9/9 b RB2S 1".parse().unwrap();
    vec![Position::start(), Handicap::ALL[2].position(), Handicap::ALL[7].position(), without_a_king]
}

fn refusal(bytes: &[u8]) -> String {
    Network::from_bytes(bytes).expect_err("it is refused").to_string()
}

#[test]
fn incremental_updates_match_a_fresh_scalar_evaluation() {
    let mut rng = fastrand::Rng::with_seed(4);
    for network in every_kind().into_iter().map(Arc::new).chain([Network::embedded()]) {
        let mut evaluator = Evaluator::new(network.clone(), Kernel::detect());
        let mut values = std::collections::BTreeSet::new();
        for start in starts().repeat(2) {
            let mut path = vec![start];
            for _ in 0..600 {
                // Wander up and down a search path with null moves, and leave gaps in it, as checks do.
                let mut position = path[path.len() - 1];
                let step = rng.choice(position.legal_moves()).filter(|_| rng.u8(..4) > 0);
                match step {
                    Some(m) => path.push(position.after(m)),
                    None if !position.in_check() && rng.u8(..4) == 0 => {
                        position.pass();
                        path.push(position);
                    }
                    None => path.truncate(path.len().saturating_sub(rng.usize(1..4)).max(1)),
                }
                if rng.bool() {
                    let last = &path[path.len() - 1..];
                    let fresh = Evaluator::new(network.clone(), Kernel::SCALAR).evaluate(last, None);
                    assert_eq!(evaluator.evaluate(&path, step), fresh, "{}: {}", network.shape(), last[0]);
                    values.insert(fresh);
                }
            }
        }
        assert!(values.len() > 50, "{} hardly varies", network.shape());
    }
}

#[test]
fn colours_are_treated_alike() {
    for network in every_kind().into_iter().map(Arc::new).chain([Network::embedded()]) {
        let [black, white] = [
            "ln1g3nl/1r3kg2/3pp1sp1/p1ps1pp1p/1p5P1/P1P2SP2/1PSPPPN1P/2G1K1GR1/LN6L b Bb 1",
            "l6nl/1rg1k1g2/p1npppsp1/2ps2p1p/1p5P1/P1PP1SP1P/1PS1PP3/2GK3R1/LN3G1NL w Bb 1",
        ]
        .map(|sfen| network.evaluate(&sfen.parse().unwrap()));
        assert_eq!(black, white, "{}", network.shape());
    }
}

#[test]
fn a_mirrored_position_is_the_one_that_its_text_gives() {
    let position: Position = "l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1".parse().unwrap();
    let mirrored: Position = "ln6l/kg1+P5/3S1pn2/pP4p1p/1pS2P3/P1P2bPP1/1SG5P/8R/LKb4NL w RGgsn5p 1".parse().unwrap();
    assert!(position.mirrored() == mirrored);
}

#[test]
fn inputs_are_numbered_as_in_yaneuraou() {
    fn inputs<V: View>(color: Color) -> (Vec<u32>, usize) {
        let position: Position = "8k/9/+S8/9/9/9/9/9/1K7 b G2p 1".parse().unwrap();
        let mut inputs = Inputs::new();
        V::of(&position, color).list(&position, &mut inputs);
        inputs.sort_unstable();
        let mut distinct = inputs.to_vec();
        distinct.dedup();
        (distinct, inputs.len())
    }
    assert_eq!(inputs::<KingsAndPieces>(Color::Black), (vec![0, 20, 21, 69, 738 + 74, 1548 + 71, 1629], 40));
    let white = [0, 1, 2, 74, 819 + 6].map(|piece| 80 * 1548 + piece);
    assert_eq!(inputs::<HalfKp>(Color::White), (white.into(), 38));
    let mirrored = [0, 20, 21, 69, 738 + 2, 1548 + 17, 1548 + 72].map(|piece| 17 * 1629 + piece);
    assert_eq!(inputs::<HalfKaMirrored>(Color::Black), (mirrored.into(), 40));
}

#[test]
fn a_file_tells_its_shape_and_evaluates_as_the_network_that_wrote_it() {
    let shapes =
        ["Yomiai 64-7-16", "K-P 256x2-32-32", "K-P 96x2-12-20", "HalfKP 32x2-8-64", "SFNN 64-15-32", "Yomiai 192x2"];
    for (written, shape) in every_kind().into_iter().map(Arc::new).zip(shapes) {
        let read = Arc::new(Network::from_bytes(&written.to_bytes()).unwrap());
        assert_eq!(read.shape(), shape);
        for position in starts() {
            assert_eq!(read.evaluate(&position), written.evaluate(&position), "{shape}");
        }
    }
    assert!(Network::embedded().to_bytes() == Network::EMBEDDED);
}

#[test]
fn the_hashes_of_a_k_p_file_are_those_of_real_ones() {
    let file = random_nn_bin(false, [256, 32, 32], 1);
    assert_eq!(file[..8], [0x16, 0x2f, 0xf3, 0x7a, 0xa9, 0x64, 0x64, 0x5c]);
}

#[test]
fn a_file_of_format_1_keeps_its_meaning() {
    // Every input is worth nothing but the last, a fourth gold in the other's hand. It adds 1 to the side to move's first neuron.
    let mut weights = vec![0i16; (6764 + 2) * 192];
    weights[6763 * 192] = 255;
    weights[6764 * 192] = 32;
    let file: Vec<u8> = b"YOMINET1".iter().copied().chain(weights.into_iter().flat_map(i16::to_le_bytes)).collect();
    let network = Arc::new(Network::from_bytes(&file).unwrap());
    assert_eq!(network.evaluate(&"4k4/9/9/9/9/9/4P4/9/4K4 b 4g 1".parse().unwrap()), 90 - 4 * 550 + 200);
    assert!(network.to_bytes() == file);
}

#[test]
fn a_file_of_the_wrong_length_is_refused() {
    for network in every_kind() {
        let file = network.to_bytes();
        for length in (0..80).chain([file.len() / 2, file.len() - 1]) {
            refusal(&file[..length]);
        }
        refusal(&[&file[..], &[0]].concat());
    }
    let file = random_nn_bin(false, [256, 32, 32], 1);
    assert_eq!(
        refusal(&file[..5000]),
        "it is cut short: a K-P 256x2-32-32 network has 893769 bytes, and this has 5000"
    );
    assert!(refusal(&file.repeat(2)).starts_with("it is too long: a K-P 256x2-32-32 network has 893769 bytes"));
}

#[test]
fn a_foreign_file_is_refused_with_its_cause() {
    let with_inputs = |hash: u32| {
        let mut file = random_nn_bin(false, [32, 8, 32], 1);
        file[29..33].copy_from_slice(&(hash ^ 64).to_le_bytes());
        file
    };
    let cases = [
        (b"<!DOCTYPE html>".to_vec(), "it is neither"),
        (b"YOMINET3 from the future".to_vec(), "it is neither"),
        (b"PK\x03\x04nn.bin".to_vec(), "it is a zip archive"),
        (with_inputs(0x0b6b_1d9a), "its inputs are HalfKP_vm"),
        (with_inputs(0x1234_5678), "its inputs are of an unknown kind"),
    ];
    for (file, cause) in cases {
        assert!(refusal(&file).starts_with(cause), "{}", refusal(&file));
    }
}

#[test]
fn no_damage_to_a_header_panics() {
    let mut rng = fastrand::Rng::with_seed(6);
    for inputs in [InputSet::KingRelative, InputSet::KingsAndPieces, InputSet::HalfKaMirrored] {
        let mut file = random_network(inputs, [64, 15, 32], 1).to_bytes();
        let mut refused = 0;
        for place in 0..64 {
            let damage = 1 << rng.u8(..8);
            file[place] ^= damage;
            match Network::from_bytes(&file) {
                Ok(network) => _ = Arc::new(network).evaluate(&Position::start()),
                Err(_) => refused += 1,
            }
            file[place] ^= damage;
        }
        assert!(refused >= 12, "{refused}");
    }
}

#[test]
fn the_scale_is_the_given_one_or_the_one_beside_the_file_or_assumed() {
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(Network::open(folder.path(), None), Err(NetworkError::Folder)));
    std::fs::write(folder.path().join("nn.bin"), random_nn_bin(false, [32, 8, 32], 1)).unwrap();
    let open = |scale| Arc::new(Network::open(folder.path(), scale).unwrap());
    let scale = |network: Arc<Network>| (network.fv_scale().unwrap().get(), network.is_scale_assumed());
    assert_eq!(scale(open(None)), (16, true));

    std::fs::write(folder.path().join("eval_options.txt"), "FV_SCALE 24").unwrap();
    assert_eq!(scale(open(None)), (24, false));
    assert_eq!(scale(open(FvScale::new(20))), (20, false));
    let raw = open(FvScale::new(1)).evaluate(&Position::start());
    assert_eq!(open(None).evaluate(&Position::start()), raw / 24);
}
