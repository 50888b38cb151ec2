//! The lease table: it keeps a planner's orders in the hands of living workers, and lets only sound reports through.
//!
//! It knows peers, deadlines and renewal, and nothing of games. It does no I/O: events and the time go in, and
//! messages come out.

mod engine_pools;
mod pace;
mod peer;
mod placement;
mod ranking;
mod rejection;
mod teams;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use yomiai_protocol::{Engine, EngineId, Hello, Message, PeerKey, SignedReport, Status, Trust};

use crate::leasing::links::{Links, REQUEST_OVERHEAD, Reach};
use crate::leasing::planner::{Capacity, EnginePool, OrderId, Planner, Team};
use crate::leasing::trust::{Reputations, Verdict};
use crate::time::Instant;
pub use engine_pools::{EngineName, Preferences, Weight};
use peer::Peer;
use placement::Orders;
pub use ranking::{GenerationOf, HIGHEST_GENERATION};
pub use rejection::Rejection;

/// What a round of renewals costs the master for each peer, in bytes: a short message and the receipt of its answer.
const ROUND_BYTES_PER_PEER: usize = REQUEST_OVERHEAD.sender + REQUEST_OVERHEAD.receiver + 40;
/// And for each lease: the receipt of two reports.
const ROUND_BYTES_PER_LEASE: usize = 2 * REQUEST_OVERHEAD.receiver;
/// Where no cap slows renewals, the master's own time does: a round takes at least this long for each peer.
const RENEWAL_PER_PEER: Duration = Duration::from_millis(5);
/// Going over every peer costs time in proportion to their number. Up to this many, it is done after each event.
const FEW_PEERS: usize = 64;
/// With more, it is done after this long for each peer.
const REST_PER_PEER: Duration = Duration::from_micros(100);

/// A planner, and who has worked for it.
pub struct Job<P> {
    pub planner: P,
    /// The latest holder of each order.
    pub holders: BTreeMap<OrderId, PeerKey>,
    /// The most workers that it has had at once.
    pub peak: Capacity,
    number: u64,
    /// Who held an order of which team when the teammates were last worked out.
    members: Option<Vec<(Team, PeerKey)>>,
}

/// A machine that offers cores.
pub struct Machine<'a> {
    pub key: PeerKey,
    pub name: &'a str,
    pub cores: usize,
    pub engine: &'a Engine,
    /// Of each core, once it has been measured.
    pub nodes_per_second: Option<f64>,
    /// All that it has reported since it connected.
    pub nodes: u64,
}

pub struct Master<P> {
    pub preferences: Preferences,
    session: u64,
    peers: BTreeMap<PeerKey, Peer>,
    job: Option<Job<P>>,
    /// The holders of the last job's orders.
    former_holders: BTreeMap<OrderId, PeerKey>,
    /// The peers that were told of each other before the first job.
    introduced: Vec<PeerKey>,
    /// How many jobs, leases and messages there have been. Each takes the next number.
    jobs: u64,
    serials: u64,
    sequences: u64,
    reputations: Reputations,
    generation_of: GenerationOf,
    /// Peers that have been banned since the node last asked.
    banned: Vec<PeerKey>,
    /// The earliest time to go over the peers again, and when that will be needed.
    next_look: Option<Instant>,
    alarm: Option<Instant>,
}

impl<P: Planner> Master<P> {
    /// `session` must differ from that of every earlier master with this key.
    pub fn new(own: PeerKey, session: u64, reputations: Reputations, generation_of: GenerationOf) -> Master<P> {
        Master {
            preferences: Preferences::default(),
            session,
            peers: [(own, Peer::new(true, Trust::Vouched))].into(),
            job: None,
            former_holders: BTreeMap::new(),
            introduced: Vec::new(),
            jobs: 0,
            serials: 0,
            sequences: 0,
            reputations,
            generation_of,
            banned: Vec::new(),
            next_look: None,
            alarm: None,
        }
    }

    pub fn add_peer(&mut self, key: PeerKey) {
        if self.reputations.is_banned(key) {
            return self.banned.push(key);
        }
        self.peers.entry(key).or_insert_with(|| Peer::new(false, self.reputations.trust(key)));
    }

    pub fn add_tab(&mut self, key: PeerKey) {
        self.add_peer(key);
        self.peers.entry(key).and_modify(|peer| peer.is_tab = true);
    }

    pub fn is_tab(&self, key: PeerKey) -> bool {
        self.peers.get(&key).is_some_and(|peer| peer.is_tab)
    }

    /// The tabs that hold a lease, each with its engine.
    pub fn working_tabs(&self) -> impl Iterator<Item = (PeerKey, EngineId)> {
        let working = self.peers.iter().filter(|(_, peer)| peer.is_tab && !peer.leases.is_empty());
        working.filter_map(|(&key, peer)| Some((key, peer.engine()?.id)))
    }

    /// The engine of a peer that holds a lease.
    pub fn engine_at_work(&self, key: PeerKey) -> Option<EngineId> {
        Some(self.peers.get(&key).filter(|peer| !peer.leases.is_empty())?.engine()?.id)
    }

    pub fn reputations(&self) -> &Reputations {
        &self.reputations
    }

    /// Enters the outcome of a check in a peer's record, and acts on it.
    pub fn judge(&mut self, now: Instant, key: PeerKey, verdict: Verdict) {
        let Some(peer) = self.peers.get_mut(&key).filter(|peer| !peer.is_own) else {
            return self.reputations.judge(now, self.jobs, key, verdict);
        };
        self.reputations.judge(now, self.jobs, key, verdict);
        let trust = self.reputations.trust(key);
        let is_banned = self.reputations.is_banned(key);
        let has_changed = std::mem::replace(&mut peer.trust, trust) != trust;
        if let Some(job) = &mut self.job {
            job.members.take_if(|_| has_changed);
            if verdict != Verdict::Passed && trust != Trust::Vouched {
                job.planner.discredit(key, is_banned);
            }
        }
        if is_banned {
            self.remove_peer(key);
            self.banned.push(key);
        }
    }

    /// The next banned peer to disconnect.
    pub fn poll_banned(&mut self) -> Option<PeerKey> {
        self.banned.pop()
    }

    /// Asks a peer afresh what it offers.
    pub fn reintroduce(&mut self, key: PeerKey) {
        self.peers.entry(key).and_modify(|peer| *peer = Peer::new(peer.is_own, peer.trust));
    }

    /// Asks a peer whether it offers more now.
    pub fn ask_again(&mut self, key: PeerKey) {
        self.peers.entry(key).and_modify(Peer::ask_again);
    }

    /// Forgets a peer, which leaves its orders vacant.
    pub fn remove_peer(&mut self, key: PeerKey) {
        self.peers.retain(|&other, peer| other != key || peer.is_own);
    }

    /// Starts a job, in place of any other.
    pub fn begin(&mut self, planner: P) {
        self.end();
        self.jobs += 1;
        self.job = Some(Job {
            planner,
            holders: BTreeMap::new(),
            peak: Capacity::default(),
            number: self.jobs,
            members: None,
        });
    }

    /// Stops the job and hands it back.
    pub fn end(&mut self) -> Option<Job<P>> {
        self.next_look = None;
        for peer in self.peers.values_mut() {
            peer.revoke(|_, _| true);
        }
        self.job.take().inspect(|job| self.former_holders.clone_from(&job.holders))
    }

    pub fn job(&self) -> Option<&Job<P>> {
        self.job.as_ref()
    }

    pub fn planner_mut(&mut self) -> Option<&mut P> {
        self.job.as_mut().map(|job| &mut job.planner)
    }

    /// The workers that the job has, or that a new one would, by engine.
    pub fn pools(&self) -> Vec<EnginePool> {
        engine_pools::of(&self.peers, &self.preferences, self.generation_of)
    }

    /// What a peer that is offering cores has asked to be called, which may be nothing.
    pub fn name_of(&self, key: PeerKey) -> Option<&str> {
        self.peers.get(&key).filter(|peer| peer.cores(None) > 0).map(|peer| peer.name.as_str())
    }

    /// Every machine that offers cores, the node's own among them.
    pub fn machines(&self) -> impl Iterator<Item = Machine<'_>> {
        self.peers.iter().filter(|(_, peer)| peer.cores(None) > 0).filter_map(|(&key, peer)| {
            let Peer { name, speed, nodes, .. } = peer;
            let nodes_per_second = speed.nodes_per_second();
            Some(Machine {
                key,
                name,
                cores: peer.cores(None),
                engine: peer.engine()?,
                nodes_per_second,
                nodes: *nodes,
            })
        })
    }

    pub fn capacity(&self) -> Capacity {
        Capacity::of(&self.pools())
    }

    /// The engines that are on offer, but that the user has ruled out.
    pub fn unwanted(&self) -> Vec<&Engine> {
        let offered = self.peers.values().filter(|peer| peer.cores(None) > 0).filter_map(Peer::engine);
        let unwanted = offered.filter(|engine| !self.preferences.admits(engine)).map(|engine| (engine.id, engine));
        unwanted.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// Whether every living worker has acted on all that it was told.
    pub fn is_in_step(&self) -> bool {
        self.peers.values().all(Peer::is_in_step)
    }

    pub fn on_hello(&mut self, from: PeerKey, hello: &Hello) {
        self.peers.entry(from).and_modify(|peer| peer.tasks = Some(hello.tasks.clone()));
    }

    pub fn on_status(&mut self, now: Instant, from: PeerKey, status: &Status) {
        if let Some(peer) = self.peers.get_mut(&from).filter(|_| status.session == self.session) {
            peer.on_status(now, status);
        }
    }

    /// Checks a report, and passes it to the planner if it is sound.
    pub fn on_report(&mut self, now: Instant, from: PeerKey, signed: &SignedReport) -> Result<(), Rejection> {
        if signed.signer() != from {
            return Err(Rejection::OtherSigner(signed.signer()));
        }
        let report = signed.open()?;
        let peer = self.peers.get_mut(&from).filter(|_| report.lease.session == self.session);
        let (peer, job) = peer.zip(self.job.as_mut()).ok_or(Rejection::NotLeased(report.lease))?;
        let order = peer.on_report(now, &report)?;
        job.planner.on_report(order, &report, signed, peer.trust)?;
        peer.revoke(|_, lease| report.finished && lease.order == order);
        Ok(())
    }

    /// Lets time pass, lets the planner plan, and returns the messages that are due.
    pub fn advance(&mut self, now: Instant, links: &mut Links) -> Vec<(PeerKey, Message)> {
        let is_urgent = self.job.as_ref().and_then(|job| job.planner.wake_at()).is_some_and(|wake| now >= wake);
        if self.next_look.is_some_and(|look| now < look) && !is_urgent {
            self.alarm = self.next_look;
            return Vec::new();
        }
        self.peers.values_mut().for_each(|peer| peer.expire(now));
        self.lease(now);

        // Renewals take no more than two thirds of the cap, which leaves room for new leases and for table entries.
        links.make_room_for(self.peers.len() - 1, self.peers.values().filter(|peer| peer.is_tab).count());
        let rounds = Reach::ALL.map(|reach| {
            let within = self.peers.iter().filter(|&(&key, _)| links.reach(key) == reach);
            let bytes = within.map(|(_, peer)| ROUND_BYTES_PER_PEER + ROUND_BYTES_PER_LEASE * peer.leases.len()).sum();
            links.meter_of(reach).time_for(bytes) * 3 / 2
        });
        let peer_count = self.peers.len() as u32;
        let mut due: Vec<_> =
            self.peers.iter_mut().filter(|(_, peer)| peer.due().is_none_or(|due| now >= due)).collect();
        due.sort_by_key(|(_, peer)| peer.last_told);
        let mut messages = Vec::new();
        for (&key, peer) in due {
            if links.is_open(now, key) {
                self.sequences += 1;
                let round = rounds[links.reach(key) as usize].max(RENEWAL_PER_PEER * peer_count);
                let message =
                    Message::Leases(peer.message(now, self.session, self.sequences, self.reputations.era(), round));
                links.count_sent(now, key, &message);
                messages.push((key, message));
            }
        }
        self.next_look = (self.peers.len() > FEW_PEERS).then(|| now + REST_PER_PEER * self.peers.len() as u32);
        let message =
            |key, peer: &Peer| if peer.is_own { peer.due() } else { peer.due().max(Some(links.meter(key).opens_at())) };
        let alarm = self.peers.iter().flat_map(|(&key, peer)| [peer.wake_at(), message(key, peer)]).flatten().min();
        self.alarm = alarm.max(self.next_look);
        messages
    }

    fn plan(&mut self, now: Instant) {
        let Some(job) = &mut self.job else { return };
        let pools = engine_pools::of(&self.peers, &self.preferences, self.generation_of);
        let capacity = Capacity::of(&pools);
        if capacity.cores > job.peak.cores {
            job.peak = capacity;
        }
        let held: Vec<_> = self.peers.values().flat_map(|peer| peer.leases.values()).map(|lease| lease.order).collect();
        job.planner.plan(now, &pools, &held);
        let verdicts = job.planner.verdicts();
        verdicts.iter().for_each(|&(peer, verdict)| self.judge(now, peer, verdict));
        // Without what a liar reported, more may need doing.
        if verdicts.iter().any(|&(_, verdict)| verdict != Verdict::Passed) {
            self.plan(now);
        }
    }

    /// Makes the leases match the planner's orders.
    fn lease(&mut self, now: Instant) {
        self.plan(now);
        if self.jobs == 0 {
            teams::introduce(&mut self.peers, &mut self.introduced);
        }
        let Some(job) = &mut self.job else { return };
        let orders: Orders = job.planner.orders().into_iter().map(|order| (order.id, order)).collect();
        let engines: BTreeSet<_> = orders.values().map(|order| order.engine).collect();
        let misplaced: Vec<_> =
            engines.iter().flat_map(|&engine| placement::misplaced(now, &self.peers, &orders, engine)).collect();
        for peer in self.peers.values_mut() {
            peer.revoke(|_, lease| !orders.contains_key(&lease.order) || misplaced.contains(&lease.order));
        }

        let estimators: BTreeMap<_, _> =
            engines.into_iter().map(|engine| (engine, placement::speed_estimator(&self.peers, engine))).collect();
        // The engines and kinds of task for which no core is free.
        let mut exhausted = BTreeSet::new();
        for order in placement::vacant(&self.peers, &orders) {
            let demand = (order.engine, order.task.kind());
            if exhausted.contains(&demand) {
                continue;
            }
            let former = || job.holders.get(&order.follows?).or(self.former_holders.get(&order.follows?));
            let warm = job.holders.get(&order.id).or_else(former).copied();
            let chosen = match order.suspect {
                Some(suspect) => placement::checker(&self.peers, order, suspect),
                None => placement::choose(&self.peers, order, warm, &estimators[&order.engine]),
            };
            let Some((key, peer)) = chosen.and_then(|key| Some((key, self.peers.get_mut(&key)?))) else {
                exhausted.extend(order.suspect.is_none().then_some(demand));
                continue;
            };
            self.serials += 1;
            peer.grant(now, self.serials, job.number, order);
            job.holders.insert(order.id, key);
        }

        // Between jobs the teammates stay as they are, since the next job will probably want the same.
        let has_work = orders.values().any(|order| order.suspect.is_none());
        let members = teams::members(&self.peers, &orders);
        if has_work && job.members.as_ref() != Some(&members) {
            teams::assign_teammates(&mut self.peers, &members);
            job.members = Some(members);
        }
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self) -> Option<Instant> {
        self.alarm.into_iter().chain(self.job.as_ref().and_then(|job| job.planner.wake_at())).min()
    }
}
