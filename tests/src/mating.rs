//! Mate problems on a simulated mesh.

use std::time::Duration;

use yomiai_core::jobs::mate::{Goal, MatePlanner, Solved};
use yomiai_engine::shogi::Position;
use yomiai_protocol::PeerKey;
use yomiai_trainer::statistics::ratio;

use crate::simulator::{Hardware, Simulation};

/// The results, in the order of the problems.
pub fn solve(sim: &mut Simulation<MatePlanner>, master: PeerKey, problems: &[Position], goal: Goal) -> Vec<Solved> {
    finish(sim, master, MatePlanner::new(problems.iter().copied(), goal, 1))
}

fn finish(sim: &mut Simulation<MatePlanner>, master: PeerKey, planner: MatePlanner) -> Vec<Solved> {
    sim.begin(master, planner);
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
    let mut gains_in_checks = Vec::new();
    for row in std::fs::read_to_string(table).expect("it can be read").lines() {
        let fields: Vec<&str> = row.split('\t').collect();
        let Some(Ok(problem)) = fields.get(1).map(|sfen| sfen.parse()) else { continue };
        let run = |donors, known: Option<&Solved>| {
            let (mut sim, keys) =
                Simulation::mesh(1, &[vec![Hardware { cores: 0, ..donor }], vec![donor; donors]].concat());
            let known = known.map(|solved| (0, solved.conclusion.clone())).into_iter().collect();
            let planner = MatePlanner::new([problem], goal, 1).knowing(sim.now(), known);
            finish(&mut sim, keys[0], planner).remove(0)
        };
        let alone = run(1, None);
        if !is_settled(&alone) || alone.elapsed < Duration::from_secs(10) {
            continue;
        }
        let together = run(8, None);
        let remark = if is_settled(&together) { "" } else { ", and not settled" };
        println!("{}: {:.1?} alone, {:.1?} together{remark}", fields[0], alone.elapsed, together.elapsed);
        gains.push(alone.elapsed.div_duration_f64(together.elapsed));
        if goal.cooks {
            gains_in_checks.push(run(1, Some(&alone)).elapsed.div_duration_f64(run(8, Some(&alone)).elapsed));
        }
    }
    for (what, gains) in [("in all", gains), ("with the main line from the store", gains_in_checks)] {
        let Some(least) = gains.iter().copied().reduce(f64::min) else { continue };
        let [low, mean, high] = ratio(gains.iter().copied());
        println!(
            "{} problems, {what}: {mean:.2} [{low:.2}, {high:.2}] times as fast, and {least:.2} at the least",
            gains.len()
        );
    }
}
