//! The mate solver and its proofs, through the public API.

mod common;
mod mesh;
mod proofs;
mod solving;

use yomiai_engine::mate::{Limits, Mate, Node, Solver, Verdict};
use yomiai_engine::shogi::Move;

/// Three plies: the bishop is given up on 5b, and a silver mates on the side that took it.
const CLASSIC: &str = "3sks3/9/4S4/9/9/8B/9/9/9 b S2rb4g4n4l18p 1";

/// A full hand hunts the king across an open board, against every interposition.
const HUNT: &str = "4k4/9/9/9/9/9/9/9/9 b RB2G2Srb2g2s4n4l18p 1";

fn solver() -> Solver {
    Solver::new(64 << 20).unwrap()
}

fn moves(text: &str) -> Vec<Move> {
    text.split_whitespace().map(|m| m.parse().unwrap()).collect()
}

fn mate(node: &Node) -> Mate {
    match common::solve(&mut solver(), node, &Limits::default().nodes(1_000_000)) {
        Verdict::Mate(mate) => mate,
        other => panic!("{other:?}"),
    }
}
