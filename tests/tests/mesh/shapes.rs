//! The prediction tree: its shape, and how results are backed up it.

use yomiai_core::jobs::analysis::Decision;
use yomiai_protocol::{Message, MoveSet, Task};
use yomiai_tests::simulator::Action;

use super::*;

/// For each leaf, the length of its path and the number of moves that it leaves out.
fn shape(answer: &Answer) -> Vec<(usize, usize)> {
    let mut shape: Vec<_> =
        answer.leaves.iter().map(|leaf| (leaf.scope.path.len(), leaf.scope.excluded.len())).collect();
    shape.sort();
    shape
}

fn analyse(workers: usize, game: &str, limit: Limit) -> Answer {
    let mut mesh = Mesh::equal(workers);
    mesh.begin(game, "paper", limit);
    mesh.finish()
}

#[test]
fn the_papers_tree_has_two_subtrees_and_a_leaf_for_the_other_moves() {
    let shape = |workers| shape(&analyse(workers, "startpos", Limit::time(secs(5))));
    assert_eq!(shape(1), [(0, 0)]);
    assert_eq!(shape(2), [(0, 1), (1, 0)]);
    assert_eq!(shape(3), [(0, 2), (1, 0), (1, 0)]);
    assert_eq!(shape(4), [(0, 2), (1, 0), (1, 1), (2, 0)]);
    assert_eq!(shape(7), [(0, 2), (1, 2), (1, 2), (2, 0), (2, 0), (2, 0), (2, 0)]);
}

#[test]
fn each_worker_probes_one_move_and_the_last_all_the_others() {
    let mut mesh = Mesh::equal(4);
    mesh.begin("startpos", "paper", Limit::time(secs(15)));
    let tasks = mesh.sim.actions.iter().flatten().flat_map(|action| match action {
        Action::Sent { message: Message::Leases(message), .. } => message.leases.clone(),
        _ => Vec::new(),
    });
    let mut probes: Vec<_> = tasks
        .map(|lease| match lease.task {
            Some(Task::Search(task)) => match task.moves {
                MoveSet::Only(moves) => (moves.len(), task.budget.millis),
                MoveSet::Except(moves) => (30 - moves.len(), task.budget.millis),
            },
            other => panic!("{other:?}"),
        })
        .collect();
    probes.sort();
    assert_eq!(probes, [1, 1, 1, 27].map(|moves| (moves, Some(1000))));
}

#[test]
fn a_single_legal_move_is_passed_through() {
    let answer = analyse(3, "4k4/9/9/9/9/9/9/8g/8K b - 1", Limit::time(secs(5)));
    assert_eq!(answer.decision.to_string(), "1i1h");
    assert_eq!(shape(&answer), [(1, 2), (2, 0), (2, 0)]);
}

#[test]
fn a_mate_is_backed_up_with_its_distance() {
    for workers in [1, 2, 5] {
        let answer = analyse(workers, "9/4k4/9/4P4/9/9/9/9/4K4 b 2G 1", Limit::time(secs(15)));
        assert_eq!((answer.decision.to_string(), answer.score.mate()), ("G*5c".into(), Some(3)));
    }
}

#[test]
fn leaves_know_the_games_history() {
    // Black, a rook and a bishop down, can bring the position about for the fourth time.
    let cycle = " 8b7b 5i5h 7b8b 5h5i".repeat(3);
    let game =
        format!("lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/9/LNSGKGSNL w rb 1 moves{}", &cycle[..cycle.len() - 5]);
    for workers in [1, 4] {
        let answer = analyse(workers, &game, Limit::time(secs(5)));
        assert_eq!((answer.decision.to_string(), answer.score.code()), ("5h5i".into(), 0));
    }
}

#[test]
fn a_game_that_is_over_needs_no_worker() {
    assert_eq!(analyse(0, "4k4/4G4/4P4/9/9/9/9/9/4K4 w - 1", Limit::default()).decision, Decision::Resign);
    assert_eq!(analyse(0, "RBGGKSSBR/GG7/9/9/9/9/9/9/4k4 b 2P 1", Limit::default()).decision, Decision::Declare);
}

#[test]
fn a_limit_of_nodes_is_for_all_workers_together() {
    for workers in [1, 2, 5] {
        assert_eq!(analyse(workers, "startpos", Limit { nodes: Some(20_001), ..Limit::default() }).nodes, 20_001);
    }
}

#[test]
fn a_limit_of_depth_counts_from_the_root() {
    assert_eq!(analyse(5, "startpos", Limit { depth: Some(6), ..Limit::default() }).depth(), 6);
}

#[test]
fn the_fastest_worker_stands_nearest_the_root() {
    let mut machines = [Hardware::default(); 5];
    machines[3].nodes_per_second *= 3.0;
    let mut mesh = Mesh::of(&machines);
    mesh.begin("startpos", "paper", Limit::time(secs(10)));
    let root = mesh.finish().leaves.into_iter().find(|leaf| leaf.scope.path.is_empty()).unwrap();
    assert_eq!(root.peer, Some(mesh.donors[3]));
}

#[test]
fn only_the_default_tree_takes_in_workers_that_join() {
    for (strategy, workers) in [("tree", 5), ("paper", 2)] {
        let mut mesh = Mesh::equal(2);
        mesh.begin("startpos", strategy, Limit::time(secs(15)));
        mesh.sim.run_for(secs(4));
        for _ in 0..3 {
            mesh.sim.boot(Role::Donor, Hardware::default());
        }
        let answer = mesh.finish();
        assert_eq!((answer.leaves.len(), answer.workers.len()), (workers, workers));
    }
}
