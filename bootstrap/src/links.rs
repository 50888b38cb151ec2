//! A node's open connections.

use std::collections::HashMap;
use std::time::Duration;

use libp2p::core::ConnectedPoint;
use libp2p::swarm::ConnectionId;
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use crate::listen::{Reach, ip, reach};

/// Connections accepted from one address, unless that is this machine's own.
const PER_ADDRESS: usize = 256;
/// A peer is at work with this node for so long after a message between them.
const AT_WORK: Duration = Duration::from_secs(30);

pub struct Link {
    pub id: ConnectionId,
    pub address: Multiaddr,
    pub is_relayed: bool,
    pub is_dialled: bool,
    pub opened: Instant,
}

#[derive(Default)]
pub struct Contact {
    /// The oldest first.
    pub links: Vec<Link>,
    pub last_message: Option<Instant>,
    /// When a circuit was last asked for to replace the newest.
    pub renewed: Option<Instant>,
}

impl Contact {
    pub fn is_at_work(&self) -> bool {
        self.last_message.is_some_and(|then| then.elapsed() < AT_WORK)
    }

    pub fn direct(&self) -> Option<&Link> {
        self.links.iter().find(|link| !link.is_relayed)
    }

    /// How near it is, at the least.
    pub fn reach(&self) -> Reach {
        self.links.iter().map(|link| reach(&link.address)).min().unwrap_or(Reach::World)
    }
}

#[derive(Default)]
pub struct Links(pub HashMap<PeerId, Contact>);

impl Links {
    /// Notes a new connection, and returns those that should now be closed.
    pub fn open(&mut self, peer: PeerId, id: ConnectionId, endpoint: &ConnectedPoint) -> Vec<ConnectionId> {
        let (address, is_relayed) = (endpoint.get_remote_address().clone(), endpoint.is_relayed());
        let is_limited = endpoint.is_listener() && !is_relayed && reach(&address) != Reach::Machine;
        let neighbours =
            self.0.values().flat_map(|contact| &contact.links).filter(|link| ip(&link.address) == ip(&address));
        let is_excess = is_limited && neighbours.count() >= PER_ADDRESS;

        let contact = self.0.entry(peer).or_default();
        contact.links.push(Link { id, address, is_relayed, is_dialled: endpoint.is_dialer(), opened: Instant::now() });
        let needless = contact.links.iter().filter(|link| link.is_relayed && contact.direct().is_some());
        needless.map(|link| link.id).chain(is_excess.then_some(id)).collect()
    }

    /// Notes a closed connection, and returns the contact if that was its last.
    pub fn close(&mut self, peer: PeerId, id: ConnectionId) -> Option<Contact> {
        let contact = self.0.get_mut(&peer)?;
        contact.links.retain(|link| link.id != id);
        if contact.links.is_empty() { self.0.remove(&peer) } else { None }
    }
}
