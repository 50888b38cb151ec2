//! Self-play across the mesh.

use std::collections::BTreeMap;

use yomiai_core::jobs::analysis::{embedded_engine, engine_with};
use yomiai_core::jobs::selfplay::SelfPlayPlanner;
use yomiai_core::leasing::Planner;
use yomiai_engine::search::selfplay::Player;
use yomiai_protocol::EngineId;
use yomiai_tests::networks::random_network;
use yomiai_tests::simulator::{Liar, Lie};

use super::*;

const NODES: u32 = 20;

#[test]
fn every_seed_gives_its_true_game_once_whatever_the_peers_do() {
    let mut player = Player::new(scripted_network()).unwrap();
    let expected: Vec<_> = (0..150).map(|seed| (seed, player.play(seed, NODES, &mut ()).unwrap().0)).collect();
    for own_cores in [0, 1] {
        let donor = Hardware { nodes_per_second: 30_000.0, ..Hardware::default() };
        let master = Hardware { cores: own_cores, is_trusting: false, ..donor };
        let older = Hardware { engine: EngineId::of(&[b"older"]), ..donor };
        let (mut sim, keys) = Simulation::mesh(own_cores as u64, &[master, donor, donor, donor, older]);
        let liar = Liar::new(Lie::Score, &mut sim.rng);
        sim.adjust(keys[2], |machine, _| machine.liar = Some(liar));
        sim.weather.loss = 0.05;
        sim.begin(keys[0], SelfPlayPlanner::new(embedded_engine().id, 0..150, NODES, 7));
        sim.run_for(secs(1));
        sim.crash(keys[3]);
        assert!(sim.run_job(keys[0], secs(600)));

        let peers = sim.machine(keys[0]).unwrap().node.master().reputations();
        assert!(keys[1..].iter().all(|&key| peers.is_banned(key) == (key == keys[2])));
        let mut games = sim.end(keys[0]).unwrap().planner.take_games();
        games.sort_by_key(|played| played.seed);
        assert!(games.iter().all(|played| keys[..2].contains(&played.by)));
        assert!(games.iter().any(|played| played.by == keys[1]));
        assert!(games.into_iter().map(|played| (played.seed, played.game)).eq(expected.iter().cloned()));
    }
}

#[test]
fn games_with_a_network_are_played_and_checked_only_by_those_who_have_it() {
    const NETWORK_SEED: u64 = 1;
    const GAMES: u64 = 4;
    let network = random_network(NETWORK_SEED);
    let default = Hardware { nodes_per_second: 30_000.0, ..Hardware::default() };
    let donor = Hardware { network_seed: Some(NETWORK_SEED), ..default };
    let master = Hardware { cores: 0, is_trusting: false, ..donor };
    let (mut sim, keys) = Simulation::mesh(1, &[master, donor, default]);
    sim.begin(keys[0], SelfPlayPlanner::new(engine_with(&network).id, 0..GAMES, NODES, 7));
    assert!(sim.run_job(keys[0], secs(600)));

    let games = sim.end(keys[0]).unwrap().planner.take_games();
    assert_eq!(games.len() as u64, GAMES);
    let mut player = Player::new(network).unwrap();
    for played in games {
        assert_eq!(played.by, keys[1]);
        assert_eq!(played.game, player.play(played.seed, NODES, &mut ()).unwrap().0);
    }
}

#[test]
fn analysis_takes_every_core_at_once_and_self_play_returns_when_it_is_over() {
    let leader = Hardware { cores: 0, ..Hardware::default() };
    let (mut sim, keys) =
        Simulation::<Box<dyn Planner>>::mesh(1, &[leader, Hardware { cores: 3, ..Hardware::default() }]);
    let player = keys[0];
    let donor = keys[1];
    let analysis = sim.boot(Role::Master, leader);
    let held = |sim: &Simulation<_>| sim.machine(donor).unwrap().node.worker().holdings();
    sim.begin(player, Box::new(SelfPlayPlanner::new(embedded_engine().id, 0..1_000_000, NODES, 7)));
    sim.run_for(secs(25));
    assert_eq!(held(&sim), BTreeMap::from([(player, 3)]));

    let request = request_for(Game::default(), Limit::default());
    sim.begin(analysis, Box::new(AnalysisPlanner::new(sim.now(), request, None)));
    sim.run_for(2 * leader.latency + Duration::from_millis(10));
    for _ in 0..30 {
        assert_eq!(held(&sim), BTreeMap::from([(analysis, 3)]));
        sim.run_for(secs(1));
    }
    // The pause between two moves of a game is not spare time.
    sim.end(analysis);
    sim.run_for(secs(5));
    assert_eq!(held(&sim), BTreeMap::new());
    sim.run_for(secs(10));
    assert_eq!(held(&sim), BTreeMap::from([(player, 3)]));
}
