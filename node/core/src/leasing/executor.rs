//! What a worker asks of a kind of job: to check a task, and to carry it out on one core.

use std::any::Any;
use std::error::Error;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use yomiai_protocol::{Finding, Task};

use super::bulletin::Bulletin;
use super::table::SharedTable;

/// Why a task is refused.
pub type BadTask = Box<dyn Error + Send + Sync>;

/// Carries out the tasks of one kind.
pub trait Executor: Send + Sync {
    /// As [`Task::kind`] has it.
    fn kind(&self) -> &'static str;

    /// Checks and parses a task of its kind, which comes from a peer.
    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask>;

    /// Whether its tasks give way to all others.
    fn is_for_spare_time(&self) -> bool {
        false
    }

    /// Cuts up a finding that may be too large for one report. With no pieces, it is sent whole.
    fn pieces(&self, _finding: &Finding) -> Vec<Finding> {
        Vec::new()
    }

    /// What [`Core::solve`] runs for this kind, within so many bytes of memory.
    fn solver(&self, _memory: usize) -> Option<Box<dyn Solver>> {
        None
    }
}

/// All the kinds of task that a worker can do.
#[derive(Clone, Default)]
pub struct Executors(Vec<Arc<dyn Executor>>);

impl Executors {
    pub fn add(&mut self, executor: impl Executor + 'static) {
        self.0.push(Arc::new(executor));
    }

    pub fn kinds(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|executor| executor.kind())
    }

    pub fn of_kind(&self, kind: &str) -> Option<&Arc<dyn Executor>> {
        self.0.iter().find(|executor| executor.kind() == kind)
    }
}

/// A task that has been checked and parsed. It is all that an engine ever sees of one.
pub trait Assignment: Any + Send {
    /// Works until the task is done or the core says to stop.
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core);

    /// Whether it works in its master's table. If not, it may use the table's memory for itself.
    fn uses_table(&self) -> bool {
        false
    }

    /// Whether it calls [`Core::solve`].
    fn uses_solver(&self) -> bool {
        false
    }
}

/// The memory that one core may work in.
#[derive(Clone)]
pub struct TableHandle {
    pub table: Arc<dyn SharedTable>,
    /// Changes when the table goes to another master.
    pub epoch: u64,
    /// The bytes that an assignment may take if it does not use the table.
    pub spare_bytes: usize,
    /// Where such an assignment shares what it finds.
    pub bulletin: Bulletin,
}

impl TableHandle {
    /// The table, if it is a `T`.
    pub fn table_as<T: SharedTable>(&self) -> Option<Arc<T>> {
        let table: Arc<dyn Any + Send + Sync> = self.table.clone();
        table.downcast().ok()
    }
}

/// The state of an assignment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Progress {
    pub nodes: u64,
    pub elapsed: Duration,
    pub finished: bool,
    pub finding: Finding,
}

/// What an assignment runs on: a thread, or the simulator's stand-in for one.
pub trait Core {
    /// Called every few hundred nodes, with the count so far. It may block, and a break abandons the assignment.
    fn pause(&mut self, nodes: u64) -> ControlFlow<()>;

    /// The time since the assignment began.
    fn elapsed(&self) -> Duration;

    fn publish(&mut self, progress: Progress);

    /// Lets the [`Solver`] of a kind of task work for a moment. It is called with the same input until there is an output.
    /// `None` if the solver has failed.
    fn solve(&mut self, kind: &'static str, input: &[u8], memory: usize) -> Option<SolverStep>;
}

/// A calculation that cannot be interrupted. The core runs it where it can still be slowed down and ended.
pub trait Solver {
    fn solve(&mut self, input: &[u8]) -> Result<SolverOutput, BadTask>;
}

#[derive(Clone)]
pub struct SolverOutput {
    pub bytes: Vec<u8>,
    pub nodes: u64,
}

/// What a moment of a solver's work has added.
#[derive(Default)]
pub struct SolverStep {
    pub nodes: u64,
    pub output: Option<Vec<u8>>,
}

/// The one thing that a core keeps from an assignment to the next, such as a searcher with its histories.
#[derive(Default)]
pub struct Scratch {
    epoch: u64,
    kept: Option<Box<dyn Any>>,
}

impl Scratch {
    /// What was kept, if it is a `T` and was made for the same master. Otherwise that is dropped, and `make` is called.
    pub fn get_or_make<T: Any>(&mut self, handle: &TableHandle, make: impl FnOnce() -> Option<T>) -> Option<&mut T> {
        let is_kept = self.epoch == handle.epoch && self.kept.as_ref().is_some_and(|kept| kept.is::<T>());
        if !is_kept {
            self.clear();
            self.epoch = handle.epoch;
            self.kept = Some(Box::new(make()?));
        }
        self.kept.as_mut()?.downcast_mut()
    }

    /// Frees its memory.
    pub fn clear(&mut self) {
        self.kept = None;
    }
}
