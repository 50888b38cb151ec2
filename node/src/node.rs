//! A whole node as one state machine: a master, a worker, and the gossip that brings masters and donors together.
//!
//! The binary drives it with libp2p, threads and the clock. The simulator drives the same code from a seed.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use tracing::debug;
use yomiai_protocol::{Announcement, EngineId, Identity, Message, PeerKey};

use crate::master::{Job, Master, Planner, Rejection};
use crate::worker::{Assignment, Progress, Run, Worker};

/// How often a master that wants workers says so.
const CALL_INTERVAL: Duration = Duration::from_secs(10);
/// A donor offers its cores no more often than this, however many masters call.
const OFFER_INTERVAL: Duration = Duration::from_secs(2);

/// What a node is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It runs jobs, on its own cores and on donors'.
    Leader,
    /// It lends its cores to others' jobs.
    Donor,
}

/// Something that has happened to a node.
#[derive(Debug)]
pub enum Input {
    Connected(PeerKey),
    Disconnected(PeerKey),
    Message(PeerKey, Message),
    Announced(PeerKey, Announcement),
    Progress(Run, Progress),
}

/// Something for a node's driver to do.
#[derive(Debug)]
pub enum Output {
    Send(PeerKey, Message),
    Announce(Announcement),
    /// Find this peer and connect to it.
    Connect(PeerKey),
    /// Close the connection to a peer that has misbehaved.
    Expel(PeerKey, Rejection),
    /// Put an assignment on an idle core.
    Start(Run, Box<Assignment>),
    Stop {
        core: usize,
    },
    /// A new job is starting, so the table's entries should make way for new ones.
    AgeTable,
}

pub struct Node<P> {
    key: PeerKey,
    role: Role,
    master: Master<P>,
    worker: Worker,
    connected: BTreeSet<PeerKey>,
    /// Whether there is something to announce, and the earliest time to do it.
    wants_to_announce: bool,
    may_announce: Instant,
    /// Not yet sorted into what is for this node itself and what is for the driver.
    pending: VecDeque<Output>,
    outputs: VecDeque<Output>,
}

impl<P: Planner> Node<P> {
    /// `session` is a fresh random number.
    pub fn new(now: Instant, identity: Identity, session: u64, role: Role, engine: EngineId, cores: usize) -> Node<P> {
        let key = identity.peer();
        let mut node = Node {
            key,
            role,
            master: Master::new(key, session),
            worker: Worker::new(identity, engine, cores),
            connected: BTreeSet::new(),
            wants_to_announce: true,
            may_announce: now,
            pending: VecDeque::new(),
            outputs: VecDeque::new(),
        };
        node.advance(now);
        node
    }

    pub fn key(&self) -> PeerKey {
        self.key
    }

    pub fn master(&self) -> &Master<P> {
        &self.master
    }

    pub fn worker(&self) -> &Worker {
        &self.worker
    }

    pub fn connected(&self) -> &BTreeSet<PeerKey> {
        &self.connected
    }

    /// Changes the number of the node's own cores, which must all be idle.
    pub fn set_cores(&mut self, now: Instant, cores: usize) {
        self.worker.set_cores(cores);
        self.master.reintroduce(self.key);
        self.advance(now);
    }

    /// Starts a job, in place of any other.
    pub fn begin(&mut self, now: Instant, planner: P) {
        self.master.begin(planner);
        self.advance(now);
    }

    /// Changes the running job.
    pub fn adjust(&mut self, now: Instant, change: impl FnOnce(&mut P)) {
        self.master.planner_mut().map(change);
        self.advance(now);
    }

    /// Stops the job and hands it back.
    pub fn end(&mut self, now: Instant) -> Option<Job<P>> {
        let job = self.master.end();
        self.advance(now);
        job
    }

    pub fn handle(&mut self, now: Instant, input: Input) {
        match input {
            Input::Connected(peer) => {
                self.connected.insert(peer);
                if self.role == Role::Leader {
                    self.master.add_peer(peer);
                }
            }
            Input::Disconnected(peer) => self.forget(peer),
            Input::Message(peer, message) if self.connected.contains(&peer) => self.receive(now, peer, message),
            Input::Message(..) => {}
            Input::Announced(peer, announcement) => self.hear(peer, announcement),
            Input::Progress(run, progress) => self.worker.on_progress(run, progress),
        }
        self.advance(now);
    }

    fn forget(&mut self, peer: PeerKey) {
        if self.connected.remove(&peer) {
            self.master.remove_peer(peer);
            self.worker.forget(peer);
        }
    }

    fn receive(&mut self, now: Instant, from: PeerKey, message: Message) {
        match message {
            Message::Leases(leases) if self.role == Role::Donor || from == self.key => {
                self.worker.on_leases(now, from, leases, &mut self.pending);
            }
            Message::Status(status) => self.master.on_status(now, from, &status),
            Message::Report(report) => match self.master.on_report(now, from, &report) {
                Err(why) if why.is_misconduct() => {
                    self.forget(from);
                    self.outputs.push_back(Output::Expel(from, why));
                }
                Err(why) => debug!("ignoring a report of {from}: {why}"),
                Ok(()) => {}
            },
            _ => {}
        }
    }

    /// Either side may be the one that cannot be dialled, so both try.
    fn hear(&mut self, peer: PeerKey, announcement: Announcement) {
        match (self.role, announcement) {
            _ if self.connected.contains(&peer) => return,
            (Role::Leader, Announcement::Cores { free: 1.. }) => {}
            (Role::Donor, Announcement::Job) if self.worker.free_cores() > 0 => self.wants_to_announce = true,
            _ => return,
        }
        self.outputs.push_back(Output::Connect(peer));
    }

    /// Lets time pass. The node's own master and worker talk until neither has more to say.
    pub fn advance(&mut self, now: Instant) {
        let mut has_news = true;
        while std::mem::take(&mut has_news) {
            self.worker.advance(now, &mut self.pending);
            self.deliver(now);
            if self.role == Role::Leader {
                let messages = self.master.advance(now).into_iter();
                self.pending.extend(messages.map(|(peer, leases)| Output::Send(peer, Message::Leases(leases))));
                has_news = self.deliver(now);
            }
        }
        self.announce(now);
    }

    /// Sorts the pending outputs, and says whether any was for the node itself.
    fn deliver(&mut self, now: Instant) -> bool {
        let mut any = false;
        while let Some(output) = self.pending.pop_front() {
            match output {
                Output::Send(peer, message) if peer == self.key => {
                    self.receive(now, peer, message);
                    any = true;
                }
                output => self.outputs.push_back(output),
            }
        }
        any
    }

    fn announce(&mut self, now: Instant) {
        if now < self.may_announce {
            return;
        }
        // A leader that has no worker is waiting for one.
        let needs_workers = || self.master.job().is_some() || self.master.crew().remote == 0;
        let (announcement, interval) = match (self.role, std::mem::take(&mut self.wants_to_announce)) {
            (Role::Leader, first) if first || needs_workers() => (Announcement::Job, CALL_INTERVAL),
            (Role::Donor, true) => (Announcement::Cores { free: self.worker.free_cores() as u16 }, OFFER_INTERVAL),
            _ => return,
        };
        self.may_announce = now + interval;
        self.outputs.push_back(Output::Announce(announcement));
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self) -> Option<Instant> {
        let offer = self.wants_to_announce.then_some(self.may_announce);
        [self.master.wake_at(), self.worker.wake_at(), offer].into_iter().flatten().min()
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }
}
