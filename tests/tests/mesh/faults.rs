//! A thousand seeded meshes, each with its own mix of bad weather, partitions, crashes and forgeries.
//!
//! A failure names its seed, and `SEED=n cargo test -p yomiai-tests --test mesh faults` replays just that one.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use yomiai_core::jobs::analysis::Decision;
use yomiai_core::leasing::{EnginePool, Impossible, Order, OrderId, Planner, Verdict};
use yomiai_protocol::{Finding, Identity, LeaseId, Message, Report, SignedReport, Trust, Wire};
use yomiai_tests::games::random_game;
use yomiai_tests::simulator::{Action, Weather};

use super::*;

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
        let hardware = Hardware { cores, nodes_per_second, latency: millis(rng, 200), ..Hardware::default() };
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
        let mut request = Request::new(game.clone(), limit).unwrap();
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
        assert!(self.is_done() && (!is_timed || self.sim.now() <= started + time), "the job did not end on time");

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

fn run_seeds(seeds: std::ops::Range<u64>) {
    let chosen = std::env::var("SEED").ok().map(|seed| seed.parse::<u64>().unwrap());
    let run = |seed| std::panic::catch_unwind(|| Trial::run(seed)).unwrap_or_else(|_| panic!("seed {seed} fails"));
    let tallies: Vec<Tally> = seeds.filter(|&seed| chosen.is_none_or(|chosen| chosen == seed)).map(run).collect();
    if chosen.is_none() {
        let bans: BTreeSet<_> = tallies.iter().flat_map(|tally| &tally.bans).filter(|why| *why != "Banned").collect();
        assert_eq!(Vec::from_iter(bans), ["Forged", "Impossible", "OtherEngine", "OtherSigner", "OtherTask"]);
        assert!(tallies.iter().map(|tally| tally.counted).sum::<usize>() > 10 * tallies.len());
    }
}

#[test]
fn the_first_500_seeds_end_well() {
    run_seeds(0..500);
}

#[test]
fn the_second_500_seeds_end_well() {
    run_seeds(500..1000);
}

#[test]
fn a_seed_repeats_exactly() {
    assert!((0..5).all(|seed| Trial::run(seed) == Trial::run(seed)));
}
