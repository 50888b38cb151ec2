//! Checking a problem for other solutions. At each attacking move of the main line, every other check is proved or refuted.
//!
//! A check that mates is first classed by its shape. If that says nothing, it is solved again with the main line's positions ruled
//! out. It is a detour if it then fails, unless it meets the main line without having lost a move.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use yomiai_engine::mate::{Likeness, Node};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::MateTask;

use super::goal::{Conclusion, Cook, CookKind, Solved};
use crate::jobs::named_task::NamedTask;
use crate::time::Instant;

/// A node after a check that is not the main line's. Its findings are those of a mate task.
#[derive(Serialize, Deserialize)]
pub struct CookTask {
    pub task: MateTask,
    /// The mate may return to the positions before so many moves of the path.
    pub free_plies: u16,
    /// It may not reach a position before one of these moves from the problem's start.
    pub avoided_line: Vec<u16>,
}

impl NamedTask for CookTask {
    const KIND: &str = "cook";
}

/// The position before each move of a node's path.
pub fn positions_along(node: &Node) -> Vec<Position> {
    let play = |position: &mut Position, &m: &Move| Some(std::mem::replace(position, position.play(m).ok()?));
    node.path().iter().scan(*node.root(), play).collect()
}

/// The check of one problem.
pub struct Cooks {
    solved: Solved,
    started: Instant,
    /// The end of the main line.
    main: Node,
    positions: Vec<Position>,
    /// By their plies and checks. Those that are being solved are unknown.
    found: BTreeMap<(usize, Move), Cook>,
    /// How many are being solved.
    open: usize,
}

impl Cooks {
    /// The check, with the nodes to solve for it.
    pub fn new(now: Instant, solved: Solved, main: Node) -> (Cooks, Vec<Node>) {
        let mut nodes = Vec::new();
        let mut found = BTreeMap::new();
        let mut node = Node::from(*main.root());
        for pair in main.path().chunks(2) {
            for check in node.moves().into_iter().filter(|&check| check != pair[0]) {
                let after = node.after(&[check]).expect("it is no longer than the main line");
                let ply = after.path().len();
                found.insert(
                    (ply, check),
                    Cook { ply, check, kind: CookKind::Unknown, line: after.path().to_vec(), proof: None },
                );
                nodes.push(after);
            }
            node = node.after(pair).expect("the main line is a node's path");
        }
        (Cooks { solved, started: now, positions: positions_along(&main), main, found, open: nodes.len() }, nodes)
    }

    /// Takes in what has come of a node. Gives the line to avoid, if it must be solved again so.
    pub fn enter(&mut self, node: &Node, result: Solved) -> Option<Vec<Move>> {
        self.solved.add_workers(result.workers);
        let (ply, check) = (node.path().len(), *node.path().last()?);
        let mut cook = self.found.remove(&(ply, check))?;
        let was_avoiding = cook.proof.is_some();
        self.open -= 1;
        let mut again = None;
        match result.conclusion {
            Conclusion::Mate { proof, .. } => {
                cook.line = [node.path(), proof.line()].concat();
                cook.proof = Some(proof);
                cook.kind = if was_avoiding { CookKind::Cook } else { self.kind_by_shape(&cook) };
                again = (cook.kind == CookKind::Unknown).then(|| self.main.path().to_vec());
            }
            Conclusion::NoMate if was_avoiding => cook.kind = CookKind::Detour,
            Conclusion::NoMate => return None,
            Conclusion::Unknown => {}
        }
        self.open += usize::from(again.is_some());
        self.found.insert((ply, check), cook);
        again
    }

    fn kind_by_shape(&self, cook: &Cook) -> CookKind {
        let index = cook.ply - 1;
        let own = self.main.path()[index];
        let is_transposition = || {
            let Ok(node) = Node::from(*self.main.root()).after(&cook.line) else { return false };
            positions_along(&node).iter().zip(&self.positions).skip(cook.ply).any(|(position, main)| position == main)
        };
        match Likeness::of(&self.positions[index], own, cook.check) {
            _ if cook.ply == self.positions.len() => CookKind::LastMove,
            Some(Likeness::Promotion) => CookKind::Promotion,
            Some(Likeness::Distance) => CookKind::Distance,
            _ if is_transposition() => CookKind::Cook,
            _ => CookKind::Unknown,
        }
    }

    /// When its time is up, if it is given so much.
    pub fn deadline(&self, time: Option<Duration>) -> Option<Instant> {
        self.started.checked_add(time?)
    }

    pub fn is_complete(&self) -> bool {
        self.open == 0
    }

    /// The problem's result, as it stands.
    pub fn solved(&self, now: Instant) -> Solved {
        let cooks = Some(self.found.values().cloned().collect());
        Solved { cooks, elapsed: self.solved.elapsed + (now - self.started), ..self.solved.clone() }
    }
}
