//! What the lease table asks of a method of search. A planner knows its game, and nothing of peers or failure.

use std::any::Any;
use std::time::Duration;

use tr::tr;
use yomiai_protocol::{Engine, EngineId, PeerKey, Report, SignedReport, Task, Trust};

use super::trust::Verdict;
use crate::time::Instant;

/// The least that an engine weighs in a vote if its results can be checked.
pub const BASE_WEIGHT: f64 = 1.0;
/// Anyone can make up an engine, and nothing can check it. So those that only strangers run, and that the user has given no
/// weight, have this much between them.
pub const STRANGERS_WEIGHT: f64 = 0.9;

/// Names an order within its job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OrderId(pub u64);

/// A task that a planner wants one core to work on. It is leased again and again until it is finished or withdrawn.
#[derive(Clone, Debug)]
pub struct Order {
    pub id: OrderId,
    pub task: Task,
    /// The engine that its holder must run, if the result depends on that.
    pub engine: Option<EngineId>,
    /// Lower ranks are leased first, and to faster workers.
    pub rank: usize,
    /// The holders of a team's orders exchange table entries.
    pub team: Option<Team>,
    /// An earlier order, of this job or the last, whose holder has a warm table for this one.
    pub follows: Option<OrderId>,
    /// Whether it may be taken from its holder for a much faster worker.
    pub movable: bool,
    /// The peer whose work it checks. It then goes to the most trusted other worker, which sets its own order aside.
    pub suspect: Option<PeerKey>,
}

impl Order {
    /// An order of the first rank that any worker can take, alone.
    pub fn new(id: OrderId, task: Task) -> Order {
        Order { id, task, engine: None, rank: 0, team: None, follows: None, movable: false, suspect: None }
    }
}

/// Orders whose holders work together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Team {
    pub number: usize,
    /// The team that it is linked to.
    pub parent: Option<usize>,
}

/// The workers at a job's disposal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capacity {
    pub cores: usize,
    /// How many of them are on other machines.
    pub remote: usize,
    /// How many are so slow or so far away that they could not keep up with the best.
    pub stragglers: usize,
    /// How many machines they are on.
    pub machines: usize,
    /// The longest among them.
    pub round_trip: Duration,
}

impl Capacity {
    /// The workers of all engines together.
    pub fn of(pools: &[EnginePool]) -> Capacity {
        pools.iter().fold(Capacity::default(), |all, EnginePool { capacity, .. }| Capacity {
            cores: all.cores + capacity.cores,
            remote: all.remote + capacity.remote,
            stragglers: all.stragglers + capacity.stragglers,
            machines: all.machines + capacity.machines,
            round_trip: all.round_trip.max(capacity.round_trip),
        })
    }
}

/// The workers that run one engine.
#[derive(Clone, Debug, PartialEq)]
pub struct EnginePool {
    pub engine: Engine,
    pub capacity: Capacity,
    /// What the user has said that its word weighs.
    pub weight: Option<f64>,
    /// What it weighs otherwise. `None` if there is only strangers' word for it.
    pub automatic_weight: Option<f64>,
    /// Whether a worker that is not a stranger runs it, so that its results can be checked.
    pub is_known: bool,
}

impl EnginePool {
    /// The most that it can weigh in a vote.
    pub fn full_weight(&self) -> f64 {
        self.weight.or(self.automatic_weight).unwrap_or(STRANGERS_WEIGHT)
    }
}

/// A finding that no honest worker could have made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Impossible(pub String);

impl Impossible {
    pub fn other_kind() -> Impossible {
        Impossible(tr!("a result of another kind than its task"))
    }
}

/// A state machine that cuts a job into orders and puts their results together.
pub trait Planner: Any {
    /// Brings the orders up to date. It is called after every event, with the workers of each engine (the
    /// preferred first) and the orders that are leased.
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]);

    /// Every order that should be worked on now.
    fn orders(&self) -> Vec<&Order>;

    /// Takes in a fresh report on a current order, from its holder. What is left to check is the finding.
    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible>;

    /// What its checks have shown since the last call.
    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)>;

    /// Stops believing a peer that has lost its trust, and if it is banned forgets all that it reported.
    fn discredit(&mut self, peer: PeerKey, is_banned: bool);

    /// When `plan` should be called even if nothing happens.
    fn wake_at(&self) -> Option<Instant> {
        None
    }

    /// Whether the answer is final.
    fn is_done(&self) -> bool;
}

impl dyn Planner {
    pub fn downcast<P: Planner>(&self) -> Option<&P> {
        (self as &dyn Any).downcast_ref()
    }

    pub fn downcast_mut<P: Planner>(&mut self) -> Option<&mut P> {
        (self as &mut dyn Any).downcast_mut()
    }
}

/// For a master whose jobs are of several kinds.
impl Planner for Box<dyn Planner> {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        self.as_mut().plan(now, pools, held);
    }

    fn orders(&self) -> Vec<&Order> {
        self.as_ref().orders()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        self.as_mut().on_report(order, report, signed, trust)
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.as_mut().verdicts()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        self.as_mut().discredit(peer, is_banned);
    }

    fn wake_at(&self) -> Option<Instant> {
        self.as_ref().wake_at()
    }

    fn is_done(&self) -> bool {
        self.as_ref().is_done()
    }
}
