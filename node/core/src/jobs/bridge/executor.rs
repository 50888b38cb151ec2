//! Solving deals double dummy, one after another.

use yomiai_engine::bridge::{self, Problem};
use yomiai_protocol::{Finding, Task};

use crate::leasing::{
    Assignment, BadTask, Core, Executor, Executors, Publisher, Scratch, Solver, SolverOutput, TableHandle,
};

const KIND: &str = "deals";

pub fn register(executors: &mut Executors) {
    executors.add(DealExecutor);
}

struct DealExecutor;

impl Executor for DealExecutor {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let Task::Deals(deals) = task else { return Err("it is no list of deals".into()) };
        let deals = deals.iter().map(|bytes| Problem::from_bytes(bytes)).collect::<Result<_, _>>()?;
        Ok(Box::new(DealAssignment(deals)))
    }

    fn solver(&self, memory: usize) -> Option<Box<dyn Solver>> {
        Some(Box::new(bridge::Solver::new(memory)))
    }
}

impl Solver for bridge::Solver {
    fn solve(&mut self, input: &[u8]) -> Result<SolverOutput, BadTask> {
        let (solution, nodes) = bridge::Solver::solve(self, &Problem::from_bytes(input)?);
        // The easiest deals take no search, but they are work all the same.
        Ok(SolverOutput { bytes: solution.to_bytes().to_vec(), nodes: nodes.max(1) })
    }
}

struct DealAssignment(Vec<Problem>);

impl Assignment for DealAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        scratch.clear();
        let mut solutions = Vec::new();
        let mut publisher = Publisher::new(core, Finding::Tricks(Vec::new()));
        while let Some(deal) = self.0.get(solutions.len())
            && publisher.poll(0).is_continue()
            && let Some(step) = publisher.core.solve(KIND, &deal.to_bytes(), handle.spare_bytes)
        {
            publisher.earlier_nodes += step.nodes;
            let Some(output) = step.output else { continue };
            let Ok(solution) = output.try_into() else { break };
            solutions.push(solution);
            publisher.finding = Finding::Tricks(solutions.clone());
            publisher.hurry();
        }
        publisher.finish(0);
    }

    fn uses_solver(&self) -> bool {
        true
    }
}
