//! Finding out at which public addresses a node can be dialled, by asking a relay to dial it back (AutoNAT v2).
//!
//! libp2p's client would also confirm a private address, tests each address only once, and never takes a confirmation
//! back. So it is shown only public addresses and servers, and is replaced by a new one for each round of tests.

use std::collections::HashSet;
use std::task::{Context, Poll, ready};

use libp2p::autonat::v2::client;
use libp2p::core::Endpoint;
use libp2p::core::transport::PortUse;
use libp2p::swarm::{
    ConnectionDenied, ConnectionId, FromSwarm, NetworkBehaviour, NewExternalAddrCandidate, THandler, THandlerInEvent,
    THandlerOutEvent, ToSwarm,
};
use libp2p::{Multiaddr, PeerId};

use crate::address::is_public_and_direct;

/// Addresses tested in one round. Any peer can claim to see this node at a new one.
const MAX_CANDIDATES: usize = 32;

#[derive(Default)]
pub struct Reachability {
    client: client::Behaviour,
    /// The connections that this round's client knows. It panics on news of any other.
    connections: HashSet<ConnectionId>,
    /// The addresses that it has been given to test.
    candidates: HashSet<Multiaddr>,
    /// The addresses that passed their last test.
    confirmed: HashSet<Multiaddr>,
}

impl Reachability {
    /// Has every address tested again, by the servers that are dialled from now on.
    pub fn begin_round(&mut self) {
        self.client = client::Behaviour::default();
        self.connections.clear();
        self.candidates.clear();
        for address in self.confirmed.clone() {
            self.add_candidate(&address);
        }
    }

    /// Whether this round can use a connection.
    pub fn knows(&self, connection: ConnectionId) -> bool {
        self.connections.contains(&connection)
    }

    fn add_candidate(&mut self, address: &Multiaddr) {
        if is_public_and_direct(address) && self.candidates.len() < MAX_CANDIDATES {
            self.candidates.insert(address.clone());
            self.client.on_swarm_event(FromSwarm::NewExternalAddrCandidate(NewExternalAddrCandidate { addr: address }));
        }
    }
}

impl NetworkBehaviour for Reachability {
    type ConnectionHandler = THandler<client::Behaviour>;
    type ToSwarm = client::Event;

    fn handle_established_inbound_connection(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        local: &Multiaddr,
        remote: &Multiaddr,
    ) -> Result<THandler<Self>, ConnectionDenied> {
        self.client.handle_established_inbound_connection(id, peer, local, remote)
    }

    fn handle_established_outbound_connection(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        address: &Multiaddr,
        role: Endpoint,
        port_use: PortUse,
    ) -> Result<THandler<Self>, ConnectionDenied> {
        self.client.handle_established_outbound_connection(id, peer, address, role, port_use)
    }

    fn on_swarm_event(&mut self, event: FromSwarm) {
        match event {
            FromSwarm::NewExternalAddrCandidate(candidate) => self.add_candidate(candidate.addr),
            FromSwarm::ExternalAddrExpired(expired) => {
                self.confirmed.remove(expired.addr);
            }
            // A server on this side of the router cannot tell who gets through it. Its dial back may come from anywhere.
            FromSwarm::ConnectionEstablished(new)
                if new.endpoint.is_listener() || is_public_and_direct(new.endpoint.get_remote_address()) =>
            {
                self.connections.insert(new.connection_id);
                self.client.on_swarm_event(event);
            }
            FromSwarm::ConnectionClosed(closed) if self.knows(closed.connection_id) => {
                self.connections.remove(&closed.connection_id);
                self.client.on_swarm_event(event);
            }
            _ => {}
        }
    }

    fn on_connection_handler_event(&mut self, peer: PeerId, id: ConnectionId, event: THandlerOutEvent<Self>) {
        if self.knows(id) {
            self.client.on_connection_handler_event(peer, id, event);
        }
    }

    fn poll(&mut self, context: &mut Context) -> Poll<ToSwarm<client::Event, THandlerInEvent<Self>>> {
        let action = ready!(self.client.poll(context));
        match &action {
            ToSwarm::ExternalAddrConfirmed(address) => {
                self.confirmed.insert(address.clone());
            }
            ToSwarm::GenerateEvent(test) if test.result.is_err() && self.confirmed.contains(&test.tested_addr) => {
                return Poll::Ready(ToSwarm::ExternalAddrExpired(test.tested_addr.clone()));
            }
            _ => {}
        }
        Poll::Ready(action)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_public_addresses_are_tested_and_only_so_many() {
        let mut reachability = Reachability::default();
        for host in ["127.0.0.1", "192.168.1.2", "100.64.0.1"] {
            reachability.add_candidate(&format!("/ip4/{host}/tcp/4001").parse().unwrap());
        }
        assert_eq!(reachability.candidates.len(), 0);
        for port in 1..1000 {
            reachability.add_candidate(&format!("/ip4/198.51.100.1/tcp/{port}").parse().unwrap());
        }
        assert_eq!(reachability.candidates.len(), MAX_CANDIDATES);
    }
}
