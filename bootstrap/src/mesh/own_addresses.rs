//! Where a node can be reached: its listeners, its public addresses, and the relays that stand in for those.

use std::cmp::Reverse;
use std::time::Duration;

use futures::StreamExt;
use libp2p::swarm::dial_opts::{DialOpts, PeerCondition};
use libp2p::swarm::{FromSwarm, NetworkBehaviour, NewExternalAddrCandidate, SwarmEvent};
use libp2p::{Multiaddr, PeerId};
use tokio::time::{Instant, timeout};
use tr::tr;

use super::Mesh;
use crate::address::{Scope, is_public_and_direct, is_relayed, scope, seen_from_outside, without_peer};
use crate::transport::root_cause;
use crate::{Invite, ListenAddress};

/// The wait for a new listener's first address.
const FIRST_ADDRESS_TIMEOUT: Duration = Duration::from_secs(5);
/// The wait for each further one, if it listens on every interface.
const NEXT_ADDRESS_TIMEOUT: Duration = Duration::from_millis(30);
/// A node tests this often whether it can be reached, since a router's rules change without notice.
const PROBE_INTERVAL: Duration = Duration::from_secs(30 * 60);
/// Connections to a relay also end because they are idle, so their loss causes a test no more often than this.
const PROBE_AFTER_LOSS_INTERVAL: Duration = Duration::from_secs(10 * 60);

impl Mesh {
    /// How others can join through this node, if it listens. It carries the cluster's secret, if there is one.
    pub fn invite(&self) -> Option<Invite> {
        let all = self.swarm.external_addresses().chain(self.swarm.listeners());
        let mut addresses: Vec<Multiaddr> = all.cloned().map(without_peer).collect();
        if addresses.iter().any(|address| scope(address) != Scope::Machine) {
            addresses.retain(|address| scope(address) != Scope::Machine);
        }
        if addresses.is_empty() {
            return None;
        }
        // The swarm lists them in no fixed order, and the same addresses must give the same word.
        addresses.sort_by_key(|address| (Reverse(scope(address)), is_relayed(address), address.to_vec()));
        addresses.dedup();
        let invite = Invite::new(*self.swarm.local_peer_id(), addresses.into_iter());
        Some(Invite { secret: self.config.secret, ..invite })
    }

    /// Returns once the listener's addresses are known, so that the invite is complete.
    pub(super) async fn listen(&mut self, address: &ListenAddress) -> Result<(), String> {
        if self.config.secret.is_some() && address.tcp_port().is_none() {
            return Err(tr!("a private cluster runs over TCP alone"));
        }
        address.check_free().map_err(|error| error.to_string())?;
        let listener = self.swarm.listen_on(address.0.clone()).map_err(|error| root_cause(&error))?;
        let mut wait = FIRST_ADDRESS_TIMEOUT;
        while let Ok(event) = timeout(wait, self.swarm.select_next_some()).await {
            if let SwarmEvent::ListenerClosed { reason: Err(error), .. } = &event {
                return Err(root_cause(error));
            }
            let is_address = matches!(event, SwarmEvent::NewListenAddr { listener_id, .. } if listener_id == listener);
            let event = self.handle(event);
            self.early_events.extend(event);
            if is_address {
                if !address.is_wildcard() {
                    break;
                }
                wait = NEXT_ADDRESS_TIMEOUT;
            }
        }
        Ok(())
    }

    pub(super) fn gained_address(&mut self, address: Multiaddr) {
        // A relay must give its addresses to those that it relays for, and has nobody to confirm them.
        if self.config.relay.is_some() {
            self.swarm.add_external_address(address);
        }
        self.seeds.retry_now();
        self.address_book.retry_now();
        self.probe_soon();
    }

    /// The machine has moved, so what was confirmed of it may no longer hold.
    pub(super) fn lost_address(&mut self) {
        let is_given = |address: &Multiaddr| self.config.external.iter().any(|given| given.0 == *address);
        let is_listened_on = |address: &Multiaddr| self.swarm.listeners().any(|own| own == address);
        let mut stale: Vec<Multiaddr> = self.swarm.external_addresses().cloned().collect();
        stale.retain(|address| !is_given(address) && !is_listened_on(address));
        for address in &stale {
            self.swarm.remove_external_address(address);
        }
        self.probe_soon();
    }

    /// The cause may be that the router has restarted, with a new address or other rules.
    pub(super) fn lost_relay_connection(&mut self) {
        if self.probed_after_loss.is_none_or(|then| then.elapsed() >= PROBE_AFTER_LOSS_INTERVAL) {
            self.probed_after_loss = Some(Instant::now());
            self.probe_soon();
        }
    }

    fn probe_soon(&mut self) {
        self.next_probe = Instant::now();
    }

    /// Tests afresh whether the node can be reached. With no public relay now, the next to be dialled does the test.
    pub(super) fn probe_if_due(&mut self, now: Instant) {
        if now < self.next_probe {
            return;
        }
        self.next_probe = now + PROBE_INTERVAL;
        let Some(reachability) = self.swarm.behaviour_mut().reachability.as_mut() else { return };
        reachability.begin_round();

        let Some((relay, address)) = self.relays.public() else { return };
        // The oldest connection holds the reservation. The others are left from earlier rounds.
        let connections = self.connections.peers.get(&relay).into_iter().flat_map(|relay| &relay.connections);
        for connection in connections.skip(1) {
            self.swarm.close_connection(connection.id);
        }
        let dial = DialOpts::peer_id(relay).condition(PeerCondition::Always).addresses(vec![address]);
        let _ = self.swarm.dial(dial.allocate_new_port().build());
    }

    /// Notes a connected relay, at the address that was dialled, or else at the one that it lists.
    pub(super) fn add_relay(&mut self, peer: PeerId, listed: Option<&Multiaddr>) {
        if self.relays.contains(peer) {
            return;
        }
        let direct = self.connections.peers.get(&peer).and_then(|relay| relay.direct());
        let dialled = direct.filter(|connection| connection.is_dialled);
        let Some(address) = dialled.map(|connection| &connection.address).or(listed).cloned() else { return };
        let reachability = self.swarm.behaviour().reachability.as_ref();
        let is_in_round = dialled.zip(reachability).is_some_and(|(connection, round)| round.knows(connection.id));
        if scope(&address) == Scope::Public && !is_in_round {
            self.probe_soon();
        }
        self.relays.add(peer, address);
    }

    /// A node that listens keeps reservations on relays, unless it is one or has a public address.
    pub(super) fn update_reservations(&mut self) {
        if self.config.listen.is_empty() || self.config.relay.is_some() {
            return;
        }
        if self.swarm.external_addresses().any(is_public_and_direct) {
            for listener in self.relays.release() {
                self.swarm.remove_listener(listener);
            }
        } else {
            self.relays.reserve(Instant::now(), |circuit| self.swarm.listen_on(circuit).ok());
        }
    }

    /// libp2p tries only the transport over which a node was seen. But a hole needs both sides to use the same one, and a
    /// router may forward only the other.
    pub(super) fn add_address_candidates(&mut self, observed: &Multiaddr) {
        let addresses: Vec<_> = self.swarm.listeners().filter_map(|own| seen_from_outside(own, observed)).collect();
        for addr in &addresses {
            let candidate = FromSwarm::NewExternalAddrCandidate(NewExternalAddrCandidate { addr });
            self.swarm.behaviour_mut().hole_punching.on_swarm_event(candidate);
            self.swarm.behaviour_mut().reachability.on_swarm_event(candidate);
        }
    }
}
