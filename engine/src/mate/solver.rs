//! From a node to an outcome: the search, then the proof, then on request the shortest mate.

use std::io;
use std::ops::ControlFlow;

use super::method::Method;
use super::path::Debt;
use super::search::{Budget, Search};
use super::table::Table;
use super::tuning::UNIT;
use super::value::{CEILING, INFINITE, UNBOUNDED, Value};
use super::write::{Source, write};
use super::{Branch, Limits, Mate, Node, Numbers, Outcome, Proof, Verdict};
use crate::shogi::{Move, Position};

/// One thread's mate search. What it has found carries over from one call to the next, whatever the position.
pub struct Solver {
    search: Search,
}

impl Solver {
    /// A solver whose table takes at most `bytes`, from the system and only as it fills.
    pub fn new(bytes: usize) -> io::Result<Solver> {
        Ok(Solver { search: Search::new(Table::new(bytes)?, Method::BEST) })
    }

    /// Forgets everything, in a few microseconds whatever the size of the table.
    pub fn clear(&mut self) {
        self.search.table.clear();
    }

    /// Searches a node. `poll` gets the node count every 256 nodes, and while the table is being tidied; a break ends
    /// the search.
    pub fn solve(&mut self, node: &Node, limits: &Limits, poll: &mut dyn FnMut(u64) -> ControlFlow<()>) -> Outcome {
        let mut budget = Budget { nodes: 0, limit: limits.nodes, stopped: false, poll };
        let value = self.search_node(node, &mut budget);
        let verdict = if value.is_mate() {
            match self.mate(node, value.plies, limits.shortest, &mut budget) {
                Some(mate) => Verdict::Mate(mate),
                None => self.unknown(node, Numbers { proof: 1, disproof: CEILING }),
            }
        } else if value.is_no_mate() && value.debt.top != Debt::HORIZON.top {
            Verdict::NoMate { depends_on_path: value.debt != Debt::NONE }
        } else {
            self.unknown(node, numbers(&value))
        };
        Outcome { verdict, nodes: budget.nodes }
    }

    /// Switches to another variant, with an empty table.
    #[doc(hidden)]
    pub fn set_method(&mut self, method: Method) {
        self.search.method = method;
        self.clear();
    }

    /// The search alone, as the paper measures it: whether it is a mate, the nodes, and the entries in the table.
    #[doc(hidden)]
    pub fn measure(&mut self, node: &Node, limit: u64) -> (Option<bool>, u64, usize) {
        let mut budget = Budget { nodes: 0, limit, stopped: false, poll: &mut |_| ControlFlow::Continue(()) };
        let value = self.search_node(node, &mut budget);
        ((!value.is_open()).then_some(value.is_mate()), budget.nodes, self.search.table.len())
    }

    fn search_node(&mut self, node: &Node, budget: &mut Budget) -> Value {
        let mut position = *node.root();
        self.search.pose(&position);
        for &m in node.path() {
            let key = self.search.key(&position);
            self.search.path.push(key);
            position.apply(m);
        }
        let value = self.search.run(&position, UNBOUNDED, budget);
        // A mate holds on any path, and its proof may well lead through this one.
        self.search.path.clear();
        value
    }

    fn unknown(&self, node: &Node, own: Numbers) -> Verdict {
        let searched = self.search.root_children().iter().map(|child| Branch {
            m: child.m,
            numbers: numbers(&child.value),
            late: child.waits,
            depends_on_path: child.value.is_no_mate() && child.value.debt != Debt::NONE,
        });
        let mut children: Vec<Branch> = searched.collect();
        if own.disproof == CEILING || children.is_empty() {
            // The search that ran last was not this node's, or did not get as far as its moves.
            let numbers = Numbers { proof: 1, disproof: 1 };
            children =
                node.moves().into_iter().map(|m| Branch { m, numbers, late: false, depends_on_path: false }).collect();
        }
        Verdict::Unknown { numbers: own, children }
    }

    fn mate(&mut self, node: &Node, plies: u16, shortest: bool, budget: &mut Budget) -> Option<Mate> {
        let mut proof = self.prove(node, plies, budget)?;
        if shortest {
            while let Some(plies) = (proof.plies() as u16).checked_sub(2) {
                let value = self.search.run(node.position(), plies, budget);
                if value.is_no_mate() && value.debt == Debt::NONE {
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

    /// Every proof goes through the checker, so not even a collision of keys can give a false mate.
    fn prove(&mut self, node: &Node, plies: u16, budget: &mut Budget) -> Option<Proof> {
        let bytes = write(node.position(), node.attacker(), plies, &mut Recall { search: &mut self.search, budget })?;
        let mut watcher = |_: &Position, _, _| {
            budget.count();
            if budget.stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        Proof::verify_watched(&bytes, &mut watcher).ok()
    }

    /// Best play by both sides, from a node whose shortest mate takes exactly `plies`.
    fn exact_line(&mut self, node: &Node, plies: u16, budget: &mut Budget) -> Option<Vec<Move>> {
        let (mut line, mut position) = (Vec::new(), *node.position());
        for left in (1..=plies).rev() {
            let m = if position.turn() == node.attacker() {
                self.search.run(&position, left, budget).check?
            } else {
                let mut replies = position.legal_moves();
                // The table mostly knows which reply held out.
                let shorter = left.saturating_sub(3);
                replies.sort_by_cached_key(|&m| self.search.recall(&position.after(m), shorter).is_none());
                let holds =
                    |&m: &Move| shorter == 0 || self.search.run(&position.after(m), shorter, budget).is_no_mate();
                replies.into_iter().find(holds)?
            };
            position = position.play(m).ok()?;
            line.push(m);
        }
        (!position.has_move()).then_some(line)
    }
}

fn numbers(value: &Value) -> Numbers {
    let leaves = |number: u32| if number == INFINITE { number } else { number.div_ceil(UNIT) };
    if value.debt.top == Debt::HORIZON.top {
        return Numbers { proof: CEILING, disproof: CEILING };
    }
    Numbers { proof: leaves(value.pn), disproof: leaves(value.dn) }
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
