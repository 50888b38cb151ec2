//! Bridge questions for the simulator.

use yomiai_core::jobs::bridge::Question;
use yomiai_engine::bridge::{Constraints, Parts, Scoring, Tally, View, Worlds};

/// South's choice in 3NT after some cards, over a fixed number of sampled worlds.
pub fn question(play: &str, most_worlds: u64) -> Question {
    let mut parts = Parts::default();
    parts.deal = "N:K95.Q73.KJ42.Q43 - AJ32.K42.Q53.AK2 -";
    parts.contract = "3NT";
    parts.declarer = "S";
    parts.play = play;
    let board = parts.board().expect("it is a legal board");
    let view = View::new(&board, board.play().len()).expect("it is declarer's turn");
    let worlds = Worlds::new(&view, &Constraints::default()).expect("nothing constrains them");
    Question { tally: Tally::new(&worlds, Scoring::Imps, 0, || true), worlds, seed: 1, most_worlds, stops_early: false }
}
