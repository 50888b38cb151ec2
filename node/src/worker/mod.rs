//! The worker: it puts leases on cores, signs what they find, and frees them when their master falls silent.
//!
//! Like the master it does no I/O.

mod admission;
mod assignment;
mod client;
mod exchange;
mod holding;
mod identity;
mod sending;
mod shares;
mod shelves;
mod solving;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::debug;
use yomiai_engine::eval::Network;
use yomiai_engine::search::Table;
use yomiai_protocol::{Batch, Engine, Identity, Mate, PeerKey};

use crate::node::Output;
use crate::traffic::Meter;
pub use assignment::{Assignment, Brief, Core, Progress};
use client::{Client, ClientId};
pub(crate) use identity::embedded_generation;
pub use identity::{embedded_engine, engine_with};
use shares::{Holdings, Shares};
pub use shelves::{Desk, Tools, tables};
use shelves::{Shelf, Shelves};

/// One assignment on one core. Progress that names any but a core's latest run is out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub core: usize,
    pub number: u64,
}

/// What a core is doing.
#[derive(Clone, Copy)]
struct Seat {
    run: u64,
    client: ClientId,
    serial: u64,
    is_spare: bool,
}

/// What a worker searches with.
#[derive(Clone)]
pub struct Equipment {
    pub engine: Engine,
    /// What Yomiai's own search evaluates with.
    pub network: Arc<Network>,
    /// The cores that it offers.
    pub cores: usize,
    /// The cores that it can run: one more if it offers none, but may have to check others' work.
    pub threads: usize,
    pub tables: Vec<Arc<Table>>,
}

/// All that a worker has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub nodes: u64,
    /// Of all cores together.
    pub time: Duration,
}

pub struct Worker {
    pub name: String,
    identity: Identity,
    own: PeerKey,
    engine: Engine,
    cores: usize,
    is_paused: bool,
    shelves: Shelves,
    shares: Shares,
    seats: Vec<Option<Seat>>,
    /// The cores whose engine is being restarted.
    down: BTreeSet<usize>,
    clients: BTreeMap<ClientId, Client>,
    runs: u64,
    reports: u64,
    effort: Effort,
}

impl Worker {
    pub fn new(identity: Identity, Equipment { engine, network, cores, threads, tables }: Equipment) -> Worker {
        let own = identity.peer();
        let shelves = Shelves::new(tables, &network, threads);
        let seats = vec![None; threads];
        let (is_paused, shares, down, clients, runs, reports, effort) = Default::default();
        Worker {
            name: String::new(),
            identity,
            own,
            engine,
            cores,
            is_paused,
            shelves,
            shares,
            seats,
            down,
            clients,
            runs,
            reports,
            effort,
        }
    }

    /// Replaces the cores, which must all be idle.
    pub fn equip(&mut self, Equipment { engine, network, cores, threads, tables }: Equipment) {
        self.engine = engine;
        self.cores = cores;
        self.seats = vec![None; threads];
        self.shelves = Shelves::new(tables, &network, threads);
        self.down.clear();
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Takes a core out of use and hands its lease back, or puts it to use again.
    pub fn set_core(&mut self, now: Instant, core: usize, is_up: bool, meter: &mut Meter, out: &mut VecDeque<Output>) {
        if is_up {
            self.down.remove(&core);
            return;
        }
        self.down.insert(core);
        if let Some(seat) = self.seats.get(core).copied().flatten() {
            self.hand_back(now, seat, meter, out);
        }
    }

    pub fn has_failed_cores(&self) -> bool {
        !self.down.is_empty()
    }

    fn free_cores(&self) -> impl Iterator<Item = usize> {
        (0..self.seats.len()).filter(|core| self.seats[*core].is_none() && !self.down.contains(core))
    }

    pub fn forget_table(&mut self, master: PeerKey) {
        self.shelves.of(master).into_iter().for_each(Shelf::empty);
    }

    /// Has this master served before all others.
    pub fn add_owner(&mut self, master: PeerKey) {
        self.shares.owners.insert(master);
    }

    pub fn favour(&mut self, master: PeerKey) {
        self.shares.favourite = Some(master);
    }

    /// The peers that the masters of its busy cores want it to exchange table entries with.
    pub fn mates(&self) -> impl Iterator<Item = &Mate> {
        self.clients.values().filter(|client| client.is_busy()).flat_map(|client| &client.mates)
    }

    /// Whether a master has named this peer as a mate. Entries may arrive a little before the lease that they are for.
    pub fn knows_mate(&self, peer: PeerKey) -> bool {
        self.clients.values().flat_map(|client| &client.mates).any(|mate| mate.peer == peer)
    }

    /// Takes in a mate's entries, and says whether they show the node's own master that the mate is poisoning tables.
    pub fn on_batch(&mut self, from: PeerKey, batch: &Batch) -> bool {
        let sessions = self
            .clients
            .iter()
            .filter(|((master, _), _)| master.tag() == batch.master && batch.engine == self.engine.id);
        let mut mates =
            sessions.flat_map(|(&(master, _), client)| client.mates.iter().map(move |&mate| (master, mate)));
        let Some((master, mate)) = mates.find(|(_, mate)| mate.peer == from) else { return false };
        let is_poison = self
            .shelves
            .of(master)
            .is_some_and(|shelf| shelf.exchange.receive(&shelf.desk.table, &batch.entries, mate));
        is_poison && master == self.own
    }

    /// The cores that a new master could hope for, now or in its turn.
    pub fn cores_on_offer(&self) -> usize {
        if self.is_paused { 0 } else { self.cores }
    }

    /// The cores that each master holds.
    pub fn holdings(&self) -> Holdings {
        self.holdings_of(|_| true)
    }

    fn holdings_of(&self, counts: impl Fn(&&Seat) -> bool) -> Holdings {
        let mut holdings = Holdings::new();
        self.seats.iter().flatten().filter(counts).for_each(|seat| *holdings.entry(seat.client.0).or_default() += 1);
        holdings
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// Hands every lease back and offers nothing, or goes back to work.
    pub fn set_paused(&mut self, now: Instant, is_paused: bool, meter: &mut Meter, out: &mut VecDeque<Output>) {
        self.is_paused = is_paused;
        if is_paused {
            self.clients.values_mut().for_each(|client| client.holdings.clear());
            self.free_unleased_cores(out);
            self.clients.keys().for_each(|&id| self.answer(now, id, meter, out));
        }
    }

    fn free_unleased_cores(&mut self, out: &mut VecDeque<Output>) {
        let is_held =
            |seat: &Seat| self.clients.get(&seat.client).is_some_and(|c| c.holdings.contains_key(&seat.serial));
        for (core, seat) in self.seats.iter_mut().enumerate() {
            if seat.take_if(|seat| !is_held(seat)).is_some() {
                out.push_back(Output::Stop { core });
            }
        }
    }

    pub fn on_progress(&mut self, run: Run, progress: Progress) {
        let Some(seat) = self.seats.get(run.core).copied().flatten().filter(|seat| seat.run == run.number) else {
            return;
        };
        if progress.finished {
            self.seats[run.core] = None;
        }
        if let Some(holding) = self.clients.get_mut(&seat.client).and_then(|c| c.holdings.get_mut(&seat.serial)) {
            let Effort { nodes, time } = holding.update(progress);
            self.effort = Effort { nodes: self.effort.nodes + nodes, time: self.effort.time + time };
        }
    }

    /// Drops the leases of a master whose connection has closed.
    pub fn forget(&mut self, master: PeerKey) {
        self.clients.retain(|&(peer, _), _| peer != master);
        self.shares.has_left(master);
    }

    /// Lets time pass: leases run out, and reports and batches fall due.
    pub fn advance(&mut self, now: Instant, meter: &mut Meter, out: &mut VecDeque<Output>) {
        for (&(master, _), client) in &mut self.clients {
            if master != self.own && client.expiry().is_some_and(|expiry| now >= expiry) {
                debug!("the leases of {master} have run out");
                client.holdings.clear();
            }
        }
        self.free_unleased_cores(out);
        self.report(now, meter, out);
        self.share(now, meter, out);
    }
}
