//! The master's account of one peer: what it offers, what it holds, and whether it still answers.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use tracing::debug;
use yomiai_protocol::{self as wire, EngineId, Leases, Report, Status, Task, TaskDigest, limits};

use super::pace::{RoundTrip, Speed};
use super::{Order, OrderId, Rejection};

/// How often a peer that holds nothing is asked what it offers.
const IDLE_RENEWAL: Duration = Duration::from_secs(1);
/// A lease that is renewed but brings no report for this many terms is given up.
const TERMS_WITHOUT_REPORT: u32 = 3;
/// The room for tasks in one message, leaving enough for every lease's other fields.
const TASK_BYTES: usize = limits::MESSAGE_BYTES - 24 * limits::CORES;

pub struct Lease {
    pub order: OrderId,
    pub rank: usize,
    pub granted: Instant,
    job: u64,
    /// Until the peer is known to have it.
    task: Option<Task>,
    digest: TaskDigest,
    /// The first message that listed it.
    listed: Option<u64>,
    heard: Instant,
    /// The sequence, nodes and milliseconds of the last report.
    reported: Option<(u64, u64, u32)>,
}

pub struct Peer {
    /// The node's own worker cannot be lost, so its leases do not run out.
    pub is_own: bool,
    /// By serial.
    pub leases: BTreeMap<u64, Lease>,
    pub round_trip: RoundTrip,
    pub speed: Speed,
    /// Its engine and cores; nothing until it answers, or since it fell silent.
    offer: Option<(EngineId, usize)>,
    /// The sequence and time of each message since the last that it answered.
    unanswered: VecDeque<(u64, Instant)>,
    /// When it was last told its leases, unless they have changed since.
    told: Option<Instant>,
    /// After failing a lease, it gets no new one until then.
    resting: Option<Instant>,
}

impl Peer {
    pub fn new(is_own: bool) -> Peer {
        Peer {
            is_own,
            leases: BTreeMap::new(),
            round_trip: RoundTrip::default(),
            speed: Speed::default(),
            offer: None,
            unanswered: VecDeque::new(),
            told: None,
            resting: None,
        }
    }

    /// Its engine, if it has cores to offer.
    pub fn engine(&self) -> Option<EngineId> {
        self.offer.filter(|&(_, cores)| cores > 0).map(|(engine, _)| engine)
    }

    /// The cores that hold a lease for this engine, or could.
    pub fn cores(&self, engine: EngineId) -> usize {
        let offer = self.offer.filter(|&(offered, _)| offered == engine && self.resting.is_none());
        offer.map_or(0, |(_, cores)| cores).max(self.leases.len())
    }

    pub fn has_room(&self, engine: EngineId) -> bool {
        self.cores(engine) > self.leases.len()
    }

    /// Whether it has acted on everything that it was told, or cannot be expected to.
    pub fn is_in_step(&self) -> bool {
        self.offer.is_none() || self.told.is_some() && self.unanswered.is_empty()
    }

    pub fn grant(&mut self, now: Instant, serial: u64, job: u64, order: &Order) {
        let lease = Lease {
            order: order.id,
            rank: order.rank,
            granted: now,
            job,
            task: Some(order.task.clone()),
            digest: order.task.digest(),
            listed: None,
            heard: now,
            reported: None,
        };
        self.leases.insert(serial, lease);
        self.told = None;
    }

    /// Ends the chosen leases, and says whether there were any.
    pub fn revoke(&mut self, mut chosen: impl FnMut(u64, &Lease) -> bool) -> bool {
        let before = self.leases.len();
        self.leases.retain(|&serial, lease| !chosen(serial, lease));
        if self.leases.len() < before {
            self.told = None;
        }
        self.leases.len() < before
    }

    /// Keeps a peer that refuses or neglects its leases from being handed the same ones straight back.
    fn rest(&mut self, now: Instant) {
        self.resting = Some(now + self.round_trip.term());
    }

    pub fn on_status(&mut self, now: Instant, status: &Status) {
        let Some(index) = self.unanswered.iter().position(|&(sequence, _)| sequence == status.sequence) else { return };
        let sample = now - self.unanswered[index].1;
        self.unanswered.drain(..=index);
        match self.offer.replace((status.engine, status.cores.into())) {
            Some(_) => self.round_trip.observe(sample),
            None => self.round_trip = RoundTrip::first(sample),
        }

        let missing = |serial, lease: &Lease| {
            lease.listed.is_some_and(|listed| listed <= status.sequence) && !status.held.contains(&serial)
        };
        if self.revoke(|serial, lease| missing(serial, lease) && lease.task.is_some()) {
            self.rest(now);
        }
        self.revoke(missing);
        for (_, lease) in self.leases.iter_mut().filter(|(serial, _)| status.held.contains(serial)) {
            lease.task = None;
        }
    }

    /// Checks that a report is the newest on a current lease, and returns the order that it is about.
    pub fn on_report(&mut self, now: Instant, report: &Report) -> Result<OrderId, Rejection> {
        let lease = self.leases.get_mut(&report.lease.serial).ok_or(Rejection::NotLeased(report.lease))?;
        if lease.reported.is_some_and(|(sequence, ..)| report.sequence <= sequence) {
            return Err(Rejection::Stale(report.lease));
        }
        if report.task != lease.digest {
            return Err(Rejection::OtherTask(report.lease));
        }
        let (_, nodes, millis) =
            lease.reported.replace((report.sequence, report.nodes, report.millis)).unwrap_or_default();
        let time = Duration::from_millis(report.millis.saturating_sub(millis).into());
        self.speed.observe(report.nodes.saturating_sub(nodes), time);
        (lease.heard, lease.task) = (now, None);
        Ok(lease.order)
    }

    /// Ends whatever has run out.
    pub fn expire(&mut self, now: Instant) {
        self.resting.take_if(|until| now >= *until);
        if self.lapses_at().is_some_and(|lapse| now >= lapse) {
            debug!("a peer has fallen silent with {} leases", self.leases.len());
            self.offer = None;
            self.revoke(|_, _| true);
        }
        if let Some(patience) = self.patience()
            && self.revoke(|_, lease| now >= lease.heard + patience)
        {
            self.rest(now);
        }
        while self.unanswered.pop_front_if(|&mut (_, sent)| now - sent > 2 * limits::TERM).is_some() {}
    }

    fn lapses_at(&self) -> Option<Instant> {
        let &(_, oldest) = self.unanswered.front().filter(|_| self.offer.is_some() && !self.is_own)?;
        Some(oldest + self.round_trip.term())
    }

    fn patience(&self) -> Option<Duration> {
        (!self.is_own).then(|| self.round_trip.term() * TERMS_WITHOUT_REPORT)
    }

    fn renewal(&self) -> Duration {
        if self.leases.is_empty() && self.is_in_step() { IDLE_RENEWAL } else { self.round_trip.renewal() }
    }

    /// The message that is due to it, if one is.
    pub fn message(&mut self, now: Instant, session: u64, sequence: u64) -> Option<Leases> {
        if self.told.is_some_and(|told| now < told + self.renewal()) {
            return None;
        }
        self.told = Some(now);
        self.unanswered.push_back((sequence, now));

        // Older leases go first, so that one which has been listed always fits again. The rest wait their turn.
        let mut bytes = 0;
        let fitting = self.leases.iter_mut().filter(|(_, lease)| {
            bytes += lease.task.as_ref().map_or(0, Task::encoded_len);
            lease.task.is_none() || bytes <= TASK_BYTES
        });
        let mut fitting: Vec<_> = fitting.collect();
        fitting.sort_by_key(|(_, lease)| lease.rank);
        let list = |(&serial, lease): (&u64, &mut Lease)| {
            lease.listed.get_or_insert(sequence);
            wire::Lease { serial, job: lease.job, task: lease.task.clone() }
        };
        let leases = fitting.into_iter().map(list).collect();
        Some(Leases { session, sequence, term_millis: self.round_trip.term().as_millis() as u32, leases })
    }

    pub fn wake_at(&self) -> Option<Instant> {
        let quietest = self.leases.values().map(|lease| lease.heard).min();
        let stall = quietest.zip(self.patience()).map(|(heard, patience)| heard + patience);
        [self.told.map(|told| told + self.renewal()), self.lapses_at(), stall, self.resting].into_iter().flatten().min()
    }
}
