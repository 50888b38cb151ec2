//! A node's place in the mesh: its connections, and the messages that cross them.

mod events;
mod upkeep;

use std::collections::HashMap;
use std::time::Duration;

use futures::StreamExt;
use libp2p::swarm::SwarmEvent;
use libp2p::{Multiaddr, PeerId, Swarm, gossipsub, kad};
use tokio::time::{Instant, sleep_until, timeout};
use tracing::warn;
use yomiai_protocol::{Announcement, Identity, Message, PeerKey, Wire};

use crate::book::Book;
use crate::channels::Channels;
use crate::guard::Guard;
use crate::links::Links;
use crate::listen::{Reach, is_relayed, reach, without_peer};
use crate::relays::Relays;
use crate::seeds::Seeds;
use crate::swarm::{self, Behaviour};
use crate::transport::root_cause;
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
}

/// An address could not be listened on.
#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {cause}")]
pub struct StartError {
    address: ListenAddress,
    cause: String,
}

/// A running libp2p swarm. It makes progress only while [`next`](Mesh::next) is awaited.
pub struct Mesh {
    swarm: Swarm<Behaviour>,
    config: Config,
    seeds: Seeds,
    book: Book,
    links: Links,
    relays: Relays,
    guard: Guard,
    channels: Channels,
    /// The peer that each search is for.
    lookups: HashMap<kad::QueryId, PeerId>,
    neighbours: HashMap<PeerId, Neighbour>,
    next_upkeep: Instant,
    /// An announcement that nobody was there to hear yet.
    unheard: Option<Announcement>,
    /// Events that arrived while the node was starting.
    early: Vec<Event>,
}

/// A peer that mDNS lists, which it does for minutes after the peer has left.
struct Neighbour {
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
        let swarm = swarm::build(identity, config);
        let mut mesh = Mesh {
            channels: Channels::new(swarm.behaviour().streams.new_control()),
            swarm,
            config: config.clone(),
            seeds: Seeds::new(&config.join),
            book: Book::new(&config.known),
            links: Links::default(),
            relays: Relays::default(),
            guard: Guard::default(),
            lookups: HashMap::new(),
            neighbours: HashMap::new(),
            next_upkeep: Instant::now(),
            unheard: None,
            early: Vec::new(),
        };
        config.external.iter().for_each(|address| mesh.swarm.add_external_address(address.0.clone()));
        for address in &config.listen {
            mesh.listen(address).await.map_err(|cause| StartError { address: address.clone(), cause })?;
        }
        mesh.early.reverse();
        Ok(mesh)
    }

    /// Returns once the listener's addresses are known, so that the invite is complete.
    async fn listen(&mut self, address: &ListenAddress) -> Result<(), String> {
        const FIRST: Duration = Duration::from_secs(5);
        const FURTHER: Duration = Duration::from_millis(30);
        if self.config.secret.is_some() && address.tcp_port().is_none() {
            return Err("a private cluster runs over TCP alone".into());
        }
        address.check_free().map_err(|error| error.to_string())?;
        let listener = self.swarm.listen_on(address.0.clone()).map_err(|error| root_cause(&error))?;
        let mut patience = FIRST;
        while let Ok(event) = timeout(patience, self.swarm.select_next_some()).await {
            let is_new = matches!(event, SwarmEvent::NewListenAddr { listener_id, .. } if listener_id == listener);
            if let SwarmEvent::ListenerClosed { reason: Err(error), .. } = &event {
                return Err(root_cause(error));
            }
            let event = self.handle(event);
            self.early.extend(event);
            match is_new {
                true if address.is_wildcard() => patience = FURTHER,
                true => break,
                false => {}
            }
        }
        Ok(())
    }

    /// How others can join through this node, if it listens. It carries the cluster's secret, if there is one.
    pub fn invite(&self) -> Option<Invite> {
        let mut addresses: Vec<Multiaddr> = Vec::new();
        for address in self.swarm.external_addresses().chain(self.swarm.listeners()).cloned().map(without_peer) {
            if !addresses.contains(&address) {
                addresses.push(address);
            }
        }
        if addresses.iter().any(|address| reach(address) != Reach::Machine) {
            addresses.retain(|address| reach(address) != Reach::Machine);
        }
        // The swarm lists them in no fixed order, and the same addresses must give the same word.
        addresses.sort_by_key(|address| (std::cmp::Reverse(reach(address)), is_relayed(address), address.to_vec()));
        let invite = Invite::new(*self.swarm.local_peer_id(), addresses.into_iter());
        (!invite.addresses.is_empty()).then_some(Invite { secret: self.config.secret, ..invite })
    }

    /// The members that it has met, for [`Config::known`]. They carry no secret.
    pub fn known(&self) -> Vec<Invite> {
        self.book.invites()
    }

    /// Whether it is a private cluster.
    pub fn is_private(&self) -> bool {
        self.config.secret.is_some()
    }

    /// Whether a connected peer is reached only through a relay.
    pub fn is_relayed(&self, peer: PeerKey) -> bool {
        self.links.0.get(&peer_id(peer)).is_some_and(|contact| contact.direct().is_none())
    }

    /// What has been tried without success to reach the mesh, each with the likely cause.
    pub fn troubles(&self) -> Vec<String> {
        let mut troubles = self.seeds.troubles();
        if self.links.0.is_empty() {
            let lan = match self.neighbours.values().filter(|neighbour| neighbour.has_refused).count() {
                0 => "nobody answered on the LAN".into(),
                count => format!("{count} answered on the LAN but let nobody in: wrong secret, or another mesh"),
            };
            let remembered = self.book.invites().len();
            troubles.extend(self.config.lan.then_some(lan));
            troubles.extend((remembered > 0).then(|| format!("none of {remembered} remembered peers answered")));
        }
        troubles
    }

    /// Sends a message to a connected peer, with no promise that it arrives.
    pub fn send(&mut self, peer: PeerKey, message: &Message) {
        let (peer, bytes, now) = (peer_id(peer), message.encode(), Instant::now());
        let Some(contact) = self.links.0.get_mut(&peer) else { return };
        contact.last_message = Some(now);
        match message {
            _ if !self.guard.may_send(now, peer, bytes.len()) => {}
            Message::Batch(_) => self.channels.send(peer, bytes),
            _ => _ = self.swarm.behaviour_mut().work.send_request(&peer, bytes),
        }
    }

    /// Gossips to the whole mesh, as soon as there is anyone to tell.
    pub fn announce(&mut self, announcement: Announcement) {
        let topic = gossipsub::IdentTopic::new(swarm::TOPIC);
        self.unheard =
            self.swarm.behaviour_mut().gossip.publish(topic, announcement.encode()).err().map(|_| announcement);
    }

    /// Looks a peer up, which connects to it if it can be reached.
    pub fn connect(&mut self, peer: PeerKey) {
        let peer = peer_id(peer);
        let is_sought = self.lookups.values().any(|&sought| sought == peer);
        if !self.swarm.is_connected(&peer) && !is_sought && self.lookups.len() < MAX_LOOKUPS {
            self.lookups.insert(self.swarm.behaviour_mut().routing.get_closest_peers(peer), peer);
        }
    }

    /// Closes the connections of a peer that has misbehaved, and refuses it for a while.
    pub fn expel(&mut self, peer: PeerKey, reason: &str) {
        self.exile(peer_id(peer), reason);
    }

    fn exile(&mut self, peer: PeerId, reason: &str) {
        // Whatever else it has already sent finds it gone from the links, and is dropped unread.
        self.links.0.remove(&peer);
        self.book.forget(peer);
        self.swarm.behaviour_mut().routing.remove_peer(&peer);
        if self.swarm.behaviour_mut().exiles.block_peer(peer) {
            warn!("disconnecting {peer}: {reason}");
            self.guard.exile(Instant::now(), peer);
        }
    }

    /// The next event. Dropping the future loses nothing.
    pub async fn next(&mut self) -> Event {
        loop {
            let due = self.seeds.next_due().map_or(self.next_upkeep, |due| due.min(self.next_upkeep));
            let event = match self.early.pop() {
                Some(event) => Some(event),
                None => tokio::select! {
                    event = self.swarm.select_next_some() => self.handle(event),
                    (peer, frame) = self.channels.next() => self.receive(peer, &frame),
                    () = sleep_until(due) => {
                        self.keep_up();
                        None
                    }
                },
            };
            match event {
                Some(event) => return event,
                // A flood of what is no event must not keep the caller's other work waiting.
                None => tokio::task::coop::consume_budget().await,
            }
        }
    }
}
