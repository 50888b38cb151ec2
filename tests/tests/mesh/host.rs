//! The host of a public game, alone.

use yomiai_core::jobs::live_game::{Command, Partners, Refusal};
use yomiai_core::leasing::Role;
use yomiai_engine::shogi::Move;
use yomiai_tests::hosts::Hosts;
use yomiai_tests::simulator::Hardware;

use crate::secs;

const HOST: usize = 0;

/// A host with no cores of its own, and two donors.
fn hosted(game: &str) -> Hosts {
    let mut mesh = Hosts::seeded(1);
    (0..2).for_each(|_| _ = mesh.sim.boot(Role::Donor, Hardware::default()));
    mesh.add(&game.parse().unwrap(), Partners::default());
    mesh.start(HOST);
    mesh
}

pub fn line(moves: &str) -> Vec<Move> {
    moves.split_whitespace().map(|m| m.parse().unwrap()).collect()
}

pub fn play(m: &str) -> Command {
    Command::Play(m.parse().unwrap())
}

fn moves(mesh: &Hosts) -> &[Move] {
    mesh.host(HOST).game().main.moves()
}

fn unscored_plies(mesh: &Hosts) -> Vec<usize> {
    (0..=moves(mesh).len()).filter(|&ply| mesh.host(HOST).game().note_at(ply).is_none()).collect()
}

#[test]
fn every_earlier_position_gets_a_score_and_then_settles_even_on_a_small_mesh() {
    let mut mesh = hosted("startpos moves 7g7f 3c3d 2g2f");
    assert_eq!(unscored_plies(&mesh), [0, 1, 2, 3]);
    let settled =
        |mesh: &Hosts| (0..4).filter(|&ply| mesh.host(HOST).game().note_at(ply).unwrap().is_settled()).count();
    mesh.run_for(secs(6));
    assert_eq!(settled(&mesh), 1);
    mesh.run_for(secs(14));
    assert_eq!(settled(&mesh), 4);
}

#[test]
fn a_move_counts_only_once_it_is_saved_and_then_survives_a_crash() {
    let mut mesh = hosted("startpos");
    mesh.run_for(secs(3));
    mesh.command(HOST, &play("7g7f")).unwrap();
    assert!(matches!(mesh.command(HOST, &play("7g7f")), Err(Refusal::Illegal(_))));
    mesh.machines[HOST].disk.0.borrow_mut().is_full = true;
    assert!(matches!(mesh.command(HOST, &play("3c3d")), Err(Refusal::Disk(_))));
    assert_eq!(moves(&mesh), line("7g7f"));

    mesh.machines[HOST].disk.0.borrow_mut().is_full = false;
    mesh.start(HOST);
    assert_eq!(moves(&mesh), line("7g7f"));
    assert_eq!(unscored_plies(&mesh), [1]);
    mesh.run_for(secs(5));
    assert_eq!(unscored_plies(&mesh).len(), 0);
}

#[test]
fn variations_survive_a_crash_until_they_are_deleted() {
    let mut mesh = hosted("startpos moves 7g7f 3c3d");
    for moves in ["8c8d", "8c8d 2g2f", "4c4d"] {
        mesh.command(HOST, &Command::Explore(1, line(moves))).unwrap();
    }
    mesh.start(HOST);
    assert_eq!(mesh.host(HOST).game().variations, ["7g7f 8c8d 2g2f", "7g7f 4c4d"].map(line));
    assert_eq!(mesh.host(HOST).game().shown().moves(), line("7g7f 4c4d"));
    mesh.command(HOST, &Command::Forget(1, line("4c4d"))).unwrap();
    assert_eq!(mesh.host(HOST).game().variations, [line("7g7f 8c8d 2g2f")]);
    assert_eq!(mesh.host(HOST).game().shown().moves(), line("7g7f 3c3d"));
}

#[test]
fn the_mesh_plays_its_side_and_then_waits() {
    let mut mesh = hosted("startpos");
    mesh.command(HOST, &Command::MeshPlays([Some(false), Some(true)], Some(1000))).unwrap();
    mesh.run_for(secs(3));
    assert_eq!(moves(&mesh).len(), 0);
    mesh.command(HOST, &play("7g7f")).unwrap();
    mesh.run_for(secs(5));
    assert_eq!(moves(&mesh).len(), 2);
}
