//! The hosts of a public game in the simulator, each with a disk in memory.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use yomiai_core::jobs::live_game::{
    Command, GameStore, Host, HostNode, HostSetup, HostedGame, LiveGamePlanner, Partners, Receipt, Refusal,
};
use yomiai_core::leasing::Role;
use yomiai_engine::record::Record;
use yomiai_engine::shogi::Game;
use yomiai_protocol::{Identity, PeerKey};

use crate::simulator::{Hardware, Simulation};

/// How often a host is tended.
const PULSE: Duration = Duration::from_millis(400);

pub struct Disk {
    pub saved: HostedGame,
    pub copies: usize,
    pub is_full: bool,
}

#[derive(Clone)]
pub struct SharedDisk(pub Rc<RefCell<Disk>>);

impl GameStore for SharedDisk {
    fn save(&mut self, game: &HostedGame) -> Result<()> {
        ensure!(!self.0.borrow().is_full, "the disk is full");
        self.0.borrow_mut().saved = game.clone();
        Ok(())
    }

    fn keep_copy(&mut self) -> Result<()> {
        self.0.borrow_mut().copies += 1;
        Ok(())
    }
}

pub struct HostMachine {
    identity: Identity,
    pub partners: Partners,
    pub disk: SharedDisk,
    /// `None` while it is down.
    pub host: Option<Host<SharedDisk>>,
}

/// The hosts have no cores of their own. Each is named by its index.
pub struct Hosts {
    pub sim: Simulation<LiveGamePlanner>,
    pub machines: Vec<HostMachine>,
    next_pulse: Instant,
}

impl Hosts {
    pub fn seeded(seed: u64) -> Hosts {
        let sim = Simulation::seeded(seed);
        Hosts { next_pulse: sim.now(), sim, machines: Vec::new() }
    }

    /// Adds a host that is not yet started.
    pub fn add(&mut self, game: &Game, partners: Partners) -> usize {
        let saved = HostedGame::new(&Record::from(game), "token".into()).expect("the game is short");
        self.machines.push(HostMachine {
            identity: Identity::from_seed(std::array::from_fn(|_| self.sim.rng.u8(..))),
            partners,
            disk: SharedDisk(Rc::new(RefCell::new(Disk { saved, copies: 0, is_full: false }))),
            host: None,
        });
        self.machines.len() - 1
    }

    pub fn key(&self, index: usize) -> PeerKey {
        self.machines[index].identity.peer()
    }

    /// Starts a host from the file on its disk, after killing it if it is running.
    pub fn start(&mut self, index: usize) {
        let machine = &mut self.machines[index];
        let key =
            self.sim.boot_as(machine.identity.clone(), Role::Master, Hardware { cores: 0, ..Hardware::default() });
        let file = machine.disk.0.borrow().saved.to_json().expect("a game can be written");
        let game = HostedGame::from_json(&file).expect("what was written can be read");
        let setup = HostSetup { strategy: None, salt: self.sim.rng.u64(..), partners: machine.partners.clone() };
        self.sim.adjust(key, |running, now| {
            machine.host = Host::new(now, &mut running.node, game, machine.disk.clone(), setup).ok()
        });
    }

    /// Cuts a host's power.
    pub fn crash(&mut self, index: usize) {
        self.sim.crash(self.key(index));
        self.machines[index].host = None;
    }

    /// A host that is running.
    pub fn host(&self, index: usize) -> &Host<SharedDisk> {
        self.machines[index].host.as_ref().expect("the host is running")
    }

    fn act<T>(
        &mut self,
        index: usize,
        act: impl FnOnce(&mut Host<SharedDisk>, Instant, &mut HostNode) -> T,
    ) -> Option<T> {
        let key = self.key(index);
        let host = self.machines[index].host.as_mut()?;
        let mut outcome = None;
        self.sim.adjust(key, |machine, now| outcome = Some(act(host, now, &mut machine.node)));
        outcome
    }

    pub fn obey(&mut self, index: usize, command: &Command) -> Result<Receipt, Refusal> {
        self.act(index, |host, now, node| host.obey(now, node, command)).expect("the host is running")
    }

    /// Lets one thing happen, as [`Simulation::step`] does.
    pub fn step(&mut self, until: Instant) -> bool {
        let has_stepped = self.sim.step(until.min(self.next_pulse));
        let is_pulse = self.sim.now() >= self.next_pulse;
        self.next_pulse += if is_pulse { PULSE } else { Duration::ZERO };
        for index in 0..self.machines.len() {
            self.act(index, |host, now, node| {
                host.listen(now, node);
                if is_pulse {
                    host.tend(now, node);
                    host.play_if_due(now, node);
                }
            });
        }
        has_stepped || self.sim.now() < until
    }

    pub fn run_for(&mut self, time: Duration) {
        let until = self.sim.now() + time;
        while self.step(until) {}
    }

    /// Gives a host a command, and waits for what it answers.
    pub fn command(&mut self, index: usize, command: &Command) -> Result<(), Refusal> {
        let receipt = self.obey(index, command)?;
        loop {
            if let Some(outcome) = self.host(index).outcome(receipt) {
                return outcome;
            }
            self.step(self.sim.now() + PULSE);
        }
    }
}
