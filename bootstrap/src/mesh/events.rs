//! What a node makes of each thing that libp2p tells it.

use libp2p::gossipsub::{self, MessageAcceptance};
use libp2p::swarm::dial_opts::PeerCondition;
use libp2p::swarm::{FromSwarm, NetworkBehaviour, NewExternalAddrCandidate, SwarmEvent};
use libp2p::{Multiaddr, PeerId, identify, kad, mdns, ping, relay, request_response, upnp};
use tokio::time::Instant;
use tracing::{debug, info, warn};
use yomiai_protocol::Wire;

use super::{Event, Mesh, peer_key};
use crate::listen::{is_relayed, is_supported, reach, seen_from_outside, without_peer};
use crate::swarm::{self, BehaviourEvent};
use crate::transport::{diagnose, is_refusal};

/// Addresses kept for one peer.
const MAX_ADDRESSES: usize = 16;

impl Mesh {
    pub(super) fn handle(&mut self, event: SwarmEvent<BehaviourEvent>) -> Option<Event> {
        match event {
            SwarmEvent::ConnectionEstablished { peer_id: peer, connection_id, endpoint, num_established, .. } => {
                debug!("connected to {peer} at {}", endpoint.get_remote_address());
                self.seeds.connected(connection_id, peer);
                self.neighbours.entry(peer).and_modify(|neighbour| neighbour.has_refused = false);
                self.links
                    .open(peer, connection_id, &endpoint)
                    .into_iter()
                    .for_each(|id| _ = self.swarm.close_connection(id));
                if peer_key(peer).is_none() {
                    self.exile(peer, "its key is not an ed25519 key");
                }
                return peer_key(peer).filter(|_| num_established.get() == 1).map(Event::Connected);
            }
            SwarmEvent::ConnectionClosed { peer_id: peer, connection_id, num_established, .. } => {
                if self.links.close(peer, connection_id).is_some_and(|contact| contact.is_at_work()) {
                    self.book.lost_at_work(peer);
                }
                if num_established == 0 {
                    debug!("disconnected from {peer}");
                    self.seeds.disconnected(peer);
                    self.channels.close(peer);
                    self.relays.remove(peer).map(|listener| self.swarm.remove_listener(listener));
                    return peer_key(peer).map(Event::Disconnected);
                }
            }
            SwarmEvent::OutgoingConnectionError { connection_id, peer_id, error } => {
                if let Some(neighbour) = peer_id.and_then(|peer| self.neighbours.get_mut(&peer)) {
                    neighbour.has_refused = is_refusal(&error);
                }
                self.seeds.failed(connection_id, diagnose(&error, self.config.secret.is_some()))
            }
            SwarmEvent::NewListenAddr { address, .. } if is_relayed(&address) => debug!("reachable through {address}"),
            SwarmEvent::NewListenAddr { address, .. } => {
                // A relay must give its addresses to those that it relays for, and has nobody to confirm them.
                if self.config.relay.is_some() {
                    self.swarm.add_external_address(address);
                }
                self.seeds.hurry();
                self.book.hurry();
            }
            SwarmEvent::ExpiredListenAddr { address, .. } if !is_relayed(&address) => {
                // The machine has moved, so what was confirmed of it may no longer hold.
                let is_given = |address: &Multiaddr| {
                    self.config.external.iter().any(|given| given.0 == *address)
                        || self.swarm.listeners().any(|own| own == address)
                };
                let stale: Vec<Multiaddr> =
                    self.swarm.external_addresses().filter(|address| !is_given(address)).cloned().collect();
                stale.iter().for_each(|address| self.swarm.remove_external_address(address));
            }
            SwarmEvent::ExternalAddrConfirmed { address } if !is_relayed(&address) => debug!("reachable at {address}"),
            SwarmEvent::ListenerClosed { listener_id, .. } => self.relays.reservation_ended(listener_id),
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
                if !request.is_empty() {
                    return self.receive(peer, &request);
                } else if !self.guard.may_stall(Instant::now(), peer) {
                    self.exile(peer, "it begins messages and does not finish them");
                }
            }
            BehaviourEvent::Gossip(gossipsub::Event::Message { propagation_source: sender, message_id, message }) => {
                let (announcement, author) = (self.decode(sender, &message.data), message.source?);
                let announcement = announcement.filter(|_| self.guard.may_announce(Instant::now(), author));
                let verdict =
                    if announcement.is_some() { MessageAcceptance::Accept } else { MessageAcceptance::Ignore };
                self.swarm.behaviour_mut().gossip.report_message_validation_result(&message_id, &sender, verdict);
                return Some(Event::Announced(peer_key(author)?, announcement?));
            }
            BehaviourEvent::Gossip(gossipsub::Event::Subscribed { .. }) => self.announce(self.unheard.clone()?),
            BehaviourEvent::Identify(identify::Event::Received { peer_id, info, .. }) => self.identified(peer_id, info),
            BehaviourEvent::Routing(kad::Event::OutboundQueryProgressed { id, step, .. }) if step.last => {
                let (peer, circuits) = (self.lookups.remove(&id)?, self.relays.circuits());
                self.dial(peer, circuits, PeerCondition::Disconnected);
            }
            BehaviourEvent::Ping(ping::Event { connection, result: Err(ping::Failure::Timeout), .. }) => {
                self.swarm.close_connection(connection);
            }
            BehaviourEvent::Lan(mdns::Event::Discovered(found)) => {
                for (peer, _) in found {
                    self.neighbours.entry(peer).and_modify(|neighbour| neighbour.next_try = Instant::now());
                }
                self.greet_neighbours();
            }
            BehaviourEvent::Relayed(relay::client::Event::OutboundCircuitEstablished { relay_peer_id, limit }) => {
                self.relays.note_circuit_time(relay_peer_id, limit.and_then(|limit| limit.duration()));
            }
            BehaviourEvent::Punching(event) => {
                debug!("punching a hole to {}: {:?}", event.remote_peer_id, event.result)
            }
            BehaviourEvent::Upnp(upnp::Event::NewExternalAddr { external_addr, .. }) => {
                info!("the router forwards {external_addr}")
            }
            BehaviourEvent::Upnp(upnp::Event::GatewayNotFound) => warn!("no router answers UPnP"),
            BehaviourEvent::Upnp(upnp::Event::NonRoutableGateway) => {
                warn!("UPnP cannot help: the router is behind another")
            }
            _ => {}
        }
        None
    }

    pub(super) fn receive(&mut self, sender: PeerId, bytes: &[u8]) -> Option<Event> {
        self.links.0.get_mut(&sender)?.last_message = Some(Instant::now());
        Some(Event::Message(peer_key(sender)?, self.decode(sender, bytes)?))
    }

    fn decode<T: Wire>(&mut self, sender: PeerId, bytes: &[u8]) -> Option<T> {
        if !self.guard.may_receive(Instant::now(), sender, bytes.len()) {
            self.exile(sender, "it sends more than any node needs to");
            return None;
        }
        T::decode(bytes).inspect_err(|why| self.exile(sender, &format!("malformed message: {why}"))).ok()
    }

    fn identified(&mut self, peer: PeerId, info: identify::Info) {
        let Some(contact) = self.links.0.get(&peer) else { return };
        if !info.protocols.contains(&swarm::WORK) {
            // Other programs answer on a LAN too.
            if !self.seeds.speaks_otherwise(peer, &info.agent_version) {
                let _ = self.swarm.disconnect_peer_id(peer);
            }
            return;
        }
        // A distant peer's addresses on its own machine or LAN would lead somewhere on ours.
        let usable = |address: &Multiaddr| is_supported(address) && reach(address) >= contact.reach();
        let mut addresses: Vec<Multiaddr> = info.listen_addrs.into_iter().map(without_peer).filter(usable).collect();
        addresses.sort_by_key(|address| (is_relayed(address), std::cmp::Reverse(reach(address))));
        addresses.dedup();
        addresses.truncate(MAX_ADDRESSES);

        if info.protocols.contains(&relay::HOP_PROTOCOL_NAME) {
            let dialled = contact.direct().filter(|link| link.is_dialled).map(|link| &link.address);
            dialled.or(addresses.first()).inspect(|&address| self.relays.add(peer, address.clone()));
            self.offer_for_punching(&info.observed_addr);
            self.reserve();
        }
        if !info.protocols.contains(&swarm::ROUTING) || addresses.is_empty() {
            return;
        }
        let routing = &mut self.swarm.behaviour_mut().routing;
        addresses.iter().for_each(|address| _ = routing.add_address(&peer, address.clone()));
        if self.seeds.includes(peer) && self.links.0.len() == 1 {
            let _ = routing.bootstrap();
        }
        self.book.met(peer, addresses);
    }

    /// A hole needs both sides to use one transport, and libp2p offers only that over which a node was seen.
    fn offer_for_punching(&mut self, observed: &Multiaddr) {
        let addresses: Vec<_> = self.swarm.listeners().filter_map(|own| seen_from_outside(own, observed)).collect();
        for addr in &addresses {
            let candidate = FromSwarm::NewExternalAddrCandidate(NewExternalAddrCandidate { addr });
            self.swarm.behaviour_mut().punching.on_swarm_event(candidate);
        }
    }
}
