//! Solving a node of a mate problem, and saying how it stands.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_engine::mate::{Limits, Node, Numbers, Solver, Verdict};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{Branch, Finding, MateFinding, ProofPiece, Task, limits};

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
    executors.add(MateExecutor);
}

struct MateExecutor;

impl Executor for MateExecutor {
    fn kind(&self) -> &'static str {
        "mate"
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let Task::Mate(task) = task else { return Err("it is no mate problem".into()) };
        let root = Node::from(*decode_game(&task.start, &[])?.start());
        let node = root.after(&decode_moves(&task.path)?)?;
        Ok(Box::new(MateAssignment { node, forks: task.forks, shortest: task.shortest, variant: task.variant }))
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
    shortest: bool,
    variant: u16,
}

/// A core's solver, whose table is of use for one problem only.
struct KeptSolver {
    solver: Solver,
    problem: Position,
}

impl Assignment for MateAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        let problem = *self.node.root();
        let make = || Some(KeptSolver { solver: Solver::new(handle.spare_bytes).ok()?, problem });
        let Some(kept) = scratch.get_or_make(handle, make) else { return };
        if kept.problem != problem {
            kept.problem = problem;
            kept.solver.clear();
        }
        self.solve(&mut kept.solver, core);
    }
}

struct Solving<'a> {
    solver: &'a mut Solver,
    core: &'a mut dyn Core,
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
            nodes: 0,
            finding: MateFinding::Open(Vec::new()),
            refresh: Duration::ZERO,
            is_abandoned: false,
            witnesses: BTreeMap::new(),
        };
        let finding = loop {
            let before = work.nodes;
            let slice = if self.forks == 0 { u64::MAX } else { (work.nodes / SLICE_FRACTION).max(LEAST_SLICE_NODES) };
            match work.solve(&self.node, Limits::default().nodes(slice).shortest(self.shortest).variant(self.variant)) {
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
    fn solve(&mut self, node: &Node, limits: Limits) -> Verdict {
        let outcome = self.solver.solve(node, &limits, &mut |nodes| {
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
            && let Verdict::Unknown { mut children, .. } = self.solve(&node, Limits::default().nodes(READING_NODES))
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
            let verdict = self.solve(&child, Limits::default().nodes(WITNESS_NODES));
            let bytes = if let Verdict::Mate(mate) = verdict { Some(mate.proof.as_bytes().to_vec()) } else { None };
            self.witnesses.insert(child.path().to_vec(), bytes.filter(|bytes| bytes.len() <= WITNESS_BYTES));
        }
        self.witnesses[child.path()].clone()
    }
}
