//! `split` and `pool` against a sequential search of the same tree.

use yomiai_engine::eval::Kernel;
use yomiai_engine::search::{Query, Score, Searcher, Table};
use yomiai_tests::games::random_game;
use yomiai_tests::simulator::Weather;

use super::*;

/// The exact score of every move, by one plain alpha-beta search of each.
fn sequential(game: &Game, depth: u8) -> Vec<(Move, Score)> {
    let mut searcher =
        Searcher::with_network(Table::new(1 << 16).unwrap().into(), scripted_network(), Kernel::detect());
    let score =
        |m| (m, searcher.answer(game, &Query::new(game, vec![m], depth - 1).unwrap().sound(), &mut ()).lines[0].score);
    game.position().legal_moves().into_iter().map(score).collect()
}

fn forms() -> Vec<String> {
    let rows = ["plain", "two-row", "all-row"].into_iter();
    let splits = rows.flat_map(|rows| {
        ["finish,alpha", "finish,alpha-prime", "cancel,alpha", "cancel,alpha-prime"]
            .map(|rest| format!("split:{rows},{rest}"))
    });
    splits.chain(["pool:plain".into(), "pool:windows".into()]).collect()
}

#[test]
fn with_sound_searches_every_form_gives_the_sequential_value_whatever_the_order_of_reports() {
    let mut rng = fastrand::Rng::with_seed(1);
    // Few pieces allow a deeper tree, with repetitions and mates in it.
    let sparse = ["7k1/9/6P2/9/9/9/2p6/9/1K7 b - 1", "8k/6G2/9/8P/9/9/9/9/K8 w - 1", "4k4/9/3p5/4S4/9/9/9/9/4K4 b - 1"];
    let mut trials: Vec<(Game, u8)> = sparse.iter().map(|sfen| (sfen.parse().unwrap(), 5)).collect();
    trials.extend(
        [(8, 4), (20, 3), (40, 3), (60, 3), (90, 2), (100, 1)]
            .map(|(plies, depth)| (random_game(&mut rng, plies), depth)),
    );
    for (game, depth) in trials {
        let scores = sequential(&game, depth);
        let best = scores.iter().map(|&(_, score)| score).max().unwrap();
        for form in forms() {
            let machine = |_| Hardware {
                nodes_per_second: 1e5 * (0.2 + rng.f64()),
                latency: Duration::from_millis(rng.u64(1..80)),
                ..Hardware::default()
            };
            let mut mesh = Mesh::of(&(0..5).map(machine).collect::<Vec<_>>());
            mesh.sim.weather = Weather { loss: 0.1, duplication: 0.1, jitter: Duration::from_millis(150) };
            mesh.begin(&game.to_string(), &format!("{form},sound"), Limit { depth: Some(depth), ..Limit::default() });
            mesh.sim.run_for(Duration::from_millis(rng.u64(..3000)));
            mesh.sim.crash(mesh.donors[0]);
            let answer = mesh.finish();
            assert_eq!((answer.score, answer.depth()), (best, depth.into()), "{form} on {game}");
            assert!(answer.lines.iter().all(|rated| scores.contains(&(rated.line.moves[0], rated.line.score))));
        }
    }
}

#[test]
fn with_unsound_searches_every_form_still_reaches_its_depth() {
    let game = random_game(&mut fastrand::Rng::with_seed(2), 50);
    for form in forms() {
        let mut mesh = Mesh::of(&[Hardware { nodes_per_second: 1e5, ..Hardware::default() }; 4]);
        mesh.begin(&game.to_string(), &form, Limit { depth: Some(9), ..Limit::default() });
        let answer = mesh.finish();
        assert_eq!(answer.depth(), 9, "{form}");
        assert!(game.followed_by(answer.pv()).is_ok(), "{form}");
        assert!(covers(&game, &answer.leaves, &[]), "{form}");
    }
}

#[test]
fn a_pool_has_hundreds_of_tasks_and_claims_fewer_workers_for_a_later_deadline() {
    let claimed = |deadline| {
        let mut mesh = Mesh::equal(8);
        let mut request = request_for(Game::default(), Limit { depth: Some(11), ..Limit::default() });
        request.strategy = Strategy::POOL;
        request.deadline = Some(deadline);
        mesh.start(request);
        let answer = mesh.finish();
        assert!(answer.leaves.len() >= 300);
        mesh.sim.job(mesh.master).unwrap().planner.reserved_time().div_duration_f64(answer.elapsed)
    };
    let hurried = claimed(secs(1));
    assert!(hurried > 4.0, "{hurried} workers on average");
    assert_eq!(claimed(secs(10_000)), 1.0);
}
