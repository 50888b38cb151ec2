//! The worker: it puts leases on cores, signs what they find, and frees them when their master falls silent.
//!
//! Like the master it does no I/O.

mod admission;
mod client;
mod holding;
mod sending;
mod shares;
mod table_pool;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use tracing::debug;
use yomiai_protocol::{Dialect, Engine, EngineId, Hello, Identity, Message, PeerKey, Teammate, Trust};

use crate::leasing::bulletin;
use crate::leasing::executor::{Assignment, Executors, Progress, TableHandle};
use crate::leasing::links::Links;
use crate::leasing::table::{SharedTable, TableEntry};
use crate::time::Instant;
use client::{Client, ClientId};
pub use holding::WorkDone;
use shares::{Holdings, Shares};
pub use table_pool::table_sizes;
use table_pool::{TablePool, TableSlot};

/// The feature of sending and taking batches of table entries.
const TABLE_EXCHANGE: &str = "table-exchange";

/// Something that a worker wants done.
pub enum Action {
    Send(PeerKey, Message),
    Start(Run, Box<dyn Assignment>, TableHandle),
    Stop { core: usize },
}

/// One assignment on one core. Progress that names any but a core's latest run is out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub core: usize,
    pub number: u64,
}

/// What a core is doing.
#[derive(Clone, Copy)]
struct BusyCore {
    run: u64,
    client: ClientId,
    serial: u64,
    is_spare: bool,
}

/// What a worker searches with.
#[derive(Clone)]
pub struct Equipment {
    pub engine: Engine,
    pub executors: Executors,
    /// The cores that it offers.
    pub cores: usize,
    /// The cores that it can run: one more if it offers none, but may have to check others' work.
    pub threads: usize,
    /// Of the [`table_sizes`] for its role.
    pub tables: Vec<Arc<dyn SharedTable>>,
}

/// An engine, and the executors that search with it.
#[derive(Clone)]
pub struct Toolkit {
    pub engine: Engine,
    pub executors: Executors,
}

pub struct Worker {
    pub name: String,
    identity: Identity,
    own: PeerKey,
    own_toolkit: Toolkit,
    /// What it uses for the masters whose network it has fetched.
    lent_toolkits: BTreeMap<PeerKey, Toolkit>,
    cores: usize,
    is_paused: bool,
    tables: TablePool,
    shares: Shares,
    running: Vec<Option<BusyCore>>,
    /// The cores whose engine is being restarted.
    down: BTreeSet<usize>,
    clients: BTreeMap<ClientId, Client>,
    runs: u64,
    reports: u64,
    work_done: WorkDone,
}

impl Worker {
    pub fn new(identity: Identity, Equipment { engine, executors, cores, threads, tables }: Equipment) -> Worker {
        Worker {
            name: String::new(),
            own: identity.peer(),
            identity,
            own_toolkit: Toolkit { engine, executors },
            lent_toolkits: BTreeMap::new(),
            cores,
            is_paused: false,
            tables: TablePool::new(tables, threads),
            shares: Shares::default(),
            running: vec![None; threads],
            down: BTreeSet::new(),
            clients: BTreeMap::new(),
            runs: 0,
            reports: 0,
            work_done: WorkDone::default(),
        }
    }

    /// Replaces the cores, which must all be idle.
    pub fn equip(&mut self, Equipment { engine, executors, cores, threads, tables }: Equipment) {
        self.own_toolkit = Toolkit { engine, executors };
        self.cores = cores;
        self.running = vec![None; threads];
        self.tables = TablePool::new(tables, threads);
        self.down.clear();
    }

    /// What it can do, as peers are told.
    pub fn hello(&self) -> Hello {
        let mut hello = Hello::default();
        hello.tasks = self.own_toolkit.executors.kinds().map(String::from).collect();
        hello.name.clone_from(&self.name);
        hello.engines = vec![self.engine().clone()];
        if self.engine().dialect == Dialect::Embedded {
            hello.features.push(TABLE_EXCHANGE.into());
        }
        hello
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    pub fn engine(&self) -> &Engine {
        &self.own_toolkit.engine
    }

    /// What it searches with for one master.
    pub fn toolkit(&self, master: PeerKey) -> &Toolkit {
        self.lent_toolkits.get(&master).unwrap_or(&self.own_toolkit)
    }

    /// From now on serves a master with this toolkit, or with its own. If that is another engine, the master's leases end
    /// and its table is emptied.
    pub fn set_toolkit(&mut self, master: PeerKey, toolkit: Option<Toolkit>, out: &mut VecDeque<Action>) {
        let before = self.toolkit(master).engine.id;
        match toolkit {
            Some(toolkit) => self.lent_toolkits.insert(master, toolkit),
            None => self.lent_toolkits.remove(&master),
        };
        if self.toolkit(master).engine.id != before {
            let sessions = self.clients.range_mut((master, 0)..=(master, u64::MAX));
            sessions.for_each(|(_, client)| client.holdings.clear());
            self.free_unleased_cores(out);
            self.forget_table(master);
        }
    }

    /// Takes a core out of use and hands its lease back, or puts it to use again.
    pub fn set_core(&mut self, now: Instant, core: usize, is_up: bool, links: &mut Links, out: &mut VecDeque<Action>) {
        if is_up {
            self.down.remove(&core);
            return;
        }
        self.down.insert(core);
        if let Some(busy) = self.running.get(core).copied().flatten() {
            self.hand_back(now, busy, links, out);
        }
    }

    pub fn is_busy(&self) -> bool {
        self.running.iter().any(Option::is_some)
    }

    pub fn has_failed_cores(&self) -> bool {
        !self.down.is_empty()
    }

    fn free_cores(&self) -> impl Iterator<Item = usize> {
        (0..self.running.len()).filter(|core| self.running[*core].is_none() && !self.down.contains(core))
    }

    pub fn forget_table(&mut self, master: PeerKey) {
        self.tables.of(master).into_iter().for_each(TableSlot::empty);
    }

    /// Has this master served before all others.
    pub fn add_owner(&mut self, master: PeerKey) {
        self.shares.owners.insert(master);
    }

    pub fn favour(&mut self, master: PeerKey) {
        self.shares.favourite = Some(master);
    }

    /// The peers that the masters of its busy cores want it to exchange table entries with.
    pub fn teammates(&self) -> impl Iterator<Item = &Teammate> {
        self.clients.values().filter(|client| client.is_busy()).flat_map(|client| &client.teammates)
    }

    /// Whether a master has named this peer as a teammate. Entries may arrive a little before the lease that they are for.
    pub fn knows_teammate(&self, peer: PeerKey) -> bool {
        self.clients.values().flat_map(|client| &client.teammates).any(|teammate| teammate.peer == peer)
    }

    /// Takes in a teammate's entries, and says whether they show the node's own master that the teammate is poisoning tables.
    pub fn on_entries(&mut self, from: PeerKey, tag: [u8; 8], engine: EngineId, entries: &[TableEntry]) -> bool {
        let are_notices = engine == bulletin::label();
        let is_of_use =
            |master: PeerKey| master.tag() == tag && (are_notices || engine == self.toolkit(master).engine.id);
        let sessions = self.clients.iter().filter(|((master, _), _)| is_of_use(*master));
        let mut teammates = sessions
            .flat_map(|(&(master, _), client)| client.teammates.iter().map(move |&teammate| (master, teammate)));
        let Some((master, teammate)) = teammates.find(|(_, teammate)| teammate.peer == from) else { return false };
        let Some(slot) = self.tables.of(master) else { return false };
        let exchange = if are_notices { &mut slot.notices } else { &mut slot.exchange };
        exchange.receive(entries, teammate) && master == self.own
    }

    /// Takes in what a tab has found for the node's own master, and says whether that tab is poisoning tables.
    pub fn on_tabs_entries(&mut self, tab: PeerKey, engine: EngineId, entries: &[TableEntry]) -> bool {
        let teammate = Teammate { peer: tab, is_link: false, trust: Trust::Stranger };
        let is_of_use = engine == self.engine().id && self.cores > 0;
        self.tables.of(self.own).filter(|_| is_of_use).is_some_and(|slot| slot.exchange.receive(entries, teammate))
    }

    /// The cores that a new master could hope for, now or in its turn.
    pub fn cores_on_offer(&self) -> usize {
        if self.is_paused { 0 } else { self.cores }
    }

    /// The cores that each master holds.
    pub fn holdings(&self) -> Holdings {
        self.holdings_of(|_| true)
    }

    fn holdings_of(&self, counts: impl Fn(&&BusyCore) -> bool) -> Holdings {
        let mut holdings = Holdings::new();
        self.running.iter().flatten().filter(counts).for_each(|busy| *holdings.entry(busy.client.0).or_default() += 1);
        holdings
    }

    /// The kind of task that it last took from a master, if it holds any.
    pub fn task_for(&self, master: PeerKey) -> Option<&'static str> {
        let sessions = self.clients.range((master, 0)..=(master, u64::MAX));
        sessions.flat_map(|(_, client)| client.holdings.values()).last().map(|holding| holding.kind())
    }

    pub fn work_done(&self) -> WorkDone {
        self.work_done
    }

    /// Hands every lease back and offers nothing, or goes back to work.
    pub fn set_paused(&mut self, now: Instant, is_paused: bool, links: &mut Links, out: &mut VecDeque<Action>) {
        self.is_paused = is_paused;
        if is_paused {
            self.clients.values_mut().for_each(|client| client.holdings.clear());
            self.free_unleased_cores(out);
            self.clients.keys().for_each(|&id| self.answer(now, id, links, out));
        }
    }

    fn free_unleased_cores(&mut self, out: &mut VecDeque<Action>) {
        let is_held =
            |busy: &BusyCore| self.clients.get(&busy.client).is_some_and(|c| c.holdings.contains_key(&busy.serial));
        for (core, busy) in self.running.iter_mut().enumerate() {
            if busy.take_if(|busy| !is_held(busy)).is_some() {
                out.push_back(Action::Stop { core });
            }
        }
    }

    pub fn on_progress(&mut self, run: Run, progress: Progress) {
        let Some(busy) = self.running.get(run.core).copied().flatten().filter(|busy| busy.run == run.number) else {
            return;
        };
        if progress.finished {
            self.running[run.core] = None;
        }
        if let Some(holding) = self.clients.get_mut(&busy.client).and_then(|c| c.holdings.get_mut(&busy.serial)) {
            let WorkDone { nodes, time } = holding.update(progress);
            self.work_done = WorkDone { nodes: self.work_done.nodes + nodes, time: self.work_done.time + time };
        }
    }

    /// Drops the leases of a master whose connection has closed.
    pub fn forget(&mut self, master: PeerKey) {
        self.clients.retain(|&(peer, _), _| peer != master);
        self.shares.has_left(master);
    }

    /// Lets time pass: leases run out, and reports and batches fall due.
    pub fn advance(&mut self, now: Instant, links: &mut Links, out: &mut VecDeque<Action>) {
        for (&(master, _), client) in &mut self.clients {
            if master != self.own && client.expiry().is_some_and(|expiry| now >= expiry) {
                debug!("the leases of {master} have run out");
                client.holdings.clear();
            }
        }
        self.free_unleased_cores(out);
        self.report(now, links, out);
        self.share(now, links, out);
    }
}
