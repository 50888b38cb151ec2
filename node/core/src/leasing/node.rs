//! A whole node as one state machine: a master, a worker, and the gossip that brings masters and donors together.
//!
//! The binary drives it with libp2p, threads and the clock. The simulator drives the same code from a seed.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use tracing::debug;
use web_time::Instant;
use yomiai_protocol::{Announcement, Batch, Hello, Identity, Message, PeerKey, SignedBatch};

use super::executor::{Assignment, Progress};
use super::greetings::Greetings;
use super::listing::{Listing, PublicGame};
use super::master::{GenerationOf, Job, Master, Preferences, Rejection};
use super::planner::Planner;
use super::role::Role;
use super::table::TableHandle;
use super::trust::{Reputations, Verdict};
use super::upload::{BATCH_OVERHEAD, Meter, Overhead};
use super::worker::{Action, Equipment, Run, Worker};

/// How often a master that wants workers says so.
const CALL_INTERVAL: Duration = Duration::from_secs(10);
/// A donor offers its cores no more often than this, however many masters call.
const OFFER_INTERVAL: Duration = Duration::from_secs(2);

/// How often a worker looks for teammates that it is not connected to.
const SEEK_INTERVAL: Duration = Duration::from_secs(2);

/// What a node starts with.
pub struct Setup {
    pub identity: Identity,
    /// A fresh random number.
    pub session: u64,
    pub role: Role,
    /// The cap on what it sends, in bytes a second.
    pub upload: u64,
    pub reputations: Reputations,
    pub generation_of: GenerationOf,
}

/// Something that has happened to a node.
#[derive(Debug)]
pub enum Input {
    Connected(PeerKey),
    Disconnected(PeerKey),
    Message(PeerKey, Message),
    /// A batch whose signature has been checked already. The simulator does that once for all who receive it.
    Batch(PeerKey, Arc<Batch>),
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
    /// Send a batch to each of these peers.
    Share(Vec<PeerKey>, SignedBatch),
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
    meter: Meter,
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
            meter: Meter::new(now, upload),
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

    /// From now on it calls for workers by announcing this game.
    pub fn host(&mut self, game: PublicGame) {
        self.hosted = Some(game);
    }

    pub fn public_games(&self, now: Instant) -> impl Iterator<Item = (PeerKey, &PublicGame)> {
        self.hosted.iter().map(|game| (self.key, game)).chain(self.listing.games(now))
    }

    /// What its worker tells masters to call it. It must be [`sendable`](super::sendable).
    pub fn set_name(&mut self, name: String) {
        self.worker.name = name;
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
        self.worker.set_paused(now, is_paused, &mut self.meter, &mut self.pending);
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
                if self.role == Role::Master {
                    self.master.add_peer(peer);
                    self.greetings.greet(now, peer);
                }
            }
            Input::Disconnected(peer) => self.forget(peer),
            Input::Message(peer, _) | Input::Batch(peer, _) if !self.connected.contains(&peer) => {}
            Input::Message(peer, message) => {
                self.meter.count_receipt(now, Overhead::of(&message).receiver);
                self.receive(now, peer, message);
            }
            Input::Batch(peer, batch) => {
                self.meter.count_receipt(now, BATCH_OVERHEAD.receiver);
                self.on_batch(now, peer, &batch);
            }
            Input::Announced(peer, announcement) => self.hear(now, peer, announcement),
            Input::Progress(run, progress) => self.worker.on_progress(run, progress),
            Input::Core { core, is_up } => {
                self.worker.set_core(now, core, is_up, &mut self.meter, &mut self.pending);
                self.master.ask_again(self.key);
            }
        }
        self.advance(now);
    }

    fn on_batch(&mut self, now: Instant, from: PeerKey, batch: &Batch) {
        if self.worker.on_batch(from, batch) {
            self.master.judge(now, from, Verdict::Failed);
        }
    }

    fn forget(&mut self, peer: PeerKey) {
        if self.connected.remove(&peer) {
            self.master.remove_peer(peer);
            self.worker.forget(peer);
            self.greetings.forget(peer);
        }
    }

    fn receive(&mut self, now: Instant, from: PeerKey, message: Message) {
        match message {
            Message::Leases(leases) if self.role == Role::Donor || from == self.key => {
                self.worker.on_leases(now, from, leases, &mut self.meter, &mut self.pending);
            }
            Message::Status(status) => self.master.on_status(now, from, &status),
            Message::Report(report) => {
                self.master.on_report(now, from, &report).unwrap_or_else(|why| self.reject(now, from, why))
            }
            Message::Batch(batch) if batch.signer() != from => {
                self.reject(now, from, Rejection::OtherSigner(batch.signer()))
            }
            Message::Batch(batch) if self.worker.knows_teammate(from) => match batch.open() {
                Ok(batch) => self.on_batch(now, from, &batch),
                Err(why) => self.reject(now, from, why.into()),
            },
            Message::Hello(hello) => {
                if hello.wants_reply {
                    self.reply(now, from, Message::Hello(self.worker.hello()));
                }
                self.master.on_hello(from, &hello);
                self.greetings.hear(from, hello);
            }
            Message::Extension(extension) => self.reply(now, from, Message::Declined { kind: extension.kind }),
            Message::Declined { kind } => debug!("{from} has declined a message of the kind {kind}"),
            _ => {}
        }
    }

    /// Sends an answer if the cap allows, so that no peer can make the node exceed that by asking.
    fn reply(&mut self, now: Instant, to: PeerKey, message: Message) {
        if self.meter.is_open(now) {
            self.meter.count_sent(now, &message, 1);
            self.outputs.push_back(Output::Send(to, message));
        }
    }

    /// Greetings get only what leases and reports leave of the cap.
    fn say_hello(&mut self, now: Instant) {
        while let Some(peer) = self.greetings.take_due(now, self.meter.spare(now, Duration::MAX) > 0) {
            let mut hello = self.worker.hello();
            hello.wants_reply = true;
            self.reply(now, peer, Message::Hello(hello));
        }
    }

    fn reject(&mut self, now: Instant, from: PeerKey, why: Rejection) {
        if why.is_misconduct() {
            self.master.judge(now, from, Verdict::Convicted);
            self.forget(from);
            self.outputs.push_back(Output::Ban(from, why));
        } else {
            debug!("ignoring a report of {from}: {why}");
        }
    }

    /// Either side may be the one that cannot be dialled, so both try.
    fn hear(&mut self, now: Instant, peer: PeerKey, announcement: Announcement) {
        match &announcement {
            Announcement::Game { title, plies } => {
                self.listing.note(now, peer, PublicGame { title: title.clone(), plies: *plies })
            }
            // Whoever has just come should not have to wait long to hear of the game.
            _ => self.wants_to_announce |= self.hosted.is_some(),
        }
        match (self.role, announcement) {
            _ if self.connected.contains(&peer) => return,
            (Role::Master, Announcement::Cores { free: 1.. }) if !self.master.reputations().is_banned(peer) => {}
            (Role::Donor, Announcement::Job | Announcement::Game { .. }) if self.worker.cores_on_offer() > 0 => {
                self.wants_to_announce = true
            }
            _ => return,
        }
        self.outputs.push_back(Output::Connect(peer));
    }

    /// Lets time pass. The node's own master and worker talk until neither has more to say.
    pub fn advance(&mut self, now: Instant) {
        let mut has_news = true;
        while std::mem::take(&mut has_news) {
            self.worker.advance(now, &mut self.meter, &mut self.pending);
            self.deliver(now);
            if self.role == Role::Master {
                let messages = self.master.advance(now, &mut self.meter).into_iter();
                self.pending.extend(messages.map(|(peer, message)| Action::Send(peer, message)));
                has_news = self.deliver(now);
            }
        }
        while let Some(peer) = self.master.poll_banned() {
            if self.connected.remove(&peer) {
                self.greetings.forget(peer);
                self.outputs.push_back(Output::Ban(peer, Rejection::Banned));
            }
        }
        self.say_hello(now);
        self.announce(now);
        self.seek_teammates(now);
    }

    fn seek_teammates(&mut self, now: Instant) {
        self.sought.retain(|_, until| now < *until);
        for teammate in self.worker.teammates().filter(|teammate| !self.connected.contains(&teammate.peer)) {
            self.sought.entry(teammate.peer).or_insert_with(|| {
                self.outputs.push_back(Output::Connect(teammate.peer));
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
                    self.receive(now, peer, message);
                    any = true;
                    continue;
                }
                Action::Send(peer, message) => Output::Send(peer, message),
                Action::Share(teammates, batch) => Output::Share(teammates, batch),
                Action::Start(run, assignment, handle) => Output::Start(run, assignment, handle),
                Action::Stop { core } => Output::Stop { core },
            };
            self.outputs.push_back(output);
        }
        any
    }

    fn is_short(&self) -> bool {
        self.awaited > 0 && self.master.capacity().remote < self.awaited
    }

    /// A host that has been asked, and a master that is waiting, speak as often as a donor may.
    fn next_announcement(&self) -> Instant {
        let is_eager = self.hosted.is_some() && self.wants_to_announce || self.is_short();
        self.may_announce.checked_sub(CALL_INTERVAL - OFFER_INTERVAL).filter(|_| is_eager).unwrap_or(self.may_announce)
    }

    fn announce(&mut self, now: Instant) {
        if now < self.next_announcement() {
            return;
        }
        // A master that has no worker is waiting for one.
        let needs_workers = || self.master.job().is_some() || self.master.capacity().remote < self.awaited.max(1);
        let is_calling = self.role == Role::Master && (self.wants_to_announce || needs_workers());
        let (announcement, interval) = match (self.role, std::mem::take(&mut self.wants_to_announce)) {
            _ if is_calling => {
                let game = self.hosted.clone().map(|PublicGame { title, plies }| Announcement::Game { title, plies });
                (game.unwrap_or(Announcement::Job), CALL_INTERVAL)
            }
            (Role::Donor, true) => (Announcement::Cores { free: self.worker.cores_on_offer() as u16 }, OFFER_INTERVAL),
            _ => return,
        };
        self.may_announce = now + interval;
        self.outputs.push_back(Output::Announce(announcement));
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self) -> Option<Instant> {
        let leases = self.master.wake_at().filter(|_| self.role == Role::Master);
        let offer = self.wants_to_announce.then(|| self.next_announcement());
        [leases, self.worker.wake_at(&self.meter), offer, self.greetings.wake_at()].into_iter().flatten().min()
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }
}
