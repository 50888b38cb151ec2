//! Generated positions, and a search that tries every move.

use yomiai_engine::shogi::{Move, Position};

/// Whether the side to move mates within `plies`, by trying every move.
pub fn mates_within(position: &Position, plies: usize) -> bool {
    let after = |position: &Position, m: Move| position.play(m).unwrap();
    let mut checks = position.legal_moves().into_iter().map(|m| after(position, m)).filter(Position::in_check);
    checks.any(|next| next.legal_moves().into_iter().all(|m| plies >= 3 && mates_within(&after(&next, m), plies - 2)))
}

/// A position from a random game, or a random diagram around the defending king.
pub fn generate(rng: &mut fastrand::Rng) -> Position {
    if rng.u8(..4) == 0 {
        let mut position = Position::start();
        for _ in 0..rng.usize(60..200) {
            let Some(m) = rng.choice(position.legal_moves()) else { break };
            position = position.play(m).unwrap();
        }
        return position;
    }
    let mut pick = |choices: &'static str| rng.choice(choices.split(' ').collect::<Vec<_>>()).unwrap();
    loop {
        let mut board = [["1"; 9]; 9];
        let mut put = |piece, ranks, files, pick: &mut dyn FnMut(&'static str) -> &'static str| {
            board[pick(ranks).parse::<usize>().unwrap()][pick(files).parse::<usize>().unwrap()] = piece;
        };
        for pieces in ["P L N S G B R +P +B +R", "p l n s g b r +b +r", "1 1 P p K"] {
            for _ in 0..3 {
                put(pick(pieces), "0 1 2 3 4", "4 5 6 7 8", &mut pick);
            }
        }
        put("k", "0 0 1 2", "6 7 8 8", &mut pick);
        let hands = [pick("P P 2P L N S G"), pick("   S G B R N"), pick(" p 2p g 2g2s2n2l9p")].concat();
        if let Ok(position) = format!("{} b {hands} 1", board.map(|rank| rank.concat()).join("/")).parse() {
            return position;
        }
    }
}
