//! Iterative deepening over the root's moves, with aspiration windows and several lines.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::node::Expect;
use super::path::{Search, Stopped};
use super::score::{INFINITE, MATE, Value, is_decisive};
use super::table::{Bound, Entry};
use super::tuning::{self, PLY};
use super::{Analysis, Limits, Line, Monitor, Score, Searcher, mates};
use crate::eval::{Evaluator, Kernel, Network};
use crate::mate::Solver;
use crate::shogi::{Game, Move, Position};

/// Every legal move with a rough score, the best first. It takes no search, only an evaluation of each move.
pub fn guess(position: &Position) -> Vec<Line> {
    guess_with(&Network::embedded(), position)
}

/// As [`guess`], with any network.
#[doc(hidden)]
pub fn guess_with(network: &Arc<Network>, position: &Position) -> Vec<Line> {
    rough_lines(position, &mut Evaluator::new(network.clone(), Kernel::detect()))
}

pub(super) fn rough_lines(position: &Position, evaluator: &mut Evaluator) -> Vec<Line> {
    let judge = |m| {
        let next = position.after(m);
        let hangs = !position.exchange_at_least(m, position.gain(m));
        let value = if next.in_check() && !next.has_move() {
            MATE - 1
        } else {
            -evaluator.evaluate(&[*position, next], Some(m))
                - if hangs { position.lander(m).capture_value().min(2500) } else { 0 }
        };
        Line { score: Score::new(value), moves: vec![m] }
    };
    let mut lines: Vec<Line> = position.legal_moves().into_iter().map(judge).collect();
    lines.sort_by_key(|line| Reverse(line.score));
    lines
}

pub(super) fn deepen(
    searcher: &mut Searcher,
    mut solver: Option<&mut Solver>,
    game: &Game,
    limits: &Limits,
    monitor: &mut dyn Monitor,
) -> Analysis {
    let position = game.position();
    let mut lines = rough_lines(position, &mut searcher.evaluator);
    let legal = lines.len();
    lines.retain(|line| limits.moves.as_ref().is_none_or(|moves| moves.contains(&line.moves[0])));
    let mut root = Root {
        search: Search::new(searcher, game, limits, monitor),
        wanted: limits.lines.min(lines.len()),
        unrestricted: lines.len() == legal,
        lines,
        completed: 0,
        efforts: BTreeMap::new(),
    };
    root.prepare();
    root.announce();
    let mut begun = 0;
    while root.completed < limits.depth && !root.is_solved() {
        let depth = root.search.variant.next_depth(root.completed, limits.depth);
        let last_iteration = root.search.nodes - std::mem::replace(&mut begun, root.search.nodes);
        if solver.as_mut().is_some_and(|solver| root.seek_mates(solver, last_iteration).is_err())
            || root.iterate(depth.into()).is_err()
        {
            break;
        }
        root.completed = depth;
        root.announce();
    }
    root.analysis()
}

struct Root<'a> {
    search: Search<'a>,
    /// One for each move, in the order to search them. The first `wanted` hold the result.
    lines: Vec<Line>,
    wanted: usize,
    unrestricted: bool,
    completed: u8,
    /// The nodes that each move has taken.
    efforts: BTreeMap<Move, u64>,
}

impl Root<'_> {
    fn prepare(&mut self) {
        let search = &mut self.search;
        search.assess();
        let remembered = search.recall().and_then(|entry| entry.best);
        if let Some(index) = self.lines.iter().position(|line| Some(line.moves[0]) == remembered) {
            self.lines[..=index].rotate_right(1);
        }
    }

    /// Whether every line is a mate, and the search has gone far enough beyond it that a shorter one is unlikely.
    fn is_solved(&self) -> bool {
        let settled = |plies: i32| i32::from(self.completed) >= 2 * plies.abs() + 4;
        self.lines[..self.wanted].iter().all(|line| line.score.mate().is_some_and(settled))
    }

    fn analysis(&self) -> Analysis {
        let mut lines = self.lines[..self.wanted].to_vec();
        lines.sort_by_key(|line| Reverse(line.score));
        Analysis { depth: self.completed, nodes: self.search.nodes, lines }
    }

    fn announce(&mut self) {
        let analysis = self.analysis();
        self.search.monitor.progress(&analysis);
    }

    fn seek_mates(&mut self, solver: &mut Solver, iteration_nodes: u64) -> Result<(), Stopped> {
        if self.completed >= mates::FIRST_ITERATION && self.lines[0].score.mate().is_none() {
            if let [only] = &self.lines[..] {
                self.search.solve_after(solver, only.moves[0])?;
            }
            let mating = self.search.solve_along(solver, &self.lines[0].moves, iteration_nodes)?;
            // It goes just after the result, which a stop before it has been searched must leave as it was.
            if let Some(index) =
                self.lines.iter().position(|line| Some(line.moves[0]) == mating).filter(|&index| index > self.wanted)
            {
                self.lines[self.wanted..=index].rotate_right(1);
            }
        }
        Ok(())
    }

    fn iterate(&mut self, depth: i32) -> Result<(), Stopped> {
        let arrival = self.search.nodes;
        self.search.root_depth = depth;
        for rank in 0..self.wanted {
            self.search_with_aspiration(rank, depth)?;
            self.lines[..=rank].sort_by_key(|line| Reverse(line.score));
        }
        // A move that was hard to refute is the likeliest to take over.
        self.lines[self.wanted..].sort_by_cached_key(|line| Reverse(self.efforts.get(&line.moves[0]).copied()));
        if self.unrestricted {
            let best = Some(self.lines[0].moves[0]);
            let value = self.lines[0].score.code().into();
            let entry = Entry { best, value, depth, bound: Bound::Exact, was_pv: true };
            self.search.table.store_and_share(self.search.position().key(), 0, entry, self.search.nodes - arrival);
        }
        Ok(())
    }

    /// Finds the best of the moves from `rank` on, starting with a narrow window and widening it until the score fits.
    fn search_with_aspiration(&mut self, rank: usize, depth: i32) -> Result<(), Stopped> {
        let expected = Value::from(self.lines[rank].score.code());
        let mut margin = tuning::ASPIRATION.get() + self.search.variant.aspiration + expected.abs() / 32;
        let narrow = depth >= tuning::ASPIRATION_DEPTH && !is_decisive(expected);
        let (mut alpha, mut beta) = if narrow { (expected - margin, expected + margin) } else { (-INFINITE, INFINITE) };
        // A move that fails high is good enough; confirming that at full depth every time costs more than it tells.
        let mut discount = 0;
        loop {
            let value = self.search_from(rank, alpha, beta, (depth - discount).max(1))?;
            if value <= alpha {
                beta = (alpha + beta) / 2;
                alpha = (value - margin).max(-INFINITE);
                discount = 0;
            } else if value >= beta {
                beta = (value + margin).min(INFINITE);
                discount = (discount + 1).min(3);
            } else {
                return Ok(());
            }
            margin += margin / 2;
        }
    }

    /// Searches the moves from `rank` on. Each that beats alpha moves up to `rank` at once, so a stop loses nothing.
    fn search_from(&mut self, rank: usize, mut alpha: Value, beta: Value, depth: i32) -> Result<Value, Stopped> {
        let mut best_value = -INFINITE;
        for index in rank..self.lines.len() {
            let m = self.lines[index].moves[0];
            let search = &mut self.search;
            let arrival = search.nodes;
            search.descend(Some(m))?;
            search.frame().place = (index - rank) as i32 + 1;
            let mut value = INFINITE;
            if index > rank {
                let reduction =
                    (tuning::late_reduction(depth, (index - rank) as i32 + 1) - tuning::ROOT_RELIEF.get()) / PLY;
                if depth >= 3 && reduction > 0 {
                    value = -search.search(-alpha - 1, -alpha, (depth - 1 - reduction).max(1), Expect::Cut)?;
                }
                if value > alpha {
                    value = -search.search(-alpha - 1, -alpha, depth - 1, Expect::Cut)?;
                }
            }
            if value > alpha {
                search.frame().pv.clear();
                value = -search.search(-beta, -alpha, depth - 1, Expect::Pv)?;
            }
            search.ascend();
            *self.efforts.entry(m).or_default() += search.nodes - arrival;

            best_value = best_value.max(value);
            if value > alpha {
                search.extend_pv(m);
                let line = &mut self.lines[index];
                line.score = Score::new(value);
                // A line that fails high is cut short, and the one already known says more.
                if value < beta || index > rank || is_decisive(value) {
                    line.moves = search.frame().pv.to_vec();
                }
                self.lines[rank..=index].rotate_right(1);
                if index > 0 && rank == 0 && self.completed > 0 {
                    self.announce();
                }
                if value >= beta {
                    break;
                }
                alpha = value;
            }
        }
        Ok(best_value)
    }
}
