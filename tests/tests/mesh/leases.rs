//! What becomes of leases when one side goes away.

use super::*;

fn holders(mesh: &Mesh) -> Vec<PeerKey> {
    let mut holders: Vec<_> = mesh.answer().leaves.iter().filter_map(|leaf| leaf.peer).collect();
    holders.sort();
    holders
}

#[test]
fn a_silent_worker_loses_its_leaf_and_is_taken_back_when_it_wakes() {
    let mut mesh = Mesh::equal(3);
    mesh.donors.sort();
    mesh.begin("startpos", "tree", Limit::time(secs(20)));
    mesh.sim.run_for(secs(3));
    assert_eq!(holders(&mesh), mesh.donors);

    mesh.sim.freeze(mesh.donors[0], secs(5));
    mesh.sim.run_for(secs(3));
    assert_eq!(holders(&mesh), mesh.donors[1..]);
    assert!(covers(&Game::default(), &mesh.answer().leaves, &[]));
    mesh.sim.run_for(secs(9));
    assert_eq!(holders(&mesh), mesh.donors);
}

#[test]
fn a_worker_that_left_is_still_credited() {
    let mut mesh = Mesh::equal(2);
    mesh.begin("startpos", "tree", Limit::time(secs(6)));
    mesh.sim.run_for(secs(3));
    mesh.sim.kill(mesh.donors[0]);
    let answer = mesh.finish();
    assert_eq!((answer.workers.len(), holders(&mesh)), (2, vec![mesh.donors[1]]));
}

#[test]
fn a_worker_whose_master_vanishes_frees_its_core() {
    let mut mesh = Mesh::equal(1);
    let busy = |mesh: &Mesh| mesh.sim.machine(mesh.donors[0]).unwrap().busy_cores();
    mesh.begin("startpos", "tree", Limit::default());
    mesh.sim.run_for(secs(2));
    assert_eq!(busy(&mesh), 1);
    mesh.sim.crash(mesh.master);
    mesh.sim.run_for(secs(2));
    assert_eq!(busy(&mesh), 0);
}

#[test]
fn a_distant_worker_keeps_its_lease() {
    let mut mesh = Mesh::of(&[Hardware { latency: Duration::from_millis(1500), ..Hardware::default() }]);
    mesh.begin("startpos", "tree", Limit::time(secs(20)));
    assert!(mesh.finish().nodes > 40_000);
    assert_eq!(mesh.sim.job(mesh.master).unwrap().planner.evidence().len(), 1);
}

#[test]
fn with_no_worker_at_all_there_is_still_a_move_on_time() {
    let mut mesh = Mesh::equal(0);
    mesh.begin("startpos", "tree", Limit::time(secs(1)));
    let answer = mesh.finish();
    assert!(Game::default().followed_by(answer.pv()).is_ok_and(|game| game.moves().len() == 1));
    assert_eq!((answer.elapsed, answer.is_complete), (secs(1), false));
}

#[test]
fn a_donor_serves_a_second_master_once_the_first_is_done() {
    let mut mesh = Mesh::equal(1);
    mesh.begin("startpos", "tree", Limit::time(secs(3)));
    let first = mesh.master;
    mesh.master = mesh.sim.boot(Role::Master, Hardware { cores: 0, ..Hardware::default() });
    mesh.begin("startpos", "tree", Limit::time(secs(15)));
    assert!(mesh.finish().nodes > 0);
    assert!(mesh.sim.job(first).unwrap().answer(mesh.sim.now()).nodes > 7000);
}

#[test]
fn the_longest_game_reaches_a_worker_with_many_cores() {
    let mut mesh = Mesh::of(&[Hardware { cores: 24, nodes_per_second: 500.0, ..Hardware::default() }]);
    let game = format!("startpos moves{} 7g7f", " 2h3h 8b7b 3h2h 7b8b".repeat(500));
    mesh.begin(&game, "paper", Limit { nodes: Some(24_000), ..Limit::default() });
    let answer = mesh.finish();
    assert!(answer.is_complete);
    assert_eq!(answer.leaves.len(), 24);
}

#[test]
fn a_master_that_waits_for_workers_calls_again_when_its_calls_were_lost() {
    let mut mesh = Mesh::equal(1);
    mesh.sim.partition(&[mesh.master]);
    mesh.sim.boot(Role::Donor, Hardware::default());
    mesh.sim.partition(&[]);
    let mut remote_after = |awaited| {
        mesh.sim.adjust(mesh.master, |machine, _| machine.node.wait_for(awaited));
        mesh.sim.run_for(secs(12));
        mesh.sim.machine(mesh.master).unwrap().node.master().capacity().remote
    };
    assert_eq!([0, 2].map(&mut remote_after), [1, 2]);
}
