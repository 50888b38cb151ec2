//! Counting the move sequences from a position, to check and time move generation.

use super::Position;
use super::movegen::{MoveList, Selection, Tally};

/// The number of legal move sequences of exactly `depth` plies. Repetition and declaration play no part.
///
/// ```
/// use yomiai_engine::shogi::{Position, perft};
///
/// assert_eq!(perft(&Position::start(), 3), 25_470);
/// ```
pub fn perft(position: &Position, depth: u8) -> u64 {
    match depth {
        0 => 1,
        1 => count(position),
        _ => {
            let mut moves = MoveList::new();
            position.generate(Selection::All, &mut moves);
            let below = |next: &Position| if depth == 2 { count(next) } else { perft(next, depth - 1) };
            moves.iter().map(|&m| below(&position.after(m))).sum()
        }
    }
}

fn count(position: &Position) -> u64 {
    let mut tally = Tally(0);
    position.generate(Selection::All, &mut tally);
    tally.0.into()
}
