//! A node's open connections.

use std::collections::HashMap;
use std::time::Duration;

use libp2p::core::ConnectedPoint;
use libp2p::swarm::ConnectionId;
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use crate::address::{Scope, ip, scope};

/// Connections accepted from one IP address, unless that is this machine's own.
const MAX_PER_ADDRESS: usize = 256;
/// A peer is at work with this node for so long after a message between them.
const AT_WORK: Duration = Duration::from_secs(30);

pub struct Connection {
    pub id: ConnectionId,
    pub address: Multiaddr,
    pub is_relayed: bool,
    /// Whether this node opened it.
    pub is_dialled: bool,
    pub opened: Instant,
}

#[derive(Default)]
pub struct ConnectedPeer {
    /// The oldest first.
    pub connections: Vec<Connection>,
    pub last_message: Option<Instant>,
    /// When a circuit was last asked for to replace the newest.
    pub renewed: Option<Instant>,
}

impl ConnectedPeer {
    pub fn is_at_work(&self) -> bool {
        self.last_message.is_some_and(|then| then.elapsed() < AT_WORK)
    }

    /// Its oldest connection that is not relayed.
    pub fn direct(&self) -> Option<&Connection> {
        self.connections.iter().find(|connection| !connection.is_relayed)
    }

    /// The narrowest scope in which it has been reached.
    pub fn scope(&self) -> Scope {
        self.connections.iter().map(|connection| scope(&connection.address)).min().unwrap_or(Scope::Public)
    }
}

#[derive(Default)]
pub struct Connections {
    pub peers: HashMap<PeerId, ConnectedPeer>,
}

impl Connections {
    /// Notes a new connection, and returns those that should now be closed.
    pub fn open(&mut self, peer: PeerId, id: ConnectionId, endpoint: &ConnectedPoint) -> Vec<ConnectionId> {
        let new = Connection {
            id,
            address: endpoint.get_remote_address().clone(),
            is_relayed: endpoint.is_relayed(),
            is_dialled: endpoint.is_dialer(),
            opened: Instant::now(),
        };
        let mut to_close = Vec::new();
        if self.is_one_too_many(&new) {
            to_close.push(id);
        }
        let peer = self.peers.entry(peer).or_default();
        peer.connections.push(new);
        if peer.direct().is_some() {
            let circuits = peer.connections.iter().filter(|connection| connection.is_relayed);
            to_close.extend(circuits.map(|circuit| circuit.id));
        }
        to_close
    }

    fn is_one_too_many(&self, new: &Connection) -> bool {
        if new.is_dialled || new.is_relayed || scope(&new.address) == Scope::Machine {
            return false;
        }
        let all = self.peers.values().flat_map(|peer| &peer.connections);
        all.filter(|connection| ip(&connection.address) == ip(&new.address)).count() >= MAX_PER_ADDRESS
    }

    pub fn is_oldest(&self, peer: PeerId, id: ConnectionId) -> bool {
        self.peers.get(&peer).and_then(|peer| peer.connections.first()).is_some_and(|oldest| oldest.id == id)
    }

    /// Notes a closed connection, and returns the peer if that was its last.
    pub fn close(&mut self, peer: PeerId, id: ConnectionId) -> Option<ConnectedPeer> {
        let connections = &mut self.peers.get_mut(&peer)?.connections;
        connections.retain(|connection| connection.id != id);
        if connections.is_empty() { self.peers.remove(&peer) } else { None }
    }
}
