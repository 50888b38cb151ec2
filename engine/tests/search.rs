//! What the search promises its callers. Its strength is measured by matches, not here.

use std::ops::ControlFlow;
use std::sync::Arc;

use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::search::{Analysis, Limits, Monitor, POLL_INTERVAL, Searcher, Table};
use yomiai_engine::shogi::{Game, Move};

const MIDDLE_GAME: &str = "l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1";

fn searcher_with(network: Arc<Network>, kernel: Kernel) -> Searcher {
    Searcher::with_network(Table::new(1 << 20).unwrap().into(), network, kernel)
}

/// It counts only material, so that what it finds does not change with the embedded network.
fn searcher() -> Searcher {
    searcher_with(Network::material_only().into(), Kernel::detect())
}

fn search(game: &str, limits: Limits) -> Analysis {
    searcher().search(&game.parse().unwrap(), &limits, &mut ())
}

fn best(analysis: &Analysis) -> (String, String) {
    (analysis.lines[0].moves[0].to_string(), analysis.lines[0].score.to_string())
}

#[test]
fn a_node_limit_is_exact_and_gives_the_same_result_with_every_kernel() {
    let limits = Limits::default().nodes(50_000);
    let search =
        |kernel| searcher_with(Network::embedded(), kernel).search(&MIDDLE_GAME.parse().unwrap(), &limits, &mut ());
    let scalar = search(Kernel::SCALAR);
    assert_eq!(scalar.nodes, 50_000);
    assert_eq!(search(Kernel::detect()), scalar);
}

#[test]
fn a_monitor_stops_the_search_at_its_next_poll() {
    struct StopAt(u64);
    impl Monitor for StopAt {
        fn poll(&mut self, nodes: u64) -> ControlFlow<()> {
            if nodes >= self.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }
    }
    let analysis = searcher().search(&Game::default(), &Limits::default(), &mut StopAt(5000));
    assert_eq!((analysis.nodes, analysis.lines.len()), (5000u64.next_multiple_of(POLL_INTERVAL), 1));
}

#[test]
fn mates_are_found_with_their_distance() {
    let game = "9/4k4/9/4P4/9/9/9/9/4K4 b 2G 1";
    assert_eq!(best(&search(game, Limits::default())), ("G*5c".into(), "mate 3".into()));
    assert_eq!(best(&search(&format!("{game} moves G*5c"), Limits::default())).1, "mate -2");
}

#[test]
fn a_pawn_drop_is_never_the_mate() {
    let analysis = search("7nk/9/7G1/9/9/9/9/9/4K4 b P 1", Limits::default().depth(4));
    assert_ne!(analysis.lines[0].score.mate(), Some(1));
}

#[test]
fn a_declaration_counts_as_a_mate() {
    assert_eq!(best(&search("RBGGKSSBR/G8/9/9/9/9/9/9/4k4 b G2P 1", Limits::default().depth(12))).1, "mate 3");
}

#[test]
fn the_checking_side_avoids_the_fourth_occurrence() {
    let checks = " 1a2a 1e2e 2a1a 2e1e".repeat(3);
    let game = format!("8k/9/9/9/8R/9/9/9/K8 w r2b4g 1 moves{}", &checks[..checks.len() - 5]);
    let forfeit = search(&game, Limits::default().depth(3).moves(vec!["2e1e".parse().unwrap()]));
    assert!(forfeit.lines[0].score.code() < -25_000);
}

#[test]
fn lines_are_legal_distinct_ordered_and_among_the_given_moves() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut searcher = searcher();
    let mut game = Game::default();
    for _ in 0..300 {
        let legal = game.position().legal_moves();
        let Some(&next) = rng.choice(&legal) else {
            game = Game::default();
            continue;
        };
        let allowed: Vec<Move> = legal.into_iter().filter(|&m| m == next || rng.bool()).collect();
        let wanted = rng.usize(1..5);
        let limits = Limits::default().moves(allowed.clone()).lines(wanted).nodes(rng.u64(..4000));
        let lines = searcher.search(&game, &limits, &mut ()).lines;
        assert_eq!(lines.len(), wanted.min(allowed.len()));
        for (index, line) in lines.iter().enumerate() {
            assert!(allowed.contains(&line.moves[0]), "{game}");
            assert!(game.followed_by(&line.moves).is_ok(), "{game}");
            assert!(lines[..index].iter().all(|better| better.moves[0] != line.moves[0]));
            assert!(lines[..index].iter().all(|better| better.score >= line.score));
        }
        game.play(next).unwrap();
    }
}

#[test]
fn the_embedded_network_is_trained_and_small() {
    let position = MIDDLE_GAME.parse().unwrap();
    assert_ne!(Network::embedded().evaluate(&position), Arc::new(Network::material_only()).evaluate(&position));
    assert!(Network::EMBEDDED.len() < 8_000_000);
}

#[test]
fn the_solver_shows_a_search_a_mate_far_beyond_its_depth() {
    // The last 19 plies of number 2 of Shogi Muso (1734).
    let game: Game = "5g1l1/3+P2s1p/1R1B2p1S/3npSL2/7pk/3+B1L3/5rN1P/6N2/8L b 2P3gsn10p 1".parse().unwrap();
    let problem = yomiai_engine::mate::Node::from(*game.position());
    let mut solver = yomiai_engine::mate::Solver::new(64 << 20).unwrap();
    let outcome = solver.solve(&problem, &Default::default(), &mut |_| std::ops::ControlFlow::Continue(()));
    let yomiai_engine::mate::Verdict::Mate(mate) = outcome.verdict else { panic!("no mate") };
    let late = game.followed_by(&mate.line[..mate.line.len() - 19]).unwrap();
    let search = |limits: Limits| searcher().search(&late, &limits.depth(9), &mut ()).lines.remove(0);

    let found = search(Limits::default().mates(true).moves(vec![mate.line[mate.line.len() - 19]]));
    assert_eq!(found.score.mate(), Some(found.moves.len() as i32));
    assert!(late.followed_by(&found.moves).unwrap().position().legal_moves().is_empty());
    assert_eq!(search(Limits::default()).score.mate(), None);
}
