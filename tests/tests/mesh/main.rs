//! Masters and workers in the simulator. They evaluate with the scripted network.

mod book;
mod bridge;
mod cooks;
mod engines;
mod faults;
mod files;
mod future;
mod host;
mod leases;
mod mates;
mod play;
mod pondering;
mod ranking;
mod rounds;
mod selfplay;
mod shapes;
mod shares;
mod standby;
mod tabs;
mod teams;
mod toy_job;
mod trust;

use std::time::Duration;

use yomiai_core::jobs::analysis::{AnalysisPlanner, Answer, Leaf, Limit, Request, Strategy};
use yomiai_core::leasing::Role;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::PeerKey;
use yomiai_tests::networks::scripted_network;
use yomiai_tests::simulator::{Hardware, Simulation};

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// A request in which even the master's guesses owe nothing to the embedded network.
fn request_for(game: Game, limit: Limit) -> Request {
    let mut request = Request::new(game, limit).unwrap();
    request.guessing_network = scripted_network();
    request
}

/// A master, which as a rule has no cores of its own, and donors that it has met.
struct Mesh {
    sim: Simulation<AnalysisPlanner>,
    master: PeerKey,
    donors: Vec<PeerKey>,
}

impl Mesh {
    fn of(donors: &[Hardware]) -> Mesh {
        Mesh::led_by(Hardware { cores: 0, ..Hardware::default() }, donors)
    }

    fn led_by(master: Hardware, donors: &[Hardware]) -> Mesh {
        let mut sim = Simulation::seeded(7);
        let master = sim.boot(Role::Master, master);
        let donors = donors.iter().map(|&hardware| sim.boot(Role::Donor, hardware)).collect();
        sim.run_for(secs(25));
        sim.actions = Some(Vec::new());
        Mesh { sim, master, donors }
    }

    fn equal(donors: usize) -> Mesh {
        Mesh::of(&vec![Hardware::default(); donors])
    }

    fn begin(&mut self, game: &str, strategy: &str, limit: Limit) {
        let mut request = request_for(game.parse().unwrap(), limit);
        request.strategy = strategy.parse().unwrap();
        self.start(request);
    }

    fn start(&mut self, request: Request) {
        let previous = self.sim.end(self.master).map(|job| job.planner);
        self.sim.begin(self.master, AnalysisPlanner::new(self.sim.now(), request, previous.as_ref()));
    }

    fn answer(&self) -> Answer {
        self.sim.job(self.master).unwrap().answer(self.sim.now())
    }

    fn finish(&mut self) -> Answer {
        assert!(self.sim.run_job(self.master, secs(600)));
        self.answer()
    }
}

/// Whether every move at the end of `path` lies in some leaf.
fn covers(game: &Game, leaves: &[Leaf], path: &[Move]) -> bool {
    let is_in_leaf = |m| leaves.iter().any(|leaf| leaf.scope.path == path && !leaf.scope.excluded.contains(&m));
    let is_below = |m| {
        let below = [path, &[m]].concat();
        leaves.iter().any(|leaf| leaf.scope.path.starts_with(&below)) && covers(game, leaves, &below)
    };
    game.followed_by(path).unwrap().position().legal_moves().into_iter().all(|m| is_in_leaf(m) || is_below(m))
}
