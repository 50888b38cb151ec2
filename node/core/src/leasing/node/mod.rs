//! A whole node as one state machine: a master, a worker, and the gossip that brings masters and donors together.
//!
//! The binary drives it with libp2p, threads and the clock. The simulator drives the same code from a seed.

mod announcing;
mod mailbox;
mod receiving;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use tracing::debug;
use yomiai_protocol::{Announcement, Hello, Identity, Message, PeerKey};

use super::executor::{Assignment, Progress, TableHandle};
use super::extensions::{Body, Probe};
use super::files::{FETCHES_FILES, FileCache, Files, Resource, SharedFile, Step};
use super::greetings::Greetings;
use super::links::Links;
use super::listing::{Listing, PublicGame};
use super::master::{GenerationOf, Job, Master, Preferences, Rejection};
use super::planner::Planner;
use super::role::Role;
use super::tabs::Relay;
use super::trust::{Reputations, Verdict};
use super::worker::{Action, Equipment, Run, Toolkit, Worker};
use crate::time::Instant;
use mailbox::Mailbox;

/// How often a worker looks for teammates that it is not connected to.
const SEEK_INTERVAL: Duration = Duration::from_secs(2);

/// What a node starts with.
pub struct Setup {
    pub identity: Identity,
    /// A fresh random number.
    pub session: u64,
    pub role: Role,
    /// The owner's limit on all that it sends, in bytes a second.
    pub upload: Option<u64>,
    pub reputations: Reputations,
    pub generation_of: GenerationOf,
}

/// Something that has happened to a node.
pub enum Input {
    Connected(PeerKey),
    /// A worker in a browser has connected to this master.
    TabConnected(PeerKey),
    Disconnected(PeerKey),
    Message(PeerKey, Message),
    /// Whether a connected peer's address is one of a LAN. Until this is said, it is not.
    Address {
        peer: PeerKey,
        is_local: bool,
    },
    /// What has come of an [`Output::Load`]: a toolkit, or why the file is of no use.
    Loaded(Resource, Result<Toolkit, String>),
    Announced(PeerKey, Announcement),
    Progress(Run, Progress),
    /// A core has lost its engine, and with it any assignment, or has it back.
    Core {
        core: usize,
        is_up: bool,
    },
}

/// Something for a node's driver to do.
pub enum Output {
    Send(PeerKey, Message),
    /// Make a toolkit from a file that has been fetched.
    Load(Resource),
    Announce(Announcement),
    /// Find this peer and connect to it.
    Connect(PeerKey),
    /// Close the connection to a peer that has misbehaved.
    Ban(PeerKey, Rejection),
    /// Put an assignment on an idle core.
    Start(Run, Box<dyn Assignment>, TableHandle),
    Stop {
        core: usize,
    },
}

pub struct Node<P> {
    key: PeerKey,
    role: Role,
    master: Master<P>,
    worker: Worker,
    links: Links,
    files: Files,
    relay: Relay,
    mailbox: Mailbox,
    connected: BTreeSet<PeerKey>,
    /// The teammates that are being looked for, and until when.
    sought: BTreeMap<PeerKey, Instant>,
    /// Whether there is something to announce, and the earliest time to do it.
    wants_to_announce: bool,
    may_announce: Instant,
    /// The remote cores that it is waiting for.
    awaited: usize,
    /// The game that it hosts, and those that others do.
    hosted: Option<PublicGame>,
    listing: Listing,
    greetings: Greetings,
    /// Not yet sorted into what is for this node itself and what is for the driver.
    pending: VecDeque<Action>,
    outputs: VecDeque<Output>,
}

impl<P: Planner> Node<P> {
    pub fn new(now: Instant, setup: Setup, equipment: Equipment) -> Node<P> {
        let Setup { identity, session, role, upload, reputations, generation_of } = setup;
        let key = identity.peer();
        let mut node = Node {
            key,
            role,
            master: Master::new(key, session, reputations, generation_of),
            worker: Worker::new(identity, equipment),
            links: Links::new(now, key, upload),
            files: Files::new(session),
            relay: Relay::default(),
            mailbox: Mailbox::default(),
            sought: BTreeMap::new(),
            connected: BTreeSet::new(),
            wants_to_announce: true,
            may_announce: now,
            awaited: 0,
            hosted: None,
            listing: Listing::default(),
            greetings: Greetings::default(),
            pending: VecDeque::new(),
            outputs: VecDeque::new(),
        };
        node.master.on_hello(key, &node.worker.hello());
        node.advance(now);
        node
    }

    pub fn key(&self) -> PeerKey {
        self.key
    }

    pub fn role(&self) -> Role {
        self.role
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

    pub fn files(&self) -> &Files {
        &self.files
    }

    pub fn is_on_lan(&self, peer: PeerKey) -> bool {
        self.links.is_on_lan(peer)
    }

    /// Offers its donors a file to search with, in place of any other, or none.
    pub fn offer(&mut self, now: Instant, shared: Option<SharedFile>) {
        self.files.offer(now, shared);
        self.advance(now);
    }

    /// From now on it fetches the files that masters offer. It must not have met any yet.
    pub fn fetch_into(&mut self, now: Instant, cache: Box<dyn FileCache>) {
        self.files.fetch_into(now, cache);
    }

    /// What a connected peer has said that it can do.
    pub fn hello_of(&self, peer: PeerKey) -> Option<&Hello> {
        self.greetings.hello_of(peer)
    }

    /// Replaces the node's own cores, which must all be idle.
    pub fn equip(&mut self, now: Instant, equipment: Equipment) {
        self.worker.equip(equipment);
        self.master.reintroduce(self.key);
        self.master.on_hello(self.key, &self.worker.hello());
        self.advance(now);
    }

    /// Has the node's own cores forget what they have searched for it. They must all be idle.
    pub fn forget_tables(&mut self) {
        self.worker.forget_table(self.key);
    }

    /// Has it call for workers often, for as long as it has fewer remote cores than this. A call can be lost in a young mesh.
    pub fn wait_for(&mut self, cores: usize) {
        self.awaited = cores;
    }

    pub fn prefer(&mut self, preferences: Preferences) {
        self.master.preferences = preferences;
    }

    /// From now on it calls for workers by announcing this game, or no game.
    pub fn host(&mut self, game: Option<PublicGame>) {
        self.wants_to_announce |= self.hosted.is_none();
        self.hosted = game;
    }

    pub fn public_games(&self, now: Instant) -> impl Iterator<Item = (PeerKey, &PublicGame)> {
        self.hosted.iter().map(|game| (self.key, game)).chain(self.listing.games(now))
    }

    /// What its worker tells masters to call it. It must be [`sendable`](super::sendable).
    pub fn set_name(&mut self, name: String) {
        self.worker.name = name;
        self.master.ask_again(self.key);
    }

    /// Has a master served before all but the owner.
    pub fn favour(&mut self, master: PeerKey) {
        self.worker.favour(master);
    }

    pub fn add_owner(&mut self, master: PeerKey) {
        self.worker.add_owner(master);
    }

    /// Hands a donor's leases back and takes no more, or goes back to work.
    pub fn set_paused(&mut self, now: Instant, is_paused: bool) {
        self.worker.set_paused(now, is_paused, &mut self.links, &mut self.pending);
        self.wants_to_announce |= !is_paused;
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
                self.files.on_link(now, peer);
                if self.role == Role::Master {
                    self.master.add_peer(peer);
                    self.greetings.greet(now, peer);
                }
            }
            Input::TabConnected(peer) => {
                self.connected.insert(peer);
                self.master.add_tab(peer);
                self.greetings.greet(now, peer);
            }
            Input::Disconnected(peer) => self.forget(now, peer),
            Input::Message(peer, _) | Input::Address { peer, .. } if !self.connected.contains(&peer) => {}
            Input::Message(peer, message) => {
                self.links.count_receipt(now, peer, &message);
                self.receive(now, peer, message).unwrap_or_else(|why| self.reject(now, peer, why));
            }
            Input::Address { peer, is_local } => self.links.set_address(now, peer, is_local),
            Input::Loaded(resource, loaded) => self.files.on_loaded(now, resource, loaded, &mut self.links),
            Input::Announced(peer, announcement) => self.hear(now, peer, announcement),
            Input::Progress(run, progress) => self.worker.on_progress(run, progress),
            Input::Core { core, is_up } => {
                self.worker.set_core(now, core, is_up, &mut self.links, &mut self.pending);
                self.master.ask_again(self.key);
            }
        }
        self.advance(now);
    }

    fn forget(&mut self, now: Instant, peer: PeerKey) {
        if self.connected.remove(&peer) {
            self.master.remove_peer(peer);
            self.worker.forget(peer);
            self.greetings.forget(peer);
            self.links.forget(peer);
            self.files.forget(now, peer);
        }
    }

    /// What it can do, as peers are told.
    fn hello(&self) -> Hello {
        let mut hello = self.worker.hello();
        hello.features.extend(self.files.fetches().then(|| FETCHES_FILES.into()));
        hello
    }

    /// Sends an answer if the cap allows, so that no peer can make the node exceed that by asking.
    fn reply(&mut self, now: Instant, to: PeerKey, message: Message) {
        if self.links.is_open(now, to) {
            self.links.count_sent(now, to, &message);
            self.outputs.push_back(Output::Send(to, message));
        }
    }

    /// Greetings get only what leases and reports leave of the cap.
    fn say_hello(&mut self, now: Instant) {
        while let Some(peer) = self.greetings.take_due(now, |peer| self.links.meter(peer).spare(now, Duration::MAX) > 0)
        {
            let mut hello = self.hello();
            hello.wants_reply = true;
            self.reply(now, peer, Message::Hello(hello));
        }
    }

    fn reject(&mut self, now: Instant, from: PeerKey, why: Rejection) {
        if why.is_misconduct() {
            self.master.judge(now, from, Verdict::Convicted);
            self.forget(now, from);
            self.outputs.push_back(Output::Ban(from, why));
        } else {
            debug!("ignoring a report of {from}: {why}");
        }
    }

    /// Lets time pass. The node's own master and worker talk until neither has more to say.
    pub fn advance(&mut self, now: Instant) {
        let mut has_news = true;
        while std::mem::take(&mut has_news) {
            self.worker.advance(now, &mut self.links, &mut self.pending);
            self.deliver(now);
            if self.role == Role::Master {
                let messages = self.master.advance(now, &mut self.links).into_iter();
                self.pending.extend(messages.map(|(peer, message)| Action::Send(peer, message)));
                has_news = self.deliver(now);
            }
        }
        while let Some(peer) = self.master.poll_banned() {
            if self.connected.contains(&peer) {
                self.forget(now, peer);
                self.outputs.push_back(Output::Ban(peer, Rejection::Banned));
            }
        }
        while let Some((peer, number)) = self.links.take_due_probe(now) {
            self.reply(now, peer, Probe(number).to_message());
        }
        self.say_hello(now);
        let batches = self.relay.advance(now, self.key, self.master.working_tabs(), &mut self.links);
        self.outputs.extend(batches.into_iter().map(|(tab, batch)| Output::Send(tab, batch)));
        self.pass_files(now);
        self.announce(now);
        self.seek_teammates(now);
    }

    fn pass_files(&mut self, now: Instant) {
        let is_busy = self.master.job().is_some() || self.worker.is_busy();
        self.files.advance(now, &mut self.links, is_busy);
        while let Some(step) = self.files.poll_step() {
            match step {
                Step::Send(peer, message) => self.outputs.push_back(Output::Send(peer, message)),
                Step::Connect(peer) => self.seek(now, peer),
                Step::Load(resource) => self.outputs.push_back(Output::Load(resource)),
                Step::Equip(master, toolkit) => self.worker.set_toolkit(master, toolkit, &mut self.pending),
                Step::Blame(master) => self.master.judge(now, master, Verdict::Failed),
            }
        }
        self.deliver(now);
    }

    fn seek_teammates(&mut self, now: Instant) {
        self.sought.retain(|_, until| now < *until);
        let teammates = self.worker.teammates().map(|teammate| teammate.peer);
        let missing: Vec<PeerKey> = teammates.filter(|peer| !self.connected.contains(peer)).collect();
        missing.into_iter().for_each(|peer| self.seek(now, peer));
    }

    /// Has a peer looked for, unless it is connected or being looked for.
    fn seek(&mut self, now: Instant, peer: PeerKey) {
        if peer != self.key && !self.connected.contains(&peer) {
            self.sought.entry(peer).or_insert_with(|| {
                self.outputs.push_back(Output::Connect(peer));
                now + SEEK_INTERVAL
            });
        }
    }

    /// Sorts the pending outputs, and says whether any was for the node itself.
    fn deliver(&mut self, now: Instant) -> bool {
        let mut any = false;
        while let Some(action) = self.pending.pop_front() {
            let output = match action {
                Action::Send(peer, message) if peer == self.key => {
                    self.receive(now, peer, message).unwrap_or_else(|why| self.reject(now, peer, why));
                    any = true;
                    continue;
                }
                Action::Send(peer, message) => Output::Send(peer, message),
                Action::Start(run, assignment, handle) => Output::Start(run, assignment, handle),
                Action::Stop { core } => Output::Stop { core },
            };
            self.outputs.push_back(output);
        }
        any
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self) -> Option<Instant> {
        let leases = self.master.wake_at().filter(|_| self.role == Role::Master);
        let offer = self.wants_to_announce.then(|| self.next_announcement());
        let others = [
            self.worker.wake_at(&self.links),
            self.greetings.wake_at(),
            self.links.wake_at(),
            self.relay.wake_at(),
            self.files.wake_at(&self.links),
        ];
        [leases, offer].into_iter().chain(others).flatten().min()
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }
}
