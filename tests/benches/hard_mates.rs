//! What eight simulated workers, 200 ms away, gain on the problems of a table that take one of them 10 s or more.
//!
//! Arguments: the table, with the SFENs in its second column; a worker's nodes a second; and the most seconds for one worker.

use std::time::Duration;

use yomiai_core::jobs::mate::{Conclusion, Goal};
use yomiai_tests::mating::solve;
use yomiai_tests::simulator::{Hardware, Simulation};
use yomiai_trainer::statistics::ratio;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [table, speed, seconds] = &arguments[..] else {
        return eprintln!("usage: hard_mates TABLE NODES_A_SECOND SECONDS");
    };
    let donor = Hardware {
        nodes_per_second: speed.parse().expect("it is a number"),
        table_bytes: 64 << 20,
        ..Hardware::embedded()
    };
    let goal = Goal { time: Some(Duration::from_secs(seconds.parse().expect("it is a number"))), shortest: false };
    let mut gains = Vec::new();
    for row in std::fs::read_to_string(table).expect("it can be read").lines() {
        let fields: Vec<&str> = row.split('\t').collect();
        let Some(Ok(problem)) = fields.get(1).map(|sfen| sfen.parse()) else { continue };
        let time = |donors| {
            let (mut sim, keys) =
                Simulation::mesh(1, &[vec![Hardware { cores: 0, ..donor }], vec![donor; donors]].concat());
            let solved = solve(&mut sim, keys[0], &[problem], goal).remove(0);
            (solved.conclusion != Conclusion::Unknown).then_some(solved.elapsed.as_secs_f64())
        };
        if let Some(alone) = time(1).filter(|&alone| alone >= 10.0) {
            let together = time(8).expect("the anchor alone would have solved it");
            println!("{}: {alone:.1} s alone, {together:.1} s together", fields[0]);
            gains.push(alone / together);
        }
    }
    let [low, mean, high] = ratio(gains.iter().copied());
    let least = gains.iter().copied().fold(f64::INFINITY, f64::min);
    println!("{} problems: {mean:.2} [{low:.2}, {high:.2}] times as fast, and {least:.2} at the least", gains.len());
}
