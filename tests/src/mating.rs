//! Mate problems on a simulated mesh.

use std::time::Duration;

use yomiai_core::jobs::mate::{Goal, MatePlanner, Solved};
use yomiai_engine::shogi::Position;
use yomiai_protocol::PeerKey;

use crate::simulator::Simulation;

/// The results, in the order of the problems.
pub fn solve(sim: &mut Simulation<MatePlanner>, master: PeerKey, problems: &[Position], goal: Goal) -> Vec<Solved> {
    sim.begin(master, MatePlanner::new(problems.iter().copied(), goal, 1));
    assert!(sim.run_job(master, Duration::from_secs(100_000)), "the job never ends");
    let mut finished = sim.end(master).expect("it has begun").planner.take_finished();
    finished.sort_by_key(|solved| solved.number);
    finished
}
