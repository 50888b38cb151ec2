//! The host of a public game, with a disk in memory.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use yomiai_core::jobs::live_game::{Command, GameStore, Host, HostNode, HostedGame, LiveGamePlanner, Refusal};
use yomiai_core::leasing::Role;
use yomiai_engine::record::Record;
use yomiai_engine::shogi::Game;
use yomiai_protocol::PeerKey;
use yomiai_tests::simulator::{Hardware, Simulation};

use crate::secs;

/// How often the host is tended.
const PULSE: Duration = Duration::from_millis(400);

#[derive(Default)]
struct Disk {
    saved: Vec<u8>,
    is_full: bool,
}

#[derive(Clone, Default)]
struct SharedDisk(Rc<RefCell<Disk>>);

impl GameStore for SharedDisk {
    fn save(&mut self, game: &HostedGame) -> Result<()> {
        ensure!(!self.0.borrow().is_full, "the disk is full");
        self.0.borrow_mut().saved = game.to_json()?;
        Ok(())
    }

    fn keep_copy(&mut self) -> Result<()> {
        unreachable!("no test here follows a record")
    }
}

struct HostedMesh {
    sim: Simulation<LiveGamePlanner>,
    key: PeerKey,
    host: Host<SharedDisk>,
    disk: SharedDisk,
}

fn no_cores() -> Hardware {
    Hardware { cores: 0, ..Hardware::default() }
}

fn with_node<T>(
    sim: &mut Simulation<LiveGamePlanner>,
    key: PeerKey,
    act: impl FnOnce(Instant, &mut HostNode) -> T,
) -> T {
    let mut result = None;
    sim.adjust(key, |machine, now| result = Some(act(now, &mut machine.node)));
    result.expect("the host is running")
}

impl HostedMesh {
    /// A host with no cores of its own, and two donors.
    fn new(game: &str) -> HostedMesh {
        let (mut sim, keys) = Simulation::mesh(1, &[no_cores(), Hardware::default(), Hardware::default()]);
        let game = HostedGame::new(&Record::from(&game.parse::<Game>().unwrap()), "token".into()).unwrap();
        let disk = SharedDisk::default();
        let host = with_node(&mut sim, keys[0], |now, node| Host::new(now, node, game, disk.clone(), None, 1));
        HostedMesh { sim, key: keys[0], host, disk }
    }

    fn obey(&mut self, command: Command) -> Result<(), Refusal> {
        with_node(&mut self.sim, self.key, |now, node| self.host.obey(now, node, &command))
    }

    fn run_for(&mut self, time: Duration) {
        let until = self.sim.now() + time;
        while self.sim.now() < until {
            self.sim.run_for(PULSE);
            with_node(&mut self.sim, self.key, |now, node| {
                self.host.tend(now, node);
                self.host.play_if_due(now, node);
            });
        }
    }

    /// Cuts the host's power, and starts it again from its disk.
    fn crash_and_resume(&mut self) {
        let identity = self.sim.machine(self.key).unwrap().identity.clone();
        self.sim.boot_as(identity, Role::Master, no_cores());
        let game = HostedGame::from_json(&self.disk.0.borrow().saved).unwrap();
        self.host =
            with_node(&mut self.sim, self.key, |now, node| Host::new(now, node, game, self.disk.clone(), None, 2));
    }

    fn moves(&self) -> Vec<String> {
        self.host.game().main.moves().iter().map(|m| m.to_string()).collect()
    }

    fn unscored_plies(&self) -> Vec<usize> {
        (0..=self.moves().len()).filter(|&ply| self.host.game().note_at(ply).is_none()).collect()
    }
}

fn play(m: &str) -> Command {
    Command::Play(m.parse().unwrap())
}

#[test]
fn every_earlier_position_gets_a_score() {
    let mut mesh = HostedMesh::new("startpos moves 7g7f 3c3d 2g2f");
    assert_eq!(mesh.unscored_plies(), [0, 1, 2, 3]);
    mesh.run_for(secs(5));
    assert_eq!(mesh.unscored_plies().len(), 0);
}

#[test]
fn a_move_counts_only_once_it_is_saved_and_then_survives_a_crash() {
    let mut mesh = HostedMesh::new("startpos");
    mesh.run_for(secs(2));
    mesh.obey(play("7g7f")).unwrap();
    assert!(matches!(mesh.obey(play("7g7f")), Err(Refusal::Illegal(_))));
    mesh.disk.0.borrow_mut().is_full = true;
    assert!(matches!(mesh.obey(play("3c3d")), Err(Refusal::Disk(_))));
    assert_eq!(mesh.moves(), ["7g7f"]);

    mesh.disk.0.borrow_mut().is_full = false;
    mesh.crash_and_resume();
    assert_eq!(mesh.moves(), ["7g7f"]);
    assert_eq!(mesh.unscored_plies(), [1]);
    mesh.run_for(secs(5));
    assert_eq!(mesh.unscored_plies().len(), 0);
}

#[test]
fn the_mesh_plays_its_side_and_then_waits() {
    let mut mesh = HostedMesh::new("startpos");
    mesh.obey(Command::MeshPlays([Some(false), Some(true)], Some(1000))).unwrap();
    mesh.run_for(secs(3));
    assert_eq!(mesh.moves().len(), 0);
    mesh.obey(play("7g7f")).unwrap();
    mesh.run_for(secs(5));
    assert_eq!(mesh.moves().len(), 2);
}
