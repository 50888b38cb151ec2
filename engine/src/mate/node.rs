//! A place in the tree of a mate problem.

use tr::tr;

use super::tuning::MAX_DEPTH;
use crate::shogi::movegen::MoveList;
use crate::shogi::{Color, IllegalMove, Move, Position};

/// Why moves do not lead to a node.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NodeError {
    /// The rules forbid a move.
    #[error("{}", tr!("{} is illegal: {}", .0, .1))]
    Illegal(Move, IllegalMove),
    /// A move of the attacker does not give check.
    #[error("{}", tr!("{} is not a check", .0))]
    NotCheck(Move),
    /// The line is longer than any that the solver follows.
    #[error("{}", tr!("the line is longer than {MAX_DEPTH} plies", MAX_DEPTH))]
    TooLong,
}

/// A problem's root, where the side to move attacks, and a line of checks and replies from it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    root: Position,
    path: Vec<Move>,
    position: Position,
}

impl From<Position> for Node {
    fn from(root: Position) -> Node {
        Node { root, path: Vec::new(), position: root }
    }
}

impl Node {
    /// The node that these moves lead to from this one.
    pub fn after(&self, moves: &[Move]) -> Result<Node, NodeError> {
        if self.path.len() + moves.len() > MAX_DEPTH.into() {
            return Err(NodeError::TooLong);
        }
        let mut node = self.clone();
        for &m in moves {
            node.position = node.position.play(m).map_err(|reason| NodeError::Illegal(m, reason))?;
            if !node.attacker_to_move() && !node.position.in_check() {
                return Err(NodeError::NotCheck(m));
            }
            node.path.push(m);
        }
        Ok(node)
    }

    /// The problem's root.
    pub fn root(&self) -> &Position {
        &self.root
    }

    /// The moves from the root.
    pub fn path(&self) -> &[Move] {
        &self.path
    }

    /// The position after them.
    pub fn position(&self) -> &Position {
        &self.position
    }

    /// Whether one mating move settles the node. If not, it takes a mate after every move.
    pub fn attacker_to_move(&self) -> bool {
        self.position.turn() == self.attacker()
    }

    /// Every check of the attacker or every reply of the defender, in an order that is the same on every machine.
    pub fn moves(&self) -> Vec<Move> {
        if !self.attacker_to_move() {
            return self.position.legal_moves();
        }
        let mut checks = MoveList::new();
        self.position.generate_checks(&mut checks);
        checks.to_vec()
    }

    pub(super) fn attacker(&self) -> Color {
        self.root.turn()
    }
}
