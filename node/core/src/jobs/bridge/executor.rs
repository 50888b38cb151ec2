//! Solving deals double dummy, one after another.

use serde::{Deserialize, Serialize};
use yomiai_engine::bridge::{self, Problem};
use yomiai_protocol::{Finding, Task};

use crate::encoding::encode;
use crate::jobs::named_task::NamedTask;
use crate::leasing::{
    Assignment, BadTask, Core, Executor, Executors, Publisher, Scratch, Solver, SolverOutput, TableHandle,
};

const KIND: &str = "deals";

pub fn register(executors: &mut Executors) {
    executors.add(DealExecutor);
    executors.add(QueryExecutor);
}

/// One question about one deal. Its finding is the tricks, a byte each, or empty while it is not solved.
#[derive(Clone, Serialize, Deserialize)]
pub struct DealQuery {
    pub deal: [u8; Problem::BYTES],
    /// One of the deal's parts. Without it, the tricks of each declarer from North are asked for.
    pub part: Option<u8>,
}

impl NamedTask for DealQuery {
    const KIND: &str = "deal-query";
}

impl DealQuery {
    fn problem(&self) -> Result<Problem, BadTask> {
        let problem = Problem::from_bytes(&self.deal)?;
        let has_part = self.part.is_none_or(|part| usize::from(part) < problem.parts());
        if has_part { Ok(problem) } else { Err("the deal has no such part".into()) }
    }
}

struct QueryExecutor;

impl Executor for QueryExecutor {
    fn kind(&self) -> &'static str {
        DealQuery::KIND
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let query = DealQuery::of(task).ok_or("it is no question about a deal")?;
        query.problem()?;
        Ok(Box::new(query))
    }
}

impl Assignment for DealQuery {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        scratch.clear();
        let mut publisher = Publisher::new(core, Finding::Extension(Vec::new()));
        if let Some(tricks) = solve(&mut publisher, &encode(self), handle) {
            publisher.finding = Finding::Extension(tricks);
        }
        publisher.finish(0);
    }

    fn uses_solver(&self) -> bool {
        true
    }
}

/// The solver's output, unless it fails or the work is abandoned.
fn solve(publisher: &mut Publisher, input: &[u8], handle: &TableHandle) -> Option<Vec<u8>> {
    while publisher.poll(0).is_continue() {
        let step = publisher.core.solve(KIND, input, handle.spare_bytes)?;
        publisher.earlier_nodes += step.nodes;
        if step.output.is_some() {
            return step.output;
        }
    }
    None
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

/// An input is a problem, or a [`DealQuery`], which is longer.
impl Solver for bridge::Solver {
    fn solve(&mut self, input: &[u8]) -> Result<SolverOutput, BadTask> {
        let (bytes, nodes) = if input.len() == Problem::BYTES {
            let (solution, nodes) = bridge::Solver::solve(self, &Problem::from_bytes(input)?);
            (solution.to_bytes().to_vec(), nodes)
        } else {
            let query: DealQuery = postcard::from_bytes(input).map_err(|why| why.to_string())?;
            let problem = query.problem()?;
            let solved = match query.part {
                Some(part) => self.solve_part(&problem, part.into()).map(|(tricks, nodes)| (vec![tricks], nodes)),
                None => self.solve_declarers(&problem).map(|tricks| (tricks.to_vec(), 0)),
            };
            solved.unwrap_or_default()
        };
        // The easiest deals take no search, but they are work all the same.
        Ok(SolverOutput { bytes, nodes: nodes.max(1) })
    }
}

struct DealAssignment(Vec<Problem>);

impl Assignment for DealAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        scratch.clear();
        let mut solutions = Vec::new();
        let mut publisher = Publisher::new(core, Finding::Tricks(Vec::new()));
        while let Some(deal) = self.0.get(solutions.len())
            && let Some(Ok(solution)) = solve(&mut publisher, &deal.to_bytes(), handle).map(Vec::try_into)
        {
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
