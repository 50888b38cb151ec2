//! Outside USI engines as workers. Only the donor chooses the program, and it is told nothing but positions and moves that
//! have been parsed and written out again.

pub mod allowance;
pub mod driver;
pub mod options;
mod overrides;
mod process;
mod program;
pub mod reading;
mod search;
pub mod setup;
mod survey;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use anyhow::{Context, Result};
use tokio::sync::oneshot;
use tr::tr;
use tracing::{info, warn};
use yomiai_protocol::Engine;

use allowance::Allowance;
pub use driver::Driver;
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

/// Engines that are starting. If it is dropped before they have, they are ended.
struct Launch {
    closing: Closing,
    thread: Option<thread::JoinHandle<()>>,
}

impl Drop for Launch {
    fn drop(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.closing.set();
            let _ = thread.join();
        }
    }
}

impl EngineProcesses {
    /// Starts as many copies as fit the cores, with `table_bytes` between them. Dropping the future ends them.
    pub async fn launch(program: &Program, cores: usize, table_bytes: usize) -> Result<EngineProcesses> {
        let (sender, launched) = oneshot::channel();
        let closing = Closing::default();
        let owned = program.clone();
        let shared = closing.clone();
        let work = move || drop(sender.send(EngineProcesses::start(owned, cores, table_bytes, shared)));
        let mut launch = Launch { closing, thread: Some(thread::Builder::new().spawn(work)?) };
        let processes = launched.await?;
        launch.thread = None;
        processes.with_context(|| tr!("cannot use the engine {program}", program))
    }

    fn start(program: Program, cores: usize, table_bytes: usize, closing: Closing) -> Result<EngineProcesses> {
        let wishes = overrides::applied(&program.settings, &program.own_overrides());
        let threads = allowance::usage(&wishes).threads.clamp(1, cores);
        let copies = cores / threads;
        let allowance = Allowance { threads, megabytes: ((table_bytes / copies) >> 20).max(1) };
        let start = || Driver::start(program.clone(), allowance, closing.clone());
        let mut drivers = thread::scope(|scope| {
            let others: Vec<_> = (1..copies).map(|_| scope.spawn(start)).collect();
            let others = others.into_iter().map(|other| other.join().unwrap_or(Err(Fault::Closing)));
            [start()].into_iter().chain(others).collect::<Result<Vec<_>, _>>()
        })?;
        for fixed in drivers[0].overrides() {
            info!("{}", tr!("{} fixes {}", fixed.file.display(), fixed.setting));
        }
        drivers[0].warnings()?.iter().for_each(|warning| warn!("{warning}"));
        let skills = survey::survey(&mut drivers[0])?;
        drivers.iter_mut().for_each(|driver| driver.skills = skills);
        Ok(EngineProcesses { engine: drivers[0].engine(), drivers, closing })
    }
}
