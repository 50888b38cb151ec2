//! Teams: where they stand, what they exchange, and what that costs.

use yomiai_core::leasing::{DEFAULT_UPLOAD, Rejection};
use yomiai_protocol::{Batch, Message, Signed, Wire};
use yomiai_tests::simulator::Action;

use super::*;

/// Slow enough for large meshes to be quick to simulate.
fn modest() -> Hardware {
    Hardware { nodes_per_second: 1000.0, ..Hardware::default() }
}

fn at_root(answer: &Answer) -> Vec<PeerKey> {
    answer.leaves.iter().filter(|leaf| leaf.scope.path.is_empty()).filter_map(|leaf| leaf.peer).collect()
}

fn batches(mesh: &Mesh) -> usize {
    mesh.sim.actions.iter().flatten().filter(|action| matches!(action, Action::Shared { .. })).count()
}

#[test]
fn only_the_forms_with_teams_exchange_entries() {
    for (strategy, exchanges) in
        [("tree", true), ("tree:flat", true), ("tree:silent", false), ("vote", false), ("paper", false)]
    {
        let mut mesh = Mesh::equal(3);
        mesh.begin("startpos", strategy, Limit::time(secs(3)));
        mesh.finish();
        assert_eq!(batches(&mesh) > 0, exchanges, "{strategy}");
    }
}

#[test]
fn a_slow_worker_gets_deeper_on_its_teammates_entries() {
    let depth_of_slowest = |strategy, opening| {
        let mut mesh = Mesh::of(&[
            Hardware { nodes_per_second: 8000.0, ..modest() },
            Hardware { nodes_per_second: 200.0, ..modest() },
        ]);
        mesh.begin(&format!("startpos moves {opening}"), strategy, Limit::time(secs(10)));
        mesh.finish();
        let reports = mesh.sim.job(mesh.master).unwrap().planner.trees()[0].0.findings.reports();
        let last = reports.iter().rfind(|filed| filed.evidence.signed.signer() == mesh.donors[1]).unwrap();
        let yomiai_protocol::Finding::Search(finding) = last.evidence.signed.open().unwrap().finding else { panic!() };
        finding.depth
    };
    let openings = ["", "7g7f", "2g2f", "5g5f", "2h6h", "7g7f 3c3d", "2g2f 8c8d"];
    let [shared, alone] =
        ["tree:flat", "vote"].map(|strategy| openings.map(|opening| depth_of_slowest(strategy, opening)));
    // It may go two plies at a time, so it need not be deeper in every position.
    assert!(shared.iter().zip(&alone).all(|(shared, alone)| shared >= alone), "{shared:?} against {alone:?}");
    assert!(shared.iter().sum::<u8>() > alone.iter().sum(), "{shared:?} against {alone:?}");
}

#[test]
fn workers_beyond_one_team_search_the_expected_line_and_keep_to_it_after_a_move() {
    let mut mesh = Mesh::of(&[Hardware { nodes_per_second: 500.0, ..modest() }; 40]);
    mesh.begin("startpos", "tree", Limit::time(secs(10)));
    let first = mesh.finish();
    assert_eq!(at_root(&first).len(), 32);
    assert_eq!(first.leaves.len(), 40);
    assert!(covers(&Game::default(), &first.leaves, &[]));

    // The next job's teams have their positions before any worker has reported, and the root's team is the same.
    mesh.begin(&format!("startpos moves {}", first.pv()[0]), "tree", Limit::time(secs(10)));
    let second = mesh.answer();
    assert!(second.leaves.iter().any(|leaf| leaf.scope.path.len() == 1));
    assert_eq!(at_root(&second), at_root(&first));
}

#[test]
fn slow_and_distant_workers_stand_below_the_root() {
    let slow = Hardware { nodes_per_second: 100.0, ..modest() };
    let distant = Hardware { latency: secs(1), ..modest() };
    let mut mesh = Mesh::of(&[modest(), modest(), slow, distant]);
    mesh.begin("startpos", "tree", Limit::time(secs(20)));
    let mut expected = mesh.donors[..2].to_vec();
    expected.sort();
    assert_eq!(at_root(&mesh.finish()), expected);
}

#[test]
fn no_node_sends_more_than_its_cap() {
    let fast = Hardware { nodes_per_second: 10_000.0, ..modest() };
    let few = Hardware { upload: Some(20_000), ..fast };
    let wide = Hardware { cores: 48, nodes_per_second: 4000.0, ..modest() };
    for (machines, strategy) in [
        (vec![few, few, fast, fast], "tree"),
        (vec![wide; 2], "tree"),
        (vec![modest(); 20], "tree:flat"),
        (vec![modest(); 60], "tree"),
    ] {
        let mut mesh = Mesh::of(&machines);
        let sent = |mesh: &Mesh| {
            mesh.sim
                .machines()
                .map(|machine| (machine.bytes_sent, machine.hardware.upload.unwrap_or(DEFAULT_UPLOAD)))
                .collect::<Vec<_>>()
        };
        let before = sent(&mesh);
        mesh.begin("startpos", strategy, Limit::time(secs(9)));
        assert_eq!(mesh.finish().workers.len(), machines.len());
        // A second's worth may be saved up.
        let used: Vec<f64> = sent(&mesh)
            .iter()
            .zip(before)
            .map(|(&(after, cap), (before, _))| (after - before) as f64 / (10 * cap) as f64)
            .collect();
        assert!(used.iter().all(|&part| part <= 1.0), "{used:?}");
        assert!(used.iter().any(|&part| part > 0.6), "{used:?}");
    }
}

/// What the busiest of these donors sends in a second of a search, in bytes.
fn busiest_rate(donor: Hardware) -> u64 {
    let mut mesh = Mesh::led_by(Hardware { cores: 0, ..donor }, &[donor; 3]);
    let sent = |mesh: &Mesh| Vec::from_iter(mesh.donors.iter().map(|&key| mesh.sim.machine(key).unwrap().bytes_sent));
    let before = sent(&mesh);
    mesh.begin("startpos", "tree", Limit::time(secs(3)));
    mesh.finish();
    sent(&mesh).iter().zip(before).map(|(after, before)| (after - before) / 3).max().unwrap()
}

#[test]
fn a_lan_is_outside_the_default_cap_but_not_outside_the_owners_limit() {
    let on_lan = Hardware { nodes_per_second: 100_000.0, latency: Duration::from_micros(500), ..modest() };
    assert!(busiest_rate(on_lan) > 2 * DEFAULT_UPLOAD);
    assert!(busiest_rate(Hardware { upload: Some(DEFAULT_UPLOAD), ..on_lan }) < DEFAULT_UPLOAD * 4 / 3);
}

#[test]
fn entries_do_not_clog_a_link_that_is_slower_than_the_limit() {
    let donor = Hardware { nodes_per_second: 60_000.0, bandwidth: 40_000, upload: Some(1_000_000), ..modest() };
    let mut mesh = Mesh::of(&[donor; 3]);
    mesh.begin("startpos", "tree", Limit::time(secs(12)));
    let answer = mesh.finish();
    let round_trip = mesh.sim.machine(mesh.master).unwrap().node.master().capacity().round_trip;
    assert_eq!(answer.workers.len(), 3);
    assert!(round_trip < Duration::from_millis(500), "{round_trip:?}");
}

#[test]
fn teammates_are_connected_before_the_first_job() {
    let mesh = Mesh::equal(3);
    let connected = mesh.sim.machine(mesh.donors[0]).unwrap().node.connected();
    assert!(mesh.donors[1..].iter().all(|donor| connected.contains(donor)));
}

#[test]
fn a_forged_batch_costs_its_sender_the_connection_and_nonsense_harms_nobody() {
    let mut mesh = Mesh::equal(2);
    mesh.begin("startpos", "tree", Limit::time(secs(6)));
    mesh.sim.run_for(secs(2));
    let sender = mesh.sim.machine(mesh.donors[0]).unwrap();
    let identity = sender.identity.clone();
    let engine = sender.hardware.engine;
    // Real positions, with random values, moves and depths.
    let real = mesh.sim.actions.iter().flatten().flat_map(|action| {
        if let Action::Shared { batch, .. } = action { batch.bytes.as_chunks::<12>().0.to_vec() } else { vec![] }
    });
    let mut rng = fastrand::Rng::with_seed(1);
    let entries =
        real.map(|entry| std::array::from_fn(|index| if index < 5 { rng.u8(..) } else { entry[index] })).collect();
    let mut bytes =
        Message::Batch(Signed::new(&Batch { master: mesh.master.tag(), engine, entries }, &identity)).encode();
    let bans = |mesh: &mut Mesh, bytes| {
        mesh.sim.transmit(mesh.donors[0], mesh.donors[1], bytes);
        mesh.sim.run_for(secs(1));
        let banned = |action| if let Action::Banned { why, .. } = action { Some(why) } else { None };
        mesh.sim.actions.replace(Vec::new()).unwrap().into_iter().filter_map(banned).collect::<Vec<_>>()
    };
    assert_eq!(bans(&mut mesh, bytes.clone()), []);
    bytes[100] ^= 1;
    assert!(matches!(bans(&mut mesh, bytes)[..], [Rejection::Forged(_)]));
    assert!(Game::default().followed_by(mesh.finish().pv()).is_ok());
}

#[test]
fn a_few_nodes_are_not_spread_over_many_workers() {
    let mut mesh = Mesh::equal(8);
    mesh.begin("startpos", "tree", Limit { nodes: Some(2000), ..Limit::default() });
    let answer = mesh.finish();
    assert_eq!((answer.workers.len(), answer.is_complete), (2, true));
}

#[test]
fn a_limit_of_nodes_is_not_held_up_by_a_slow_worker() {
    let mut mesh = Mesh::of(&[Hardware::default(), Hardware { nodes_per_second: 100.0, ..modest() }]);
    mesh.begin("startpos", "tree", Limit { nodes: Some(30_000), ..Limit::default() });
    let answer = mesh.finish();
    assert!((30_000..33_000).contains(&answer.nodes), "{} in {:?}", answer.nodes, answer.elapsed);
    assert!(answer.elapsed < secs(15), "{} in {:?}", answer.nodes, answer.elapsed);
}
