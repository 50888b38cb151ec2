//! Joining the proofs of a node's children into one proof of the node.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::held::Held;
use super::value::{UNBOUNDED, Value};
use super::write::{Source, write};
use super::{Node, Proof, ProofError};
use crate::shogi::{Color, Move, Position};

/// Every check of the children's proofs, by board.
#[derive(Default)]
struct Checks(HashMap<u64, Vec<Value>>);

impl Source for Checks {
    fn mate(&mut self, position: &Position, plies: u16, _insist: bool) -> Option<Value> {
        let hand = Held::of(position, position.turn());
        let usable =
            self.0.get(&position.board_key())?.iter().filter(|mate| hand.includes(mate.hand) && mate.plies <= plies);
        usable.min_by_key(|mate| mate.plies).copied()
    }
}

impl Proof {
    /// A proof of a node from proofs of its children, in any order: of one check, or of every reply. What they have in
    /// common is written once, and proofs of other positions are ignored.
    pub fn join<'a>(node: &Node, children: impl IntoIterator<Item = &'a Proof>) -> Result<Proof, ProofError> {
        join(node.position(), node.attacker(), node.moves(), children.into_iter().collect())
    }
}

/// `moves` are the attacker's checks or the defender's replies, as the position's turn is.
pub(super) fn join(
    position: &Position,
    attacker: Color,
    moves: Vec<Move>,
    children: Vec<&Proof>,
) -> Result<Proof, ProofError> {
    let proof_after = |m| {
        let next = position.after(m);
        children.iter().filter(|proof| proof.is_of(&next, attacker)).min_by_key(|proof| proof.plies()).copied()
    };
    let mut checks = Checks::default();
    let mut learn = |position: &Position, check, plies: usize| {
        let mate = Value::mate(Held::of(position, attacker), plies as u16, Some(check));
        checks.0.entry(position.board_key()).or_default().push(mate);
    };
    let parts = if position.turn() == attacker {
        let proven = moves.into_iter().filter_map(|m| Some((m, proof_after(m)?)));
        let (check, proof) = proven.min_by_key(|(_, proof)| proof.plies()).ok_or(ProofError::NoCheckProven)?;
        learn(position, check, proof.plies() + 1);
        vec![proof]
    } else {
        moves.into_iter().map(|m| proof_after(m).ok_or(ProofError::Unanswered(m))).collect::<Result<_, _>>()?
    };
    for proof in parts {
        Proof::verify_watched(proof.as_bytes(), &mut |position, check, plies| {
            learn(position, check, plies);
            ControlFlow::Continue(())
        })?;
    }
    Proof::verify(&write(position, attacker, UNBOUNDED, &mut checks).ok_or(ProofError::TooLarge)?)
}
