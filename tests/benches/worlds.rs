//! What 64 simulated workers gain on bridge worlds. Every world is really solved, and its nodes are its time at this core's speed.

use std::time::{Duration, Instant};

use yomiai_core::jobs::bridge::BridgePlanner;
use yomiai_core::leasing::Role;
use yomiai_tests::bridge::question;
use yomiai_tests::simulator::{Hardware, Simulation};

/// The seconds that some workers take. With churn, one of them vanishes and another starts ten times a second.
fn time(worlds: u64, workers: usize, donor: Hardware, has_churn: bool) -> f64 {
    let (mut sim, mut keys) =
        Simulation::mesh(1, &[vec![Hardware { cores: 0, ..donor }], vec![donor; workers]].concat());
    let started = sim.now();
    sim.begin(keys[0], BridgePlanner::new(started, question("HJ", worlds), None, Default::default(), 1));
    while !sim.run_job(keys[0], Duration::from_millis(100)) {
        if has_churn {
            sim.crash(keys.remove(1));
            keys.push(sim.boot(Role::Donor, donor));
        }
    }
    (sim.now() - started).as_secs_f64()
}

fn main() {
    let lan = |nodes_per_second| Hardware {
        nodes_per_second,
        latency: Duration::from_micros(250),
        upload: Some(10_000_000),
        bandwidth: 100_000_000,
        ..Hardware::embedded()
    };
    let began = Instant::now();
    let nodes = time(1000, 1, lan(1e6), false) * 1e6;
    let donor = lan(std::env::var("SPEED")
        .map_or(nodes / began.elapsed().as_secs_f64(), |speed| speed.parse().expect("it is a number")));
    println!("1,000 worlds have {nodes:.0} nodes, and a core searches {:.0} a second", donor.nodes_per_second);
    let distant = Hardware { latency: Duration::from_millis(50), ..donor };
    for (name, worlds, hardware, has_churn) in [
        ("1 ms", 1000, donor, false),
        ("1 ms with churn", 1000, donor, true),
        ("200 ms", 1000, distant, false),
        ("200 ms at the default cap", 1000, Hardware { upload: Hardware::embedded().upload, ..distant }, false),
        ("1 ms", 64, donor, false),
    ] {
        let one = time(worlds, 1, donor, false);
        let all = time(worlds, 64, hardware, has_churn);
        println!(
            "{worlds} worlds, {name}: {one:.1} s on one worker of the LAN and {all:.2} s on 64, {:.1} times as fast",
            one / all
        );
    }
}
