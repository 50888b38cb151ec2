//! What a node makes of each thing that libp2p tells it.

use std::cmp::Reverse;

use libp2p::core::ConnectedPoint;
use libp2p::gossipsub::{self, MessageAcceptance, MessageId};
use libp2p::swarm::dial_opts::PeerCondition;
use libp2p::swarm::{ConnectionId, DialError, SwarmEvent};
use libp2p::{Multiaddr, PeerId, identify, kad, mdns, ping, relay, request_response, upnp};
use tokio::time::Instant;
use tr::tr;
use tracing::{debug, info, warn};
use yomiai_protocol::{Message, VERSION, Wire};

use super::{Event, Mesh, peer_key};
use crate::address::{Scope, is_relayed, is_supported, scope, without_peer};
use crate::swarm::{self, BehaviourEvent};
use crate::transport::{Failure, diagnose};

/// Addresses kept for one peer.
const MAX_ADDRESSES: usize = 16;

impl Mesh {
    pub(super) fn handle(&mut self, event: SwarmEvent<BehaviourEvent>) -> Option<Event> {
        match event {
            SwarmEvent::ConnectionEstablished { peer_id: peer, connection_id, endpoint, num_established, .. } => {
                self.connection_opened(peer, connection_id, &endpoint);
                return peer_key(peer).map(if num_established.get() == 1 { Event::Connected } else { Event::Rerouted });
            }
            SwarmEvent::ConnectionClosed { peer_id: peer, connection_id, num_established, .. } => {
                if self.relays.contains(peer) && self.connections.is_oldest(peer, connection_id) {
                    self.lost_relay_connection();
                }
                if self.connections.close(peer, connection_id).is_some_and(|gone| gone.is_at_work()) {
                    self.address_book.lost_at_work(peer);
                }
                if num_established == 0 {
                    self.disconnected(peer);
                    return peer_key(peer).map(Event::Disconnected);
                }
                return peer_key(peer).map(Event::Rerouted);
            }
            SwarmEvent::OutgoingConnectionError { connection_id, peer_id, error } => {
                self.dial_failed(connection_id, peer_id, &error);
            }
            SwarmEvent::NewListenAddr { address, .. } if is_relayed(&address) => debug!("reachable through {address}"),
            SwarmEvent::NewListenAddr { address, .. } => self.gained_address(address),
            SwarmEvent::ExpiredListenAddr { address, .. } if !is_relayed(&address) => self.lost_address(),
            SwarmEvent::ExternalAddrConfirmed { address } if !is_relayed(&address) => debug!("reachable at {address}"),
            SwarmEvent::ExternalAddrExpired { address } => debug!("no longer reachable at {address}"),
            SwarmEvent::ListenerClosed { listener_id, .. } => self.relays.reservation_ended(listener_id),
            SwarmEvent::Behaviour(event) => return self.handle_behaviour(event),
            _ => {}
        }
        None
    }

    fn connection_opened(&mut self, peer: PeerId, id: ConnectionId, endpoint: &ConnectedPoint) {
        debug!("connected to {peer} at {}", endpoint.get_remote_address());
        self.seeds.connected(id, peer);
        if let Some(lan_peer) = self.lan_peers.get_mut(&peer) {
            lan_peer.has_refused = false;
        }
        for needless in self.connections.open(peer, id, endpoint) {
            self.swarm.close_connection(needless);
        }
        if peer_key(peer).is_none() {
            self.ban_id(peer, &tr!("its key is not an ed25519 key"));
        }
    }

    fn disconnected(&mut self, peer: PeerId) {
        debug!("disconnected from {peer}");
        self.seeds.disconnected(peer);
        for streams in [&mut self.team_streams, &mut self.team_streams_2, &mut self.file_streams] {
            streams.close(peer);
        }
        if let Some(reservation) = self.relays.remove(peer) {
            self.swarm.remove_listener(reservation);
        }
    }

    pub(super) fn dial_failed(&mut self, id: ConnectionId, peer: Option<PeerId>, error: &DialError) {
        if let Some(lan_peer) = peer.and_then(|peer| self.lan_peers.get_mut(&peer)) {
            lan_peer.has_refused = Failure::of(error) == Some(Failure::Refused);
        }
        self.seeds.failed(id, &diagnose(error, self.is_private()));
    }

    fn handle_behaviour(&mut self, event: BehaviourEvent) -> Option<Event> {
        match event {
            BehaviourEvent::Work(request_response::Event::Message {
                peer,
                message: request_response::Message::Request { request, channel, .. },
                ..
            }) => {
                let _ = self.swarm.behaviour_mut().work.send_response(channel, ());
                return self.on_request(peer, &request);
            }
            BehaviourEvent::Work2(request_response::Event::Message {
                peer,
                message: request_response::Message::Request { request, channel, .. },
                ..
            }) => {
                let _ = self.swarm.behaviour_mut().work_2.send_response(channel, ());
                return self.on_request(peer, &request);
            }
            BehaviourEvent::Team(incoming) => self.team_streams.accept(incoming),
            BehaviourEvent::Team2(incoming) => self.team_streams_2.accept(incoming),
            BehaviourEvent::File(incoming) => self.file_streams.accept(incoming),
            BehaviourEvent::Gossip(gossipsub::Event::Message { propagation_source: sender, message_id, message }) => {
                return self.receive_gossip(sender, &message_id, &message);
            }
            BehaviourEvent::Gossip(gossipsub::Event::Subscribed { .. }) => {
                let announcement = self.unsent_announcement.take()?;
                self.announce(announcement);
            }
            BehaviourEvent::Identify(identify::Event::Received { peer_id, info, .. }) => self.identified(peer_id, info),
            BehaviourEvent::Routing(kad::Event::OutboundQueryProgressed { id, step, .. }) if step.last => {
                let peer = self.lookups.remove(&id)?;
                self.dial(peer, self.relays.circuits(), PeerCondition::Disconnected);
            }
            BehaviourEvent::Ping(ping::Event { connection, result: Err(ping::Failure::Timeout), .. }) => {
                self.swarm.close_connection(connection);
            }
            BehaviourEvent::Lan(mdns::Event::Discovered(found)) => {
                for (peer, _) in found {
                    self.lan_peers.entry(peer).and_modify(|peer| peer.next_try = Instant::now());
                }
                self.dial_lan_peers();
            }
            BehaviourEvent::RelayClient(relay::client::Event::OutboundCircuitEstablished { relay_peer_id, limit }) => {
                self.relays.note_circuit_time(relay_peer_id, limit.and_then(|limit| limit.duration()));
            }
            BehaviourEvent::Reachability(test) if test.result.is_err() => {
                debug!("not reachable at {}", test.tested_addr)
            }
            BehaviourEvent::HolePunching(event) => {
                debug!("punching a hole to {}: {:?}", event.remote_peer_id, event.result)
            }
            BehaviourEvent::Upnp(upnp::Event::NewExternalAddr { external_addr, .. }) => {
                info!("{}", tr!("the router forwards {external_addr}", external_addr))
            }
            BehaviourEvent::Upnp(upnp::Event::GatewayNotFound) => warn!("{}", tr!("no router answers UPnP")),
            BehaviourEvent::Upnp(upnp::Event::NonRoutableGateway) => {
                warn!("{}", tr!("UPnP cannot help: the router is behind another"))
            }
            _ => {}
        }
        None
    }

    /// An empty request is one that has stalled.
    fn on_request(&mut self, peer: PeerId, request: &[u8]) -> Option<Event> {
        if !request.is_empty() {
            return self.receive(peer, request);
        }
        if !self.rate_limits.may_stall(peer) {
            self.ban_id(peer, &tr!("it begins messages and does not finish them"));
        }
        None
    }

    pub(super) fn receive(&mut self, sender: PeerId, bytes: &[u8]) -> Option<Event> {
        let key = peer_key(sender).filter(|_| self.note_message(sender))?;
        Some(Event::Message(key, self.decode(sender, bytes)?))
    }

    pub(super) fn receive_block(&mut self, sender: PeerId, bytes: &[u8]) -> Option<Event> {
        let key = peer_key(sender).filter(|_| self.note_message(sender))?;
        // Only what was asked for comes here, so even a later version has no reason to send what this one cannot read.
        let message =
            Message::decode(bytes).inspect_err(|why| self.ban_id(sender, &tr!("malformed block: {why}", why)));
        Some(Event::Block(key, message.ok()?))
    }

    fn receive_gossip(&mut self, sender: PeerId, id: &MessageId, message: &gossipsub::Message) -> Option<Event> {
        let announcement = self.decode(sender, &message.data);
        let author = message.source?;
        let announcement = announcement.filter(|_| self.rate_limits.may_announce(author));
        // A node of protocol 1 bans whoever passes it an announcement of a later version.
        let may_forward = announcement.is_some() && message.data.first() == Some(&VERSION);
        let verdict = if may_forward { MessageAcceptance::Accept } else { MessageAcceptance::Ignore };
        self.swarm.behaviour_mut().gossip.report_message_validation_result(id, &sender, verdict);
        Some(Event::Announced(peer_key(author)?, announcement?))
    }

    fn decode<T: Wire>(&mut self, sender: PeerId, bytes: &[u8]) -> Option<T> {
        if !self.rate_limits.may_receive(sender, bytes.len()) {
            self.ban_id(sender, &tr!("it sends more than any node needs to"));
            return None;
        }
        match T::decode(bytes) {
            Ok(value) => return Some(value),
            Err(why) if why.may_be_newer() => debug!("declining a message of {sender}: {why}"),
            Err(why) => self.ban_id(sender, &tr!("malformed message: {why}", why)),
        }
        None
    }

    fn identified(&mut self, peer: PeerId, info: identify::Info) {
        let Some(connected) = self.connections.peers.get(&peer) else { return };
        if !info.protocols.contains(&swarm::WORK) {
            if self.seeds.is_connected_to(peer) {
                self.seeds.note_other_protocol(peer, &info.agent_version);
            } else {
                // Other programs answer on a LAN too.
                let _ = self.swarm.disconnect_peer_id(peer);
            }
            return;
        }
        let addresses = usable_addresses(info.listen_addrs, connected.scope());

        if info.protocols.contains(&relay::HOP_PROTOCOL_NAME) {
            self.add_relay(peer, addresses.first());
            self.add_address_candidates(&info.observed_addr);
            self.update_reservations();
        }
        if !info.protocols.contains(&swarm::ROUTING) || addresses.is_empty() {
            return;
        }
        let routing = &mut self.swarm.behaviour_mut().routing;
        for address in &addresses {
            routing.add_address(&peer, address.clone());
        }
        if self.seeds.is_connected_to(peer) && self.connections.peers.len() == 1 {
            let _ = routing.bootstrap();
        }
        self.address_book.insert(peer, addresses);
    }
}

/// The best first. A distant peer's addresses on its own machine or LAN are left out: they would lead somewhere on ours.
fn usable_addresses(listed: Vec<Multiaddr>, peers_scope: Scope) -> Vec<Multiaddr> {
    let mut addresses: Vec<Multiaddr> = listed.into_iter().map(without_peer).collect();
    addresses.retain(|address| is_supported(address) && scope(address) >= peers_scope);
    addresses.sort_by_key(|address| (is_relayed(address), Reverse(scope(address))));
    addresses.dedup();
    addresses.truncate(MAX_ADDRESSES);
    addresses
}
