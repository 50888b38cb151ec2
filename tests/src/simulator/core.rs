//! A simulated core: a real search in a coroutine, whose count of nodes is its clock.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::time::Duration;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use yomiai::worker::{self, Assignment, Desk, Progress, Tools};
use yomiai_engine::bridge::{Problem, Solution, Solver};

const STACK_BYTES: usize = 24 << 20;
/// A deal is worked on for this many seconds at a time.
const DEAL_STRIDE: f64 = 0.05;

/// With their nodes.
type Solved = HashMap<Problem, (Solution, u64)>;

thread_local! {
    /// Each deal is really solved once, and takes the same nodes whenever it comes again.
    static DEALS: RefCell<(Solver, Solved)> = RefCell::new((Solver::new(160 << 20), HashMap::new()));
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
    /// The nodes spent on the deal at hand.
    dealt: u64,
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

impl worker::Core for VirtualCore<'_> {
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

    fn solve_deal(&mut self, deal: &Problem, _: usize) -> Option<(u64, Option<Solution>)> {
        let (solution, nodes) =
            DEALS.with_borrow_mut(|(solver, solved)| *solved.entry(*deal).or_insert_with(|| solver.solve(deal)));
        let step = (nodes.max(1) - self.dealt).min((self.nodes_per_second * DEAL_STRIDE).max(1.0) as u64);
        self.dealt = (self.dealt + step) % nodes.max(1);
        Some((step, (self.dealt == 0).then_some(solution)))
    }
}

/// Tools and a stack, which are either idle or inside a coroutine. That can take and return only small values, hence the box.
#[derive(Default)]
pub struct Core {
    idle: Option<(Box<Tools>, DefaultStack)>,
    running: Option<Coroutine<ControlFlow<()>, Stride, Box<Tools>>>,
}

impl Core {
    pub fn start(&mut self, assignment: Box<Assignment>, desk: Desk, nodes_per_second: f64) {
        self.stop();
        let fresh = || (Box::default(), DefaultStack::new(STACK_BYTES).expect("a stack can be mapped"));
        let (mut tools, stack) = self.idle.take().unwrap_or_else(fresh);
        self.running = Some(Coroutine::with_stack(stack, move |yielder, verdict| {
            assignment.run(
                &desk,
                &mut tools,
                &mut VirtualCore { yielder, nodes_per_second, elapsed: Duration::ZERO, verdict, dealt: 0 },
            );
            tools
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
            CoroutineResult::Return(tools) => {
                self.idle = self.running.take().map(|coroutine| (tools, coroutine.into_stack()));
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
