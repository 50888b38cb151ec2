//! The node behind the USI engine, kept in step with the options. It lasts from move to move and from game to game.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::time::timeout;
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::eval::Network;

use super::evaluation::Evaluation;
use super::options::Options;
use super::say;
use crate::book::OpeningBook;
use crate::render::words::{Noun, counted};
use crate::runtime::usi_engine::Setting;
use crate::runtime::{OwnEngine, ProtectedInvite, Resources, Runtime};
use crate::settings::gather::{await_network, gather};
use crate::settings::network::NetworkChoice;
use crate::settings::{Flags, Settings, causes};

/// How long the first move waits for a mesh that has just been joined, if it was not told to wait for anyone.
const JOINING_WAIT: Duration = Duration::from_secs(3);
/// Once one machine has come, the wait ends when no other has for this long.
const NEXT_MACHINE_WAIT: Duration = Duration::from_millis(400);

/// The options that the node's own workers are made from. When any changes they are made anew, with empty tables.
#[derive(PartialEq)]
struct Workers {
    resources: Resources,
    engine: Option<String>,
    engine_options: Vec<Setting>,
    network: NetworkChoice,
    shares_network: Option<bool>,
}

/// The options that say which mesh to be in.
#[derive(PartialEq)]
struct MeshOptions {
    join: Vec<ProtectedInvite>,
    lan: Option<bool>,
}

impl MeshOptions {
    fn of(flags: &Flags) -> MeshOptions {
        MeshOptions { join: flags.join.clone(), lan: flags.lan }
    }
}

pub struct Backend {
    pub runtime: Runtime<Box<dyn Planner>>,
    /// The options that the mesh and the workers were last started with.
    mesh: MeshOptions,
    workers: Option<Workers>,
    evaluation: Evaluation,
    pub book: Option<OpeningBook>,
    /// The book that was last asked for.
    book_path: Option<PathBuf>,
    /// How many remote cores have been waited for, on this mesh.
    awaited: Option<usize>,
}

pub fn complain(why: &anyhow::Error) -> io::Result<()> {
    say(format_args!("info string {}", causes(why)))
}

/// For starting a node that offers no network yet. That waits until the GUI has said which it is.
fn without_network(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    settings.flags.drop_network();
    settings
}

impl Backend {
    /// An outside engine may be slow to start, and is left until the GUI asks whether it is ready. A network and a book
    /// are read at once, so that a bad flag ends the command as it ends any other.
    pub async fn new(options: &Options) -> Result<Backend> {
        let settings = &options.settings;
        let evaluation = Evaluation::load(NetworkChoice::of(&options.resolved().flags))?;
        let book = options.book().as_deref().map(OpeningBook::open).transpose()?;
        let own = OwnEngine::Search(evaluation.network().clone());
        let runtime = without_network(settings).start(Role::Master, options.resources, own).await?;
        Ok(Backend {
            runtime,
            mesh: MeshOptions::of(&settings.flags),
            workers: None,
            evaluation,
            book,
            book_path: options.book(),
            awaited: None,
        })
    }

    pub fn network(&self) -> &Arc<Network> {
        self.evaluation.network()
    }

    fn own_search(&self) -> OwnEngine {
        OwnEngine::Search(self.network().clone())
    }

    /// Makes the node match the options. What cannot be done is said, and the game goes on without it.
    pub async fn prepare(&mut self, options: &Options) -> Result<()> {
        let settings = options.resolved();
        let flags = &settings.flags;
        let mut resources = options.resources;
        if std::mem::replace(&mut self.book_path, options.book()) != self.book_path {
            let book = self.book_path.as_deref().map(OpeningBook::open).transpose();
            self.book = book.or_else(|why| complain(&why).map(|()| None))?;
        }
        if std::mem::replace(&mut self.mesh, MeshOptions::of(flags)) != self.mesh {
            self.runtime.leave().await;
            // The old node must be gone before the new one can have its key and ports.
            let mut alone = Settings { flags: Flags::default(), ..settings.clone() };
            alone.flags.lan = Some(false);
            self.runtime = alone.start(Role::Master, resources, self.own_search()).await?;
            match without_network(&settings).start(Role::Master, resources, self.own_search()).await {
                Ok(runtime) => self.runtime = runtime,
                Err(why) => complain(&why)?,
            }
            self.workers = None;
            self.awaited = None;
        }
        let is_alone = !self.runtime.has_mesh();
        self.runtime.node.prefer(if is_alone { Default::default() } else { settings.preferences() });
        if is_alone && resources.cores == 0 {
            resources = Resources::new(1, resources.cpu_percent, resources.table_bytes.max(Resources::DEFAULT_MEMORY));
        }
        let wanted = Workers {
            resources,
            engine: flags.engine.clone(),
            engine_options: flags.engine_option.clone(),
            network: NetworkChoice::of(flags),
            shares_network: flags.share_network,
        };
        if self.workers.as_ref() == Some(&wanted) {
            return Ok(());
        }
        if resources != options.resources {
            say("info string 0 threads need an Invite, so one is used")?;
        }
        if NetworkChoice::of(&options.settings.flags) != wanted.network {
            say("info string EvalFile and FV_SCALE have no effect on an outside engine; use EngineOptions")?;
        }
        self.evaluation.update(&wanted.network);
        self.workers = Some(wanted);
        self.renew_workers(&settings, resources).await
    }

    async fn renew_workers(&mut self, settings: &Settings, resources: Resources) -> Result<()> {
        for remark in self.evaluation.take_remarks() {
            say(format_args!("info string {remark}"))?;
        }
        let processes = settings
            .launch_outside(Role::Master, resources)
            .await
            .or_else(|why| complain(&why.context("the embedded engine is used")).map(|()| None))?;
        let own = processes.map_or_else(|| self.own_search(), OwnEngine::Outside);
        self.runtime.renew_cores(resources, own).or_else(|why| complain(&why))?;
        settings.offer_network(&mut self.runtime, self.evaluation.network()).or_else(|why| complain(&why))?;
        self.runtime.claim_memory();
        Ok(())
    }

    /// Waits for a first machine, and then for as long as more keep coming.
    async fn meet_machines(&mut self) {
        let mut patience = JOINING_WAIT;
        loop {
            let remote = self.runtime.node.master().capacity().remote;
            if remote > 0 {
                patience = NEXT_MACHINE_WAIT;
            }
            if !matches!(timeout(patience, gather(&mut self.runtime, remote + 1)).await, Ok(Ok(()))) {
                return;
            }
        }
    }

    /// Waits, once, for the workers that were asked for.
    pub async fn gather(&mut self, options: &Options) -> io::Result<()> {
        let flags = &options.settings.flags;
        let capacity = self.runtime.node.master().capacity();
        let wanted = (flags.wait_for.unwrap_or(0) as usize).max(usize::from(capacity.cores == capacity.remote));
        if !self.runtime.has_mesh() || self.awaited.replace(wanted) == Some(wanted) {
            await_network(&mut self.runtime).await;
            return Ok(());
        }
        gather(&mut self.runtime, wanted).await.or_else(|why| complain(&why))?;
        if !flags.join.is_empty() || flags.lan.unwrap_or(self.runtime.is_private()) {
            let _ = timeout(JOINING_WAIT, self.meet_machines()).await;
        }
        self.runtime.node.wait_for(0);
        await_network(&mut self.runtime).await;
        let capacity = self.runtime.node.master().capacity();
        say(format_args!(
            "info string {} on {}",
            counted(capacity.cores, Noun::Core),
            counted(capacity.machines, Noun::Machine)
        ))?;
        self.runtime.troubles().iter().try_for_each(|trouble| say(format_args!("info string {trouble}")))
    }
}
