//! Mate problems on a simulated mesh.

use std::time::Duration;

use yomiai_core::jobs::mate::{Goal, MatePlanner, Solved};
use yomiai_engine::shogi::Position;
use yomiai_protocol::PeerKey;
use yomiai_trainer::statistics::ratio;

use crate::simulator::{Hardware, Simulation};

/// The results, in the order of the problems.
pub fn solve(sim: &mut Simulation<MatePlanner>, master: PeerKey, problems: &[Position], goal: Goal) -> Vec<Solved> {
    sim.begin(master, MatePlanner::new(problems.iter().copied(), goal, 1));
    assert!(sim.run_job(master, Duration::from_secs(100_000)), "the job never ends");
    let mut finished = sim.end(master).expect("it has begun").planner.take_finished();
    finished.sort_by_key(|solved| solved.number);
    finished
}

/// A benchmark's main: eight workers against one, on each problem that takes one 10 s or more and that it settles.
pub fn compare(goal: Goal, is_settled: impl Fn(&Solved) -> bool) {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [table, speed, seconds] = &arguments[..] else { return eprintln!("arguments: TABLE NODES_A_SECOND SECONDS") };
    let donor = Hardware {
        nodes_per_second: speed.parse().expect("it is a number"),
        table_bytes: 64 << 20,
        ..Hardware::embedded()
    };
    let goal = Goal { time: Some(Duration::from_secs(seconds.parse().expect("it is a number"))), ..goal };
    let mut gains = Vec::new();
    for row in std::fs::read_to_string(table).expect("it can be read").lines() {
        let fields: Vec<&str> = row.split('\t').collect();
        let Some(Ok(problem)) = fields.get(1).map(|sfen| sfen.parse()) else { continue };
        let run = |donors| {
            let (mut sim, keys) =
                Simulation::mesh(1, &[vec![Hardware { cores: 0, ..donor }], vec![donor; donors]].concat());
            solve(&mut sim, keys[0], &[problem], goal).remove(0)
        };
        let alone = Some(run(1)).filter(&is_settled).map(|solved| solved.elapsed.as_secs_f64());
        if let Some(alone) = alone.filter(|&alone| alone >= 10.0) {
            let together = run(8);
            let remark = if is_settled(&together) { "" } else { ", and not settled" };
            println!("{}: {alone:.1} s alone, {:.1} s together{remark}", fields[0], together.elapsed.as_secs_f64());
            gains.push(alone / together.elapsed.as_secs_f64());
        }
    }
    let [low, mean, high] = ratio(gains.iter().copied());
    let least = gains.iter().copied().fold(f64::INFINITY, f64::min);
    println!("{} problems: {mean:.2} [{low:.2}, {high:.2}] times as fast, and {least:.2} at the least", gains.len());
}
