//! Refusing connections beyond a node's limits.
//!
//! libp2p-connection-limits does this too, but keeps an entry for every peer that it has ever seen.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::task::{Context, Poll};

use libp2p::core::Endpoint;
use libp2p::core::transport::PortUse;
use libp2p::swarm::{ConnectionDenied, ConnectionId, FromSwarm, NetworkBehaviour, ToSwarm, dummy};
use libp2p::{Multiaddr, PeerId};

const MAX_CONNECTIONS: usize = 4096;
/// Others may not open them all, so that a node can always dial.
const MAX_INCOMING: usize = MAX_CONNECTIONS / 4 * 3;
const MAX_PER_PEER: usize = 8;
const MAX_INCOMING_HANDSHAKES: usize = 256;

#[derive(Default)]
pub struct ConnectionLimits {
    incoming_handshakes: HashSet<ConnectionId>,
    incoming: HashSet<ConnectionId>,
    peers: HashMap<ConnectionId, PeerId>,
}

fn check(count: usize, limit: usize, what: &str) -> Result<(), ConnectionDenied> {
    if count < limit { Ok(()) } else { Err(ConnectionDenied::new(format!("there are {limit} {what} already"))) }
}

impl ConnectionLimits {
    fn admit(&self, peer: PeerId) -> Result<dummy::ConnectionHandler, ConnectionDenied> {
        check(self.peers.len(), MAX_CONNECTIONS, "connections")?;
        check(self.peers.values().filter(|&&other| other == peer).count(), MAX_PER_PEER, "connections to that peer")?;
        Ok(dummy::ConnectionHandler)
    }
}

impl NetworkBehaviour for ConnectionLimits {
    type ConnectionHandler = dummy::ConnectionHandler;
    type ToSwarm = Infallible;

    fn handle_pending_inbound_connection(
        &mut self,
        id: ConnectionId,
        _: &Multiaddr,
        _: &Multiaddr,
    ) -> Result<(), ConnectionDenied> {
        check(self.incoming_handshakes.len(), MAX_INCOMING_HANDSHAKES, "handshakes")?;
        self.incoming_handshakes.insert(id);
        Ok(())
    }

    fn handle_established_inbound_connection(
        &mut self,
        id: ConnectionId,
        peer: PeerId,
        _: &Multiaddr,
        _: &Multiaddr,
    ) -> Result<dummy::ConnectionHandler, ConnectionDenied> {
        self.incoming_handshakes.remove(&id);
        check(self.incoming.len(), MAX_INCOMING, "incoming connections")?;
        self.admit(peer)
    }

    fn handle_established_outbound_connection(
        &mut self,
        _: ConnectionId,
        peer: PeerId,
        _: &Multiaddr,
        _: Endpoint,
        _: PortUse,
    ) -> Result<dummy::ConnectionHandler, ConnectionDenied> {
        self.admit(peer)
    }

    fn on_swarm_event(&mut self, event: FromSwarm) {
        match event {
            FromSwarm::ConnectionEstablished(new) => {
                self.peers.insert(new.connection_id, new.peer_id);
                if new.endpoint.is_listener() {
                    self.incoming.insert(new.connection_id);
                }
            }
            FromSwarm::ConnectionClosed(closed) => {
                self.peers.remove(&closed.connection_id);
                self.incoming.remove(&closed.connection_id);
            }
            FromSwarm::ListenFailure(failure) => {
                self.incoming_handshakes.remove(&failure.connection_id);
            }
            _ => {}
        }
    }

    fn on_connection_handler_event(&mut self, _: PeerId, _: ConnectionId, event: Infallible) {
        match event {}
    }

    fn poll(&mut self, _: &mut Context) -> Poll<ToSwarm<Infallible, Infallible>> {
        Poll::Pending
    }
}

#[cfg(test)]
mod tests {
    use libp2p::core::ConnectedPoint;
    use libp2p::swarm::behaviour::ConnectionEstablished;
    use libp2p::swarm::{ListenError, ListenFailure};

    use super::*;

    /// Takes a connection through the steps that the swarm does, and says whether it was let in.
    fn connect(limits: &mut ConnectionLimits, peer: PeerId, is_incoming: bool) -> bool {
        let id = ConnectionId::new_unchecked(limits.peers.len());
        let address = Multiaddr::empty();
        let (outcome, endpoint) = if is_incoming {
            limits.handle_pending_inbound_connection(id, &address, &address).unwrap();
            let outcome = limits.handle_established_inbound_connection(id, peer, &address, &address);
            (outcome, ConnectedPoint::Listener { local_addr: address.clone(), send_back_addr: address })
        } else {
            let outcome =
                limits.handle_established_outbound_connection(id, peer, &address, Endpoint::Dialer, PortUse::New);
            (outcome, ConnectedPoint::Dialer { address, role_override: Endpoint::Dialer, port_use: PortUse::New })
        };
        if outcome.is_ok() {
            limits.on_swarm_event(FromSwarm::ConnectionEstablished(ConnectionEstablished {
                peer_id: peer,
                connection_id: id,
                endpoint: &endpoint,
                failed_addresses: &[],
                other_established: 0,
            }));
        }
        outcome.is_ok()
    }

    #[test]
    fn neither_one_peer_nor_all_that_dial_in_can_take_every_connection() {
        let mut limits = ConnectionLimits::default();
        let greedy = PeerId::random();
        assert_eq!((0..20).filter(|_| connect(&mut limits, greedy, true)).count(), 8);
        assert_eq!((0..4000).filter(|_| connect(&mut limits, PeerId::random(), true)).count(), 3072 - 8);
        assert_eq!((0..2000).filter(|_| connect(&mut limits, PeerId::random(), false)).count(), 1024);
    }

    #[test]
    fn a_handshake_that_fails_makes_room_for_another() {
        let mut limits = ConnectionLimits::default();
        let address = &Multiaddr::empty();
        let begin = |limits: &mut ConnectionLimits, number| {
            limits.handle_pending_inbound_connection(ConnectionId::new_unchecked(number), address, address).is_ok()
        };
        assert_eq!((0..1000).filter(|&number| begin(&mut limits, number)).count(), 256);
        limits.on_swarm_event(FromSwarm::ListenFailure(ListenFailure {
            local_addr: address,
            send_back_addr: address,
            error: &ListenError::Aborted,
            connection_id: ConnectionId::new_unchecked(0),
            peer_id: None,
        }));
        assert_eq!((1000..2000).filter(|&number| begin(&mut limits, number)).count(), 1);
    }
}
