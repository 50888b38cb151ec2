//! Strangers, honest and otherwise.

use yomiai_core::leasing::Reputations;
use yomiai_protocol::{Finding, Message, Trust};
use yomiai_tests::simulator::{Action, Liar, Lie};
use yomiai_trainer::strength::game::opening;

use super::*;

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

    fn peers(&self) -> &Reputations {
        self.sim.machine(self.master).unwrap().node.master().reputations()
    }

    fn analyse(&mut self, seed: u64) -> Answer {
        self.start(Request::new(opening(seed), Limit::time(secs(8))).unwrap());
        self.finish()
    }
}

#[test]
fn honest_strangers_earn_trust_and_their_mates_are_told() {
    let mut mesh = Mesh::public(1, 2);
    let told = |mesh: &mut Mesh| {
        let lists = mesh.sim.actions.replace(Vec::new()).unwrap().into_iter().filter_map(|action| match action {
            Action::Sent { message: Message::Leases(message), .. } => message.mates,
            _ => None,
        });
        lists.flatten().filter(|mate| mate.peer != mesh.master).map(|mate| mate.trust).max()
    };
    mesh.analyse(0);
    assert_eq!(told(&mut mesh), Some(Trust::Stranger));
    (1..12).for_each(|seed| _ = mesh.analyse(seed));
    assert_eq!(told(&mut mesh), Some(Trust::Trusted));
}

#[test]
fn a_liar_never_decides_the_answer_and_is_banned_in_the_end() {
    for (lie, cores) in [(Lie::Score, 1), (Lie::Score, 0), (Lie::Mate, 1), (Lie::Mate, 0)] {
        let mut mesh = Mesh::public(cores, 3);
        let liar = mesh.corrupt(0, lie);
        for seed in 0..10 {
            let answer = mesh.analyse(seed);
            let evidence = mesh.sim.job(mesh.master).unwrap().planner.evidence();
            let honest = evidence.iter().filter(|evidence| evidence.signed.signer() != liar && !evidence.is_audit);
            let names_it =
                |finding| matches!(finding, Finding::Search(found) if found.lines[0].moves[0] == answer.pv()[0].code());
            assert!(
                honest.map(|evidence| evidence.signed.open().unwrap().finding).any(names_it),
                "{lie:?} in position {seed}"
            );
            assert!(answer.score.code().abs() < 1200, "{lie:?} in position {seed}");
        }
        assert!(mesh.peers().is_banned(liar), "{lie:?} with {cores} cores");
        assert!(mesh.donors[1..].iter().all(|&donor| !mesh.peers().is_banned(donor)));
        assert!(mesh.analyse(8).workers.iter().all(|&(peer, _)| peer != liar));
    }
}

#[test]
fn a_trusted_peer_that_turns_to_poison_is_banned_and_every_table_emptied() {
    let mut mesh = Mesh::public(1, 2);
    (0..12).for_each(|seed| _ = mesh.analyse(seed));
    let traitor = mesh.corrupt(0, Lie::Table);
    assert_eq!(mesh.peers().trust(traitor), Trust::Trusted);
    // It takes over 400 entries that a mate can compare with its own, and one move need not bring so many.
    (12..14).for_each(|seed| _ = mesh.analyse(seed));
    assert_eq!(mesh.peers().trust(traitor), Trust::Stranger);
    (14..22).for_each(|seed| _ = mesh.analyse(seed));
    assert!(mesh.peers().is_banned(traitor) && !mesh.peers().is_banned(mesh.donors[1]) && mesh.peers().era() == 1);
}

#[test]
fn an_answer_counts_as_checked_only_if_an_audit_bears_the_stranger_out() {
    for strategy in ["tree", "paper", "pool"] {
        let is_checked = |lie: Option<Lie>| {
            let mut mesh = Mesh::public(0, 1);
            lie.map(|lie| mesh.corrupt(0, lie));
            mesh.begin(
                "startpos",
                strategy,
                Limit { depth: Some(if lie.is_some() { 1 } else { 7 }), ..Limit::default() },
            );
            mesh.finish();
            mesh.sim.run_for(secs(60));
            mesh.answer().is_checked && mesh.answer().is_complete
        };
        assert!(is_checked(None), "{strategy}");
        assert!(strategy == "pool" || !is_checked(Some(Lie::Score)), "{strategy}");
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
    assert!(
        answer.depth() == 9 && answer.workers.iter().any(|&(peer, nodes)| peer == mesh.master && nodes > 2000),
        "{answer:?}"
    );
}

#[test]
fn the_members_of_a_cluster_are_not_audited() {
    let mut mesh = Mesh::equal(3);
    assert!(mesh.analyse(0).is_checked);
    assert_eq!(mesh.sim.job(mesh.master).unwrap().planner.audit_nodes(), 0);
}
