//! What leading costs a master, and what each worker adds to the traffic, as the mesh grows. The network is simulated, but
//! the master's time is real: decoding, signatures, planning and audits' bookkeeping, without libp2p.

use std::time::Duration;

use yomiai_core::jobs::analysis::{AnalysisPlanner, Limit, Request};
use yomiai_core::leasing::Role;
use yomiai_tests::simulator::{Hardware, Simulation};
use yomiai_trainer::strength::game::opening;

const MOVE: Duration = Duration::from_secs(60);

fn measure(workers: usize) {
    // Slow cores keep the run short. They report as often as fast ones, since the master sets that pace.
    let donor = Hardware { nodes_per_second: 400.0, table_bytes: 1 << 18, ..Hardware::embedded() };
    let mut sim = Simulation::<AnalysisPlanner>::seeded(1);
    let master = sim.boot(Role::Master, Hardware { cores: 0, is_trusting: false, ..donor });
    (0..workers).for_each(|_| _ = sim.boot(Role::Donor, donor));
    sim.run_for(MOVE);

    let counters = |sim: &Simulation<AnalysisPlanner>| {
        let (own, donors): (Vec<_>, Vec<_>) = sim.machines().partition(|machine| machine.node.key() == master);
        let sum = |part: fn(&yomiai_tests::simulator::Machine<AnalysisPlanner>) -> u64| {
            donors.iter().map(|donor| part(donor)).sum::<u64>()
        };
        let messages = sum(|donor| donor.messages_sent);
        let bytes = sum(|donor| donor.bytes_sent);
        [own[0].handling.as_micros() as u64, own[0].messages_sent, own[0].bytes_sent, messages, bytes]
            .map(|count| count as f64)
    };
    let before = counters(&sim);
    let request = Request::new(opening(1), Limit::time(MOVE)).expect("an opening is short");
    sim.begin(master, AnalysisPlanner::new(sim.now(), request, None));
    sim.run_job(master, MOVE);
    let after = counters(&sim);
    let [micros, rest @ ..]: [f64; 5] =
        std::array::from_fn(|index| (after[index] - before[index]) / MOVE.as_secs_f64());
    let [leases, lease_bytes, messages, bytes] = rest.map(|rate| rate / workers as f64);
    let answer = sim.job(master).expect("it has not been ended").answer(sim.now());
    println!(
        "{workers} workers: {} worked; the master takes {:.2}% of a core and sends each {leases:.2} messages \
        and {lease_bytes:.0} B a second; each sends {messages:.1} messages and {bytes:.0} B a second",
        answer.workers.len(),
        micros / 1e4,
    );
}

fn main() {
    [10, 100, 1000].into_iter().for_each(measure);
}
