//! The worker: it puts leases on cores, signs what they find, and frees them when their master falls silent.
//!
//! Like the master it does no I/O.

mod assignment;
mod holding;

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use tracing::debug;
use yomiai_protocol::{EngineId, Identity, Lease, LeaseId, Leases, Message, PeerKey, Report, SignedReport, Status};

use crate::node::Output;
pub use assignment::{Assignment, Core, Progress, embedded_engine};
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

pub struct Worker {
    identity: Identity,
    own: PeerKey,
    engine: EngineId,
    seats: Vec<Option<Seat>>,
    clients: BTreeMap<ClientId, Client>,
    runs: u64,
    reports: u64,
    nodes: u64,
}

impl Worker {
    pub fn new(identity: Identity, engine: EngineId, cores: usize) -> Worker {
        let own = identity.peer();
        Worker {
            identity,
            own,
            engine,
            seats: vec![None; cores],
            clients: BTreeMap::new(),
            runs: 0,
            reports: 0,
            nodes: 0,
        }
    }

    /// Changes the number of cores, which must all be idle.
    pub fn set_cores(&mut self, cores: usize) {
        self.seats = vec![None; cores];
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
    pub fn on_leases(&mut self, now: Instant, master: PeerKey, message: Leases, out: &mut VecDeque<Output>) {
        let Leases { session, sequence, term_millis, leases } = message;
        let id = (master, session);
        if self.clients.get(&id).is_some_and(|client| sequence <= client.sequence) {
            return;
        }
        let term = Duration::from_millis(if master == self.own { 0 } else { term_millis.into() });
        let (job, mut holdings) = self.clients.remove(&id).map(|old| (old.job, old.holdings)).unwrap_or_default();
        holdings.retain(|&serial, _| leases.iter().any(|lease| lease.serial == serial));
        holdings.values_mut().for_each(Holding::renew);
        self.limit_sessions(master);
        self.clients.insert(id, Client { sequence, term, renewed: now, job, holdings });
        self.free_unleased_cores(out);
        for lease in &leases {
            self.take(now, id, lease, out);
        }

        let cores = self.seats.iter().filter(|seat| seat.is_none_or(|seat| seat.client == id)).count() as u16;
        let held = self.clients[&id].holdings.keys().copied().collect();
        out.push_back(Output::Send(
            master,
            Message::Status(Status { session, sequence, engine: self.engine, cores, held }),
        ));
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
            out.push_back(Output::AgeTable);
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

    /// Lets time pass: leases run out, and reports fall due.
    pub fn advance(&mut self, now: Instant, out: &mut VecDeque<Output>) {
        for (&(master, session), client) in &mut self.clients {
            if master != self.own && client.expiry().is_some_and(|expiry| now >= expiry) {
                debug!("the leases of {master} have run out");
                client.holdings.clear();
            }
            for (&serial, holding) in &mut client.holdings {
                let Some(Progress { nodes, elapsed, finished, finding }) = holding.take_due(now, client.term) else {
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
                out.push_back(Output::Send(master, Message::Report(SignedReport::new(&report, &self.identity))));
            }
        }
        self.free_unleased_cores(out);
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self) -> Option<Instant> {
        let remote = self.clients.iter().filter(|((master, _), _)| *master != self.own).map(|(_, client)| client);
        remote
            .flat_map(|client| {
                client.holdings.values().filter_map(|holding| holding.due(client.term)).chain(client.expiry())
            })
            .min()
    }
}
