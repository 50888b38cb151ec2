//! Mate problems across the mesh.

use yomiai_core::jobs::mate::{Conclusion, Goal};
use yomiai_engine::mate::Node;
use yomiai_engine::shogi::Position;
use yomiai_tests::mating::solve;
use yomiai_tests::simulator::{Liar, Lie};

use super::*;

const MATE: &str = "4k4/9/4P4/9/9/9/9/9/9 b G2r2b 1";
const NO_MATE: &str = "4k4/9/9/9/9/9/9/9/9 b G2r2b 1";
/// Number 2 of *Shogi Muso* (1734).
const LONG: &str = "5g1l1/3+P2s1p/1R1B2p1S/3npSL2/7pk/3+B1L3/5rN1P/6N2/8L b 2P3gsn10p 1";

fn machines(is_trusting: bool, donors: &[f64]) -> Vec<Hardware> {
    let donor = |&nodes_per_second: &f64| Hardware { nodes_per_second, table_bytes: 16 << 20, ..Hardware::default() };
    [Hardware { cores: 0, is_trusting, ..donor(&3e4) }].into_iter().chain(donors.iter().map(donor)).collect()
}

fn problems(sfens: &[&str]) -> Vec<Position> {
    sfens.iter().map(|sfen| sfen.parse().unwrap()).collect()
}

fn is_proved(conclusion: &Conclusion, sfen: &str) -> bool {
    matches!(conclusion, Conclusion::Mate { proof, .. } if proof.proves(&Node::from(problems(&[sfen])[0])))
}

#[test]
fn the_tree_proves_a_mate_by_itself_when_the_anchor_makes_no_headway() {
    let (mut sim, keys) = Simulation::mesh(1, &machines(true, &[3e4; 5]));
    // Speeds are not known yet, so the anchor goes to the nearest.
    let slow = Hardware { nodes_per_second: 300.0, latency: Duration::from_millis(1), ..Hardware::default() };
    let anchor = sim.boot(Role::Donor, slow);
    sim.run_for(secs(5));
    sim.weather.loss = 0.02;
    let solved =
        solve(&mut sim, keys[0], &problems(&[LONG]), Goal { time: Some(secs(300)), ..Goal::default() }).remove(0);
    assert!(is_proved(&solved.conclusion, LONG));
    assert!(solved.workers.len() > 3);
    assert!(solved.workers.contains_key(&anchor));
}

#[test]
fn many_problems_spread_over_the_peers_and_a_lost_worker_loses_none() {
    let (mut sim, keys) = Simulation::mesh(2, &machines(false, &[3e4; 4]));
    sim.crash(keys[1]);
    let solved =
        solve(&mut sim, keys[0], &problems(&[MATE, NO_MATE].repeat(6)), Goal { shortest: true, ..Goal::default() });
    for pair in solved.chunks(2) {
        assert!(matches!(pair[0].conclusion, Conclusion::Mate { is_shortest: true, .. }));
        assert_eq!(pair[1].conclusion, Conclusion::NoMate);
        assert!(pair[1].workers.contains_key(&keys[0]), "a stranger's no-mate was not audited");
    }
    assert_eq!(solved.len(), 12);
    assert!(keys[2..].iter().all(|key| solved.iter().any(|solved| solved.workers.contains_key(key))));
}

#[test]
fn a_false_no_mate_or_a_spoilt_proof_gets_its_sender_banned() {
    for lie in [Lie::Lazy, Lie::Mate] {
        let (mut sim, keys) = Simulation::mesh(3, &machines(false, &[3e4; 2]));
        let liar = Liar::new(lie, &mut sim.rng);
        sim.adjust(keys[1], |machine, _| machine.liar = Some(liar));
        assert!(
            solve(&mut sim, keys[0], &problems(&[MATE; 4]), Goal::default())
                .iter()
                .all(|solved| is_proved(&solved.conclusion, MATE))
        );
        let peers = sim.machine(keys[0]).unwrap().node.master().reputations();
        assert!(peers.is_banned(keys[1]), "{lie:?}");
        assert!(!peers.is_banned(keys[2]), "{lie:?}");
    }
}

#[test]
fn running_out_of_time_is_no_verdict() {
    let (mut sim, keys) = Simulation::mesh(4, &machines(true, &[300.0; 3]));
    let solved =
        solve(&mut sim, keys[0], &problems(&[LONG]), Goal { time: Some(secs(3)), ..Goal::default() }).remove(0);
    assert_eq!(solved.conclusion, Conclusion::Unknown);
    assert_eq!(solved.elapsed, secs(3));
}
