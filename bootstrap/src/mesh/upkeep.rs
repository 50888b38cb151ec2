//! What a node does from time to time to stay in its mesh.

use std::time::Duration;

use libp2p::swarm::dial_opts::{DialOpts, PeerCondition};
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use super::{LanPeer, Mesh};

const UPKEEP_INTERVAL: Duration = Duration::from_secs(1);
/// Peers on the LAN are dialled while fewer than this are connected. Gossip then reaches the rest.
const ENOUGH_LAN_PEERS: usize = 16;
/// The wait before one is dialled again.
const LAN_RETRY: Duration = Duration::from_secs(10);

impl Mesh {
    pub(super) fn keep_up(&mut self) {
        let now = Instant::now();
        // First, so that the connections which are dialled below take part in the new round.
        self.probe_if_due(now);
        for dial in self.seeds.take_due(now) {
            let connection = dial.connection_id();
            if let Err(error) = self.swarm.dial(dial) {
                self.dial_failed(connection, None, &error);
            }
        }
        if now < self.next_upkeep {
            return;
        }
        self.next_upkeep = now + UPKEEP_INTERVAL;

        let connected_peers = self.connections.peers.len();
        for (peer, addresses) in self.address_book.take_due(now, connected_peers, |peer| self.swarm.is_connected(peer))
        {
            self.dial(peer, addresses, PeerCondition::DisconnectedAndNotDialing);
        }
        for (peer, address) in self.relays.renewals(now, *self.swarm.local_peer_id(), &mut self.connections) {
            self.dial(peer, vec![address], PeerCondition::Always);
        }
        self.dial_lan_peers();
        self.update_reservations();
        self.rate_limits.forget_idle_peers();
        for peer in self.bans.take_ended(now) {
            self.swarm.behaviour_mut().bans.unblock_peer(peer);
        }
    }

    /// From its listening port, a node that is being dialled back at that moment would fail both handshakes.
    pub(super) fn dial(&mut self, peer: PeerId, addresses: Vec<Multiaddr>, condition: PeerCondition) {
        let options =
            DialOpts::peer_id(peer).condition(condition).addresses(addresses).extend_addresses_through_behaviour();
        let _ = self.swarm.dial(options.allocate_new_port().build());
    }

    pub(super) fn dial_lan_peers(&mut self) {
        let Some(lan) = self.swarm.behaviour().lan.as_ref() else { return };
        let now = Instant::now();
        let found: Vec<PeerId> = lan.discovered_nodes().copied().collect();
        self.lan_peers.retain(|peer, _| found.contains(peer));
        let mut room = ENOUGH_LAN_PEERS.saturating_sub(self.connections.peers.len());
        for id in found {
            let peer = self.lan_peers.entry(id).or_insert(LanPeer { next_try: now, has_refused: false });
            if room > 0 && !self.swarm.is_connected(&id) && now >= peer.next_try {
                peer.next_try = now + LAN_RETRY;
                self.dial(id, Vec::new(), PeerCondition::DisconnectedAndNotDialing);
                room -= 1;
            }
        }
    }
}
