//! A node's place in the mesh: its connections, and the messages that cross them.

use std::collections::HashMap;
use std::time::Duration;

use futures::StreamExt;
use libp2p::gossipsub::{self, MessageAcceptance};
use libp2p::swarm::SwarmEvent;
use libp2p::{Multiaddr, PeerId, Swarm, identify, ping, request_response};
use tokio::time::{Instant, sleep_until, timeout};
use tracing::{debug, warn};
use yomiai_protocol::{Announcement, Identity, Message, PeerKey, Wire};

use crate::channels::Channels;
use crate::listen::{is_loopback, is_supported};
use crate::seeds::{Seeds, root_cause};
use crate::swarm::{self, Behaviour, BehaviourEvent};
use crate::{Invite, ListenAddress};

/// Addresses kept for one peer.
const MAX_ADDRESSES: usize = 16;
/// Searches for peers under way at once.
const MAX_LOOKUPS: usize = 32;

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
    seeds: Seeds,
    channels: Channels,
    /// Connected peers, and whether each is on this machine.
    local: HashMap<PeerId, bool>,
    /// An announcement that nobody was there to hear yet.
    unheard: Option<Announcement>,
    /// Events that arrived while the node was starting.
    early: Vec<Event>,
}

fn peer_key(peer: PeerId) -> Option<PeerKey> {
    PeerKey::from_peer_id(&peer.to_bytes())
}

fn peer_id(peer: PeerKey) -> PeerId {
    PeerId::from_bytes(&peer.to_peer_id()).expect("an ed25519 key is always a peer id")
}

impl Mesh {
    /// Listens on the given addresses, and from then on keeps joining the given members.
    pub async fn start(identity: &Identity, listen: &[ListenAddress], join: &[Invite]) -> Result<Mesh, StartError> {
        let swarm = swarm::build(identity, !listen.is_empty());
        let channels = Channels::new(swarm.behaviour().streams.new_control());
        let mut mesh =
            Mesh { swarm, channels, seeds: Seeds::new(join), local: HashMap::new(), unheard: None, early: Vec::new() };
        for address in listen {
            mesh.listen(address).await.map_err(|cause| StartError { address: address.clone(), cause })?;
        }
        mesh.early.reverse();
        Ok(mesh)
    }

    /// Returns once the listener's addresses are known, so that the invite is complete.
    async fn listen(&mut self, address: &ListenAddress) -> Result<(), String> {
        const FIRST: Duration = Duration::from_secs(5);
        const FURTHER: Duration = Duration::from_millis(30);
        address.check_free().map_err(|error| error.to_string())?;
        let listener = self.swarm.listen_on(address.0.clone()).map_err(|error| root_cause(&error))?;
        let mut patience = FIRST;
        while let Ok(event) = timeout(patience, self.swarm.select_next_some()).await {
            match event {
                SwarmEvent::NewListenAddr { listener_id, .. } if listener_id == listener => {
                    if !address.is_wildcard() {
                        break;
                    }
                    patience = FURTHER;
                }
                SwarmEvent::ListenerClosed { reason: Err(error), .. } => return Err(root_cause(&error)),
                other => {
                    let event = self.handle(other);
                    self.early.extend(event);
                }
            }
        }
        Ok(())
    }

    /// How others can join through this node, if it listens.
    pub fn invite(&self) -> Option<Invite> {
        let (loopback, mut addresses): (Vec<Multiaddr>, _) = self.swarm.listeners().cloned().partition(is_loopback);
        if addresses.is_empty() {
            addresses = loopback;
        }
        (!addresses.is_empty()).then(|| Invite::new(*self.swarm.local_peer_id(), addresses.into_iter()))
    }

    /// Sends a message to a connected peer, with no promise that it arrives.
    pub fn send(&mut self, peer: PeerKey, message: &Message) {
        match (peer_id(peer), message) {
            (peer, _) if !self.swarm.is_connected(&peer) => {}
            (peer, Message::Batch(_)) => self.channels.send(peer, message.encode()),
            (peer, _) => _ = self.swarm.behaviour_mut().work.send_request(&peer, message.encode()),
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
        if !self.swarm.is_connected(&peer_id(peer))
            && self.swarm.behaviour().routing.iter_queries().count() < MAX_LOOKUPS
        {
            self.swarm.behaviour_mut().routing.get_closest_peers(peer_id(peer));
        }
    }

    /// Closes the connections of a peer that has misbehaved.
    pub fn expel(&mut self, peer: PeerKey, reason: &str) {
        self.disconnect(peer_id(peer), reason);
    }

    fn disconnect(&mut self, peer: PeerId, reason: &str) {
        // Whatever else it has already sent finds it gone from `local`, and is dropped unread.
        if self.local.remove(&peer).is_some() {
            warn!("disconnecting {peer}: {reason}");
        }
        self.swarm.behaviour_mut().routing.remove_peer(&peer);
        let _ = self.swarm.disconnect_peer_id(peer);
    }

    /// The next event. Dropping the future loses nothing.
    pub async fn next(&mut self) -> Event {
        loop {
            if let Some(event) = self.early.pop() {
                return event;
            }
            let due = self.seeds.next_due();
            tokio::select! {
                event = self.swarm.select_next_some() => if let Some(event) = self.handle(event) {
                    return event;
                },
                (peer, frame) = self.channels.next() => if let Some(event) = self.receive(peer, &frame) {
                    return event;
                },
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => self.dial_seeds(),
            }
        }
    }

    fn dial_seeds(&mut self) {
        for dial in self.seeds.take_due() {
            let connection = dial.connection_id();
            if let Err(error) = self.swarm.dial(dial) {
                self.seeds.failed(connection, &error);
            }
        }
    }

    fn handle(&mut self, event: SwarmEvent<BehaviourEvent>) -> Option<Event> {
        match event {
            SwarmEvent::ConnectionEstablished { peer_id: peer, connection_id, endpoint, num_established, .. } => {
                debug!("connected to {peer} at {}", endpoint.get_remote_address());
                self.seeds.connected(connection_id, peer);
                self.local.insert(peer, is_loopback(endpoint.get_remote_address()));
                if peer_key(peer).is_none() {
                    self.disconnect(peer, "its key is not an ed25519 key");
                }
                return peer_key(peer).filter(|_| num_established.get() == 1).map(Event::Connected);
            }
            SwarmEvent::ConnectionClosed { peer_id: peer, num_established: 0, .. } => {
                debug!("disconnected from {peer}");
                self.seeds.disconnected(peer);
                self.channels.close(peer);
                self.local.remove(&peer);
                return peer_key(peer).map(Event::Disconnected);
            }
            SwarmEvent::OutgoingConnectionError { connection_id, error, .. } => {
                self.seeds.failed(connection_id, &error)
            }
            SwarmEvent::Behaviour(event) => return self.handle_behaviour(event),
            _ => {}
        }
        None
    }

    fn handle_behaviour(&mut self, event: BehaviourEvent) -> Option<Event> {
        match event {
            BehaviourEvent::Work(request_response::Event::Message {
                peer,
                message: request_response::Message::Request { request, channel, .. },
                ..
            }) => {
                let _ = self.swarm.behaviour_mut().work.send_response(channel, ());
                return self.receive(peer, &request);
            }
            BehaviourEvent::Gossip(gossipsub::Event::Message { propagation_source: sender, message_id, message }) => {
                let announcement = self.decode(sender, &message.data);
                let verdict =
                    if announcement.is_some() { MessageAcceptance::Accept } else { MessageAcceptance::Reject };
                self.swarm.behaviour_mut().gossip.report_message_validation_result(&message_id, &sender, verdict);
                return Some(Event::Announced(peer_key(message.source?)?, announcement?));
            }
            BehaviourEvent::Gossip(gossipsub::Event::Subscribed { .. }) => self.announce(self.unheard?),
            BehaviourEvent::Identify(identify::Event::Received { peer_id, info, .. }) => self.identified(peer_id, info),
            BehaviourEvent::Ping(ping::Event { connection, result: Err(ping::Failure::Timeout), .. }) => {
                self.swarm.close_connection(connection);
            }
            _ => {}
        }
        None
    }

    fn receive(&mut self, sender: PeerId, bytes: &[u8]) -> Option<Event> {
        let key = peer_key(sender).filter(|_| self.local.contains_key(&sender))?;
        Some(Event::Message(key, self.decode(sender, bytes)?))
    }

    fn decode<T: Wire>(&mut self, sender: PeerId, bytes: &[u8]) -> Option<T> {
        T::decode(bytes).inspect_err(|why| self.disconnect(sender, &format!("malformed message: {why}"))).ok()
    }

    fn identified(&mut self, peer: PeerId, info: identify::Info) {
        let Some(&is_local) = self.local.get(&peer) else { return };
        let is_seed = self.seeds.includes(peer);
        if is_seed && !info.protocols.contains(&swarm::WORK) {
            warn!("{peer} runs {:?}, which does not speak {}", info.agent_version, swarm::WORK);
        }
        if !info.protocols.contains(&swarm::ROUTING) {
            return;
        }
        let routing = &mut self.swarm.behaviour_mut().routing;
        // Another machine's loopback address would lead back to this one.
        let usable = |address: &Multiaddr| is_supported(address) && (is_local || !is_loopback(address));
        for address in info.listen_addrs.into_iter().filter(usable).take(MAX_ADDRESSES) {
            routing.add_address(&peer, address);
        }
        if is_seed {
            let _ = routing.bootstrap();
        }
    }
}
