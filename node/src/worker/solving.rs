//! Solving a node of a mate problem, and saying how it stands.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_engine::mate::{Limits, Node, Numbers, Solver, Verdict};
use yomiai_engine::shogi::Move;
use yomiai_protocol::{Branch, Finding, MateFinding, ProofPiece, limits};

use super::{Core, Progress};

/// The most-proving line is reported each time that the search has grown by this fraction, and by this many nodes at least.
const SLICE: (u64, u64) = (3, 5000);
/// The nodes for reading a position's moves out of the table, and for writing out the proof of one.
const READING: (u64, u64) = (64, 2000);
/// The room for proofs of single moves in one report, and for moves in all.
const WITNESS_BYTES: usize = 6000;
const BRANCHES: usize = 1000;
const REFRESH: Duration = Duration::from_millis(100);

#[derive(Clone, Debug)]
pub struct Siege {
    pub node: Node,
    pub forks: u8,
    pub shortest: bool,
    pub variant: u16,
}

struct Besieger<'a> {
    solver: &'a mut Solver,
    core: &'a mut dyn Core,
    nodes: u64,
    finding: MateFinding,
    refresh: Duration,
    is_abandoned: bool,
    witnesses: BTreeMap<Vec<Move>, Option<Vec<u8>>>,
}

impl Siege {
    pub fn run(&self, solver: &mut Solver, core: &mut dyn Core) {
        let (nodes, refresh, is_abandoned, witnesses) = Default::default();
        let mut work =
            Besieger { solver, core, nodes, finding: MateFinding::Open(Vec::new()), refresh, is_abandoned, witnesses };
        let finding = loop {
            let (before, slice) =
                (work.nodes, if self.forks == 0 { u64::MAX } else { (work.nodes / SLICE.0).max(SLICE.1) });
            match work.solve(&self.node, Limits::default().nodes(slice).shortest(self.shortest).variant(self.variant)) {
                _ if work.is_abandoned => return,
                Verdict::Mate(mate) => {
                    let is_shown = mate.shortest && mate.line.len() <= limits::HISTORY;
                    let (bytes, shortest) = (
                        mate.proof.as_bytes().to_vec(),
                        mate.line.iter().filter(|_| is_shown).map(|m| m.code()).collect(),
                    );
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
            let (nodes, elapsed) = (work.nodes, work.core.elapsed());
            work.core.publish(Progress { nodes, elapsed, finished: true, finding: Finding::Mate(finding) });
        }
    }
}

impl Besieger<'_> {
    fn solve(&mut self, node: &Node, limits: Limits) -> Verdict {
        let outcome = self.solver.solve(node, &limits, &mut |nodes| {
            let (nodes, flow) = (self.nodes + nodes, self.core.pause(self.nodes + nodes));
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
        let (mut forks, mut room, mut count) = (Vec::new(), WITNESS_BYTES, 0);
        while forks.len() < plies.into()
            && let Verdict::Unknown { mut children, .. } = self.solve(&node, Limits::default().nodes(READING.0))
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
            let verdict = self.solve(&child, Limits::default().nodes(READING.1));
            let bytes = if let Verdict::Mate(mate) = verdict { Some(mate.proof.as_bytes().to_vec()) } else { None };
            self.witnesses.insert(child.path().to_vec(), bytes.filter(|bytes| bytes.len() <= WITNESS_BYTES));
        }
        self.witnesses[child.path()].clone()
    }
}
