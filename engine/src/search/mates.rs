//! The mate solver inside a search. Between iterations it looks for a mate by whoever is to move, at the root and along the best
//! line. What it proves overrides the search there.

use std::ops::ControlFlow;

use super::path::{Search, Stopped};
use super::score::Value;
use super::tuning;
use crate::mate::{self, Node, Solver, Verdict};
use crate::shogi::Move;

pub const TABLE_BYTES: usize = 512 << 10;
/// The search finds shorter mates by itself before this iteration.
pub const FIRST_ITERATION: u8 = 6;
/// The positions of the line get these sixteenths of the solver's nodes.
const SHARES: [u64; 6] = [5, 5, 2, 2, 1, 1];
/// With fewer nodes than this it would see no more than the search has.
const LEAST_NODES: u64 = 16;
/// No longer mate is used.
const MAX_MATE_PLIES: usize = 500;
/// How much of a mate a line shows.
const SHOWN_PLIES: usize = 64;

/// A position's key, and the moves to the end of the game. The side to move wins if their number is odd.
pub type Proven = (u64, Vec<Move>);

impl Search<'_> {
    /// The value of the current position, if it has been proved.
    #[inline(always)]
    pub fn proven_value(&mut self) -> Option<Value> {
        if self.proven.is_empty() || self.ply >= SHARES.len() {
            return None;
        }
        let key = self.position().key();
        let line = &self.proven.iter().find(|(known, _)| *known == key)?.1;
        self.frames[self.ply].pv = line.iter().copied().take(SHOWN_PLIES).collect();
        Some(self.mate_in(line.len()) * if line.len() % 2 == 1 { 1 } else { -1 })
    }

    /// With only one move to search, the question is what that move is worth. So the solver tries the mate that it may
    /// begin, with as many nodes as the search has had.
    pub fn solve_after(&mut self, solver: &mut Solver, m: Move) -> Result<(), Stopped> {
        let Ok(node) = Node::from(*self.position()).after(&[m]) else { return Ok(()) };
        if let Some(line) = self.solve(solver, &node, self.nodes)? {
            self.proven.push((node.position().key(), line));
        }
        Ok(())
    }

    /// The line of a mate, if a node that is not known yet has one that can be found and used.
    fn solve(&mut self, solver: &mut Solver, node: &Node, nodes: u64) -> Result<Option<Vec<Move>>, Stopped> {
        let nodes = nodes.min(self.node_limit.saturating_sub(self.nodes) / 2);
        if nodes < LEAST_NODES || self.proven.iter().any(|(known, _)| *known == node.position().key()) {
            return Ok(None);
        }
        let before = self.nodes;
        let mut flow = ControlFlow::Continue(());
        let outcome = solver.solve(node, &mate::Limits::default().nodes(nodes), &mut |nodes| {
            flow = if flow.is_break() { flow } else { self.monitor.poll(before + nodes) };
            flow
        });
        self.nodes += outcome.nodes;
        flow.continue_value().ok_or(Stopped)?;
        let line = if let Verdict::Mate(mate) = outcome.verdict { Some(mate.line) } else { None };
        Ok(line.filter(|line| line.len() <= MAX_MATE_PLIES))
    }

    /// Solves the positions along a line from the root, and returns the root's mating move if there is one.
    pub fn solve_along(
        &mut self,
        solver: &mut Solver,
        line: &[Move],
        iteration_nodes: u64,
    ) -> Result<Option<Move>, Stopped> {
        let nodes = iteration_nodes * tuning::SOLVER_SHARE.get() as u64 / 256;
        let mut position = *self.position();
        for (ply, share) in SHARES.into_iter().enumerate().take(line.len() + 1) {
            if ply > 0 {
                position = position.after(line[ply - 1]);
            }
            match self.solve(solver, &Node::from(position), nodes * share / 16)? {
                // The root's moves are always searched, so its mate is kept as the loss of the position after one.
                Some(mate) if ply == 0 => {
                    self.proven.push((position.after(mate[0]).key(), mate[1..].to_vec()));
                    return Ok(Some(mate[0]));
                }
                mate => self.proven.extend(mate.map(|mate| (position.key(), mate))),
            }
        }
        Ok(None)
    }
}
