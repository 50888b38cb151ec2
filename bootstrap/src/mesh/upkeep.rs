//! What a node does from time to time to stay in its mesh.

use std::time::Duration;

use libp2p::swarm::dial_opts::{DialOpts, PeerCondition};
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use super::{Mesh, Neighbour};
use crate::listen::is_relayed;
use crate::transport::diagnose;

const INTERVAL: Duration = Duration::from_secs(1);
/// Peers on the LAN are dialled while there are fewer connections than this. Gossip then reaches the rest.
const ENOUGH_NEIGHBOURS: usize = 16;
/// The wait before one is dialled again.
const NEIGHBOUR_RETRY: Duration = Duration::from_secs(10);

impl Mesh {
    pub(super) fn keep_up(&mut self) {
        for dial in self.seeds.take_due() {
            let connection = dial.connection_id();
            if let Err(error) = self.swarm.dial(dial) {
                self.seeds.failed(connection, diagnose(&error, self.config.secret.is_some()));
            }
        }
        let now = Instant::now();
        if now < self.next_upkeep {
            return;
        }
        self.next_upkeep = now + INTERVAL;

        for (peer, addresses) in self.book.take_due(now, self.links.0.len(), |peer| self.swarm.is_connected(peer)) {
            self.dial(peer, addresses, PeerCondition::DisconnectedAndNotDialing);
        }
        for (peer, address) in self.relays.renewals(now, *self.swarm.local_peer_id(), &mut self.links) {
            self.dial(peer, vec![address], PeerCondition::Always);
        }
        self.greet_neighbours();
        self.reserve();
        for peer in self.guard.tidy(now) {
            self.swarm.behaviour_mut().exiles.unblock_peer(peer);
        }
    }

    /// From its listening port, a node that is being dialled back at that moment would fail both handshakes.
    pub(super) fn dial(&mut self, peer: PeerId, addresses: Vec<Multiaddr>, condition: PeerCondition) {
        let options =
            DialOpts::peer_id(peer).condition(condition).addresses(addresses).extend_addresses_through_behaviour();
        let _ = self.swarm.dial(options.allocate_new_port().build());
    }

    pub(super) fn greet_neighbours(&mut self) {
        let Some(lan) = self.swarm.behaviour().lan.as_ref() else { return };
        let (now, found): (_, Vec<PeerId>) = (Instant::now(), lan.discovered_nodes().copied().collect());
        self.neighbours.retain(|peer, _| found.contains(peer));
        let mut room = ENOUGH_NEIGHBOURS.saturating_sub(self.links.0.len());
        for peer in found {
            let neighbour = self.neighbours.entry(peer).or_insert(Neighbour { next_try: now, has_refused: false });
            if room > 0 && !self.swarm.is_connected(&peer) && now >= neighbour.next_try {
                neighbour.next_try = now + NEIGHBOUR_RETRY;
                self.dial(peer, Vec::new(), PeerCondition::DisconnectedAndNotDialing);
                room -= 1;
            }
        }
    }

    /// A node that listens keeps reservations on relays, until it is known to be reachable without.
    pub(super) fn reserve(&mut self) {
        if self.swarm.external_addresses().any(|address| !is_relayed(address)) {
            self.relays.release().into_iter().for_each(|listener| _ = self.swarm.remove_listener(listener));
        } else if !self.config.listen.is_empty() {
            self.relays.reserve(Instant::now(), |circuit| self.swarm.listen_on(circuit).ok());
        }
    }
}
