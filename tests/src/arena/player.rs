//! One side of a game: a master and its donors, in a simulation of their own.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use yomiai_core::jobs::analysis::{Allowance, AnalysisPlanner, Answer, Circumstances, Clock, Limit, Request, Strategy};
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{PeerKey, Trust};

use super::setup::{Scenario, Setup};
use crate::networks::DefaultNetwork;
use crate::simulator::{Hardware, Liar, Lie, Simulation};

/// Long enough for every donor to have connected, however distant.
const WARM_UP: Duration = Duration::from_secs(20);
/// Under churn, a search that takes longer than its worker lives might never end.
const LONGEST_SEARCH: Duration = Duration::from_secs(1000);
/// The time until the connections of a machine that has vanished are given up.
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(20);

/// What a side's searches came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Usage {
    pub moves: u64,
    pub nodes: u64,
    pub depths: u64,
    pub seconds: f64,
    /// The time that cores spent searching, and the time for which the job claimed them, in seconds.
    pub busy: f64,
    pub reserved: f64,
    /// What all machines sent.
    pub bytes: u64,
    /// For each move, what the machine that sent the most did send.
    pub busiest_bytes: u64,
    pub audit_nodes: u64,
    /// The opponent's moves that it pondered through, and those of them that it had predicted.
    pub pondered: u64,
    pub predicted: u64,
    /// Of honest donors, and of liars: for each move how many there were and how many were trusted, and how many were banned.
    pub donors: [u64; 2],
    pub trusted: [u64; 2],
    pub banned: [u64; 2],
}

impl std::ops::Add for Usage {
    type Output = Usage;

    fn add(self, other: Usage) -> Usage {
        let both = |a: [u64; 2], b: [u64; 2]| [a[0] + b[0], a[1] + b[1]];
        Usage {
            moves: self.moves + other.moves,
            nodes: self.nodes + other.nodes,
            depths: self.depths + other.depths,
            seconds: self.seconds + other.seconds,
            busy: self.busy + other.busy,
            reserved: self.reserved + other.reserved,
            bytes: self.bytes + other.bytes,
            busiest_bytes: self.busiest_bytes + other.busiest_bytes,
            audit_nodes: self.audit_nodes + other.audit_nodes,
            pondered: self.pondered + other.pondered,
            predicted: self.predicted + other.predicted,
            donors: both(self.donors, other.donors),
            trusted: both(self.trusted, other.trusted),
            banned: both(self.banned, other.banned),
        }
    }
}

struct Donors {
    hardware: Hardware,
    /// The oldest first.
    machines: VecDeque<PeerKey>,
    churn: Duration,
    next_change: Option<Instant>,
    lie: Option<Lie>,
}

fn boot(sim: &mut Simulation<AnalysisPlanner>, hardware: Hardware, lie: Option<Lie>) -> PeerKey {
    let key = sim.boot(Role::Donor, hardware);
    let liar = lie.map(|lie| Liar::new(lie, &mut sim.rng));
    sim.adjust(key, |machine, _| machine.liar = liar);
    key
}

pub struct Player {
    sim: Simulation<AnalysisPlanner>,
    master: PeerKey,
    strategy: Strategy,
    solves_mates: bool,
    ponders: bool,
    /// The move that its last answer expects from the opponent.
    expected: Option<Move>,
    network: DefaultNetwork,
    pub deadline: Option<Duration>,
    groups: Vec<Donors>,
    vanished: VecDeque<(Instant, PeerKey)>,
    pub previous: Option<AnalysisPlanner>,
    pub usage: Usage,
}

impl Player {
    pub fn new(setup: &Setup, scenario: Scenario, seed: u64) -> Player {
        let mut sim = Simulation::seeded(seed);
        // Real links are never exactly regular, and that alone sets a team's members on different paths.
        sim.weather.jitter = Duration::from_millis(2);
        let master = sim.boot(Role::Master, setup.master(scenario));
        let start = |&group| {
            let hardware = setup.hardware(group, scenario);
            let machines = (0..group.count).map(|_| boot(&mut sim, hardware, group.lie)).collect();
            let first = sim.now() + WARM_UP + group.churn.mul_f64(sim.rng.f64());
            Donors {
                hardware,
                machines,
                churn: group.churn,
                next_change: (!group.churn.is_zero()).then_some(first),
                lie: group.lie,
            }
        };
        let groups = setup.donors.iter().map(start).collect();
        sim.run_for(WARM_UP);
        Player {
            sim,
            master,
            strategy: setup.strategy,
            solves_mates: setup.solves_mates,
            ponders: setup.ponders,
            expected: None,
            network: scenario.network,
            deadline: None,
            groups,
            vanished: VecDeque::new(),
            previous: None,
            usage: Usage::default(),
        }
    }

    pub fn simulation(&self) -> (&Simulation<AnalysisPlanner>, PeerKey) {
        (&self.sim, self.master)
    }

    pub fn think(&mut self, game: &Game, limit: Limit) -> Answer {
        self.think_for(game, limit, None, limit.time.unwrap_or(LONGEST_SEARCH))
    }

    /// Waits for the master to end the job by itself, however late that is.
    pub fn think_on_the_clock(&mut self, game: &Game, clock: Clock) -> Answer {
        let master = self.sim.machine(self.master).expect("the master never leaves");
        let allowance = clock.allowance(Circumstances {
            round_trip: master.node.master().capacity().round_trip,
            ply: game.position().move_number() as usize - 1,
            ..Circumstances::default()
        });
        self.think_for(game, Limit::default(), Some(allowance), LONGEST_SEARCH)
    }

    fn request(&self, game: &Game, limit: Limit) -> Request {
        let mut request = Request::new(game.clone(), limit).expect("games are cut short long before a task is full");
        request.strategy = self.strategy;
        request.deadline = self.deadline;
        request.solves_mates = self.solves_mates;
        request.guessing_network = self.network.get();
        request
    }

    /// Starts on a move. If it has been pondering on that very position, the search goes on.
    fn begin(&mut self, game: &Game, limit: Limit, allowance: Option<Allowance>) {
        let pondered = self.sim.job(self.master).map(|job| job.planner.request());
        let is_hit = pondered.is_some_and(|request| request.is_pondering && request.game().moves() == game.moves());
        if pondered.is_some() {
            self.usage.pondered += 1;
            self.usage.predicted += u64::from(game.moves().last().copied() == self.expected);
        }
        if is_hit {
            let start_clock = |now, job: &mut AnalysisPlanner| match allowance {
                Some(allowance) => job.start_clock(now, allowance),
                None => job.end_at(now + limit.time.unwrap_or_default()),
            };
            return self.sim.adjust(self.master, |machine, now| machine.node.adjust(now, |job| start_clock(now, job)));
        }
        if let Some(job) = self.sim.end(self.master) {
            self.previous = Some(job.planner);
        }
        let mut request = self.request(game, limit);
        // On its own move a host that ponders has every worker at the root.
        if self.ponders && self.strategy == Strategy::AHEAD {
            request.strategy = Strategy::default();
        }
        let planner = match allowance {
            Some(allowance) => {
                AnalysisPlanner::on_the_clock(self.sim.now(), request, allowance, self.previous.as_ref())
            }
            None => AnalysisPlanner::new(self.sim.now(), request, self.previous.as_ref()),
        };
        self.sim.begin(self.master, planner);
    }

    fn think_for(&mut self, game: &Game, limit: Limit, allowance: Option<Allowance>, patience: Duration) -> Answer {
        let counters = |sim: &Simulation<AnalysisPlanner>| {
            sim.machines().map(|machine| (machine.node.key(), machine.bytes_sent)).collect::<Vec<_>>()
        };
        let before = counters(&self.sim);
        let busy = self.sim.busy_time();
        let started = self.sim.now();
        self.begin(game, limit, allowance);
        self.run(patience);

        let job = self.sim.end(self.master).expect("the job has begun");
        let mut answer = job.answer(self.sim.now());
        answer.elapsed = self.sim.now() - started;
        self.expected = answer.pv().get(1).copied();
        let since = |(key, bytes): (PeerKey, u64)| {
            bytes - before.iter().find(|&&(other, _)| other == key).map_or(0, |&(_, bytes)| bytes)
        };
        let sent: Vec<u64> = counters(&self.sim).into_iter().map(since).collect();
        self.usage = self.usage
            + Usage {
                moves: 1,
                nodes: answer.nodes,
                depths: answer.depth().min(40).into(),
                seconds: answer.elapsed.as_secs_f64(),
                busy: (self.sim.busy_time() - busy).as_secs_f64(),
                reserved: job.planner.reserved_time().as_secs_f64(),
                bytes: sent.iter().sum(),
                busiest_bytes: sent.iter().copied().max().unwrap_or(0),
                audit_nodes: job.planner.audit_nodes(),
                ..Usage::default()
            };
        self.review_donors();
        self.previous = Some(job.planner);
        answer
    }

    /// Counts the trusted and the banned. A liar learns when it is trusted, and comes back under a new key when banned.
    fn review_donors(&mut self) {
        let peers = self.sim.machine(self.master).expect("the master never leaves").node.master().reputations().clone();
        for group in &mut self.groups {
            let kind = usize::from(group.lie.is_some());
            for key in &mut group.machines {
                self.usage.donors[kind] += 1;
                if peers.trust(*key) > Trust::Stranger {
                    self.usage.trusted[kind] += 1;
                    self.sim.adjust(*key, |machine, _| machine.liar.iter_mut().for_each(Liar::has_won_trust));
                } else if peers.is_banned(*key) {
                    self.usage.banned[kind] += 1;
                    self.sim.kill(*key);
                    *key = boot(&mut self.sim, group.hardware, group.lie);
                }
            }
        }
    }

    /// Lets time pass while the other side thinks.
    pub fn wait(&mut self, time: Duration) {
        self.run(time);
    }

    /// Lets time pass while the other side thinks about this position, and ponders if it is set up to.
    ///
    /// With `tree:ahead` it analyses the position itself, as a host does. Otherwise it starts from the expected move, as `usi` does.
    pub fn wait_for_reply(&mut self, game: &Game, time: Duration) {
        let expected = self.expected.and_then(|reply| game.followed_by(&[reply]).ok());
        let is_host = self.strategy == Strategy::AHEAD;
        if let Some(game) = if is_host { Some(game.clone()) } else { expected }.filter(|_| self.ponders) {
            let mut request = self.request(&game, Limit::default());
            request.is_pondering = !is_host;
            self.sim.begin(self.master, AnalysisPlanner::new(self.sim.now(), request, self.previous.as_ref()));
        }
        self.run(time);
    }

    /// Runs for a time, or until the job is done.
    fn run(&mut self, time: Duration) {
        let end = self.sim.now() + time;
        while self.sim.now() < end {
            let changes = self
                .groups
                .iter()
                .filter_map(|group| group.next_change)
                .chain(self.vanished.front().map(|&(when, _)| when));
            let until = changes.fold(end, Instant::min);
            loop {
                if self.sim.job(self.master).is_some_and(|job| job.planner.is_done()) {
                    return;
                }
                if !self.sim.step(until) {
                    break;
                }
            }
            self.churn();
        }
    }

    /// A machine that leaves says nothing, which is the harder case.
    fn churn(&mut self) {
        let now = self.sim.now();
        for group in self.groups.iter_mut().filter(|group| group.next_change.is_some_and(|when| now >= when)) {
            group.next_change = Some(now + group.churn);
            group.machines.push_back(boot(&mut self.sim, group.hardware, group.lie));
            let oldest = group.machines.pop_front().expect("one has just been added");
            self.sim.crash(oldest);
            self.vanished.push_back((now + CONNECTION_TIMEOUT, oldest));
        }
        while let Some((_, key)) = self.vanished.pop_front_if(|&mut (when, _)| now >= when) {
            self.sim.kill(key);
        }
    }
}
