//! The threads that search, and the limits that they keep to.

use std::any::Any;
use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedSender;
use tr::tr;
use tracing::warn;
use yomiai_core::jobs;
use yomiai_core::jobs::analysis::{Limit, SearchAssignment};
use yomiai_core::leasing::{Assignment, Core, Equipment, Input, Progress, Role, Run, Scratch, SolverStep, TableHandle};
use yomiai_engine::eval::Network;
use yomiai_engine::search::Searcher;

use super::OwnEngine;
use super::child_solver::ChildSolver;
use super::throttle::{Labour, Moment, Throttle};
use crate::platform::Group;
use crate::runtime::usi_engine::{Closing, Driver, EngineProcesses, Fault};

/// Enough for the deepest search, in an unoptimised build too. Only what is used is ever touched.
const STACK_BYTES: usize = 16 << 20;
/// An outside engine has the memory. Work that it cannot do gets this fraction of that besides.
const BESIDE_AN_ENGINE: usize = 4;
/// The waits before an engine is restarted, after one fault, two in a row, and so on.
const RESTARTS: [u64; 6] = [0, 250, 1000, 4000, 16_000, 60_000];
/// No run has this number.
const IDLE: u64 = 0;

/// How much of the machine the node's own workers may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resources {
    pub cores: usize,
    /// Each one's share of a core, from 1 to 100.
    pub cpu_percent: u8,
    /// Of the table that they share.
    pub table_bytes: usize,
}

impl Resources {
    /// A worker's memory in all, unless the user says otherwise.
    pub const DEFAULT_MEMORY: usize = 64 << 20;
    /// The least that a worker can do with.
    pub const LEAST_MEMORY: usize = Searcher::MEMORY + (1 << 20);
    /// The table of a core that only checks.
    pub const CHECKER_BYTES: usize = 8 << 20;

    /// Gives the table whatever of `memory` the searchers leave.
    pub fn new(cores: usize, cpu_percent: u8, memory: usize) -> Resources {
        let table_bytes = memory.max(cores * Resources::LEAST_MEMORY) - cores * Searcher::MEMORY;
        Resources { cores, cpu_percent, table_bytes }
    }

    /// The same with no more table than one search could fill, since memory takes time to get from the system.
    pub fn for_one_search(self, limit: Limit) -> Resources {
        /// One entry for each node, at about the speed of the fastest cores.
        const BYTES_PER_NODE: f64 = 8.0;
        const NODES_PER_SECOND: f64 = 3e6;
        let by_time = limit.time.map(|time| time.as_secs_f64() * NODES_PER_SECOND * self.cores as f64);
        let nodes = by_time.into_iter().chain(limit.nodes.map(|nodes| nodes as f64)).fold(f64::INFINITY, f64::min);
        Resources { table_bytes: self.table_bytes.min(((nodes * BYTES_PER_NODE) as usize).max(1 << 20)), ..self }
    }
}

type Work = (Run, Box<dyn Assignment>, TableHandle);

struct Thread {
    assignments: mpsc::Sender<Work>,
    /// The run that the thread should be on. It abandons any other.
    wanted: Arc<AtomicU64>,
    thread: JoinHandle<()>,
}

/// The threads end when this is dropped, and so do the processes that they have started.
pub struct Cores {
    threads: Vec<Thread>,
    /// Set if they run an outside engine.
    closing: Option<Closing>,
    pub equipment: Equipment,
}

impl Cores {
    pub fn start(role: Role, resources: Resources, own: OwnEngine, news: &UnboundedSender<Input>) -> io::Result<Cores> {
        let engine = own.description();
        let cores = own.workers(resources.cores);
        let bytes = match own {
            OwnEngine::Search(_) => resources.table_bytes,
            OwnEngine::Outside(_) => resources.table_bytes / BESIDE_AN_ENGINE,
        };
        let (network, drivers, closing) = match own {
            OwnEngine::Search(network) => (network, Vec::new(), None),
            OwnEngine::Outside(EngineProcesses { drivers, closing, .. }) => {
                (Network::embedded(), drivers, Some(closing))
            }
        };
        let only_checks = role == Role::Master && cores == 0;
        let bytes = if only_checks { Resources::CHECKER_BYTES } else { bytes };
        let equipment = jobs::equipment(role, engine, &network, cores, bytes)?;
        let threads = equipment.threads;
        let mut drivers = drivers.into_iter();
        let spawn = |index| {
            let (assignments, inbox) = mpsc::channel();
            let wanted = Arc::new(AtomicU64::new(IDLE));
            let core = ThreadCore {
                run: Run { core: index, number: IDLE },
                wanted: wanted.clone(),
                news: news.clone(),
                started: Instant::now(),
                throttle: Throttle::new(resources.cpu_percent),
                engine: None,
                solver: None,
            };
            let outside = drivers.next().zip(closing.clone());
            let builder = thread::Builder::new().name(format!("worker {index}")).stack_size(STACK_BYTES);
            Ok(Thread { assignments, wanted, thread: builder.spawn(move || core.serve(&inbox, outside))? })
        };
        Ok(Cores { threads: (0..threads).map(spawn).collect::<io::Result<_>>()?, closing, equipment })
    }

    pub fn run(&self, run: Run, assignment: Box<dyn Assignment>, handle: TableHandle) {
        self.want(run.core, run.number);
        let _ = self.threads[run.core].assignments.send((run, assignment, handle));
    }

    pub fn stop(&self, core: usize) {
        self.want(core, IDLE);
    }

    fn want(&self, core: usize, run: u64) {
        self.threads[core].wanted.store(run, Relaxed);
        self.threads[core].thread.thread().unpark();
    }
}

impl Drop for Cores {
    fn drop(&mut self) {
        self.closing.iter().for_each(Closing::set);
        (0..self.threads.len()).for_each(|core| self.stop(core));
        let threads: Vec<_> = self.threads.drain(..).map(|core| core.thread).collect();
        threads.into_iter().for_each(|thread| _ = thread.join());
    }
}

struct ThreadCore {
    run: Run,
    wanted: Arc<AtomicU64>,
    news: UnboundedSender<Input>,
    started: Instant,
    throttle: Throttle,
    /// The process that is doing the work, and must rest when the thread does.
    engine: Option<Group>,
    solver: Option<ChildSolver>,
}

impl ThreadCore {
    fn serve(mut self, inbox: &mpsc::Receiver<Work>, mut outside: Option<(Driver, Closing)>) {
        let mut scratch = Scratch::default();
        let mut faults = 0;
        while let Some((run, assignment, handle)) = next_work(inbox, &mut scratch) {
            self.run = run;
            self.started = Instant::now();
            self.engine = None;
            self.throttle.resume(Moment::now());
            self.solver.take_if(|_| !assignment.uses_solver());
            let search = (&*assignment as &dyn Any).downcast_ref::<SearchAssignment>();
            match outside.as_mut().zip(search) {
                _ if !self.is_wanted() => {}
                Some(((driver, closing), SearchAssignment { game, spec, .. })) => {
                    self.engine = Some(driver.group());
                    match driver.search(game, spec, handle.epoch, &mut self) {
                        Ok(()) => faults = 0,
                        Err(fault) => self.revive(driver, fault, &mut faults, closing),
                    }
                }
                None => assignment.run(&handle, &mut scratch, &mut self),
            }
            self.solver.take_if(|solver| solver.is_busy);
        }
    }

    /// Restarts an engine, for as long as that takes. Meanwhile the core holds no lease.
    fn revive(&self, driver: &mut Driver, fault: Fault, faults: &mut usize, closing: &Closing) {
        let core = self.run.core;
        let mut outcome = Err(fault);
        let _ = self.news.send(Input::Core { core, is_up: false });
        while let Err(fault) = outcome
            && !closing.is_set()
        {
            let wait = Duration::from_millis(RESTARTS[(*faults).min(RESTARTS.len() - 1)]);
            let when = if wait.as_secs() > 0 { tr!(" in {} s", wait.as_secs()) } else { String::new() };
            warn!("{}", tr!("restarting the engine{when}, because {fault}", when, fault));
            driver.end();
            rest(Instant::now() + wait, || !closing.is_set());
            *faults += 1;
            outcome = if closing.is_set() { Err(Fault::Closing) } else { driver.restart() };
        }
        let _ = self.news.send(Input::Core { core, is_up: true });
    }

    fn keep_to_share(&mut self) {
        let labour = if self.engine.is_some() { Labour::Process } else { Labour::Thread };
        let Some(until) = self.throttle.account(Moment::now(), labour) else { return };
        self.engine.inspect(|engine| engine.freeze(true));
        rest(until, || self.is_wanted());
        // A process that is woken may run before this thread does again, and that time must count.
        self.throttle.since = Moment::now();
        self.engine.inspect(|engine| engine.freeze(false));
    }

    fn is_wanted(&self) -> bool {
        self.wanted.load(Relaxed) == self.run.number
    }
}

/// A thread that stays idle lets go of what it has kept, which may be the last hold on a fetched network.
fn next_work(inbox: &mpsc::Receiver<Work>, scratch: &mut Scratch) -> Option<Work> {
    const LONG_IDLE: Duration = Duration::from_secs(600);
    inbox.recv_timeout(LONG_IDLE).ok().or_else(|| {
        scratch.clear();
        inbox.recv().ok()
    })
}

/// Whoever ends the reason to rest must unpark the thread.
fn rest(until: Instant, has_reason: impl Fn() -> bool) {
    while let Some(time) = until.checked_duration_since(Instant::now()).filter(|_| has_reason()) {
        thread::park_timeout(time);
    }
}

impl Core for ThreadCore {
    fn pause(&mut self, _nodes: u64) -> ControlFlow<()> {
        if self.throttle.is_limiting() {
            self.keep_to_share();
        }
        if self.is_wanted() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    fn publish(&mut self, progress: Progress) {
        let _ = self.news.send(Input::Progress(self.run, progress));
    }

    fn solve(&mut self, kind: &'static str, input: &[u8], memory: usize) -> Option<SolverStep> {
        let step = ChildSolver::of(&mut self.solver, kind, memory).and_then(|solver| {
            self.engine = Some(solver.group());
            solver.work_on(input)
        });
        step.inspect_err(|why| {
            warn!("{}", tr!("the solver of {kind} cannot go on: {why}", kind, why = format!("{why:#}")))
        })
        .ok()
    }
}
