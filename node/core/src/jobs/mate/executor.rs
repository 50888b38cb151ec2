//! Solving a node of a mate problem, and saying how it stands.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_engine::mate::{Limits, Node, Numbers, Solver, Verdict};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{Branch, Finding, MateFinding, ProofPiece, Task, limits};

use super::cooks::{CookTask, positions_along};
use super::kept_solver::solver_for;
use super::main_line::MainLineExecutor;
use crate::jobs::named_task::NamedTask;
use crate::jobs::shogi::{decode_game, decode_moves};
use crate::leasing::{Assignment, BadTask, Core, Executor, Executors, Progress, Scratch, TableHandle};

/// The most-proving line is reported each time that the search has grown by one part in this many.
const SLICE_FRACTION: u64 = 3;
const LEAST_SLICE_NODES: u64 = 5000;
/// The nodes for reading a position's moves out of the table.
const READING_NODES: u64 = 64;
/// The nodes for writing out the proof of one move.
const WITNESS_NODES: u64 = 2000;
/// The room for proofs of single moves in one report, and for moves in all.
const WITNESS_BYTES: usize = 6000;
const BRANCHES: usize = 1000;
const REFRESH: Duration = Duration::from_millis(100);

pub fn register(executors: &mut Executors) {
    executors.add(MateExecutor("mate"));
    executors.add(MateExecutor(CookTask::KIND));
    executors.add(MainLineExecutor);
}

/// For one of the two kinds of task that ask whether a node is a mate.
struct MateExecutor(&'static str);

impl Executor for MateExecutor {
    fn kind(&self) -> &'static str {
        self.0
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let CookTask { task, free_plies, avoided_line } = match task {
            Task::Mate(task) => CookTask { task: task.clone(), free_plies: 0, avoided_line: Vec::new() },
            _ => CookTask::of(task).ok_or("it is no mate problem")?,
        };
        let root = Node::from(*decode_game(&task.start, &[])?.start());
        let node = root.after(&decode_moves(&task.path)?)?;
        let avoided = positions_along(&root.after(&decode_moves(&avoided_line)?)?);
        let limits = Limits::default().shortest(task.shortest).variant(task.variant).returning(free_plies.into());
        Ok(Box::new(MateAssignment { node, forks: task.forks.min(limits::PATH as u8), limits, avoided }))
    }

    fn pieces(&self, finding: &Finding) -> Vec<Finding> {
        let Finding::Mate(MateFinding::Mate(proof)) = finding else { return Vec::new() };
        let piece = |(number, bytes): (u32, &[u8])| {
            let piece =
                ProofPiece { size: proof.size, number, bytes: bytes.to_vec(), shortest: proof.shortest.clone() };
            Finding::Mate(MateFinding::Mate(piece))
        };
        (0..).zip(proof.bytes.chunks(limits::PIECE_BYTES)).map(piece).collect()
    }
}

struct MateAssignment {
    node: Node,
    forks: u8,
    limits: Limits,
    avoided: Vec<Position>,
}

impl Assignment for MateAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        if let Some(solver) = solver_for(self.node.root(), &self.avoided, handle, scratch) {
            self.solve(solver, core);
        }
    }
}

struct Solving<'a> {
    solver: &'a mut Solver,
    core: &'a mut dyn Core,
    /// What every search of the assignment keeps to.
    limits: Limits,
    nodes: u64,
    finding: MateFinding,
    refresh: Duration,
    is_abandoned: bool,
    witnesses: BTreeMap<Vec<Move>, Option<Vec<u8>>>,
}

impl MateAssignment {
    fn solve(&self, solver: &mut Solver, core: &mut dyn Core) {
        let mut work = Solving {
            solver,
            core,
            limits: self.limits.clone().avoiding(self.avoided.clone()),
            nodes: 0,
            finding: MateFinding::Open(Vec::new()),
            refresh: Duration::ZERO,
            is_abandoned: false,
            witnesses: BTreeMap::new(),
        };
        let finding = loop {
            let before = work.nodes;
            let slice = if self.forks == 0 { u64::MAX } else { (work.nodes / SLICE_FRACTION).max(LEAST_SLICE_NODES) };
            match work.solve(&self.node, slice) {
                _ if work.is_abandoned => return,
                Verdict::Mate(mate) => {
                    let is_shown = mate.shortest && mate.line.len() <= limits::HISTORY;
                    let bytes = mate.proof.as_bytes().to_vec();
                    let shortest = mate.line.iter().filter(|_| is_shown).map(|m| m.code()).collect();
                    break MateFinding::Mate(ProofPiece { size: bytes.len() as u32, number: 0, bytes, shortest });
                }
                Verdict::NoMate { .. } => break MateFinding::NoMate,
                // It has met a limit of its own.
                Verdict::Unknown { .. } if work.nodes - before < slice => break MateFinding::Open(Vec::new()),
                Verdict::Unknown { .. } => {
                    work.finding = MateFinding::Open(work.forks(self.node.clone(), self.forks));
                    work.refresh = Duration::ZERO;
                }
            }
        };
        if work.core.pause(work.nodes).is_continue() {
            let nodes = work.nodes;
            let elapsed = work.core.elapsed();
            work.core.publish(Progress { nodes, elapsed, finished: true, finding: Finding::Mate(finding) });
        }
    }
}

impl Solving<'_> {
    fn solve(&mut self, node: &Node, nodes: u64) -> Verdict {
        let outcome = self.solver.solve(node, &self.limits.clone().nodes(nodes), &mut |nodes| {
            let nodes = self.nodes + nodes;
            let flow = self.core.pause(nodes);
            let elapsed = self.core.elapsed();
            self.is_abandoned |= flow.is_break();
            if elapsed >= self.refresh && !self.is_abandoned {
                self.refresh = elapsed + REFRESH;
                self.core.publish(Progress {
                    nodes,
                    elapsed,
                    finished: false,
                    finding: Finding::Mate(self.finding.clone()),
                });
            }
            flow
        });
        self.nodes += outcome.nodes;
        outcome.verdict
    }

    /// The moves of each position along the most-proving line, with the one that it follows first.
    fn forks(&mut self, mut node: Node, plies: u8) -> Vec<Vec<Branch>> {
        let mut forks = Vec::new();
        let mut room = WITNESS_BYTES;
        let mut count = 0;
        while forks.len() < plies.into()
            && let Verdict::Unknown { mut children, .. } = self.solve(&node, READING_NODES)
        {
            let urgency = |Numbers { proof, disproof }| if node.attacker_to_move() { proof } else { disproof };
            children.sort_by_key(|child| {
                (child.numbers.proof.min(child.numbers.disproof) == 0, child.late, urgency(child.numbers))
            });
            count += children.len();
            let Some(next) =
                children.first().and_then(|first| node.after(&[first.m]).ok()).filter(|_| count <= BRANCHES)
            else {
                break;
            };
            let branch = |child: &yomiai_engine::mate::Branch| {
                let witness = (child.numbers.proof == 0).then(|| self.witness(&node, child.m)).flatten();
                let witness = witness.filter(|bytes| bytes.len() <= room).unwrap_or_default();
                room -= witness.len();
                Branch {
                    code: child.m.code(),
                    proof: child.numbers.proof,
                    disproof: child.numbers.disproof,
                    late: child.late,
                    witness,
                }
            };
            forks.push(children.iter().map(branch).collect());
            node = next;
        }
        forks
    }

    fn witness(&mut self, node: &Node, m: Move) -> Option<Vec<u8>> {
        let child = node.after(&[m]).ok()?;
        if !self.witnesses.contains_key(child.path()) {
            let verdict = self.solve(&child, WITNESS_NODES);
            let bytes = if let Verdict::Mate(mate) = verdict { Some(mate.proof.as_bytes().to_vec()) } else { None };
            self.witnesses.insert(child.path().to_vec(), bytes.filter(|bytes| bytes.len() <= WITNESS_BYTES));
        }
        self.witnesses[child.path()].clone()
    }
}
