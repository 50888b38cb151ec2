//! Using relays: being reachable through a few, and opening each circuit's successor before it ends.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::time::Duration;

use libp2p::core::transport::ListenerId;
use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use crate::address::{Scope, relay_of, scope, without_peer};
use crate::connections::{ConnectedPeer, Connections};

/// Relays on which a node keeps a reservation, and through which it tries a peer that it cannot otherwise find.
const RELAYS_IN_USE: usize = 2;
/// A relay is asked for a reservation no more often than this.
const RESERVATION_RETRY: Duration = Duration::from_secs(15);

struct Relay {
    peer: PeerId,
    address: Multiaddr,
    reservation: Option<ListenerId>,
    next_request: Instant,
}

impl Relay {
    /// To be completed with a peer.
    fn circuit(&self) -> Multiaddr {
        self.address.clone().with(Protocol::P2p(self.peer)).with(Protocol::P2pCircuit)
    }
}

/// The connected peers that relay.
#[derive(Default)]
pub struct Relays {
    /// The widest scope first, since more peers can reach those.
    relays: Vec<Relay>,
    /// Kept apart, since a circuit can open before its relay has said what it is.
    circuit_times: HashMap<PeerId, Duration>,
}

impl Relays {
    pub fn add(&mut self, peer: PeerId, address: Multiaddr) {
        let address = without_peer(address);
        self.relays.push(Relay { peer, address, reservation: None, next_request: Instant::now() });
        self.relays.sort_by_key(|relay| Reverse(scope(&relay.address)));
    }

    pub fn contains(&self, peer: PeerId) -> bool {
        self.relays.iter().any(|relay| relay.peer == peer)
    }

    /// Returns its reservation.
    pub fn remove(&mut self, peer: PeerId) -> Option<ListenerId> {
        self.circuit_times.remove(&peer);
        let index = self.relays.iter().position(|relay| relay.peer == peer)?;
        self.relays.remove(index).reservation
    }

    /// Notes how long a relay now lets a circuit last. `None` is no limit.
    pub fn note_circuit_time(&mut self, peer: PeerId, time: Option<Duration>) {
        match time {
            Some(time) => self.circuit_times.insert(peer, time),
            None => self.circuit_times.remove(&peer),
        };
    }

    /// A relay that sees this node as the rest of the world does.
    pub fn public(&self) -> Option<(PeerId, Multiaddr)> {
        let relay = self.relays.iter().find(|relay| scope(&relay.address) == Scope::Public)?;
        Some((relay.peer, relay.address.clone()))
    }

    /// Where any peer that has a reservation might be reached.
    pub fn circuits(&self) -> Vec<Multiaddr> {
        self.relays.iter().take(RELAYS_IN_USE).map(Relay::circuit).collect()
    }

    /// Makes the reservations that are missing. One on a private relay does not stand in for one on a public relay.
    pub fn reserve(&mut self, now: Instant, mut listen: impl FnMut(Multiaddr) -> Option<ListenerId>) {
        for index in 0..self.relays.len() {
            let held = self.reservations_as_wide_as(scope(&self.relays[index].address));
            let relay = &mut self.relays[index];
            if held < RELAYS_IN_USE && relay.reservation.is_none() && now >= relay.next_request {
                relay.reservation = listen(relay.circuit());
                relay.next_request = now + RESERVATION_RETRY;
            }
        }
    }

    fn reservations_as_wide_as(&self, least: Scope) -> usize {
        self.relays.iter().filter(|relay| relay.reservation.is_some() && scope(&relay.address) >= least).count()
    }

    /// Gives every reservation up.
    pub fn release(&mut self) -> Vec<ListenerId> {
        self.relays.iter_mut().filter_map(|relay| relay.reservation.take()).collect()
    }

    pub fn reservation_ended(&mut self, listener: ListenerId) {
        for relay in &mut self.relays {
            relay.reservation.take_if(|id| *id == listener);
        }
    }

    /// The circuits to open now: one for each peer at work that has no direct connection, and whose newest circuit is past
    /// half its time.
    pub fn renewals(&self, now: Instant, own_id: PeerId, connections: &mut Connections) -> Vec<(PeerId, Multiaddr)> {
        let mut renewals = Vec::new();
        for (&id, peer) in &mut connections.peers {
            if let Some(address) = self.renewal(now, own_id > id, peer) {
                peer.renewed = Some(now);
                renewals.push((id, address));
            }
        }
        renewals
    }

    /// Whoever has dialled any of the open circuits renews, since two that dial at once can each see the other's as the
    /// newest. If both have, the greater id waits a further quarter, so that one chain of circuits is left.
    fn renewal(&self, now: Instant, has_greater_id: bool, peer: &ConnectedPeer) -> Option<Multiaddr> {
        if peer.direct().is_some() || !peer.is_at_work() {
            return None;
        }
        let newest = peer.connections.last()?;
        let dialled = peer.connections.iter().rfind(|circuit| circuit.is_dialled)?;
        let quarter = *self.circuit_times.get(&relay_of(&dialled.address)?)? / 4;

        let have_both_dialled = peer.connections.iter().any(|circuit| !circuit.is_dialled);
        let wait = if have_both_dialled && has_greater_id { 3 * quarter } else { 2 * quarter };
        let is_due = now >= newest.opened + wait;
        let is_under_way = peer.renewed.is_some_and(|then| now < then + quarter);
        (is_due && !is_under_way).then(|| dialled.address.clone())
    }
}

#[cfg(test)]
mod tests {
    use libp2p::swarm::ConnectionId;

    use super::*;
    use crate::connections::Connection;

    const LIMIT: Option<Duration> = Some(Duration::from_secs(100));

    /// The seconds after which a node first renews its circuits, with the lesser id and with the greater. The relay has
    /// announced `limits`, one after the other. Each circuit is given as whether that node dialled it, and when.
    fn first_renewals(limits: &[Option<Duration>], circuits: &[(bool, u64)]) -> [Option<u64>; 2] {
        let [lesser, greater, relay] = [1, 2, 3].map(|byte| PeerId::from_bytes(&[0, 1, byte]).unwrap());
        let mut relays = Relays::default();
        for &limit in limits {
            relays.note_circuit_time(relay, limit);
        }
        let start = Instant::now();
        let after = |seconds| start + Duration::from_secs(seconds);
        let circuit = |&(is_dialled, opened): &(bool, u64)| Connection {
            id: ConnectionId::new_unchecked(0),
            address: Multiaddr::from_iter([Protocol::P2p(relay), Protocol::P2pCircuit]),
            is_relayed: true,
            is_dialled,
            opened: after(opened),
        };
        [(lesser, greater), (greater, lesser)].map(|(own_id, id)| {
            let connections = circuits.iter().map(circuit).collect();
            let peer = ConnectedPeer { connections, last_message: Some(start), renewed: None };
            let mut connections = Connections { peers: [(id, peer)].into() };
            (0..200).find(|&seconds| !relays.renewals(after(seconds), own_id, &mut connections).is_empty())
        })
    }

    #[test]
    fn a_side_that_has_dialled_renews_before_the_newest_circuit_ends() {
        assert_eq!(first_renewals(&[LIMIT], &[(true, 0)]), [Some(50); 2]);
        assert_eq!(first_renewals(&[LIMIT], &[(true, 0), (true, 50)]), [Some(100); 2]);
        assert_eq!(first_renewals(&[LIMIT], &[(true, 0), (false, 1)]), [Some(51), Some(76)]);
        assert_eq!(first_renewals(&[LIMIT], &[(false, 0)]), [None; 2]);
    }

    #[test]
    fn only_a_relays_latest_limit_counts() {
        assert_eq!(first_renewals(&[LIMIT, None], &[(true, 0)]), [None; 2]);
        assert_eq!(first_renewals(&[LIMIT, Some(Duration::from_secs(40))], &[(true, 0)]), [Some(20); 2]);
    }

    #[test]
    fn private_relays_do_not_keep_a_node_from_a_public_one() {
        let mut relays = Relays::default();
        let mut is_reserved_on = |host: &str| {
            let mut is_reserved = false;
            relays.add(PeerId::random(), format!("/ip4/{host}/tcp/4001").parse().unwrap());
            relays.reserve(Instant::now(), |_| {
                is_reserved = true;
                Some(ListenerId::next())
            });
            is_reserved
        };
        let hosts = ["10.0.0.1", "10.0.0.2", "10.0.0.3", "192.0.2.1", "192.0.2.2", "192.0.2.3"];
        assert_eq!(hosts.map(&mut is_reserved_on), [true, true, false, true, true, false]);
    }
}
