//! The threads that search, and the limits that they keep to.

use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedSender;
use yomiai_engine::search::Searcher;

use crate::analysis::Limit;
use crate::node::Role;
use crate::worker::{Assignment, Core, Desk, Equipment, Progress, Run, embedded_engine, tables};

/// A thread that is held to a share of its core works and rests once in about this time.
const DUTY_CYCLE: Duration = Duration::from_millis(10);
/// Enough for the deepest search, in an unoptimised build too. Only what is used is ever touched.
const STACK_BYTES: usize = 16 << 20;
/// The table of a core that only checks.
const CHECKER_BYTES: usize = 8 << 20;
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

struct Handle {
    assignments: mpsc::Sender<(Run, Box<Assignment>, Desk)>,
    /// The run that the thread should be on. It abandons any other.
    wanted: Arc<AtomicU64>,
    thread: Thread,
}

/// The threads end when this is dropped.
pub struct Cores {
    handles: Vec<Handle>,
    pub equipment: Equipment,
}

impl Cores {
    pub fn start(role: Role, resources: Resources, progress: &UnboundedSender<(Run, Progress)>) -> io::Result<Cores> {
        // A leader that lends itself no core still has one on which to check strangers' work.
        let is_checker = role == Role::Leader && resources.cores == 0;
        let (threads, bytes) = if is_checker { (1, CHECKER_BYTES) } else { (resources.cores, resources.table_bytes) };
        let equipment =
            Equipment { engine: embedded_engine(), cores: resources.cores, threads, tables: tables(role, bytes)? };
        let spawn = |index| {
            let (assignments, inbox) = mpsc::channel::<(Run, Box<Assignment>, Desk)>();
            let wanted = Arc::new(AtomicU64::new(IDLE));
            let (progress, shared) = (progress.clone(), wanted.clone());
            let work = move || {
                let (mut searcher, mut throttle) = (None, Throttle::new(resources.cpu_percent));
                for (run, assignment, desk) in inbox.iter().filter(|(run, ..)| shared.load(Relaxed) == run.number) {
                    let started = Instant::now();
                    throttle.resume(started);
                    let mut core =
                        ThreadCore { run, wanted: &shared, progress: &progress, started, throttle: &mut throttle };
                    assignment.run(desk.searcher(&mut searcher), &mut core);
                }
            };
            let thread = thread::Builder::new().name(format!("worker {index}")).stack_size(STACK_BYTES).spawn(work)?;
            Ok(Handle { assignments, wanted, thread: thread.thread().clone() })
        };
        Ok(Cores { handles: (0..threads).map(spawn).collect::<io::Result<_>>()?, equipment })
    }

    pub fn run(&self, run: Run, assignment: Box<Assignment>, desk: Desk) {
        self.want(run.core, run.number);
        let _ = self.handles[run.core].assignments.send((run, assignment, desk));
    }

    pub fn stop(&self, core: usize) {
        self.want(core, IDLE);
    }

    fn want(&self, core: usize, run: u64) {
        self.handles[core].wanted.store(run, Relaxed);
        self.handles[core].thread.unpark();
    }
}

impl Drop for Cores {
    fn drop(&mut self) {
        (0..self.handles.len()).for_each(|core| self.stop(core));
    }
}

/// Holds a thread to its share of a core. Rest that is owed carries over, so short assignments are held to it too.
struct Throttle {
    share: f64,
    /// When the thread last began to work.
    since: Instant,
    /// When it will have rested enough for the work done so far.
    even_at: Instant,
}

impl Throttle {
    fn new(percent: u8) -> Throttle {
        Throttle { share: f64::from(percent) / 100.0, since: Instant::now(), even_at: Instant::now() }
    }

    /// Idleness earns no right to a burst.
    fn resume(&mut self, now: Instant) {
        (self.since, self.even_at) = (now, self.even_at.max(now));
    }

    /// Counts the work since the last call, and says until when to rest, if it is time to.
    fn account(&mut self, now: Instant) -> Option<Instant> {
        self.even_at += (now - std::mem::replace(&mut self.since, now)).div_f64(self.share);
        (self.share < 1.0 && self.even_at > now + DUTY_CYCLE.mul_f64(1.0 - self.share)).then_some(self.even_at)
    }
}

struct ThreadCore<'a> {
    run: Run,
    wanted: &'a AtomicU64,
    progress: &'a UnboundedSender<(Run, Progress)>,
    started: Instant,
    throttle: &'a mut Throttle,
}

impl Core for ThreadCore<'_> {
    fn pause(&mut self, _nodes: u64) -> ControlFlow<()> {
        let is_wanted = || self.wanted.load(Relaxed) == self.run.number;
        if let Some(until) = self.throttle.account(Instant::now()) {
            while let Some(rest) = until.checked_duration_since(Instant::now()).filter(|_| is_wanted()) {
                thread::park_timeout(rest);
            }
            self.throttle.since = Instant::now();
        }
        if is_wanted() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    fn publish(&mut self, progress: Progress) {
        let _ = self.progress.send((self.run, progress));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_throttled_thread_works_for_its_share_of_the_time() {
        for percent in [1, 30, 90, 100] {
            let (mut throttle, step) = (Throttle::new(percent), Duration::from_micros(200));
            let start = Instant::now() + Duration::from_secs(60);
            let mut now = start;
            throttle.resume(now);
            for _ in 0..10_000 {
                now += step;
                now = throttle.account(now).unwrap_or(now);
                throttle.since = now;
            }
            assert_eq!((100.0 * (step * 10_000).div_duration_f64(now - start)).round(), f64::from(percent));
        }
    }
}
