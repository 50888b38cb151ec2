//! A job's solver, in a process of its own. Nothing can interrupt it, but a process can be made to rest, and killed.
//!
//! Each line in is an input in hexadecimal. Each line out is its output in hexadecimal, and the nodes that it took.

use std::io::{self, BufRead, Write};
use std::process::Command;

use anyhow::{Context, Result, anyhow};
use tr::tr;
use yomiai_core::jobs;
use yomiai_core::leasing::{SolverOutput, SolverStep};
use yomiai_engine::eval::Network;
use yomiai_protocol::Dialect;

use super::usi_engine::{Closing, Process};
use crate::platform::{self, Group};

/// The hidden command that runs [`serve`].
pub const COMMAND: &str = "solve";
const STACK_BYTES: usize = 32 << 20;

/// The child's side.
pub fn serve(kind: String, memory: usize) -> Result<()> {
    let work = move || {
        let executors = jobs::executors(Dialect::Embedded, &Network::embedded());
        let solver = executors.of_kind(&kind).and_then(|executor| executor.solver(memory));
        let mut solver = solver.with_context(|| tr!("{kind} has no solver", kind = format!("{kind:?}")))?;
        for line in io::stdin().lock().lines().map_while(Result::ok).take_while(|line| line != "quit") {
            let SolverOutput { bytes, nodes } = solver.solve(&hex::decode(line)?).map_err(|why| anyhow!(why))?;
            writeln!(io::stdout(), "{} {nodes}", hex::encode(bytes))?;
        }
        Ok(())
    };
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(work)?
        .join()
        .ok()
        .context(tr!("the solver has failed"))?
}

pub struct ChildSolver {
    process: Process,
    kind: &'static str,
    memory: usize,
    /// Whether it has been given an input that it has not answered.
    pub is_busy: bool,
}

impl ChildSolver {
    /// The one that a core has, or a new one if that is of another kind or size.
    pub fn of<'a>(kept: &'a mut Option<ChildSolver>, kind: &'static str, memory: usize) -> Result<&'a mut ChildSolver> {
        let start = || {
            let mut command = Command::new(platform::own_program()?);
            command.args([COMMAND, kind, &memory.to_string()]);
            let process = Process::start((command, None), Closing::default())?;
            anyhow::Ok(ChildSolver { process, kind, memory, is_busy: false })
        };
        let solver = kept.take().filter(|solver| solver.kind == kind && solver.memory == memory);
        Ok(kept.insert(solver.map_or_else(start, Ok)?))
    }

    pub fn group(&self) -> Group {
        self.process.group()
    }

    /// Waits a moment for the output.
    pub fn work_on(&mut self, input: &[u8]) -> Result<SolverStep> {
        if !std::mem::replace(&mut self.is_busy, true) {
            self.process.send(hex::encode(input));
        }
        let Some(line) = self.process.poll()? else { return Ok(SolverStep::default()) };
        let (output, nodes) = line.split_once(' ').context(tr!("its answer is unreadable"))?;
        self.is_busy = false;
        Ok(SolverStep { nodes: nodes.parse()?, output: Some(hex::decode(output)?) })
    }
}

impl Drop for ChildSolver {
    fn drop(&mut self) {
        self.process.kill();
    }
}
