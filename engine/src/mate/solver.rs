//! The solver as its callers see it: from a node to an outcome.

use std::io;
use std::ops::ControlFlow;

use super::frame::Child;
use super::method::Method;
use super::path::Dependency;
use super::search::{Budget, Search};
use super::sharing::{Sharing, Teammates};
use super::table::Table;
use super::tuning::{MAX_DEPTH, UNIT};
use super::value::{CEILING, INFINITE, UNBOUNDED, Value};
use super::{Branch, Limits, MainLine, Node, Numbers, Outcome, Verdict};
use crate::shogi::Position;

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
        self.search.skips_futile = false;
    }

    /// From now on it exchanges verdicts with these other solvers, or with none.
    pub fn set_teammates(&mut self, teammates: Option<Box<dyn Teammates>>) {
        self.search.sharing = teammates.map(Sharing::new);
    }

    /// Works out the main line of a problem that is a mate, with about `nodes` beyond those that it takes to find one. Also gives
    /// the nodes that it has taken. Further calls build on it, but [`Solver::solve`] then starts afresh.
    pub fn main_line(
        &mut self,
        problem: &Position,
        nodes: u64,
        poll: &mut dyn FnMut(u64) -> ControlFlow<()>,
    ) -> (Option<MainLine>, u64) {
        let mut budget = Budget { nodes: 0, limit: nodes, stopped: false, poll };
        // Its lengths are counted otherwise than the teammates' are.
        let sharing = self.search.sharing.take();
        self.search.variant = 0;
        let line = self.search.main_line(problem, &mut budget).filter(|_| !budget.stopped);
        self.search.sharing = sharing;
        (line, budget.nodes)
    }

    /// Searches a node. `poll` gets the node count every 256 nodes, and while the table is being tidied; a break ends
    /// the search.
    pub fn solve(&mut self, node: &Node, limits: &Limits, poll: &mut dyn FnMut(u64) -> ControlFlow<()>) -> Outcome {
        let mut budget = Budget { nodes: 0, limit: limits.nodes, stopped: false, poll };
        if self.search.skips_futile {
            self.clear();
        }
        self.search.variant = limits.variant;
        let value = self.search_node(node, limits, &mut budget);
        let verdict = if value.is_mate() {
            match self.search.finish(node, value.plies, limits.shortest, &mut budget) {
                Some(mate) => Verdict::Mate(mate),
                // Stopped while writing the proof, which a later call will do.
                None => unknown(node, Numbers { proof: 1, disproof: CEILING }, &[]),
            }
        } else if value.is_no_mate() && value.dependency.top != Dependency::HORIZON.top {
            Verdict::NoMate { depends_on_path: value.dependency != Dependency::NONE }
        } else {
            unknown(node, numbers_of(&value), self.search.root_children())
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
        let value = self.search_node(node, &Limits::default(), &mut budget);
        ((!value.is_open()).then_some(value.is_mate()), budget.nodes, self.search.table.len())
    }

    fn search_node(&mut self, node: &Node, limits: &Limits, budget: &mut Budget) -> Value {
        let mut position = *node.root();
        self.search.set_root(&position);
        for avoided in limits.avoided.iter().take(MAX_DEPTH.into()) {
            self.search.path.push(self.search.key(avoided));
        }
        for (ply, &m) in node.path().iter().enumerate() {
            if ply >= limits.free_plies {
                self.search.path.push(self.search.key(&position));
            }
            position.apply(m);
        }
        let value = self.search.run(&position, UNBOUNDED, budget);
        // A mate holds on any path, and its proof may well lead through this one.
        self.search.path.clear();
        value
    }
}

/// An open node, with its children as the search left them or, if it left none, all alike.
fn unknown(node: &Node, numbers: Numbers, searched: &[Child]) -> Verdict {
    let branch = |child: &Child| {
        let numbers = numbers_of(&child.value);
        Branch {
            m: child.m,
            numbers,
            late: child.waits,
            depends_on_path: numbers.disproof == 0 && child.value.dependency != Dependency::NONE,
        }
    };
    let leaf = |m| Branch { m, numbers: Numbers { proof: 1, disproof: 1 }, late: false, depends_on_path: false };
    let children = if searched.is_empty() {
        node.moves().into_iter().map(leaf).collect()
    } else {
        searched.iter().map(branch).collect()
    };
    Verdict::Unknown { numbers, children }
}

fn numbers_of(value: &Value) -> Numbers {
    let leaves = |number: u32| if number == INFINITE { number } else { number.div_ceil(UNIT) };
    if value.dependency.top == Dependency::HORIZON.top {
        return Numbers { proof: CEILING, disproof: CEILING };
    }
    Numbers { proof: leaves(value.pn), disproof: leaves(value.dn) }
}
