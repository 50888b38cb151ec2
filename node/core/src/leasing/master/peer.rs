//! The master's account of one peer: what it offers, what it holds, and whether it still answers.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use tracing::debug;
use yomiai_protocol::{
    self as wire, Engine, EngineId, Leases, Report, Status, Task, TaskDigest, Teammate, Trust, limits,
};

use super::pace::{RoundTrip, Speed};
use super::rejection::Rejection;
use crate::leasing::planner::{Order, OrderId};
use crate::time::Instant;

/// How often a peer that holds nothing is asked what it offers.
const IDLE_RENEWAL: Duration = Duration::from_secs(1);
/// A lease that is renewed but brings no report for this many terms is given up.
const TERMS_WITHOUT_REPORT: u32 = 3;
/// Beyond this round trip a worker's news comes too late to steer a team.
const DISTANT_ROUND_TRIP: Duration = Duration::from_secs(1);
/// Such a worker counts for this part of its speed.
const DISTANT_SHARE: f64 = 0.2;
/// A stranger is believed to have no more cores than this.
const STRANGERS_CORES: usize = 16;
/// The room for tasks in one message, leaving enough for every lease's other fields.
const TASK_BYTES: usize = limits::MESSAGE_BYTES - 24 * limits::CORES - 40 * limits::TEAMMATES;

pub struct Lease {
    pub order: OrderId,
    pub rank: usize,
    pub granted: Instant,
    pub is_audit: bool,
    /// The order that was set aside for it.
    pub displaced: Option<OrderId>,
    job: u64,
    /// Until the peer is known to have it.
    task: Option<Task>,
    digest: TaskDigest,
    engine: Option<EngineId>,
    /// The first message that listed it.
    listed: Option<u64>,
    /// When it is given up unless a report comes first.
    stalls_at: Option<Instant>,
    reported: Option<LastReport>,
}

#[derive(Clone, Copy, Default)]
struct LastReport {
    sequence: u64,
    nodes: u64,
    millis: u32,
}

/// A message that a peer has yet to answer.
#[derive(Clone, Copy)]
struct Unanswered {
    sequence: u64,
    sent: Instant,
    term: Duration,
}

struct Offer {
    engine: Engine,
    cores: usize,
}

/// Whether a peer has its list of teammates.
#[derive(Clone, Copy, PartialEq, Eq)]
enum News {
    Unsent,
    /// It has been in every message from this one on.
    Sent(u64),
    Known,
}

pub struct Peer {
    /// The node's own worker cannot be lost, so its leases do not run out.
    pub is_own: bool,
    /// Whether it is in a browser, and so reaches nobody but the master.
    pub is_tab: bool,
    pub trust: Trust,
    /// What it has asked to be called.
    pub name: String,
    /// The kinds of task that it has said it takes.
    pub tasks: Option<Vec<String>>,
    /// By serial.
    pub leases: BTreeMap<u64, Lease>,
    pub round_trip: RoundTrip,
    pub speed: Speed,
    /// All that it has reported since it connected.
    pub nodes: u64,
    pub last_told: Option<Instant>,
    /// The time between its renewals, and how long its leases last. Both are set by each message to it.
    renewal: Duration,
    term: Duration,
    teammates: Vec<Teammate>,
    teammates_news: News,
    /// Nothing until it answers, or since it fell silent.
    offer: Option<Offer>,
    /// The messages since the last that it answered.
    unanswered: VecDeque<Unanswered>,
    /// The last message that it answered.
    answered: u64,
    /// When it was last told its leases, unless they have changed since.
    told: Option<Instant>,
    /// After failing a lease, it gets no new one until then.
    resting: Option<Instant>,
}

impl Peer {
    pub fn new(is_own: bool, trust: Trust) -> Peer {
        Peer {
            is_own,
            is_tab: false,
            trust,
            name: String::new(),
            tasks: None,
            answered: 0,
            leases: BTreeMap::new(),
            round_trip: RoundTrip::default(),
            speed: Speed::default(),
            nodes: 0,
            renewal: Duration::ZERO,
            term: Duration::ZERO,
            teammates: Vec::new(),
            teammates_news: News::Unsent,
            offer: None,
            unanswered: VecDeque::new(),
            last_told: None,
            told: None,
            resting: None,
        }
    }

    pub fn engine(&self) -> Option<&Engine> {
        self.offer.as_ref().map(|offer| &offer.engine)
    }

    /// Whether it could take an order for this engine, or for any.
    pub fn runs(&self, engine: Option<EngineId>) -> bool {
        self.engine().is_some_and(|own| engine.is_none_or(|engine| engine == own.id))
    }

    /// Whether it knows a kind of task. One that has not said knows those of protocol 1.
    pub fn takes(&self, task: &Task) -> bool {
        match &self.tasks {
            Some(kinds) => kinds.iter().any(|kind| kind == task.kind()),
            None => !matches!(task, Task::Extension(_)),
        }
    }

    /// The cores that hold a lease for this engine, or could.
    pub fn cores(&self, engine: Option<EngineId>) -> usize {
        let Some(&Offer { cores: offered, .. }) = self.offer.as_ref().filter(|_| self.runs(engine)) else { return 0 };
        let most = match self.trust {
            _ if self.is_tab => 1,
            Trust::Stranger => STRANGERS_CORES,
            _ => limits::CORES,
        };
        let working = self.leases.values().filter(|lease| !lease.is_audit).count();
        if self.resting.is_some() { working } else { offered.min(most).max(working) }
    }

    /// Whether it could check another's work. The node's own worker can even if it lends no core.
    pub fn can_audit(&self, engine: Option<EngineId>) -> bool {
        self.trust > Trust::Stranger && (self.cores(engine) > 0 || self.is_own && self.runs(engine))
    }

    pub fn has_room(&self, engine: Option<EngineId>) -> bool {
        self.cores(engine) > self.leases.len()
    }

    /// Has its next message sent at once.
    pub fn ask_again(&mut self) {
        self.told = None;
    }

    /// Whether it has acted on everything that it was told, or cannot be expected to.
    pub fn is_in_step(&self) -> bool {
        self.offer.is_none() || self.told.is_some() && self.unanswered.is_empty()
    }

    /// The part of its speed that counts.
    pub fn nearness(&self) -> f64 {
        if self.round_trip.mean > DISTANT_ROUND_TRIP { DISTANT_SHARE } else { 1.0 }
    }

    pub fn set_teammates(&mut self, teammates: Vec<Teammate>) {
        if teammates != self.teammates {
            self.teammates = teammates;
            self.teammates_news = News::Unsent;
            self.told = None;
        }
    }

    /// Leases it an order. If it has no free core, its least important order is set aside.
    pub fn grant(&mut self, now: Instant, serial: u64, job: u64, order: &Order) {
        let least_important = self.leases.values().max_by_key(|lease| (lease.rank, lease.order));
        let displaced = least_important.map(|lease| lease.order).filter(|_| !self.has_room(order.engine));
        self.revoke(|_, lease| Some(lease.order) == displaced);
        let lease = Lease {
            order: order.id,
            rank: order.rank,
            granted: now,
            is_audit: order.suspect.is_some(),
            displaced,
            job,
            task: Some(order.task.clone()),
            digest: order.task.digest(),
            engine: order.engine,
            listed: None,
            stalls_at: self.patience().map(|patience| now + patience),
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
        self.resting = Some(now + self.term);
    }

    pub fn on_status(&mut self, now: Instant, status: &Status) {
        let missing = |serial, lease: &Lease| {
            lease.listed.is_some_and(|listed| listed <= status.sequence) && !status.held.contains(&serial)
        };
        if status.sequence == self.answered {
            self.offer.iter_mut().for_each(|offer| offer.cores = offer.cores.min(status.cores.into()));
            self.revoke(missing);
        }
        let Some(index) = self.unanswered.iter().position(|message| message.sequence == status.sequence) else {
            return;
        };
        self.answered = status.sequence;
        self.name.clone_from(&status.name);
        let sample = now - self.unanswered[index].sent;
        self.unanswered.drain(..=index);
        if !self.runs(Some(status.engine.id)) {
            self.revoke(|_, _| true);
        }
        match self.offer.replace(Offer { engine: status.engine.clone(), cores: status.cores.into() }) {
            Some(_) => self.round_trip.observe(sample),
            None => self.round_trip = RoundTrip::first(sample),
        }

        if matches!(self.teammates_news, News::Sent(first) if first <= status.sequence) {
            self.teammates_news = News::Known;
        }

        // One that has no core for a lease has said so, and has refused nothing.
        let had_room = usize::from(status.cores) > status.held.len();
        if self.revoke(|serial, lease| missing(serial, lease) && lease.task.is_some()) && had_room {
            self.rest(now);
        }
        self.revoke(missing);
        for (_, lease) in self.leases.iter_mut().filter(|(serial, _)| status.held.contains(serial)) {
            lease.task = None;
        }
    }

    /// Checks that a report is the newest on a current lease, and returns the order that it is about.
    pub fn on_report(&mut self, now: Instant, report: &Report) -> Result<OrderId, Rejection> {
        let stalls_at = self.patience().map(|patience| now + patience);
        let lease = self.leases.get_mut(&report.lease.serial).ok_or(Rejection::NotLeased(report.lease))?;
        if lease.reported.is_some_and(|last| report.sequence <= last.sequence) {
            return Err(Rejection::Stale(report.lease));
        }
        if report.task != lease.digest {
            return Err(Rejection::OtherTask(report.lease));
        }
        if lease.engine.is_some_and(|engine| engine != report.engine) {
            return Err(Rejection::OtherEngine(report.engine));
        }
        let latest = LastReport { sequence: report.sequence, nodes: report.nodes, millis: report.millis };
        let LastReport { nodes, millis, .. } = lease.reported.replace(latest).unwrap_or_default();
        let time = Duration::from_millis(report.millis.saturating_sub(millis).into());
        self.speed.observe(report.nodes.saturating_sub(nodes), time);
        self.nodes = self.nodes.saturating_add(report.nodes.saturating_sub(nodes));
        lease.stalls_at = stalls_at;
        lease.task = None;
        Ok(lease.order)
    }

    /// Ends whatever has run out.
    pub fn expire(&mut self, now: Instant) {
        self.resting.take_if(|until| now >= *until);
        if self.lapses_at().is_some_and(|lapse| now >= lapse) {
            debug!("a peer has fallen silent with {} leases", self.leases.len());
            self.offer = None;
            self.teammates_news = News::Unsent;
            self.revoke(|_, _| true);
        }
        if self.revoke(|_, lease| lease.stalls_at.is_some_and(|stall| now >= stall)) {
            self.rest(now);
        }
        while self.unanswered.pop_front_if(|message| now - message.sent > 2 * limits::TERM).is_some() {}
    }

    fn lapses_at(&self) -> Option<Instant> {
        let oldest = self.unanswered.front().filter(|_| self.offer.is_some() && !self.is_own)?;
        Some(oldest.sent + oldest.term)
    }

    fn patience(&self) -> Option<Duration> {
        // A worker with many cores has to spread its reports out to keep under its own cap.
        (!self.is_own).then(|| self.term * TERMS_WITHOUT_REPORT * (1 + self.leases.len() as u32 / 16))
    }

    /// When its next message is due; `None` if at once.
    pub fn due(&self) -> Option<Instant> {
        let is_idle = self.leases.is_empty() && self.is_in_step();
        Some(self.told? + if is_idle { self.renewal.max(IDLE_RENEWAL) } else { self.renewal })
    }

    /// Its next message. `round` is the least time in which the master can afford to send one to every peer.
    pub fn message(&mut self, now: Instant, session: u64, sequence: u64, era: u32, round: Duration) -> Leases {
        self.renewal = self.round_trip.renewal(round);
        self.term = self.round_trip.term(round);
        self.told = Some(now);
        self.last_told = Some(now);
        self.unanswered.push_back(Unanswered { sequence, sent: now, term: self.term });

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
        if self.teammates_news == News::Unsent {
            self.teammates_news = News::Sent(sequence);
        }
        let teammates = (self.teammates_news != News::Known).then(|| self.teammates.clone());
        Leases { session, sequence, term_millis: self.term.as_millis() as u32, leases, mates: teammates, era }
    }

    /// When something may run out.
    pub fn wake_at(&self) -> Option<Instant> {
        let stall = self.leases.values().filter_map(|lease| lease.stalls_at).min();
        [self.lapses_at(), stall, self.resting].into_iter().flatten().min()
    }
}
