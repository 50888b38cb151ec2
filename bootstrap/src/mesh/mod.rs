//! A node's place in the mesh: its connections, and the messages that cross them.

mod events;
mod own_addresses;
mod upkeep;

use std::collections::{HashMap, VecDeque};

use futures::StreamExt;
use governor::clock::MonotonicClock;
use libp2p::{PeerId, Swarm, gossipsub, kad};
use tokio::time::{Instant, sleep_until};
use tr::tr;
use tracing::warn;
use yomiai_protocol::{Announcement, Identity, Message, PeerKey, VERSION, Wire};

use crate::address::is_local;
use crate::address_book::AddressBook;
use crate::bans::Bans;
use crate::connections::{Connection, Connections};
use crate::lasting_streams::{FILE_BACKLOG, LastingStreams, TEAM_BACKLOG};
use crate::rate_limits::RateLimits;
use crate::relays::Relays;
use crate::seeds::Seeds;
use crate::swarm::{self, Behaviour};
use crate::{Config, Invite, ListenAddress};

/// Searches for peers under way at once.
const MAX_LOOKUPS: usize = 128;

/// Something that happened in the mesh.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// Messages can now be sent to this peer.
    Connected(PeerKey),
    /// The last connection to this peer has closed.
    Disconnected(PeerKey),
    /// A well-formed message from a connected peer.
    Message(PeerKey, Message),
    /// A well-formed announcement, from a peer that need not be connected.
    Announced(PeerKey, Announcement),
    /// A connected peer has gained or lost a connection, and still has one.
    Rerouted(PeerKey),
    /// What a peer has sent by [`Mesh::send_block`]. No limit has held it back, so a peer that sends any unasked should be banned.
    Block(PeerKey, Message),
}

/// An address could not be listened on.
#[derive(Debug, thiserror::Error)]
#[error("{}", tr!("cannot listen on {address}: {cause}", address, cause))]
pub struct StartError {
    address: ListenAddress,
    cause: String,
}

/// A running libp2p swarm. It makes progress only while [`next`](Mesh::next) is awaited.
pub struct Mesh {
    swarm: Swarm<Behaviour>,
    config: Config,
    seeds: Seeds,
    address_book: AddressBook,
    connections: Connections,
    relays: Relays,
    rate_limits: RateLimits,
    bans: Bans,
    team_streams: LastingStreams,
    team_streams_2: LastingStreams,
    file_streams: LastingStreams,
    /// The peer that each search is for.
    lookups: HashMap<kad::QueryId, PeerId>,
    lan_peers: HashMap<PeerId, LanPeer>,
    next_upkeep: Instant,
    /// When it next tests whether it can be reached.
    next_probe: Instant,
    probed_after_loss: Option<Instant>,
    /// An announcement that nobody was there to hear yet.
    unsent_announcement: Option<Announcement>,
    /// Events that arrived while the node was starting.
    early_events: VecDeque<Event>,
}

/// A peer that mDNS lists, which it does for minutes after the peer has left.
struct LanPeer {
    next_try: Instant,
    /// Whether it answered the last dial, and failed the handshake.
    has_refused: bool,
}

fn peer_key(peer: PeerId) -> Option<PeerKey> {
    PeerKey::from_peer_id(&peer.to_bytes())
}

fn peer_id(peer: PeerKey) -> PeerId {
    PeerId::from_bytes(&peer.to_peer_id()).expect("an ed25519 key is always a peer id")
}

impl Mesh {
    /// Starts listening, and from then on keeps the node in its mesh.
    pub async fn start(identity: &Identity, config: &Config) -> Result<Mesh, StartError> {
        let mut mesh = Mesh {
            swarm: swarm::build(identity, config),
            config: config.clone(),
            seeds: Seeds::new(&config.join),
            address_book: AddressBook::new(&config.known),
            connections: Connections::default(),
            relays: Relays::default(),
            rate_limits: RateLimits::new(MonotonicClock),
            bans: Bans::default(),
            team_streams: LastingStreams::new(TEAM_BACKLOG),
            team_streams_2: LastingStreams::new(TEAM_BACKLOG),
            file_streams: LastingStreams::new(FILE_BACKLOG),
            lookups: HashMap::new(),
            lan_peers: HashMap::new(),
            next_upkeep: Instant::now(),
            next_probe: Instant::now(),
            probed_after_loss: None,
            unsent_announcement: None,
            early_events: VecDeque::new(),
        };
        for address in &config.external {
            mesh.swarm.add_external_address(address.0.clone());
        }
        for address in &config.listen {
            mesh.listen(address).await.map_err(|cause| StartError { address: address.clone(), cause })?;
        }
        Ok(mesh)
    }

    /// The members that it has met, for [`Config::known`]. They carry no secret.
    pub fn known(&self) -> Vec<Invite> {
        self.address_book.invites()
    }

    /// Whether it is a private cluster.
    pub fn is_private(&self) -> bool {
        self.config.secret.is_some()
    }

    /// Whether a connected peer is reached only through a relay.
    pub fn is_relayed(&self, peer: PeerKey) -> bool {
        self.connections.peers.get(&peer_id(peer)).is_some_and(|peer| peer.direct().is_none())
    }

    /// What has been tried without success to reach the mesh, each with the likely cause.
    pub fn troubles(&self) -> Vec<String> {
        let mut troubles = self.seeds.troubles();
        if !self.connections.peers.is_empty() {
            return troubles;
        }
        if self.config.lan {
            troubles.push(match self.lan_peers.values().filter(|peer| peer.has_refused).count() {
                0 => tr!("nobody answered on the LAN"),
                count => tr!("{count} answered on the LAN but let nobody in: wrong secret, or another mesh", count),
            });
        }
        let remembered = self.address_book.invites().len();
        if remembered > 0 {
            troubles.push(tr!("none of {remembered} remembered peers answered", remembered));
        }
        troubles
    }

    /// Whether every connection to a peer is direct, and to an address such as a LAN has.
    pub fn has_local_address(&self, peer: PeerKey) -> bool {
        let is_local =
            |connection: &Connection| !connection.is_relayed && is_local(&connection.address, self.swarm.listeners());
        self.connections.peers.get(&peer_id(peer)).is_some_and(|peer| peer.connections.iter().all(is_local))
    }

    /// Sends a message to a connected peer, with no promise that it arrives.
    pub fn send(&mut self, peer: PeerKey, message: &Message) {
        let peer = peer_id(peer);
        let Some(bytes) = self.encode_within_limits(peer, message) else { return };
        let behaviour = self.swarm.behaviour_mut();
        if let Message::Batch(_) = message {
            self.team_streams.send(&mut behaviour.team, peer, bytes);
        } else if message.version() > VERSION {
            behaviour.work_2.send_request(&peer, bytes);
        } else {
            behaviour.work.send_request(&peer, bytes);
        }
    }

    /// Sends one of many messages that are worth little if they are late. It is dropped if the link is behind.
    pub fn send_fresh(&mut self, peer: PeerKey, message: &Message) {
        let peer = peer_id(peer);
        if let Some(bytes) = self.encode_within_limits(peer, message) {
            self.team_streams_2.send(&mut self.swarm.behaviour_mut().team_2, peer, bytes);
        }
    }

    /// Sends a part of something large that the peer has asked for. These keep their order, and are outside the limits on rates.
    pub fn send_block(&mut self, peer: PeerKey, message: &Message) {
        let peer = peer_id(peer);
        if self.note_message(peer) {
            self.file_streams.send(&mut self.swarm.behaviour_mut().file, peer, message.encode());
        }
    }

    /// Notes that a peer is at work with this node, and says whether it is connected.
    fn note_message(&mut self, peer: PeerId) -> bool {
        self.connections.peers.get_mut(&peer).map(|connected| connected.last_message = Some(Instant::now())).is_some()
    }

    fn encode_within_limits(&mut self, peer: PeerId, message: &Message) -> Option<Vec<u8>> {
        self.note_message(peer).then(|| message.encode()).filter(|bytes| self.rate_limits.may_send(peer, bytes.len()))
    }

    /// Gossips to the whole mesh, as soon as there is anyone to tell.
    pub fn announce(&mut self, announcement: Announcement) {
        let topic = gossipsub::IdentTopic::new(swarm::TOPIC);
        let outcome = self.swarm.behaviour_mut().gossip.publish(topic, announcement.encode());
        self.unsent_announcement = outcome.is_err().then_some(announcement);
    }

    /// Looks a peer up, which connects to it if it can be reached.
    pub fn connect(&mut self, peer: PeerKey) {
        let peer = peer_id(peer);
        let is_sought = self.lookups.values().any(|&sought| sought == peer);
        if !self.swarm.is_connected(&peer) && !is_sought && self.lookups.len() < MAX_LOOKUPS {
            let query = self.swarm.behaviour_mut().routing.get_closest_peers(peer);
            self.lookups.insert(query, peer);
        }
    }

    /// Closes the connections of a peer that has misbehaved, and refuses it for a while.
    pub fn ban(&mut self, peer: PeerKey, reason: &str) {
        self.ban_id(peer_id(peer), reason);
    }

    /// The earlier name of [`ban`](Mesh::ban).
    #[deprecated(note = "use `ban`")]
    pub fn expel(&mut self, peer: PeerKey, reason: &str) {
        self.ban(peer, reason);
    }

    fn ban_id(&mut self, peer: PeerId, reason: &str) {
        // Whatever else it has already sent finds it gone from the connections, and is dropped unread.
        self.connections.peers.remove(&peer);
        self.address_book.remove(peer);
        self.swarm.behaviour_mut().routing.remove_peer(&peer);
        let is_new = self.swarm.behaviour_mut().bans.block_peer(peer);
        if is_new {
            warn!("{}", tr!("{peer} is banned: {reason}", peer, reason));
            self.bans.add(Instant::now(), peer);
        }
    }

    /// The next event. Dropping the future loses nothing.
    pub async fn next(&mut self) -> Event {
        if let Some(event) = self.early_events.pop_front() {
            return event;
        }
        loop {
            let due = self.seeds.next_due().map_or(self.next_upkeep, |due| due.min(self.next_upkeep));
            let event = tokio::select! {
                event = self.swarm.select_next_some() => self.handle(event),
                (peer, frame) = self.team_streams.next() => self.receive(peer, &frame),
                (peer, frame) = self.team_streams_2.next() => self.receive(peer, &frame),
                (peer, frame) = self.file_streams.next() => self.receive_block(peer, &frame),
                () = sleep_until(due) => {
                    self.keep_up();
                    None
                }
            };
            match event {
                Some(event) => return event,
                // A flood of what is no event must not keep the caller's other work waiting.
                None => tokio::task::coop::consume_budget().await,
            }
        }
    }
}
