//! From a mate in the table to a mate for the caller: a checked proof, a line without detours, and on request the
//! shortest.

use std::ops::ControlFlow;

use super::path::Dependency;
use super::search::{Budget, Search};
use super::tuning::{SHORTENING_NODES, SHORTENING_PERCENT, SHORTENING_ROUNDS};
use super::value::{UNBOUNDED, Value};
use super::write::{Source, write};
use super::{Mate, Node, Proof};
use crate::shogi::{Move, Position};

impl Search {
    /// The mate that the search has just found within `plies`. `None` if there is no budget left for its proof.
    pub fn finish(&mut self, node: &Node, plies: u16, shortest: bool, budget: &mut Budget) -> Option<Mate> {
        let allowance = (SHORTENING_NODES + budget.nodes * SHORTENING_PERCENT / 100) / SHORTENING_ROUNDS;
        let mut proof = self.prove(node, plies, budget)?;
        // Below the root, it is only the proof that is wanted.
        if node.path().is_empty() {
            for _ in 0..SHORTENING_ROUNDS {
                let Some(better) = self.shorten(node, proof.line(), allowance, budget) else { break };
                proof = better;
            }
        }
        if shortest {
            while let Some(plies) = (proof.plies() as u16).checked_sub(2) {
                let value = self.run(node.position(), plies, budget);
                if value.is_no_mate() && value.dependency == Dependency::NONE {
                    break;
                }
                match value.is_mate().then(|| self.prove(node, value.plies, budget)).flatten() {
                    Some(shorter) => proof = shorter,
                    None => return Some(Mate { line: proof.line().to_vec(), proof, shortest: false }),
                }
            }
            if let Some(line) = self.exact_line(node, proof.plies() as u16, budget) {
                return Some(Mate { line, proof, shortest: true });
            }
        }
        Some(Mate { line: proof.line().to_vec(), proof, shortest: false })
    }

    /// Spends about `nodes` on shorter mates along a line, from its end backwards, since df-pn takes any detour that it
    /// meets first. Gives the new proof if there are any.
    fn shorten(&mut self, node: &Node, line: &[Move], nodes: u64, budget: &mut Budget) -> Option<Proof> {
        let play = |position: &mut Position, &m| Some(std::mem::replace(position, position.after(m)));
        let positions: Vec<Position> = line.iter().scan(*node.position(), play).step_by(2).collect();
        let limit = budget.limit;
        let mut found = false;
        for position in positions.iter().rev() {
            budget.limit = limit.min(budget.nodes + nodes / positions.len() as u64);
            let mut known = self.recall(position, UNBOUNDED);
            while let Some(mate) = known.filter(|mate| mate.is_mate() && mate.plies > 1 && !budget.is_spent()) {
                known = Some(self.run(position, mate.plies - 2, budget)).filter(Value::is_mate);
                found |= known.is_some();
            }
        }
        budget.limit = limit;
        let plies = self.recall(node.position(), UNBOUNDED).filter(|_| found)?.plies;
        self.prove(node, plies, budget)
    }

    /// Every proof goes through the checker, so not even a collision of keys can give a false mate.
    fn prove(&mut self, node: &Node, plies: u16, budget: &mut Budget) -> Option<Proof> {
        let bytes = write(node.position(), node.attacker(), plies, &mut Recall { search: self, budget })?;
        let mut watcher = |_: &Position, _, _| {
            budget.count();
            if budget.stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        Proof::verify_watched(&bytes, &mut watcher).ok()
    }

    /// Best play by both sides, from a node whose shortest mate takes exactly `plies`.
    fn exact_line(&mut self, node: &Node, plies: u16, budget: &mut Budget) -> Option<Vec<Move>> {
        let mut line = Vec::new();
        let mut position = *node.position();
        for left in (1..=plies).rev() {
            let m = if position.turn() == node.attacker() {
                self.run(&position, left, budget).check?
            } else {
                let mut replies = position.legal_moves();
                // The table mostly knows which reply held out.
                let shorter = left.saturating_sub(3);
                replies.sort_by_cached_key(|&m| self.recall(&position.after(m), shorter).is_none());
                let holds = |&m: &Move| shorter == 0 || self.run(&position.after(m), shorter, budget).is_no_mate();
                replies.into_iter().find(holds)?
            };
            position = position.play(m).ok()?;
            line.push(m);
        }
        (!position.has_move()).then_some(line)
    }
}

/// Reads mates from the table, and finds again those that it has lost or never held.
struct Recall<'a, 'b> {
    search: &'a mut Search,
    budget: &'a mut Budget<'b>,
}

impl Source for Recall<'_, '_> {
    fn mate(&mut self, position: &Position, plies: u16, insist: bool) -> Option<Value> {
        self.budget.count();
        if self.budget.stopped {
            return None;
        }
        let known = self.search.recall(position, plies);
        known.or_else(|| insist.then(|| self.search.run(position, plies, self.budget))).filter(Value::is_mate)
    }
}
