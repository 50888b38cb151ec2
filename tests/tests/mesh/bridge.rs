//! Bridge worlds across the mesh.

use yomiai_core::jobs::bridge::{BridgePlanner, Question, TablePlanner};
use yomiai_engine::bridge::{Figures, Parts, Table};
use yomiai_tests::bridge::question;
use yomiai_tests::simulator::{Liar, Lie};

use super::*;

/// Four tricks in, where worlds are quick to solve.
const PLAY: &str = "HJ H3 H5 HK C2 C5 CQ C6 C3 C7 CA C8 CK C9 C4 CT";

fn mesh(seed: u64, is_trusting: bool, speeds: &[f64]) -> (Simulation<BridgePlanner>, Vec<PeerKey>) {
    let donor = |&nodes_per_second: &f64| Hardware { nodes_per_second, ..Hardware::default() };
    let master = Hardware { cores: 0, is_trusting, ..donor(&1e5) };
    Simulation::mesh(seed, &[master].into_iter().chain(speeds.iter().map(donor)).collect::<Vec<_>>())
}

fn ask(
    sim: &mut Simulation<BridgePlanner>,
    master: PeerKey,
    question: Question,
    time: Option<Duration>,
) -> (u64, Vec<Figures>) {
    sim.begin(master, BridgePlanner::new(sim.now(), question, time, Default::default(), 7));
    assert!(sim.run_job(master, secs(300)));
    let tally = sim.job(master).unwrap().planner.tally();
    (tally.worlds(), tally.cards())
}

fn alone(question: Question) -> (u64, Vec<Figures>) {
    let (mut sim, keys) = mesh(0, true, &[1e6]);
    ask(&mut sim, keys[0], question, None)
}

#[test]
fn the_answer_is_the_same_whatever_the_peers_do() {
    for stops_early in [false, true] {
        let question = Question { stops_early, ..question(PLAY, 200) };
        let expected = alone(question.clone());
        for seed in 0..4 {
            // One worker would take hours over a world, one has vanished, and one lies.
            let (mut sim, keys) = mesh(seed, false, &[1.0, 1e5, 1e5, 3e4, 1e5]);
            let liar = Liar::new(Lie::Lazy, &mut sim.rng);
            sim.adjust(keys[2], |machine, _| machine.liar = Some(liar));
            sim.crash(keys[3]);
            sim.weather.loss = 0.05;
            sim.weather.jitter = Duration::from_millis(100);
            assert_eq!(ask(&mut sim, keys[0], question.clone(), None), expected, "seed {seed}");
            let peers = sim.machine(keys[0]).unwrap().node.master().reputations();
            assert!(keys[1..].iter().all(|&key| peers.is_banned(key) == (key == keys[2])), "seed {seed}");
        }
    }
}

#[test]
fn at_its_deadline_it_answers_from_the_first_worlds_and_not_from_the_quickest() {
    let (mut sim, keys) = mesh(1, true, &[1.0, 1e5, 1e5, 1e5]);
    let started = sim.now();
    let answer = ask(&mut sim, keys[0], question(PLAY, 1_000_000), Some(secs(4)));
    assert_eq!(sim.now() - started, secs(4));
    assert!(answer.0 > 20, "{}", answer.0);
    assert_eq!(answer, alone(question(PLAY, answer.0)));
}

#[test]
fn spare_workers_share_a_world_by_its_cards() {
    let question = question(PLAY, 1);
    let time = |workers| {
        let (mut sim, keys) = mesh(5, true, &vec![1e4; workers]);
        let started = sim.now();
        (ask(&mut sim, keys[0], question.clone(), None), sim.now() - started)
    };
    let [(one, slowly), (many, quickly)] = [1, 12].map(time);
    assert_eq!(one, many);
    assert!(quickly < slowly, "{quickly:?} against {slowly:?}");
}

#[test]
fn a_table_is_right_although_one_worker_lies_and_one_vanishes() {
    let mut parts = Parts::default();
    parts.deal = "N:AKQJT98765432... .AKQJT98765432.. ..AKQJT98765432. ...AKQJT98765432";
    let deal = parts.whole_deal().unwrap();
    let master = Hardware { cores: 0, is_trusting: false, ..Hardware::default() };
    let (mut sim, keys) = Simulation::mesh(6, &[vec![master], vec![Hardware::default(); 3]].concat());
    let liar = Liar::new(Lie::Lazy, &mut sim.rng);
    sim.adjust(keys[1], |machine, _| machine.liar = Some(liar));
    sim.crash(keys[2]);
    sim.begin(keys[0], TablePlanner::new(vec![deal; 4], 7));
    assert!(sim.run_job(keys[0], secs(300)));
    let expected = Table::new([[0; 4], [13, 0, 13, 0], [0, 13, 0, 13], [13, 0, 13, 0], [0, 13, 0, 13]]);
    for index in 0..4 {
        assert_eq!(sim.job(keys[0]).unwrap().planner.table(index).map(|(table, _)| table), expected);
    }
    assert!(sim.machine(keys[0]).unwrap().node.master().reputations().is_banned(keys[1]));
}
