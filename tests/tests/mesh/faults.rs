//! A thousand seeded meshes, each with its own mix of bad weather, partitions, crashes and forgeries.
//!
//! A failure names its seed. `SEED=417 cargo test -p yomiai-tests --test mesh faults` runs just that one, and `SEED=0..20000`
//! runs a range.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::env::VarError;
use std::io::Write;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::time::Instant;

use yomiai_core::jobs::analysis::Decision;
use yomiai_core::leasing::{EnginePool, Impossible, Order, OrderId, Planner, Verdict};
use yomiai_protocol::{Finding, Identity, LeaseId, Message, Report, SignedReport, Trust, Wire};
use yomiai_tests::games::random_game;
use yomiai_tests::simulator::{Action, Weather};

use super::*;

const USUAL_SEEDS: RangeInclusive<u64> = 0..=999;
/// Enough for the few thousand nodes of a job, and quick to clear.
const TABLE_BYTES: usize = 128 << 10;
const SEEDS_PER_PROGRESS_LINE: usize = 500;

/// The real planner, with a note of every report that it counted.
struct Watched {
    analysis: AnalysisPlanner,
    counted: RefCell<Vec<(Report, SignedReport)>>,
}

impl Planner for Watched {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        self.analysis.plan(now, pools, held);
    }

    fn orders(&self) -> Vec<&Order> {
        self.analysis.orders()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        self.analysis.on_report(order, report, signed, trust)?;
        self.counted.get_mut().push((report.clone(), signed.clone()));
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.analysis.verdicts()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        self.analysis.discredit(peer, is_banned);
    }

    fn wake_at(&self) -> Option<Instant> {
        self.analysis.wake_at()
    }

    fn is_done(&self) -> bool {
        self.analysis.is_done()
    }
}

/// One seed's mesh, and what was seen of it from outside.
struct Trial {
    sim: Simulation<Watched>,
    master: PeerKey,
    donors: Vec<(Identity, Hardware)>,
    /// Every report that a worker really made.
    genuine: Vec<SignedReport>,
    /// The leases in the master's latest message to each peer.
    current: BTreeMap<PeerKey, Vec<LeaseId>>,
    last_counted: BTreeMap<LeaseId, u64>,
    forgers: BTreeSet<PeerKey>,
    tally: Tally,
}

/// Shows that the trials met what they are meant to test, and that a seed repeats.
#[derive(Debug, Default, PartialEq)]
struct Tally {
    counted: usize,
    bans: BTreeSet<String>,
    answers: Vec<Answer>,
}

fn millis(rng: &mut fastrand::Rng, most: u64) -> Duration {
    Duration::from_millis(rng.u64(1..=most))
}

impl Trial {
    fn new(seed: u64) -> Trial {
        let mut sim = Simulation::seeded(seed);
        let rng = &mut sim.rng;
        let weather = Weather { loss: rng.f64() * 0.3, duplication: rng.f64() * 0.3, jitter: millis(rng, 400) };
        let hardware = Hardware {
            cores: rng.usize(..4) / 3,
            nodes_per_second: 600.0,
            is_trusting: rng.bool(),
            table_bytes: TABLE_BYTES,
            ..Hardware::default()
        };
        sim.weather = weather;
        sim.actions = Some(Vec::new());
        let master = sim.boot(Role::Master, hardware);
        let (genuine, current, last_counted, forgers, tally) = Default::default();
        let mut trial = Trial { sim, master, donors: Vec::new(), genuine, current, last_counted, forgers, tally };
        (0..trial.sim.rng.usize(1..6)).for_each(|_| trial.add_donor());
        trial.run_for(secs(3));
        trial
    }

    fn add_donor(&mut self) {
        let rng = &mut self.sim.rng;
        let cores = 1 + rng.usize(..4) / 3;
        let nodes_per_second = 300.0 + rng.f64() * 1200.0;
        let hardware = Hardware {
            cores,
            nodes_per_second,
            latency: millis(rng, 200),
            table_bytes: TABLE_BYTES,
            ..Hardware::default()
        };
        let key = self.sim.boot(Role::Donor, hardware);
        self.donors.push((self.sim.machine(key).unwrap().identity.clone(), hardware));
    }

    fn is_done(&self) -> bool {
        self.sim.job(self.master).is_some_and(|job| job.planner.is_done())
    }

    fn run_for(&mut self, time: Duration) {
        let until = self.sim.now() + time;
        self.audit();
        while !self.is_done() && self.sim.step(until) {
            self.audit();
        }
    }

    /// Judges what the last event made the master count, by what had been sent before it.
    fn audit(&mut self) {
        let counted = self.sim.job(self.master).map(|job| job.planner.counted.take()).unwrap_or_default();
        for (report, signed) in counted.into_iter().filter(|(_, signed)| signed.signer() != self.master) {
            assert!(self.genuine.contains(&signed), "a forged report counted");
            assert!(self.current[&signed.signer()].contains(&report.lease), "a report on an ended lease counted");
            let last = self.last_counted.insert(report.lease, report.sequence);
            assert!(last < Some(report.sequence), "a repeated or overtaken report counted");
            self.tally.counted += 1;
        }
        for action in self.sim.actions.replace(Vec::new()).unwrap() {
            match action {
                Action::Sent { message: Message::Report(signed), .. } => self.genuine.push(signed),
                Action::Sent { to, message: Message::Leases(message), .. } => {
                    let id = |serial| LeaseId { session: message.session, serial };
                    self.current.insert(to, message.leases.iter().map(|lease| id(lease.serial)).collect());
                }
                Action::Sent { .. } | Action::Shared { .. } => {}
                Action::Banned { peer, why } => {
                    assert!(self.forgers.contains(&peer), "an honest peer was banned: {why}");
                    self.current.insert(peer, Vec::new());
                    self.tally.bans.insert(format!("{why:?}").chars().take_while(char::is_ascii_alphabetic).collect());
                }
            }
        }
    }

    fn strike(&mut self) {
        let (identity, hardware) = self.sim.rng.choice(&self.donors).unwrap().clone();
        let victim = identity.peer();
        let time = millis(&mut self.sim.rng, 3000);
        match self.sim.rng.u8(..12) {
            0 => self.sim.kill(victim),
            1 => self.sim.crash(victim),
            2 => drop(self.sim.boot_as(identity, Role::Donor, hardware)),
            3 => self.sim.freeze(victim, time),
            4 => self.sim.partition(&[victim]),
            5 => self.sim.partition(&[self.master, victim]),
            6 => self.sim.partition(&[]),
            7 => self.add_donor(),
            8 | 9 => {
                if let Some(old) = self.sim.rng.choice(&self.genuine).cloned() {
                    self.sim.transmit(old.signer(), self.master, Message::Report(old).encode());
                }
            }
            _ => self.forge(&identity),
        }
    }

    /// Has a donor send a report that would be the newest on its lease, but for one fault.
    fn forge(&mut self, forger: &Identity) {
        let Some(model) = self.genuine.iter().rfind(|signed| signed.signer() == forger.peer()) else { return };
        let mut report = Report { sequence: u64::MAX, ..model.open().unwrap() };
        let line = match &mut report.finding {
            Finding::Search(finding) => finding.lines.first_mut(),
            Finding::Answers(answers) => answers.last_mut().map(|answer| &mut answer.line),
            _ => None,
        };
        let Some(line) = line else { return };
        let fault = self.sim.rng.u8(..7);
        let mut signer = forger.clone();
        match fault {
            0 => signer = Identity::from_seed([9; 32]),
            1 => line.moves.extend(["5e5d".parse::<Move>().unwrap().code(); 2]),
            2 => line.score = i16::MAX,
            3 => line.moves.clear(),
            4 => report.engine = yomiai_protocol::EngineId::of(&[]),
            5 => report.task = self.genuine[0].open().unwrap().task,
            _ => {}
        }
        if fault == 5 && report.task == model.open().unwrap().task {
            return;
        }
        let mut bytes = Message::Report(SignedReport::new(&report, &signer)).encode();
        if fault == 6 {
            let index = bytes.len() - 20;
            bytes[index] ^= 1;
        }
        self.forgers.insert(forger.peer());
        self.sim.transmit(forger.peer(), self.master, bytes);
    }

    fn run_job(&mut self) {
        let rng = &mut self.sim.rng;
        let plies = rng.usize(..120);
        let time = secs(1) + millis(rng, 4000);
        let game = random_game(rng, plies);
        let is_timed = rng.u8(..5) > 0;
        let limit =
            if is_timed { Limit::time(time) } else { Limit { nodes: Some(rng.u64(1..5000)), ..Limit::default() } };
        let mut request = request_for(game.clone(), limit);
        request.strategy = if rng.u8(..4) == 0 { Strategy::default() } else { rng.choice(Strategy::all()).unwrap() };
        request.lines = rng.u8(1..4);
        let started = self.sim.now();
        self.sim.begin(
            self.master,
            Watched { analysis: AnalysisPlanner::new(started, request, None), counted: RefCell::default() },
        );

        while !self.is_done() && self.sim.now() < started + time {
            self.strike();
            let pause = millis(&mut self.sim.rng, 1200);
            self.run_for(pause);
        }
        if !is_timed && !self.is_done() {
            // Work cannot end without a worker.
            self.sim.partition(&[]);
            self.add_donor();
            self.run_for(secs(120));
        }
        assert!(self.is_done(), "the job did not end");
        assert!(!is_timed || self.sim.now() <= started + time, "the job ended late");

        let job = self.sim.end(self.master).unwrap();
        let answer = job.planner.analysis.answer(self.sim.now(), &job.holders);
        assert!(matches!(answer.decision, Decision::Play(m) if game.position().legal_moves().contains(&m)));
        assert!(answer.lines.iter().all(|rated| game.followed_by(&rated.line.moves).is_ok()));
        assert!(covers(&game, &answer.leaves, &[]), "the leaves leave out a move");
        self.tally.answers.push(answer);
    }

    fn run(seed: u64) -> Tally {
        let mut trial = Trial::new(seed);
        trial.run_job();
        trial.run_job();
        trial.sim.crash(trial.master);
        trial.sim.run_for(secs(70));
        let machines = trial.donors.iter().filter_map(|(identity, _)| trial.sim.machine(identity.peer()));
        assert_eq!(machines.map(|machine| machine.busy_cores()).sum::<usize>(), 0, "a core is working for nobody");
        trial.tally
    }
}

/// One seed, or a range that leaves out its end and is not empty.
pub fn parse_seeds(text: &str) -> Option<RangeInclusive<u64>> {
    let Some((first, end)) = text.split_once("..") else { return text.parse().ok().map(|seed| seed..=seed) };
    let last = end.parse::<u64>().ok()?.checked_sub(1)?;
    Some(first.parse().ok()?..=last).filter(|seeds| !seeds.is_empty())
}

/// What many seeds came to.
#[derive(Default)]
struct Summary {
    seeds: usize,
    failed: BTreeSet<u64>,
    counted: usize,
    bans: BTreeSet<String>,
}

impl Summary {
    fn add(&mut self, seed: u64, tally: Option<Tally>) {
        self.seeds += 1;
        match tally {
            Some(tally) => {
                self.counted += tally.counted;
                self.bans.extend(tally.bans);
            }
            None => _ = self.failed.insert(seed),
        }
    }

    #[expect(clippy::explicit_write, reason = "`eprintln!` would be captured until the test has ended")]
    fn show(&self) {
        writeln!(std::io::stderr(), "seeds run: {}; failed: {:?}", self.seeds, self.failed).unwrap();
    }
}

/// Runs the seeds on every core.
fn run_seeds(seeds: RangeInclusive<u64>, shows_progress: bool) -> Summary {
    let seeds = Mutex::new(seeds);
    let summary = Mutex::new(Summary::default());
    let next_seed = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next_seed() {
            let tally = std::panic::catch_unwind(|| Trial::run(seed)).ok();
            let mut summary = summary.lock().unwrap();
            summary.add(seed, tally);
            if shows_progress && summary.seeds.is_multiple_of(SEEDS_PER_PROGRESS_LINE) {
                summary.show();
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let summary = summary.into_inner().unwrap();
    if shows_progress && !summary.seeds.is_multiple_of(SEEDS_PER_PROGRESS_LINE) {
        summary.show();
    }
    summary
}

#[test]
fn every_seed_ends_well() {
    let chosen = match std::env::var("SEED") {
        Err(VarError::NotPresent) => None,
        text => Some(text.ok().as_deref().and_then(parse_seeds).expect("SEED is a number, or a range like 0..20000")),
    };
    let summary = run_seeds(chosen.clone().unwrap_or(USUAL_SEEDS), chosen.is_some());
    assert_eq!(summary.failed, BTreeSet::new(), "these seeds fail");
    // A few seeds need not meet every fault.
    if summary.seeds >= USUAL_SEEDS.count() {
        let bans: Vec<_> = summary.bans.iter().filter(|why| *why != "Banned").collect();
        assert_eq!(bans, ["Forged", "Impossible", "OtherEngine", "OtherSigner", "OtherTask"]);
        assert!(summary.counted > 10 * summary.seeds, "only {} reports counted", summary.counted);
    }
}

#[test]
fn seeds_are_chosen_by_a_number_or_a_range() {
    assert_eq!(parse_seeds("5000"), Some(5000..=5000));
    assert_eq!(parse_seeds("0..20000"), Some(0..=19_999));
    for text in ["", "x", "-1", "5..5", "7..3", "0..0", "..9", "1.."] {
        assert_eq!(parse_seeds(text), None, "{text:?}");
    }
}

#[test]
fn a_seed_repeats_exactly() {
    for seed in 0..5 {
        assert_eq!(Trial::run(seed), Trial::run(seed), "seed {seed}");
    }
}
