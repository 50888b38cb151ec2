//! Workers with different networks, and which engine leads.

use std::collections::BTreeSet;

use yomiai_core::jobs::analysis::{EngineVote, embedded_engine, engine_with};
use yomiai_core::leasing::Preferences;
use yomiai_engine::eval::Network;
use yomiai_protocol::{Dialect, EngineId, Trust};
use yomiai_tests::networks::random_network;
use yomiai_tests::simulator::Action;

use super::*;

fn with_network(seed: u64) -> Hardware {
    Hardware { network_seed: Some(seed), ..Hardware::default() }
}

fn id_of_network(seed: u64) -> EngineId {
    engine_with(&random_network(seed)).id
}

/// Another version of Yomiai, or a peer that pretends to be one.
fn named(name: &'static str) -> Hardware {
    Hardware { engine: EngineId::of(&[name.as_bytes()]), engine_name: Some(name), ..Hardware::default() }
}

fn wary(hardware: Hardware) -> Hardware {
    Hardware { is_trusting: false, ..hardware }
}

fn analyse(mesh: &mut Mesh) -> Answer {
    mesh.begin("startpos", "tree", Limit::time(secs(2)));
    mesh.finish()
}

fn leader(master: Hardware, donors: &[Hardware]) -> EngineVote {
    analyse(&mut Mesh::led_by(master, donors)).source().unwrap().clone()
}

#[test]
fn the_masters_network_leads_however_many_run_the_default() {
    let source = leader(with_network(1), &[Hardware::default(); 3]);
    assert_eq!(source.engine.id, id_of_network(1));
}

#[test]
fn the_masters_network_leads_a_trusted_peers() {
    assert_eq!(leader(with_network(1), &[with_network(2); 2]).engine.id, id_of_network(1));
}

#[test]
fn a_trusted_peers_network_or_engine_leads_the_masters_default() {
    assert_eq!(leader(Hardware::default(), &[with_network(1)]).engine.id, id_of_network(1));
    let outside = Hardware { dialect: Dialect::SearchMoves, ..named("Outside") };
    assert_eq!(leader(Hardware::default(), &[outside]).engine.id, outside.engine);
}

#[test]
fn a_master_with_no_cores_has_its_network_lead_and_checks_the_strangers_who_run_it() {
    let master = Hardware { cores: 0, ..wary(with_network(1)) };
    // Shallow claims are not audited, and a search with random weights deepens slowly.
    let stranger = Hardware { nodes_per_second: 50_000.0, ..with_network(1) };
    let mut mesh = Mesh::led_by(master, &[Hardware::default(), Hardware::default(), stranger]);
    let answer = analyse(&mut mesh);
    assert_eq!(answer.source().unwrap().engine.id, id_of_network(1));

    let job = mesh.sim.job(mesh.master).unwrap();
    let audits: Vec<_> = job.planner.evidence().into_iter().filter(|evidence| evidence.is_audit).collect();
    assert!(!audits.is_empty());
    for audit in audits {
        assert_eq!(audit.trust, Trust::Vouched);
        assert_eq!(audit.signed.open().unwrap().engine, id_of_network(1));
    }
}

#[test]
fn a_newer_generation_leads_an_older() {
    assert_eq!(leader(Hardware::default(), &[named("Yomiai"); 3]).engine, embedded_engine());
    let newer = named(format!("Yomiai (generation {})", Network::EMBEDDED_GENERATION + 1).leak());
    assert_eq!(leader(Hardware::default(), &[newer]).engine.id, newer.engine);
}

#[test]
fn no_generation_leads_a_network_that_was_chosen() {
    let donors = [named("Yomiai (generation 4000000000)"), with_network(1)];
    assert_eq!(leader(Hardware::default(), &donors).engine.id, id_of_network(1));
}

#[test]
fn a_stranger_gains_nothing_by_a_name_a_generation_or_a_network() {
    let strangers = [named("Yomiai (generation 9)"), named("YaneuraOu"), with_network(1)];
    let mut mesh = Mesh::led_by(wary(Hardware::default()), &strangers);
    let answer = analyse(&mut mesh);
    assert_eq!(answer.source().unwrap().engine, embedded_engine());
    assert_eq!(answer.engine_votes.iter().filter(|voice| voice.is_unknown).count(), strangers.len());
    let pools = mesh.sim.machine(mesh.master).unwrap().node.master().pools();
    assert_eq!(pools[0].engine, embedded_engine());
}

fn leader_with_weights(weights: &[&str]) -> EngineId {
    let mut mesh = Mesh::led_by(with_network(1), &[Hardware::default()]);
    let weights = weights.iter().map(|weight| weight.parse().unwrap()).collect();
    mesh.sim.adjust(mesh.master, |machine, _| machine.node.prefer(Preferences { only: None, weights }));
    analyse(&mut mesh).source().unwrap().engine.id
}

#[test]
fn the_users_weights_win_over_every_rank() {
    assert_eq!(leader_with_weights(&["generation=1.5"]), embedded_engine().id);
    assert_eq!(leader_with_weights(&["K-P=0.5"]), embedded_engine().id);
    assert_eq!(leader_with_weights(&["an engine that is not there=5"]), id_of_network(1));
}

#[test]
fn an_engine_that_left_at_the_start_does_not_lead() {
    let mut mesh = Mesh::led_by(Hardware::default(), &[with_network(1)]);
    mesh.begin("startpos", "tree", Limit::time(secs(10)));
    mesh.sim.run_for(secs(1));
    assert_eq!(mesh.answer().source().unwrap().engine.id, id_of_network(1));
    mesh.sim.kill(mesh.donors[0]);
    assert_eq!(mesh.finish().source().unwrap().engine, embedded_engine());
}

#[test]
fn table_entries_pass_only_between_workers_with_the_same_network() {
    let mut mesh = Mesh::of(&[with_network(1), with_network(2), Hardware::default()].repeat(2));
    mesh.begin("startpos", "tree", Limit::default());
    mesh.sim.run_for(secs(3));
    assert_eq!(mesh.answer().engine_votes.len(), 3);
    let engine_of = |peer| mesh.sim.machine(peer).unwrap().node.worker().engine().id;
    let mut sharing = BTreeSet::new();
    for action in mesh.sim.actions.as_ref().unwrap() {
        if let Action::Shared { batch, .. } = action {
            sharing.insert(batch.engine);
        }
    }
    assert_eq!(sharing, [id_of_network(1), id_of_network(2), embedded_engine().id].into());
    for &donor in &mesh.donors {
        let mates = mesh.sim.machine(donor).unwrap().node.worker().teammates();
        let engines: Vec<_> = mates.map(|mate| engine_of(mate.peer)).collect();
        assert_eq!(engines, [engine_of(donor)]);
    }
}
