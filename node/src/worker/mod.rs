//! The worker: it puts leases on cores, signs what they find, and frees them when their master falls silent.
//!
//! Like the master it does no I/O.

mod assignment;
mod exchange;
mod holding;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::debug;
use yomiai_engine::search::Table;
use yomiai_protocol::{
    Batch, EngineId, Identity, Lease, LeaseId, Leases, Mate, Message, PeerKey, Report, Signed, Status,
};

use crate::node::Output;
use crate::traffic::Meter;
pub use assignment::{Assignment, Core, Progress, embedded_engine};
use exchange::Exchange;
use holding::Holding;

/// How many sessions of one master are remembered. There is more than one only just after it restarts.
const SESSIONS: usize = 4;

/// One assignment on one core. Progress that names any but a core's latest run is out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub core: usize,
    pub number: u64,
}

/// A master and its session.
type ClientId = (PeerKey, u64);

struct Client {
    sequence: u64,
    /// Zero for the node's own master, whose leases never run out and whose reports cost nothing to send.
    term: Duration,
    renewed: Instant,
    job: Option<u64>,
    mates: Vec<Mate>,
    /// By serial.
    holdings: BTreeMap<u64, Holding>,
}

impl Client {
    fn expiry(&self) -> Option<Instant> {
        (!self.holdings.is_empty()).then(|| self.renewed + self.term)
    }
}

/// What a core is doing.
#[derive(Clone, Copy)]
struct Seat {
    run: u64,
    client: ClientId,
    serial: u64,
}

/// What a worker searches with.
pub struct Equipment {
    pub engine: EngineId,
    pub cores: usize,
    /// Shared by the cores.
    pub table: Arc<Table>,
}

pub struct Worker {
    identity: Identity,
    own: PeerKey,
    engine: EngineId,
    table: Arc<Table>,
    exchange: Exchange,
    seats: Vec<Option<Seat>>,
    clients: BTreeMap<ClientId, Client>,
    runs: u64,
    reports: u64,
    nodes: u64,
}

impl Worker {
    pub fn new(identity: Identity, Equipment { engine, cores, table }: Equipment) -> Worker {
        let (own, seats, clients, exchange) = (identity.peer(), vec![None; cores], BTreeMap::new(), Exchange::new());
        Worker { identity, own, engine, table, exchange, seats, clients, runs: 0, reports: 0, nodes: 0 }
    }

    /// Replaces the cores, which must all be idle.
    pub fn equip(&mut self, Equipment { engine, cores, table }: Equipment) {
        (self.engine, self.seats, self.table, self.exchange) = (engine, vec![None; cores], table, Exchange::new());
    }

    /// The peers that the masters of its busy cores want it to exchange table entries with.
    pub fn mates(&self) -> impl Iterator<Item = &Mate> {
        self.clients.values().filter(|client| !client.holdings.is_empty()).flat_map(|client| &client.mates)
    }

    /// Whether a master has ever named this peer as a mate, and if so whether as a link. Entries may arrive a little
    /// before the lease that they are for.
    pub fn is_link(&self, peer: PeerKey) -> Option<bool> {
        self.clients.values().flat_map(|client| &client.mates).find(|mate| mate.peer == peer).map(|mate| mate.is_link)
    }

    pub fn on_batch(&mut self, from: PeerKey, batch: &Batch) {
        if let Some(is_link) = self.is_link(from).filter(|_| batch.engine == self.engine) {
            self.exchange.receive(&self.table, &batch.entries, is_link);
        }
    }

    pub fn free_cores(&self) -> usize {
        self.seats.iter().filter(|seat| seat.is_none()).count()
    }

    /// The master of each busy core.
    pub fn masters(&self) -> impl Iterator<Item = PeerKey> {
        self.seats.iter().flatten().map(|seat| seat.client.0)
    }

    /// All that it has searched.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// Makes what it holds from a master match the message, as far as it can, and says how far that was.
    pub fn on_leases(
        &mut self,
        now: Instant,
        master: PeerKey,
        message: Leases,
        meter: &mut Meter,
        out: &mut VecDeque<Output>,
    ) {
        let Leases { session, sequence, term_millis, leases, mates } = message;
        let id = (master, session);
        if self.clients.get(&id).is_some_and(|client| sequence <= client.sequence) {
            return;
        }
        let term = Duration::from_millis(if master == self.own { 0 } else { term_millis.into() });
        let (job, known, mut holdings) =
            self.clients.remove(&id).map(|old| (old.job, old.mates, old.holdings)).unwrap_or_default();
        holdings.retain(|&serial, _| leases.iter().any(|lease| lease.serial == serial));
        holdings.values_mut().for_each(Holding::renew);
        self.limit_sessions(master);
        self.clients.insert(id, Client { sequence, term, renewed: now, job, mates: mates.unwrap_or(known), holdings });
        self.free_unleased_cores(out);
        for lease in &leases {
            self.take(now, id, lease, out);
        }

        let cores = self.seats.iter().filter(|seat| seat.is_none_or(|seat| seat.client == id)).count() as u16;
        let held = self.clients[&id].holdings.keys().copied().collect();
        let status = Message::Status(Status { session, sequence, engine: self.engine, cores, held });
        meter.count_sent(now, &status, usize::from(master != self.own));
        out.push_back(Output::Send(master, status));
    }

    /// Makes room for one more session of a master.
    fn limit_sessions(&mut self, master: PeerKey) {
        let sessions = self.clients.range((master, 0)..=(master, u64::MAX));
        if sessions.clone().count() >= SESSIONS
            && let Some((&oldest, _)) = sessions.min_by_key(|(_, client)| client.renewed)
        {
            self.clients.remove(&oldest);
        }
    }

    /// Starts on a lease, if it is new and sound and a core is free.
    fn take(&mut self, now: Instant, id: ClientId, lease: &Lease, out: &mut VecDeque<Output>) -> Option<()> {
        let client = self.clients.get_mut(&id).filter(|client| !client.holdings.contains_key(&lease.serial))?;
        let (core, task) = (self.seats.iter().position(Option::is_none)?, lease.task.as_ref()?);
        let assignment = Assignment::new(task).inspect_err(|why| debug!("refusing a task of {}: {why}", id.0)).ok()?;
        client.holdings.insert(lease.serial, Holding::new(now, task.digest()));
        if client.job.replace(lease.job) != Some(lease.job) {
            self.table.age();
        }
        self.runs += 1;
        self.seats[core] = Some(Seat { run: self.runs, client: id, serial: lease.serial });
        out.push_back(Output::Start(Run { core, number: self.runs }, Box::new(assignment)));
        Some(())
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
            self.nodes += holding.update(progress);
        }
    }

    /// Drops the leases of a master whose connection has closed.
    pub fn forget(&mut self, master: PeerKey) {
        self.clients.retain(|&(peer, _), _| peer != master);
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

    /// Sends the reports that are due, the longest due first.
    fn report(&mut self, now: Instant, meter: &mut Meter, out: &mut VecDeque<Output>) {
        let mut due = Vec::new();
        for (&id, client) in &mut self.clients {
            for (&serial, holding) in &mut client.holdings {
                due.extend(holding.due(client.term).filter(|&due| now >= due).map(|due| (due, id, serial, holding)));
            }
        }
        due.sort_by_key(|&(due, ..)| due);
        for (_, (master, session), serial, holding) in due {
            let may_send = master == self.own || meter.is_open(now);
            let Some(Progress { nodes, elapsed, finished, finding }) = may_send.then(|| holding.take(now)).flatten()
            else {
                continue;
            };
            self.reports += 1;
            let report = Report {
                lease: LeaseId { session, serial },
                sequence: self.reports,
                task: holding.digest,
                engine: self.engine,
                nodes,
                millis: elapsed.as_millis().try_into().unwrap_or(u32::MAX),
                finished,
                finding,
            };
            let message = Message::Report(Signed::new(&report, &self.identity));
            meter.count_sent(now, &message, usize::from(master != self.own));
            out.push_back(Output::Send(master, message));
        }
    }

    fn share(&mut self, now: Instant, meter: &mut Meter, out: &mut VecDeque<Output>) {
        if self.mates().next().is_none() {
            return self.exchange.pause(&self.table);
        }
        if self.exchange.wake_at().is_some_and(|due| now < due) {
            return;
        }
        let mut mates: Vec<PeerKey> = self.mates().map(|mate| mate.peer).collect();
        mates.sort();
        mates.dedup();
        let entries = self.exchange.take(now, &self.table, mates.len(), meter);
        if !entries.is_empty() {
            let batch = Signed::new(&Batch { engine: self.engine, entries }, &self.identity);
            meter.count_sent(now, &Message::Batch(batch.clone()), mates.len());
            out.push_back(Output::Share(mates, batch));
        }
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self, meter: &Meter) -> Option<Instant> {
        let remote = self.clients.iter().filter(|((master, _), _)| *master != self.own).map(|(_, client)| client);
        let reports =
            remote.clone().flat_map(|client| client.holdings.values().filter_map(|holding| holding.due(client.term)));
        let report = reports.min().map(|due| due.max(meter.opens_at()));
        remote.filter_map(Client::expiry).chain(report).chain(self.exchange.wake_at()).min()
    }
}
