//! Several engines in one job. Each is really our own search, under another identity.

use yomiai_protocol::{Dialect, EngineId};
use yomiai_tests::simulator::{Action, Liar, Lie};

use super::*;

fn outside(name: &str, dialect: Dialect) -> Hardware {
    Hardware { engine: EngineId::of(&[name.as_bytes()]), dialect, ..Hardware::default() }
}

#[test]
fn each_engine_has_its_own_tree_and_only_the_embedded_one_exchanges_entries() {
    let kinds = [
        Hardware::default(),
        outside("a", Dialect::SearchMoves),
        outside("b", Dialect::IgnoreMoves),
        outside("c", Dialect::Plain),
    ];
    for strategy in ["tree", "paper", "pool"] {
        let mut mesh = Mesh::of(&kinds.repeat(3));
        mesh.begin("startpos", strategy, Limit::time(secs(3)));
        let answer = mesh.finish();
        assert_eq!(answer.engine_votes.len(), 4, "{strategy}");
        assert!(answer.engine_votes.iter().all(|voice| voice.depth > 1), "{strategy}");
        assert!(answer.is_complete, "{strategy}");
        for (tree, _) in mesh.sim.job(mesh.master).unwrap().planner.trees() {
            assert!(
                tree.findings
                    .evidence()
                    .iter()
                    .all(|evidence| evidence.signed.open().unwrap().engine == tree.engine.id)
            );
        }
        let is_foreign =
            |action: &Action| matches!(action, Action::Shared { batch, .. } if batch.engine != kinds[0].engine);
        assert!(!mesh.sim.actions.as_ref().unwrap().iter().any(is_foreign));
    }
}

#[test]
fn made_up_engines_cannot_outvote_the_masters_own_or_win_trust() {
    let donors = ["a", "a", "b", "b", "c"].map(|name| outside(name, Dialect::SearchMoves));
    let mut mesh = Mesh::led_by(Hardware { is_trusting: false, ..Hardware::default() }, &donors);
    for donor in mesh.donors.clone() {
        let liar = Liar::new(Lie::Mate, &mut mesh.sim.rng);
        mesh.sim.adjust(donor, |machine, _| machine.liar = Some(liar));
    }
    mesh.begin("startpos", "tree", Limit::time(secs(4)));
    let Answer { decision, score, engine_votes, .. } = mesh.finish();
    assert_eq!(engine_votes.len(), 4);
    assert!(engine_votes.iter().all(|voice| voice.is_unknown == (voice.decision != decision)));
    assert!(score.mate().is_none());
    let records = mesh.sim.machine(mesh.master).unwrap().node.master().reputations().records();
    assert!(records.peers.values().all(|record| record.passed == 0));
}

#[test]
fn the_published_tree_of_an_outside_engine_grows_for_late_workers() {
    let gps = outside("gps", Dialect::IgnoreMoves);
    let mut mesh = Mesh::of(&[gps]);
    mesh.begin("startpos", "tree", Limit::default());
    mesh.sim.run_for(secs(2));
    (0..3).for_each(|_| _ = mesh.sim.boot(Role::Donor, gps));
    mesh.sim.run_for(secs(12));
    let leaves = mesh.answer().leaves;
    assert_eq!(leaves.len(), 4, "{leaves:?}");
    assert!(covers(&Game::default(), &leaves, &[]), "{leaves:?}");
}
