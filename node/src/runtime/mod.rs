//! Drives a [`Node`] with the real clock, threads and libp2p.

mod autosave;
pub mod child_solver;
mod cores;
pub mod fetched_networks;
mod invite;
mod metrics;
mod own_engine;
mod status;
mod tabs;
mod throttle;
pub mod usi_engine;

use std::future::pending;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::mpsc::{self, Receiver, Sender, UnboundedReceiver};
use tokio::time::timeout;
use tr::tr;
use tracing::warn;
use yomiai_bootstrap::{Event, Mesh};
use yomiai_core::leasing::{Input, Node, Output, Planner, Role, Route, Setup, WorkDone};
use yomiai_protocol::Dialect;

use crate::platform::Interrupt;
use crate::storage::Downloads;
use crate::storage::home::KeyClaim;
use crate::storage::home::control::{Call, Request, Socket};
pub use autosave::Autosave;
use cores::Cores;
pub use cores::Resources;
use fetched_networks::FetchedNetworks;
pub use invite::ProtectedInvite;
pub use own_engine::OwnEngine;
pub use status::{JobStatus, MachineStatus, Status};
pub use tabs::TabEvent;
use tabs::Tabs;

/// The longest that a master which is leaving waits for its last messages to be answered.
const MASTER_FAREWELL: Duration = Duration::from_millis(20);
/// How long a donor that was at work lets its last messages travel.
const DONOR_FAREWELL: Duration = Duration::from_millis(200);
/// How long a second command of a home waits for the first to hear who it is.
const INTRODUCTION: Duration = Duration::from_millis(200);
/// How much later a master saves what it has learned, if it has a job.
const SAVE_DELAY: Duration = Duration::from_secs(60);
/// Faults in a row, for each core, after which an engine is not worth waiting for.
const FAULTS: usize = 3;

pub struct Runtime<P> {
    pub node: Node<P>,
    member: Option<(Mesh, Autosave)>,
    cores: Cores,
    /// From the cores.
    news: UnboundedReceiver<Input>,
    fetched: Option<FetchedNetworks>,
    tabs: Tabs,
    calls: Receiver<Call>,
    call_sender: Sender<Call>,
    is_paused: bool,
    is_on_battery: bool,
    /// Of its outside engine, since that last finished a search.
    faults: usize,
}

fn start_cores(role: Role, resources: Resources, own: OwnEngine) -> Result<(Cores, UnboundedReceiver<Input>)> {
    let Resources { cores, table_bytes, .. } = resources;
    let (sender, news) = mpsc::unbounded_channel();
    let started = Cores::start(role, resources, own, &sender);
    Ok((
        started.with_context(|| tr!("cannot start {cores} workers with a table of {} MB", table_bytes >> 20, cores))?,
        news,
    ))
}

impl<P: Planner> Runtime<P> {
    pub async fn new(
        setup: Setup,
        resources: Resources,
        own: OwnEngine,
        member: Option<(Mesh, Autosave)>,
    ) -> Result<Runtime<P>> {
        let (cores, news) = start_cores(setup.role, resources, own)?;
        let (call_sender, calls) = mpsc::channel(16);
        let mut node = Node::new(Instant::now(), setup, cores.equipment.clone());
        if let Some((_, Autosave { home, key_claim, .. })) = &member {
            let serve = |socket| {
                home.serve(socket, call_sender.clone()).unwrap_or_else(|why| {
                    warn!("{}", tr!("{why}; 'status' and 'pause' will not work", why = format!("{why:#}")))
                })
            };
            match key_claim {
                KeyClaim::Holder { .. } => serve(Socket::KeyHolder),
                KeyClaim::Guest if node.role() == Role::Donor => {
                    home.peer().into_iter().for_each(|holder| node.add_owner(holder));
                    serve(Socket::GuestDonor);
                }
                KeyClaim::Guest => _ = timeout(INTRODUCTION, home.ask(&Request::Owner(node.key().to_string()))).await,
            }
        }
        let is_paused = false;
        let is_on_battery = false;
        Ok(Runtime {
            faults: 0,
            node,
            member,
            cores,
            news,
            fetched: None,
            tabs: Tabs::default(),
            calls,
            call_sender,
            is_paused,
            is_on_battery,
        })
    }

    /// Whether its outside engine breaks down again and again, with no other machine to take its place.
    pub fn is_engine_failing(&self) -> bool {
        self.faults >= FAULTS * self.cores.equipment.cores.max(1) && self.node.master().capacity().remote == 0
    }

    /// From now on a donor fetches the networks that its masters offer.
    pub fn fetch_into(&mut self, downloads: Downloads) {
        self.node.fetch_into(Instant::now(), Box::new(downloads.clone()));
        self.fetched = Some(FetchedNetworks::new(downloads));
    }

    /// Where a page's server sends what its tabs do.
    pub fn tab_events(&self) -> Sender<TabEvent> {
        self.tabs.sender.clone()
    }

    pub fn has_mesh(&self) -> bool {
        self.member.is_some()
    }

    pub fn is_private(&self) -> bool {
        self.member.as_ref().is_some_and(|(mesh, _)| mesh.is_private())
    }

    /// How others can join through this node.
    pub fn invite(&self) -> Option<ProtectedInvite> {
        self.member.as_ref()?.0.invite().map(ProtectedInvite::from)
    }

    pub async fn serve_metrics(&self, address: SocketAddr) -> Result<SocketAddr> {
        metrics::serve(address, self.call_sender.clone()).await
    }

    /// Replaces the node's own workers, which also empties their table. It must have no job.
    pub fn renew_cores(&mut self, resources: Resources, own: OwnEngine) -> Result<()> {
        self.flush();
        (self.cores, self.news) = start_cores(self.node.role(), resources, own)?;
        self.node.equip(Instant::now(), self.cores.equipment.clone());
        Ok(())
    }

    /// Spares the first search the wait for its memory.
    pub fn claim_memory(&self) {
        if self.cores.equipment.engine.dialect == Dialect::Embedded {
            self.cores.equipment.tables[0].claim_memory();
        }
    }

    pub fn set_on_battery(&mut self, is_on_battery: bool) {
        self.set_paused(self.is_paused, is_on_battery);
    }

    fn set_paused(&mut self, is_paused: bool, is_on_battery: bool) {
        if (self.is_paused || self.is_on_battery) != (is_paused || is_on_battery) {
            self.node.set_paused(Instant::now(), is_paused || is_on_battery);
        }
        self.is_paused = is_paused;
        self.is_on_battery = is_on_battery;
    }

    /// What it has done for others.
    fn lent(&self) -> WorkDone {
        if self.node.role() == Role::Donor { self.node.worker().work_done() } else { WorkDone::default() }
    }

    /// Waits for one event and acts on it. Dropping the future loses nothing.
    pub async fn step(&mut self) {
        self.flush();
        // A master's disk is kept off the search's path, unless the search goes on for long.
        let delay = if self.node.master().job().is_some() { SAVE_DELAY } else { Duration::ZERO };
        let save = self.member.as_ref().map(|(_, autosave)| autosave.due + delay);
        let input = tokio::select! {
            event = next_event(&mut self.member) => self.translate(event),
            Some(input) = async { self.fetched.as_mut()?.loaded.recv().await } => Some(input),
            Some(input) = self.news.recv() => Some(input),
            Some(event) = self.tabs.events.recv() => {
                self.tabs.translate(event, |key| key == self.node.key() || self.node.connected().contains(&key))
            }
            Some(call) = self.calls.recv() => return self.obey(call),
            () = sleep_until(save) => return self.save(),
            () = sleep_until(self.node.wake_at()) => None,
        };
        match &input {
            Some(Input::Core { is_up: false, .. }) => self.faults += 1,
            Some(Input::Progress(_, progress)) if progress.finished => self.faults = 0,
            _ => {}
        }
        match input {
            Some(input) => self.node.handle(Instant::now(), input),
            None => self.node.advance(Instant::now()),
        }
        self.flush();
    }

    fn translate(&mut self, event: Event) -> Option<Input> {
        let (mesh, _) = self.member.as_mut()?;
        let address = |peer| Input::Address { peer, is_local: mesh.has_local_address(peer) };
        match event {
            Event::Connected(peer) => {
                self.node.handle(Instant::now(), Input::Connected(peer));
                Some(address(peer))
            }
            Event::Rerouted(peer) => Some(address(peer)),
            Event::Disconnected(peer) => Some(Input::Disconnected(peer)),
            Event::Block(peer, message) if Route::of(&message) != Route::File => {
                mesh.ban(peer, &tr!("it sends other messages on the stream for files"));
                None
            }
            Event::Message(peer, message) | Event::Block(peer, message) => Some(Input::Message(peer, message)),
            Event::Announced(peer, announcement) => Some(Input::Announced(peer, announcement)),
            _ => None,
        }
    }

    fn obey(&mut self, (request, reply): Call) {
        match request {
            Request::Pause if self.node.role() == Role::Donor => self.set_paused(true, self.is_on_battery),
            Request::Resume => self.set_paused(false, self.is_on_battery),
            Request::Owner(key) => key.parse().into_iter().for_each(|key| self.node.add_owner(key)),
            Request::Stop if self.node.role() == Role::Donor => Interrupt::raise(),
            Request::Pause | Request::Stop | Request::Status => {}
        }
        self.flush();
        let _ = reply.send(serde_json::to_value(self.status()).unwrap_or_default());
    }

    /// Writes what it has learned to its home.
    pub fn save(&mut self) {
        let lent = self.lent();
        if let Some((mesh, autosave)) = &mut self.member {
            autosave.save(mesh.known(), self.node.master().reputations().records(), lent);
        }
    }

    /// Carries out whatever the node has asked for.
    pub fn flush(&mut self) {
        while let Some(output) = self.node.poll_output() {
            match (output, self.member.as_mut().map(|(mesh, _)| mesh)) {
                (Output::Start(run, assignment, handle), _) => self.cores.run(run, assignment, handle),
                (Output::Stop { core }, _) => self.cores.stop(core),
                (Output::Load(resource), _) => self.fetched.iter().for_each(|fetched| fetched.load(resource)),
                (Output::Send(peer, message), _) if self.tabs.has(peer) => self.tabs.send(peer, &message),
                (Output::Ban(peer, _), _) if self.tabs.has(peer) => self.tabs.send_away(peer),
                (Output::Send(peer, message), Some(mesh)) => match Route::of(&message) {
                    Route::Request => mesh.send(peer, &message),
                    Route::Team => mesh.send_fresh(peer, &message),
                    Route::File => mesh.send_block(peer, &message),
                },
                (Output::Announce(announcement), Some(mesh)) => mesh.announce(announcement),
                (Output::Connect(peer), Some(mesh)) => mesh.connect(peer),
                (Output::Ban(peer, why), Some(mesh)) => mesh.ban(peer, &why.to_string()),
                (_, None) => {}
            }
        }
    }

    /// Ends any job or hands its leases back, and gives the peers a moment to hear of it. Those that do not will find the
    /// leases run out.
    pub async fn leave(&mut self) {
        let is_lending = self.node.role() == Role::Donor && !self.node.worker().holdings().is_empty();
        self.node.end(Instant::now());
        self.set_paused(self.node.role() == Role::Donor, false);
        let farewell = async {
            while is_lending || !self.node.master().is_in_step() {
                self.step().await;
            }
        };
        let _ = timeout(if is_lending { DONOR_FAREWELL } else { MASTER_FAREWELL }, farewell).await;
        self.save();
    }
}

async fn next_event(member: &mut Option<(Mesh, Autosave)>) -> Event {
    match member {
        Some((mesh, _)) => mesh.next().await,
        None => pending().await,
    }
}

/// Sleeps until a time, or with none for ever.
pub async fn sleep_until(time: Option<Instant>) {
    match time {
        Some(time) => tokio::time::sleep_until(time.into()).await,
        None => pending().await,
    }
}
