//! Positions for tests and benchmarks.

use yomiai_engine::shogi::{Game, Move};

/// Positions whose perft counts are published, each with a depth and its count.
pub const PERFT: [(&str, u8, u64); 3] = [
    ("lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1", 5, 19_861_490),
    ("l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1", 4, 516_925_165),
    ("R8/2K1S1SSk/4B4/9/9/9/9/9/1L1L1L3 b RBGSNLP3g3n17p 1", 3, 53_393_368),
];

/// A game of up to `plies` random moves, which stops short of a position with no legal move.
pub fn random_game(rng: &mut fastrand::Rng, plies: usize) -> Game {
    let mut game = Game::default();
    for _ in 0..plies {
        let next = rng.choice(game.position().legal_moves()).and_then(|m| game.followed_by(&[m]).ok());
        match next.filter(|next| next.ending().is_none()) {
            Some(next) => game = next,
            None => break,
        }
    }
    game
}

/// A random move that gives no check, so that a game of them never ends.
pub fn quiet_move(rng: &mut fastrand::Rng, game: &Game) -> Move {
    let mut moves = game.position().legal_moves();
    moves.retain(|&m| game.position().play(m).is_ok_and(|after| !after.in_check()));
    rng.choice(moves).expect("there is a quiet move")
}
