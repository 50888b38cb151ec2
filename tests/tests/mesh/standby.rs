//! A game on two hosts.

use std::time::Duration;

use yomiai_core::jobs::live_game::{Command, Partners, Receipt, Refusal, Standing};
use yomiai_core::leasing::Role;
use yomiai_engine::shogi::{Game, Move};
use yomiai_tests::hosts::Hosts;
use yomiai_tests::simulator::{Hardware, Weather};

use crate::faults::parse_seeds;
use crate::host::{line, play};
use crate::secs;

const FIRST: usize = 0;
const SECOND: usize = 1;

fn add_standby(mesh: &mut Hosts) -> usize {
    let partners = Partners { is_standby: true, named: vec![mesh.key(FIRST)], ..Partners::default() };
    mesh.add(&Game::default(), partners)
}

/// A host, and a standby that it has named and that has caught up.
fn pair(seed: u64) -> Hosts {
    let mut mesh = Hosts::seeded(seed);
    mesh.add(&"startpos moves 7g7f".parse().unwrap(), Partners::default());
    add_standby(&mut mesh);
    mesh.machines[FIRST].partners.named = vec![mesh.key(SECOND)];
    mesh.start(FIRST);
    mesh.start(SECOND);
    mesh.run_for(secs(3));
    mesh
}

fn standings(mesh: &Hosts) -> [Standing; 2] {
    [FIRST, SECOND].map(|index| mesh.host(index).standing())
}

fn saved_moves(mesh: &Hosts, index: usize) -> Vec<Move> {
    mesh.machines[index].disk.0.borrow().saved.main.moves().to_vec()
}

#[test]
fn a_move_is_acknowledged_once_it_is_on_both_disks_and_the_standby_takes_none() {
    let mut mesh = pair(1);
    assert_eq!(standings(&mesh), [Standing::Mirrored, Standing::Standby]);
    let receipt = mesh.obey(FIRST, &play("3c3d")).unwrap();
    assert!(mesh.host(FIRST).outcome(receipt).is_none());
    mesh.command(FIRST, &play("2g2f")).unwrap();
    assert_eq!(saved_moves(&mesh, SECOND), line("7g7f 3c3d 2g2f"));
    assert!(matches!(mesh.command(SECOND, &play("8c8d")), Err(Refusal::NotLeading)));
}

#[test]
fn a_standby_that_vanishes_or_cannot_write_does_not_stop_the_game() {
    for has_crashed in [true, false] {
        let mut mesh = pair(2);
        mesh.machines[SECOND].disk.0.borrow_mut().is_full = true;
        if has_crashed {
            mesh.crash(SECOND);
        }
        let started = mesh.sim.now();
        mesh.command(FIRST, &play("3c3d")).unwrap();
        assert!(mesh.sim.now() - started < secs(4));
        assert_eq!(mesh.host(FIRST).standing(), Standing::Alone);
    }
}

#[test]
fn the_standby_takes_over_with_the_analysis_and_the_donors_and_the_old_host_becomes_its_standby() {
    let mut mesh = pair(3);
    mesh.sim.boot(Role::Donor, Hardware::default());
    mesh.run_for(secs(4));
    mesh.crash(FIRST);
    mesh.run_for(secs(9));
    assert_eq!(mesh.host(SECOND).standing(), Standing::Standby);
    assert!(mesh.host(SECOND).game().note_at(0).is_some());
    mesh.run_for(secs(2));
    mesh.command(SECOND, &play("3c3d")).unwrap();
    mesh.run_for(secs(3));
    assert!(mesh.host(SECOND).game().note_at(2).is_some());

    mesh.start(FIRST);
    assert!(matches!(mesh.command(FIRST, &play("8c8d")), Err(Refusal::NotLeading)));
    mesh.run_for(secs(4));
    assert_eq!(standings(&mesh), [Standing::Standby, Standing::Mirrored]);
    assert_eq!(mesh.host(FIRST).term(), 1);
    assert_eq!(saved_moves(&mesh, FIRST), line("7g7f 3c3d"));
}

#[test]
fn a_host_that_is_back_in_time_goes_on_leading() {
    let mut mesh = pair(4);
    mesh.start(FIRST);
    mesh.run_for(secs(4));
    assert_eq!(standings(&mesh), [Standing::Mirrored, Standing::Standby]);
    assert_eq!(mesh.host(FIRST).term(), 0);
}

#[test]
fn after_a_split_the_old_hosts_moves_are_the_game_unless_they_conflict() {
    for (rival, main, variations) in [(None, "7g7f 3c3d", vec![]), (Some("8c8d"), "7g7f 8c8d", vec![line("7g7f 3c3d")])]
    {
        let mut mesh = pair(5);
        mesh.sim.partition(&[mesh.key(FIRST)]);
        mesh.run_for(secs(11));
        mesh.command(FIRST, &play("3c3d")).unwrap();
        rival.into_iter().for_each(|m| mesh.command(SECOND, &play(m)).unwrap());
        mesh.sim.partition(&[]);
        mesh.run_for(secs(4));
        for index in [FIRST, SECOND] {
            assert_eq!(saved_moves(&mesh, index), line(main));
            assert_eq!(mesh.host(index).game().variations, variations);
        }
    }
}

#[test]
fn a_stranger_never_gets_the_game_and_never_takes_over() {
    let mut mesh = pair(6);
    mesh.crash(SECOND);
    let stranger = add_standby(&mut mesh);
    mesh.start(stranger);
    mesh.run_for(secs(15));
    assert_eq!(mesh.host(FIRST).standing(), Standing::Alone);
    mesh.crash(FIRST);
    mesh.run_for(secs(30));
    assert_eq!(mesh.host(stranger).standing(), Standing::Refused);
    assert_eq!(saved_moves(&mesh, stranger), []);
}

/// Commands that wait for their answer, and the lines of those that have been acknowledged.
#[derive(Default)]
struct Client {
    waiting: Vec<(usize, Receipt, Vec<Move>)>,
    acknowledged: Vec<Vec<Move>>,
}

impl Client {
    fn command(&mut self, mesh: &mut Hosts, index: usize) {
        let Some(host) = &mesh.machines[index].host else { return };
        let game = host.game().main.clone();
        let Some(m) = mesh.sim.rng.choice(game.position().legal_moves()) else { return };
        let command = if mesh.sim.rng.u8(..5) == 0 { Command::Explore(usize::MAX, vec![m]) } else { Command::Play(m) };
        self.waiting
            .extend(mesh.obey(index, &command).ok().map(|receipt| (index, receipt, [game.moves(), &[m]].concat())));
    }

    fn run_for(&mut self, mesh: &mut Hosts, time: Duration) {
        let until = mesh.sim.now() + time;
        loop {
            for (index, receipt, line) in std::mem::take(&mut self.waiting) {
                let Some(host) = &mesh.machines[index].host else { continue };
                match host.outcome(receipt) {
                    None => self.waiting.push((index, receipt, line)),
                    Some(Ok(())) => {
                        let is_on_other_disk = mesh.machines[1 - index].disk.0.borrow().saved.has_line(&line);
                        assert!(is_on_other_disk || host.standing() == Standing::Alone);
                        self.acknowledged.push(line);
                    }
                    Some(Err(_)) => {}
                }
            }
            if !mesh.step(until) {
                return;
            }
        }
    }
}

#[test]
fn through_crashes_splits_and_restarts_every_acknowledged_move_is_kept_and_both_end_alike() {
    let mut conflicts = 0;
    let chosen = std::env::var("SEED").ok().map(|text| parse_seeds(&text).expect("SEED is a number or a range"));
    // In the last, a host that took over is restarted before the other has heard of it.
    for seed in chosen.map_or_else(|| Vec::from_iter((0..60).chain([328])), Vec::from_iter) {
        let mut mesh = pair(seed);
        let mut rng = mesh.sim.rng.fork();
        let mut client = Client::default();
        mesh.sim.weather =
            Weather { loss: rng.f64() * 0.2, duplication: 0.05, jitter: Duration::from_millis(rng.u64(..1500)) };
        for _ in 0..30 {
            let index = rng.usize(..2);
            match rng.u8(..12) {
                0 => mesh.crash(index),
                1 | 2 => {
                    client.waiting.retain(|&(other, ..)| other != index);
                    mesh.start(index);
                }
                3 => mesh.sim.partition(&[mesh.key(index)]),
                4 => mesh.sim.partition(&[]),
                _ => [FIRST, SECOND].into_iter().for_each(|index| client.command(&mut mesh, index)),
            }
            let longest_millis = if rng.u8(..4) == 0 { 14_000 } else { 500 };
            client.run_for(&mut mesh, Duration::from_millis(rng.u64(..longest_millis)));
        }
        mesh.sim.partition(&[]);
        mesh.sim.weather = Weather::default();
        [FIRST, SECOND]
            .into_iter()
            .filter(|&index| mesh.machines[index].host.is_none())
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|index| mesh.start(index));
        client.run_for(&mut mesh, secs(15));

        let roles = standings(&mesh);
        assert!(roles.contains(&Standing::Mirrored) && roles.contains(&Standing::Standby), "seed {seed}: {roles:?}");
        let [first, second] = [FIRST, SECOND].map(|index| mesh.machines[index].disk.0.borrow().saved.clone());
        assert_eq!(first.main, second.main, "seed {seed}");
        assert_eq!(first.variations, second.variations, "seed {seed}");
        assert!(client.acknowledged.iter().all(|line| first.has_line(line)), "seed {seed} has lost a move");
        conflicts += usize::from(first.variations.iter().any(|variation| {
            variation.iter().zip(first.main.moves()).take_while(|(a, b)| a == b).count() + 1 < variation.len()
        }));
    }
    println!("{conflicts} seeds ended with conflicting moves as a variation");
}
