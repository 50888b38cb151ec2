//! Outside USI engines as workers. Only the donor chooses the program, and it is told nothing but positions and moves that
//! have been parsed and written out again.

pub mod driver;
pub mod options;
mod process;
mod program;
pub mod reading;
mod search;
mod survey;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use anyhow::{Context, Result};
use tokio::sync::oneshot;
use tracing::warn;
use yomiai_protocol::Engine;

pub use driver::Driver;
use options::Allowance;
pub use options::Setting;
pub use process::{Fault, Process};
pub use program::Program;

/// Tells whatever waits for an engine to give up.
#[derive(Clone, Default)]
pub struct Closing(Arc<AtomicBool>);

impl Closing {
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// The running copies of one engine.
pub struct EngineProcesses {
    pub engine: Engine,
    pub drivers: Vec<Driver>,
    pub closing: Closing,
}

impl EngineProcesses {
    /// Starts as many copies as fit the cores, with `table_bytes` between them. Dropping the future ends them.
    pub async fn launch(program: &Program, cores: usize, table_bytes: usize) -> Result<EngineProcesses> {
        struct Launch(Closing, Option<thread::JoinHandle<()>>);
        impl Drop for Launch {
            fn drop(&mut self) {
                self.1.take().inspect(|_| self.0.set()).map(thread::JoinHandle::join);
            }
        }
        let (sender, launched) = oneshot::channel();
        let closing = Closing::default();
        let owned = program.clone();
        let shared = closing.clone();
        let work = move || drop(sender.send(EngineProcesses::start(owned, cores, table_bytes, shared)));
        let mut launch = Launch(closing, Some(thread::Builder::new().spawn(work)?));
        let processes = launched.await?;
        launch.1 = None;
        processes.with_context(|| format!("cannot use the engine {program}"))
    }

    fn start(program: Program, cores: usize, table_bytes: usize, closing: Closing) -> Result<EngineProcesses> {
        let threads = options::threads(&program.settings).unwrap_or(1).clamp(1, cores);
        let copies = cores / threads;
        let allowance = Allowance { threads, megabytes: ((table_bytes / copies) >> 20).max(1) };
        let start = || Driver::start(program.clone(), allowance, closing.clone());
        let mut drivers = thread::scope(|scope| {
            let others: Vec<_> = (1..copies).map(|_| scope.spawn(start)).collect();
            let others = others.into_iter().map(|other| other.join().unwrap_or(Err(Fault::Closing)));
            [start()].into_iter().chain(others).collect::<Result<Vec<_>, _>>()
        })?;
        options::review(drivers[0].declared(), &program.settings)?.iter().for_each(|remark| warn!("{remark}"));
        let skills = survey::survey(&mut drivers[0])?;
        drivers.iter_mut().for_each(|driver| driver.skills = skills);
        Ok(EngineProcesses { engine: drivers[0].engine(), drivers, closing })
    }
}
