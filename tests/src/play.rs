//! What a player does with a mesh, simulated: games against the clock, and reviews.

use std::time::Duration;

use yomiai_core::jobs::analysis::{Answer, Clock, Decision, Limit, embedded_engine};
use yomiai_core::jobs::review::ReviewPlanner;
use yomiai_engine::shogi::Game;
use yomiai_trainer::strength::game::opening_with;

use crate::arena::player::Player;
use crate::arena::setup::Scenario;
use crate::networks::DefaultNetwork;
use crate::simulator::{Hardware, Liar, Lie, Simulation};

const BYOYOMI: Duration = Duration::from_secs(1);

/// The answers with which a mesh plays both sides of a game at 1 s byoyomi. Its master has no core, its four workers are 300 ms
/// away, and one vanishes every 3 s.
pub fn against_the_clock(network: DefaultNetwork, seed: u64, plies: usize) -> Vec<Answer> {
    let setup = "tree 4 rtt=300ms churn=3s".parse().expect("it is well formed");
    let mut player = Player::new(&setup, Scenario { time: BYOYOMI, nodes: 3000, network }, seed);
    let mut game = opening_with(network.get(), seed);
    let think = |_| {
        let answer = player.think_on_the_clock(&game, Clock { byoyomi: BYOYOMI, ..Clock::default() });
        let Decision::Play(m) = answer.decision else { return None };
        game.play(m).ok().filter(|()| game.ending().is_none()).map(|()| answer)
    };
    (0..plies).map_while(think).collect()
}

/// The time that a review of a game takes, and its answers in order. The master is given the first hardware.
pub fn review(game: &Game, limit: Limit, machines: &[Hardware], lie: Option<Lie>) -> (Duration, Vec<Answer>) {
    let (mut sim, keys) = Simulation::mesh(1, machines);
    let master = keys[0];
    let liar = lie.map(|lie| Liar::new(lie, &mut sim.rng));
    sim.adjust(keys[1], |machine, _| machine.liar = liar);

    let started = sim.now();
    let positions = (0..=game.moves().len()).rev().map(|ply| (0, ply)).collect();
    sim.begin(master, ReviewPlanner::new(embedded_engine(), limit, vec![game.clone()], positions, 1));
    assert!(sim.run_job(master, Duration::from_secs(100_000)), "the review never ends");
    let mut finished = sim.end(master).expect("it has begun").planner.take_finished();
    finished.sort_by_key(|position| position.subject.ply);
    (sim.now() - started, finished.iter().map(|position| position.answer(sim.now())).collect())
}

/// A game of so many plies, unless it ends sooner.
pub fn played_game(network: DefaultNetwork, seed: u64, plies: usize) -> Game {
    let moves = against_the_clock(network, seed, plies).iter().map(|answer| answer.pv()[0]).collect::<Vec<_>>();
    Game::new(*opening_with(network.get(), seed).position()).followed_by(&moves).expect("they have been played")
}
