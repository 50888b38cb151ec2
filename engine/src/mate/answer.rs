//! A mate in the terms of those who compose problems.

use super::Node;
use crate::shogi::{Kind, Move, Position};

/// The answer to a problem as problemists give it: the shortest attack against the longest defence, with no futile interposition,
/// and among equal defences one that leaves the attacker nothing in hand.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MainLine {
    /// After the last, the defender has no move but futile interpositions.
    pub moves: Vec<Move>,
    /// Such interpositions with their captures, until there is no legal move.
    pub tail: Vec<Move>,
    /// No defence lasts longer. If that is only a bound, `moves` may be fewer.
    pub length: usize,
    /// Whether it is also proved that no mate is shorter.
    pub is_proved: bool,
    /// The attacker's hand after `moves`, a piece at a time.
    pub left_in_hand: Vec<Kind>,
}

impl MainLine {
    /// `None` unless the moves end with a check, and lead with the tail to a mate.
    pub fn new(
        problem: &Position,
        moves: Vec<Move>,
        tail: Vec<Move>,
        length: usize,
        is_proved: bool,
    ) -> Option<MainLine> {
        let last = Node::from(*problem).after(&moves).ok()?;
        let end = last.after(&tail).ok()?;
        let held = |kind| std::iter::repeat_n(kind, last.position().in_hand(problem.turn(), kind).into());
        let left_in_hand = Kind::IN_HAND.into_iter().flat_map(held).collect();
        let is_mate = !last.attacker_to_move() && !end.attacker_to_move() && end.moves().is_empty();
        is_mate.then_some(MainLine { length: length.max(moves.len()), moves, tail, is_proved, left_in_hand })
    }
}

/// How two checks can be the same move to a composer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Likeness {
    /// Only one of them promotes.
    Promotion,
    /// One piece checks along one line, from nearer or further.
    Distance,
}

impl Likeness {
    /// Of two different checks in a position.
    pub fn of(position: &Position, first: Move, second: Move) -> Option<Likeness> {
        let king = position.king(!position.turn())?;
        let direction = |m: Move| (m.to().file().cmp(&king.file()), m.to().rank().cmp(&king.rank()));
        let is_direct =
            |m: Move| position.play(m).is_ok_and(|after| after.checkers().into_iter().any(|square| square == m.to()));
        if first.origin_index() != second.origin_index() {
            None
        } else if first.to() == second.to() {
            Some(Likeness::Promotion)
        } else {
            (direction(first) == direction(second) && is_direct(first) && is_direct(second))
                .then_some(Likeness::Distance)
        }
    }
}
