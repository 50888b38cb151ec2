//! Strangers, honest and otherwise.

use std::sync::LazyLock;

use yomiai_core::leasing::Reputations;
use yomiai_protocol::{Finding, Trust};
use yomiai_tests::simulator::{Liar, Lie};
use yomiai_trainer::strength::game::opening_with;

use super::*;

static OPENINGS: LazyLock<Vec<Game>> =
    LazyLock::new(|| (0..22).map(|seed| opening_with(scripted_network(), seed)).collect());

impl Mesh {
    /// A master with so many cores of its own, and donors that it has no reason to believe.
    fn public(cores: usize, donors: usize) -> Mesh {
        Mesh::led_by(Hardware { cores, is_trusting: false, ..Hardware::default() }, &vec![Hardware::default(); donors])
    }

    fn corrupt(&mut self, donor: usize, lie: Lie) -> PeerKey {
        let liar = Liar::new(lie, &mut self.sim.rng);
        self.sim.adjust(self.donors[donor], |machine, _| machine.liar = Some(liar));
        self.donors[donor]
    }

    fn set_speeds(&mut self, nodes_per_second: f64) {
        for &key in self.donors.iter().chain([&self.master]) {
            self.sim.adjust(key, |machine, _| machine.hardware.nodes_per_second = nodes_per_second);
        }
    }

    fn peers(&self) -> &Reputations {
        self.sim.machine(self.master).unwrap().node.master().reputations()
    }

    fn analyse(&mut self, opening: usize) -> Answer {
        self.start(request_for(OPENINGS[opening].clone(), Limit::time(secs(8))));
        self.finish()
    }
}

#[test]
fn honest_strangers_earn_trust_and_their_teammates_are_told() {
    let mut mesh = Mesh::public(1, 2);
    let told = |mesh: &mut Mesh| {
        mesh.begin("startpos", "tree", Limit::default());
        mesh.sim.run_for(secs(1));
        let teammates = mesh.sim.machine(mesh.donors[0]).unwrap().node.worker().teammates();
        teammates.filter(|teammate| teammate.peer == mesh.donors[1]).map(|teammate| teammate.trust).next()
    };
    assert_eq!(told(&mut mesh), Some(Trust::Stranger));
    (0..12).for_each(|opening| _ = mesh.analyse(opening));
    assert_eq!(told(&mut mesh), Some(Trust::Trusted));
}

#[test]
fn a_liar_never_decides_the_answer_and_is_banned_in_the_end() {
    for (lie, cores) in [(Lie::Score, 1), (Lie::Score, 0), (Lie::Mate, 1), (Lie::Mate, 0)] {
        let mut mesh = Mesh::public(cores, 3);
        let liar = mesh.corrupt(0, lie);
        for opening in 0..10 {
            let answer = mesh.analyse(opening);
            let evidence = mesh.sim.job(mesh.master).unwrap().planner.evidence();
            let honest = evidence.iter().filter(|evidence| evidence.signed.signer() != liar && !evidence.is_audit);
            let names_it =
                |finding| matches!(finding, Finding::Search(found) if found.lines[0].moves[0] == answer.pv()[0].code());
            assert!(
                honest.map(|evidence| evidence.signed.open().unwrap().finding).any(names_it),
                "{lie:?} in opening {opening}"
            );
            assert!(answer.score.code().abs() < 1200, "{lie:?} in opening {opening}");
        }
        assert!(mesh.peers().is_banned(liar), "{lie:?} with {cores} cores");
        assert!(mesh.donors[1..].iter().all(|&donor| !mesh.peers().is_banned(donor)));
        assert!(mesh.analyse(8).workers.iter().all(|&(peer, _)| peer != liar));
    }
}

#[test]
fn a_trusted_peer_that_turns_to_poison_is_banned_and_every_table_emptied() {
    let mut mesh = Mesh::public(1, 2);
    (0..12).for_each(|opening| _ = mesh.analyse(opening));
    let traitor = mesh.corrupt(0, Lie::Table);
    assert_eq!(mesh.peers().trust(traitor), Trust::Trusted);
    // Poison shows after some 430 entries that a teammate can compare with its own. At the default speed a move has half as many.
    mesh.set_speeds(15_000.0);
    mesh.analyse(12);
    mesh.set_speeds(Hardware::default().nodes_per_second);
    assert_eq!(mesh.peers().trust(traitor), Trust::Stranger);
    (13..22).for_each(|opening| _ = mesh.analyse(opening));
    assert!(mesh.peers().is_banned(traitor));
    assert!(!mesh.peers().is_banned(mesh.donors[1]));
    assert_eq!(mesh.peers().era(), 1);
}

const STRATEGIES: [&str; 5] = ["tree", "paper", "split", "pool:plain", "pool:windows"];

/// The answer from one stranger, once its master has checked all that it will.
fn audited_answer(strategy: &str, depth: u8, lie: Option<Lie>) -> Answer {
    let mut mesh = Mesh::public(0, 1);
    lie.map(|lie| mesh.corrupt(0, lie));
    mesh.begin("startpos", strategy, Limit { depth: Some(depth), ..Limit::default() });
    mesh.finish();
    mesh.sim.run_for(secs(60));
    assert!(!mesh.sim.job(mesh.master).unwrap().planner.is_checking(), "{strategy}");
    mesh.answer()
}

#[test]
fn an_honest_strangers_answer_counts_as_checked() {
    for strategy in STRATEGIES {
        for depth in [1, 7] {
            let answer = audited_answer(strategy, depth, None);
            assert!(answer.is_complete, "{strategy} at depth {depth}");
            assert!(answer.is_checked, "{strategy} at depth {depth}");
        }
    }
}

#[test]
fn a_liars_answer_does_not_count_as_checked() {
    for strategy in STRATEGIES {
        let answer = audited_answer(strategy, 1, Some(Lie::Score));
        assert!(!answer.is_checked || !answer.is_complete, "{strategy}");
    }
}

#[test]
fn true_answers_to_other_queries_do_not_bear_out_a_false_best_score() {
    for strategy in ["split", "pool:plain", "pool:windows"] {
        // So shallow a lie is not held against its teller, and stays in the answer.
        for depth in [1, 2] {
            let answer = audited_answer(strategy, depth, Some(Lie::Score));
            assert!(answer.score.code() > 1000, "{strategy} at depth {depth} does not have the lie");
            assert!(!answer.is_checked, "{strategy} at depth {depth}");
        }
    }
}

#[test]
fn a_stranger_cannot_end_a_job_by_claiming_its_depth() {
    let mut mesh = Mesh::led_by(
        Hardware { is_trusting: false, ..Hardware::default() },
        &[Hardware { nodes_per_second: 1e6, ..Hardware::default() }],
    );
    mesh.corrupt(0, Lie::Move);
    mesh.begin("startpos", "tree", Limit { depth: Some(9), ..Limit::default() });
    let answer = mesh.finish();
    assert_eq!(answer.depth(), 9, "{answer:?}");
    let own_nodes = answer.workers.iter().find(|(peer, _)| *peer == mesh.master).map(|&(_, nodes)| nodes);
    assert!(own_nodes > Some(2000), "{answer:?}");
}

#[test]
fn the_members_of_a_cluster_are_not_audited() {
    let mut mesh = Mesh::equal(3);
    assert!(mesh.analyse(0).is_checked);
    assert_eq!(mesh.sim.job(mesh.master).unwrap().planner.audit_nodes(), 0);
}
