//! The double-dummy solver, in a process of its own. Nothing can interrupt it, but a process can be made to rest, and killed.
//!
//! Each line in is a deal in hexadecimal. Each line out is its solution in hexadecimal, and the nodes that it took.

use std::io::{self, BufRead, Write};
use std::process::Command;

use anyhow::{Context, Result};
use yomiai_engine::bridge::{Problem, Solution, Solver};

use crate::outside::{Closing, Process};
use crate::platform::{self, Group};

/// The hidden command that runs [`serve`].
pub const COMMAND: &str = "solve-deals";
const STACK_BYTES: usize = 32 << 20;

/// The child's side.
pub fn serve(table_bytes: usize) -> Result<()> {
    let work = move || {
        let mut solver = Solver::new(table_bytes);
        for line in io::stdin().lock().lines().map_while(Result::ok).take_while(|line| line != "quit") {
            let (solution, nodes) = solver.solve(&Problem::from_bytes(&hex::decode(line)?)?);
            writeln!(io::stdout(), "{} {nodes}", hex::encode(solution.to_bytes()))?;
        }
        Ok(())
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work)?.join().ok().context("the solver has failed")?
}

pub struct DealSolver {
    process: Process,
    table_bytes: usize,
    /// Whether it has been given a deal that it has not answered.
    pub is_busy: bool,
}

impl DealSolver {
    /// The one that a core has, or a new one if that has none of this size.
    pub fn of(kept: &mut Option<DealSolver>, table_bytes: usize) -> Result<&mut DealSolver> {
        let start = || {
            let mut command = Command::new(platform::own_program()?);
            command.args([COMMAND, &table_bytes.to_string()]);
            anyhow::Ok(DealSolver {
                process: Process::start((command, None), Closing::default())?,
                table_bytes,
                is_busy: false,
            })
        };
        let solver = kept.take().filter(|solver| solver.table_bytes == table_bytes).map_or_else(start, Ok)?;
        Ok(kept.insert(solver))
    }

    pub fn group(&self) -> Group {
        self.process.group()
    }

    /// Waits a moment for a deal's solution.
    pub fn work_on(&mut self, deal: &Problem) -> Result<(u64, Option<Solution>)> {
        if !std::mem::replace(&mut self.is_busy, true) {
            self.process.send(hex::encode(deal.to_bytes()));
        }
        let Some(line) = self.process.poll()? else { return Ok((0, None)) };
        let (solution, nodes) = line.split_once(' ').context("its answer is unreadable")?;
        self.is_busy = false;
        // The easiest deals take no search, but they are work all the same.
        Ok((nodes.parse::<u64>()?.max(1), Some(Solution::from_bytes(deal, &hex::decode(solution)?)?)))
    }
}

impl Drop for DealSolver {
    fn drop(&mut self) {
        self.process.kill();
    }
}
