//! Real nodes on a virtual clock and network. The same seed and the same calls give the same history, byte for byte.
//!
//! Everything that the binary does above libp2p and threads happens here too: messages are encoded, reports are signed
//! and checked, and searches are real.

mod core;
mod disk;
mod liar;
mod machine;
mod network;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use yomiai_core::leasing::{Body, Entries, Input, Job, Output, Planner, Progress, Rejection, Role, Run};
use yomiai_protocol::{Announcement, Identity, Message, PeerKey, Wire};

pub use disk::Disk;
pub use liar::{Liar, Lie};
pub use machine::{Hardware, Machine};
pub use network::Weather;

/// Something that a node has done, for a test to look at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Sent { from: PeerKey, to: PeerKey, message: Message },
    Shared { from: PeerKey, to: PeerKey, batch: Entries },
    Banned { peer: PeerKey, why: Rejection },
}

#[derive(Clone)]
enum Event {
    Arrival(PeerKey, Vec<u8>),
    Gossip(PeerKey, Announcement),
    Connected(PeerKey),
    Disconnected(PeerKey),
    /// A core has got as far as it had run ahead.
    Stride(Run, Option<Progress>),
    Alarm,
}

pub struct Simulation<P> {
    pub weather: Weather,
    /// Filled only if it is `Some`.
    pub actions: Option<Vec<Action>>,
    pub rng: fastrand::Rng,
    now: Instant,
    machines: BTreeMap<PeerKey, Machine<P>>,
    /// Open connections, and those being made. The smaller key comes first.
    links: BTreeSet<[PeerKey; 2]>,
    /// By time, and then in the order that they were made.
    events: BTreeMap<(Instant, u64), (PeerKey, Event)>,
    event_count: u64,
    busy: Duration,
}

impl<P: Planner> Simulation<P> {
    pub fn seeded(seed: u64) -> Simulation<P> {
        Simulation {
            weather: Weather::default(),
            actions: None,
            rng: fastrand::Rng::with_seed(seed),
            now: Instant::now(),
            machines: BTreeMap::new(),
            links: BTreeSet::new(),
            events: BTreeMap::new(),
            event_count: 0,
            busy: Duration::ZERO,
        }
    }

    /// A master, which is given the first hardware, and donors that it has met.
    pub fn mesh(seed: u64, machines: &[Hardware]) -> (Simulation<P>, Vec<PeerKey>) {
        let mut sim = Simulation::seeded(seed);
        let roles = [Role::Master].into_iter().chain(std::iter::repeat(Role::Donor));
        let keys = roles.zip(machines).map(|(role, &hardware)| sim.boot(role, hardware)).collect();
        sim.run_for(Duration::from_secs(25));
        (sim, keys)
    }

    pub fn now(&self) -> Instant {
        self.now
    }

    /// The time that all cores have spent searching.
    pub fn busy_time(&self) -> Duration {
        self.busy
    }

    /// Every machine that is running.
    pub fn machines(&self) -> impl Iterator<Item = &Machine<P>> {
        self.machines.values()
    }

    /// A machine that is running.
    pub fn machine(&self, key: PeerKey) -> Option<&Machine<P>> {
        self.machines.get(&key)
    }

    /// Changes a machine that is running.
    pub fn adjust(&mut self, key: PeerKey, change: impl FnOnce(&mut Machine<P>, Instant)) {
        self.machines.entry(key).and_modify(|machine| change(machine, self.now));
        self.drain(key);
    }

    /// Switches on a new machine. It finds the others by gossip.
    pub fn boot(&mut self, role: Role, hardware: Hardware) -> PeerKey {
        let identity = Identity::from_seed(std::array::from_fn(|_| self.rng.u8(..)));
        self.boot_as(identity, role, hardware)
    }

    /// Switches on a machine with a given key, such as that of one which has crashed.
    pub fn boot_as(&mut self, identity: Identity, role: Role, hardware: Hardware) -> PeerKey {
        let key = identity.peer();
        self.kill(key);
        self.machines.insert(key, Machine::new(self.now, identity, self.rng.u64(..), role, hardware));
        self.drain(key);
        let master =
            self.machines().find(|machine| machine.node.role() == Role::Master).map(|machine| machine.node.key());
        master.filter(|_| hardware.is_tab).into_iter().for_each(|master| self.connect(key, master));
        key
    }

    /// Ends a machine's process. Its connections close, so its peers soon know.
    pub fn kill(&mut self, key: PeerKey) {
        for link in self.links.iter().copied().filter(|link| link.contains(&key)).collect::<Vec<_>>() {
            self.disconnect(link);
        }
        self.crash(key);
    }

    /// Cuts a machine's power. Nobody is told.
    pub fn crash(&mut self, key: PeerKey) {
        self.machines.remove(&key);
        self.events.retain(|_, (target, _)| *target != key);
    }

    /// Suspends a machine for a while. What is sent to it waits.
    pub fn freeze(&mut self, key: PeerKey, time: Duration) {
        let Some(machine) = self.machines.get_mut(&key) else { return };
        machine.frozen_until = machine.frozen_until.max(self.now) + time;
        machine.cores.iter_mut().flat_map(|(_, run)| run).for_each(|(_, began)| *began += time);
    }

    pub fn begin(&mut self, master: PeerKey, planner: P) {
        self.machines.entry(master).and_modify(|machine| machine.node.begin(self.now, planner));
        self.drain(master);
    }

    pub fn job(&self, master: PeerKey) -> Option<&Job<P>> {
        self.machines.get(&master)?.node.master().job()
    }

    pub fn end(&mut self, master: PeerKey) -> Option<Job<P>> {
        let job = self.machines.get_mut(&master)?.node.end(self.now);
        self.drain(master);
        job
    }

    pub fn run_for(&mut self, time: Duration) {
        let until = self.now + time;
        while self.step(until) {}
    }

    /// Runs until a master's job is done, or for `patience` at most, and says whether it is.
    pub fn run_job(&mut self, master: PeerKey, patience: Duration) -> bool {
        let until = self.now + patience;
        let is_done = |mesh: &Simulation<P>| mesh.job(master).is_none_or(|job| job.planner.is_done());
        while !is_done(self) && self.step(until) {}
        is_done(self)
    }

    /// Lets the next event happen. If there is none until then, moves the clock there and returns false.
    pub fn step(&mut self, until: Instant) -> bool {
        let Some(entry) = self.events.first_entry().filter(|entry| entry.key().0 <= until) else {
            self.now = self.now.max(until);
            return false;
        };
        let ((time, _), (key, event)) = entry.remove_entry();
        self.now = time;
        match self.machines.get(&key).map(|machine| machine.frozen_until) {
            Some(thaw) if thaw > time => self.schedule(thaw, key, event),
            Some(_) => {
                let began = (!matches!(event, Event::Stride(..))).then(Instant::now);
                self.happen(key, event);
                self.machines
                    .entry(key)
                    .and_modify(|machine| machine.handling += began.map_or(Duration::ZERO, |began| began.elapsed()));
            }
            None => {}
        }
        true
    }

    fn happen(&mut self, key: PeerKey, event: Event) {
        let is_local = matches!(event, Event::Connected(peer) if self.is_one_lan(key, peer));
        let is_from_tab = matches!(event, Event::Connected(peer) if self.is_tab(peer));
        let Some(machine) = self.machines.get_mut(&key) else { return };
        let now = self.now;
        match event {
            Event::Arrival(from, bytes) => match Message::decode(&bytes) {
                Ok(message) => {
                    machine.liar.iter_mut().for_each(|liar| liar.overhear(&message));
                    machine.node.handle(now, Input::Message(from, message));
                }
                Err(why) if why.may_be_newer() => {}
                Err(_) => self.disconnect([key.min(from), key.max(from)]),
            },
            Event::Gossip(from, announcement) => machine.node.handle(now, Input::Announced(from, announcement)),
            Event::Connected(peer) if is_from_tab => machine.node.handle(now, Input::TabConnected(peer)),
            Event::Connected(peer) => {
                machine.node.handle(now, Input::Connected(peer));
                if is_local {
                    machine.node.handle(now, Input::Address { peer, is_local });
                }
            }
            Event::Disconnected(peer) => machine.node.handle(now, Input::Disconnected(peer)),
            Event::Stride(run, progress) => {
                if let Some(progress) = progress {
                    machine.node.handle(now, Input::Progress(run, progress));
                }
                self.drain(key);
                return self.run_ahead(key, run);
            }
            Event::Alarm if machine.alarm.take_if(|alarm| *alarm <= now).is_some() => machine.node.advance(now),
            Event::Alarm => return,
        }
        self.drain(key);
    }

    /// Carries out whatever a node has asked for.
    fn drain(&mut self, key: PeerKey) {
        while let Some(machine) = self.machines.get_mut(&key) {
            match machine.node.poll_output() {
                Some(Output::Start(run, assignment, handle)) => {
                    let (core, current) = &mut machine.cores[run.core];
                    core.start(assignment, handle, machine.hardware.nodes_per_second);
                    *current = Some((run, self.now));
                    self.schedule(self.now, key, Event::Stride(run, None));
                }
                Some(Output::Stop { core }) => {
                    machine.cores[core].0.stop();
                    machine.cores[core].1 = None;
                }
                Some(Output::Load(resource)) => {
                    let loaded = machine.disk.load(resource);
                    machine.node.handle(self.now, Input::Loaded(resource, loaded));
                }
                Some(Output::Send(to, mut message)) => {
                    let network = machine.hardware.default_network;
                    machine.liar.iter().for_each(|liar| liar.falsify(&mut message, &machine.identity, network));
                    self.send(key, to, &message);
                    if let Some(actions) = &mut self.actions {
                        actions.push(match Entries::of(&message) {
                            Some(batch) => Action::Shared { from: key, to, batch },
                            None => Action::Sent { from: key, to, message },
                        });
                    }
                }
                Some(Output::Announce(announcement)) => self.gossip(key, announcement),
                Some(Output::Connect(_)) if machine.hardware.is_tab => {}
                Some(Output::Connect(peer)) => self.connect(key, peer),
                Some(Output::Ban(peer, why)) => {
                    self.disconnect([key.min(peer), key.max(peer)]);
                    self.record(Action::Banned { peer, why });
                }
                None => {
                    let wake = machine.node.wake_at().filter(|&wake| machine.alarm.is_none_or(|alarm| wake < alarm));
                    if let Some(wake) = wake {
                        assert!(wake > self.now, "a node that asks to wake in the past would spin");
                        machine.alarm = Some(wake);
                        self.schedule(wake, key, Event::Alarm);
                    }
                    return;
                }
            }
        }
    }

    fn run_ahead(&mut self, key: PeerKey, run: Run) {
        let Some((core, current)) = self.machines.get_mut(&key).map(|machine| &mut machine.cores[run.core]) else {
            return;
        };
        let Some((_, began)) = current.filter(|&(current, _)| current == run) else { return };
        match core.resume() {
            Some(stride) => {
                let reached = (began + stride.elapsed).max(self.now);
                self.busy += reached - self.now;
                self.schedule(reached, key, Event::Stride(run, stride.progress));
            }
            None => *current = None,
        }
    }

    fn schedule(&mut self, time: Instant, target: PeerKey, event: Event) {
        self.event_count += 1;
        self.events.insert((time, self.event_count), (target, event));
    }

    fn record(&mut self, action: Action) {
        self.actions.iter_mut().for_each(|actions| actions.push(action.clone()));
    }
}
