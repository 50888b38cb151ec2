//! Backing scores up through a book, in which lines can meet and go round.
//!
//! Every position starts at the value of going round for ever: a draw, or a loss for a player who would be checking all the time.
//! Minimax is then applied until nothing changes. A position keeps its first value just where neither player gains by leaving.

use std::collections::BTreeSet;

use yomiai_engine::search::Score;

use super::graph::{Book, Edge, NodeId, Source};

/// What the search gives a player whose opponent repeats by perpetual check.
const FORFEIT: i16 = 28_000;
/// A few are enough, since only a line that goes round needs more than one.
const MOST_SWEEPS: usize = 100;

pub(super) fn centipawns(value: i32) -> Score {
    let best = i32::from((-Score::MATED).code());
    Score::from_code(value.clamp(-best, best) as i16).expect("it is within the range")
}

impl Book {
    /// Whether a position's value is the book's engine's, and can be believed.
    fn has_own_value(&self, id: NodeId) -> bool {
        self.node(id).source != Source::Foreign && !self.is_void(id)
    }

    /// The position that a move's score is backed up from.
    pub(super) fn backing(&self, id: NodeId, edge: &Edge) -> Option<NodeId> {
        edge.child().filter(|&child| self.has_own_value(id) && self.has_own_value(child))
    }

    pub(super) fn score(&self, id: NodeId, edge: &Edge) -> Score {
        self.backing(id, edge).map_or(edge.score, |child| self.node(child).value.one_ply_up())
    }

    /// The first of the best.
    pub(super) fn best_edge(&self, id: NodeId) -> Option<&Edge> {
        self.edges(id).iter().rev().max_by_key(|edge| self.score(id, edge))
    }

    fn successors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        self.edges(id).iter().filter_map(move |edge| self.backing(id, edge))
    }

    /// Each pair of a position in check and one after it, from which checks can follow for ever.
    fn endless_checks(&self) -> Vec<(NodeId, NodeId)> {
        let mut checked: BTreeSet<NodeId> = self.ids().filter(|&id| self.node(id).in_check).collect();
        loop {
            let evasions = checked.iter().flat_map(|&id| self.successors(id).map(move |after| (id, after)));
            let checks_again = |&(_, after): &(NodeId, NodeId)| self.successors(after).any(|id| checked.contains(&id));
            let pairs: Vec<_> = evasions.filter(checks_again).collect();
            let left: BTreeSet<NodeId> = pairs.iter().map(|&(id, _)| id).collect();
            if left.len() == checked.len() {
                return pairs;
            }
            checked = left;
        }
    }

    /// `order` is that of [`Book::children_first`].
    pub(super) fn back_up(&mut self, order: &[NodeId]) {
        self.ids().for_each(|id| self.node_mut(id).value = centipawns(0));
        for (checked, checker) in self.endless_checks() {
            self.node_mut(checked).value = centipawns(FORFEIT.into());
            self.node_mut(checker).value = -centipawns(FORFEIT.into());
        }
        for _ in 0..MOST_SWEEPS {
            let mut has_changed = false;
            for &id in order {
                let value = self.edges(id).iter().map(|edge| self.score(id, edge)).max().unwrap_or(Score::MATED);
                has_changed |= std::mem::replace(&mut self.node_mut(id).value, value) != value;
            }
            if !has_changed {
                break;
            }
        }
        for &id in order.iter().rev() {
            let next = self.node(id).move_number.saturating_add(1);
            for index in 0..self.edges(id).len() {
                if let Some(child) = self.edges(id)[index].child().map(|child| self.node_mut(child)) {
                    child.move_number = child.move_number.min(next);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use yomiai_engine::shogi::{Game, Position};

    use super::*;
    use crate::jobs::book::key::Key;

    /// The value of the first position of a line. Each position on it has its move, scored 999, and one other with a given score.
    fn value_of(line: &str, others: &[i32]) -> i16 {
        let game: Game = line.parse().unwrap();
        let mut book = Book::default();
        let mut position = *game.start();
        for (&m, &score) in game.moves().iter().zip(others) {
            let other = position.legal_moves().into_iter().find(|&other| other != m).unwrap();
            let edge = |m, score| Edge::new(&position, m, None, centipawns(score)).unwrap();
            book.put(&position, Source::Checked, 1, &[edge(m, 999), edge(other, score)]);
            position = position.play(m).unwrap();
        }
        book.link();
        book.back_up(&book.children_first(&[]));
        book.node(book.find(&Key::of(game.start())).unwrap()).value.code()
    }

    #[test]
    fn a_score_is_backed_up_from_the_end_of_its_line() {
        assert_eq!(value_of("startpos moves 7g7f 3c3d 2g2f", &[10, -30, 0]), 30);
        assert_eq!(value_of("startpos moves 7g7f 3c3d 2g2f", &[40, -30, 0]), 40);
    }

    #[test]
    fn a_repetition_is_a_draw_that_either_player_may_leave() {
        let shuffle = "startpos moves 2h3h 8b7b 3h2h 7b8b";
        assert_eq!(value_of(shuffle, &[-50, -50, -50, -50]), 0);
        assert_eq!(value_of(shuffle, &[-50, -70, 60, -50]), 60);
        assert_eq!(value_of(shuffle, &[-50, -50, -80, 20]), -20);
    }

    #[test]
    fn the_player_who_checks_must_leave_a_repetition() {
        let checks = "sfen 4k4/9/9/9/9/9/9/9/K4R3 b - 1 moves 4i5i 5a4a 5i4i 4a5a";
        assert_eq!(value_of(checks, &[-300, -900, -200, -900]), -200);
    }

    #[test]
    fn a_foreign_score_is_neither_backed_up_nor_changed() {
        let start = Position::start();
        let [first, second] = ["7g7f", "3c3d"].map(|text| text.parse().unwrap());
        let after = start.play(first).unwrap();
        for sources in [[Source::Foreign, Source::Checked], [Source::Checked, Source::Foreign]] {
            let mut book = Book::default();
            let root = book.put(&start, sources[0], 1, &[Edge::new(&start, first, None, centipawns(5)).unwrap()]);
            book.put(&after, sources[1], 1, &[Edge::new(&after, second, None, centipawns(700)).unwrap()]);
            book.link();
            book.back_up(&book.children_first(&[]));
            assert_eq!(book.node(root).value.code(), 5);
        }
    }
}
