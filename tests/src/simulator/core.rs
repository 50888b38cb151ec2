//! A simulated core: a real search in a coroutine, whose count of nodes is its clock.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::time::Duration;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use yomiai_core::jobs;
use yomiai_core::leasing::{self, Assignment, Progress, Scratch, Solver, SolverOutput, SolverStep, TableHandle};
use yomiai_engine::eval::Network;
use yomiai_protocol::Dialect;

const STACK_BYTES: usize = 24 << 20;
/// A solver works for this many seconds at a time.
const SOLVER_STRIDE: f64 = 0.05;
const SOLVER_BYTES: usize = 160 << 20;

/// Each input is really solved once, and takes the same nodes whenever it comes again.
struct RememberingSolver {
    solver: Box<dyn Solver>,
    outputs: HashMap<Vec<u8>, SolverOutput>,
}

thread_local! {
    /// By the kind of task.
    static SOLVERS: RefCell<HashMap<&'static str, RememberingSolver>> = RefCell::default();
}

fn solve(kind: &'static str, input: &[u8]) -> SolverOutput {
    let start = || {
        let executors = jobs::executors(Dialect::Embedded, &Network::embedded());
        let solver = executors.of_kind(kind).and_then(|executor| executor.solver(SOLVER_BYTES));
        RememberingSolver { solver: solver.expect("the kind has a solver"), outputs: HashMap::new() }
    };
    SOLVERS.with_borrow_mut(|solvers| {
        let RememberingSolver { solver, outputs } = solvers.entry(kind).or_insert_with(start);
        outputs.entry(input.to_vec()).or_insert_with(|| solver.solve(input).expect("the input is sound")).clone()
    })
}

/// How far a search has run ahead of the simulation, and what it has to say on getting there.
pub struct Stride {
    pub elapsed: Duration,
    pub progress: Option<Progress>,
}

struct VirtualCore<'a> {
    yielder: &'a Yielder<ControlFlow<()>, Stride>,
    nodes_per_second: f64,
    elapsed: Duration,
    verdict: ControlFlow<()>,
    /// The nodes spent on the solver's present input.
    solver_nodes: u64,
}

impl VirtualCore<'_> {
    fn stride(&mut self, nodes: u64, mut progress: Option<Progress>) {
        self.elapsed = Duration::from_secs_f64(nodes as f64 / self.nodes_per_second);
        progress.iter_mut().for_each(|progress| progress.elapsed = self.elapsed);
        if self.verdict.is_continue() {
            self.verdict = self.yielder.suspend(Stride { elapsed: self.elapsed, progress });
        }
    }
}

impl leasing::Core for VirtualCore<'_> {
    fn pause(&mut self, nodes: u64) -> ControlFlow<()> {
        self.stride(nodes, None);
        self.verdict
    }

    fn elapsed(&self) -> Duration {
        self.elapsed
    }

    fn publish(&mut self, progress: Progress) {
        self.stride(progress.nodes, Some(progress));
    }

    fn solve(&mut self, kind: &'static str, input: &[u8], _: usize) -> Option<SolverStep> {
        let output = solve(kind, input);
        let nodes = (output.nodes - self.solver_nodes).min((self.nodes_per_second * SOLVER_STRIDE).max(1.0) as u64);
        self.solver_nodes = (self.solver_nodes + nodes) % output.nodes;
        Some(SolverStep { nodes, output: (self.solver_nodes == 0).then_some(output.bytes) })
    }
}

/// Scratch and a stack, which are either idle or inside a coroutine. That can take and return only small values, hence the box.
#[derive(Default)]
pub struct Core {
    idle: Option<(Box<Scratch>, DefaultStack)>,
    running: Option<Coroutine<ControlFlow<()>, Stride, Box<Scratch>>>,
}

impl Core {
    pub fn start(&mut self, assignment: Box<dyn Assignment>, handle: TableHandle, nodes_per_second: f64) {
        self.stop();
        let fresh = || (Box::default(), DefaultStack::new(STACK_BYTES).expect("a stack can be mapped"));
        let (mut scratch, stack) = self.idle.take().unwrap_or_else(fresh);
        self.running = Some(Coroutine::with_stack(stack, move |yielder, verdict| {
            assignment.run(
                &handle,
                &mut scratch,
                &mut VirtualCore { yielder, nodes_per_second, elapsed: Duration::ZERO, verdict, solver_nodes: 0 },
            );
            scratch
        }));
    }

    /// Searches on for a few hundred nodes. `None` once the assignment has ended.
    pub fn resume(&mut self) -> Option<Stride> {
        self.resume_with(ControlFlow::Continue(()))
    }

    pub fn stop(&mut self) {
        self.resume_with(ControlFlow::Break(()));
    }

    fn resume_with(&mut self, verdict: ControlFlow<()>) -> Option<Stride> {
        match self.running.as_mut()?.resume(verdict) {
            CoroutineResult::Yield(stride) => Some(stride),
            CoroutineResult::Return(scratch) => {
                self.idle = self.running.take().map(|coroutine| (scratch, coroutine.into_stack()));
                None
            }
        }
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        self.stop();
    }
}
