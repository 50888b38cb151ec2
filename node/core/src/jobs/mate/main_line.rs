//! The task of working out a mate's length and main line.

use serde::{Deserialize, Serialize};
use yomiai_engine::mate::{MainLine, Proof};
use yomiai_engine::shogi::Position;
use yomiai_protocol::{Finding, Task, limits};

use super::kept_solver::solver_for;
use crate::encoding::encode;
use crate::jobs::named_task::NamedTask;
use crate::jobs::shogi::{codes, decode_game, decode_moves};
use crate::leasing::{Assignment, BadTask, Core, Executor, Publisher, Scratch, TableHandle};

/// The nodes for the first line that is reported. Each later one has this many times as many.
const FIRST_NODES: u64 = 20_000;
const GROWTH: u64 = 4;

/// Its finding is a [`LineCodes`], or empty while there is none.
#[derive(Serialize, Deserialize)]
pub struct MainLineTask {
    pub start: String,
    pub nodes: u64,
}

impl NamedTask for MainLineTask {
    const KIND: &str = "main-line";
}

/// A main line as it travels and is stored.
#[derive(Serialize, Deserialize)]
pub struct LineCodes {
    moves: Vec<u16>,
    tail: Vec<u16>,
    length: u16,
    is_proved: bool,
}

impl LineCodes {
    pub fn of(line: &MainLine) -> LineCodes {
        LineCodes {
            moves: codes(&line.moves),
            tail: codes(&line.tail),
            length: line.length as u16,
            is_proved: line.is_proved,
        }
    }

    /// `None` unless it mates.
    pub fn main_line(&self, problem: &Position) -> Option<MainLine> {
        MainLine::new(
            problem,
            decode_moves(&self.moves).ok()?,
            decode_moves(&self.tail).ok()?,
            self.length.into(),
            self.is_proved,
        )
    }
}

/// While a main line is in doubt, the proof's own line is more often the composer's, if that uses the hand up.
pub fn likelier(line: MainLine, proof: &Proof) -> MainLine {
    let is_in_doubt = !line.is_proved && (line.moves.len() < line.length || !line.left_in_hand.is_empty());
    let proofs = MainLine::new(proof.position(), proof.line().to_vec(), Vec::new(), line.length, false);
    proofs
        .filter(|proofs| is_in_doubt && proofs.left_in_hand.is_empty() && proofs.length == line.length)
        .unwrap_or(line)
}

pub struct MainLineExecutor;

impl Executor for MainLineExecutor {
    fn kind(&self) -> &'static str {
        MainLineTask::KIND
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let MainLineTask { start, nodes } = MainLineTask::of(task).ok_or("it asks for no main line")?;
        Ok(Box::new(MainLineAssignment { problem: *decode_game(&start, &[])?.start(), nodes }))
    }
}

struct MainLineAssignment {
    problem: Position,
    nodes: u64,
}

impl Assignment for MainLineAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        let Some(solver) = solver_for(&self.problem, &[], handle, scratch) else { return };
        let mut publisher = Publisher::new(core, Finding::Extension(Vec::new()));
        let mut allowance = FIRST_NODES.min(self.nodes);
        loop {
            let (line, nodes) = solver.main_line(&self.problem, allowance, &mut |nodes| publisher.poll(nodes));
            publisher.earlier_nodes += nodes;
            let Some(line) = line.filter(|line| line.moves.len() + line.tail.len() <= limits::HISTORY) else { break };
            publisher.finding = Finding::Extension(encode(&LineCodes::of(&line)));
            publisher.hurry();
            // With more nodes, an equal defence that uses the last piece up may yet be found.
            if allowance >= self.nodes || line.is_proved && line.left_in_hand.is_empty() {
                break;
            }
            allowance = allowance.saturating_mul(GROWTH).min(self.nodes);
        }
        publisher.finish(0);
    }
}
