//! Choosing among a book's moves, in order to play one.

use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Move, Position};

use super::format::BookMove;
use super::scores::centipawns;

/// Which of a book's moves are played.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    /// The book is left after this move of a game.
    pub last_move_number: u32,
    /// Any move within so many centipawns of the best may be played.
    pub margin: u32,
    /// A position is left to the search unless its best move was searched so deeply.
    pub least_depth: u32,
}

impl Default for Choice {
    fn default() -> Choice {
        Choice { last_move_number: 200, margin: 30, least_depth: 0 }
    }
}

impl BookMove {
    /// A move with no score counts as level.
    pub fn value(&self) -> Score {
        centipawns(self.score.unwrap_or(0))
    }
}

impl Choice {
    /// `moves` has the best first. Where the book has no scores, a move is as likely as it has been played often.
    pub fn pick(&self, moves: &[BookMove], rng: &mut fastrand::Rng) -> Option<BookMove> {
        let best = moves.first().filter(|best| best.depth.is_none_or(|depth| depth >= self.least_depth))?;
        let margin = if best.value().mate().is_some() { 0 } else { self.margin };
        let has_scores = moves.iter().any(|m| m.score.is_some_and(|score| score != 0));
        let weight = |m: &BookMove| match has_scores {
            true => u128::from(u32::from(best.value().code().abs_diff(m.value().code())) <= margin),
            false => m.count.unwrap_or(1).into(),
        };
        let mut left = rng.u128(..moves.iter().map(weight).sum::<u128>().max(1));
        let is_drawn = |m: &&BookMove| left.checked_sub(weight(m)).map(|rest| left = rest).is_none();
        Some(*moves.iter().find(is_drawn).unwrap_or(best))
    }
}

/// The position with the board turned round and the players exchanged. Large books hold only one of the two.
pub fn flipped(position: &Position) -> Option<Position> {
    let text = position.to_string();
    let other_case = |c: char| if c.is_ascii_uppercase() { c.to_ascii_lowercase() } else { c.to_ascii_uppercase() };
    let [board, turn, hands, number] = text.split(' ').collect::<Vec<_>>()[..] else { return None };
    let squares: Vec<&str> = board.split_inclusive(|c| c != '+').rev().collect();
    let board: String = squares.concat().chars().map(other_case).collect();
    let hands: String = hands.chars().map(other_case).collect();
    format!("{board} {} {hands} {number}", if turn == "b" { "w" } else { "b" }).parse().ok()
}

/// The same move in the [`flipped`] position.
pub fn flipped_move(m: Move) -> Option<Move> {
    let opposite = |byte: u8| match byte {
        b'1'..=b'9' => b'9' - (byte - b'1'),
        b'a'..=b'i' => b'i' - (byte - b'a'),
        other => other,
    };
    String::from_iter(m.to_string().bytes().map(opposite).map(char::from)).parse().ok()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use yomiai_engine::shogi::Game;

    use super::*;

    /// How often each move is drawn in a thousand times, given their scores and counts.
    fn draws(choice: Choice, moves: &[(Option<i32>, u64)]) -> Vec<usize> {
        let legal = Position::start().legal_moves();
        let book_move = |(&m, &(score, count))| BookMove { m, reply: None, score, depth: Some(10), count: Some(count) };
        let moves: Vec<BookMove> = legal.iter().zip(moves).map(book_move).collect();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut counts = BTreeMap::<u16, usize>::new();
        (0..1000)
            .filter_map(|_| choice.pick(&moves, &mut rng))
            .for_each(|m| *counts.entry(m.m.code()).or_default() += 1);
        moves.iter().map(|m| (counts.get(&m.m.code()).unwrap_or(&0) + 50) / 100).collect()
    }

    #[test]
    fn moves_near_the_best_are_played_equally_often() {
        let moves = [(Some(50), 1), (Some(20), 90), (Some(19), 90)];
        assert_eq!(draws(Choice::default(), &moves), [5, 5, 0]);
        assert_eq!(draws(Choice { margin: 0, ..Choice::default() }, &moves), [10, 0, 0]);
        assert_eq!(draws(Choice { least_depth: 11, ..Choice::default() }, &moves), [0, 0, 0]);
        assert_eq!(draws(Choice::default(), &[(None, 9), (None, 1), (None, 0)]), [9, 1, 0]);
    }

    #[test]
    fn a_flipped_move_leads_to_the_flipped_position() {
        let game: Game = "startpos moves 7g7f 3c3d 8h2b+ 9c9d 2b1a".parse().unwrap();
        let position = game.position();
        for m in position.legal_moves() {
            let after = flipped(position).unwrap().play(flipped_move(m).unwrap()).unwrap();
            assert_eq!(Some(after), flipped(&position.play(m).unwrap()));
        }
    }
}
