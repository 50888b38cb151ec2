//! Using relays: being reachable through a few, and opening each circuit's successor before it ends.

use std::collections::HashMap;
use std::time::Duration;

use libp2p::core::transport::ListenerId;
use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use crate::links::{Contact, Links};
use crate::listen::{relay_of, without_peer};

/// Relays on which a node keeps a reservation, and through which it tries a peer that it cannot otherwise find.
const RELAYS: usize = 2;
/// The wait before a relay that has ended or refused a reservation is asked again.
const REST: Duration = Duration::from_secs(15);

struct Relay {
    /// To be completed with a peer.
    circuit: Multiaddr,
    reservation: Option<ListenerId>,
    resting_until: Instant,
}

/// The connected peers that relay.
#[derive(Default)]
pub struct Relays {
    relays: HashMap<PeerId, Relay>,
    /// Kept apart, since a circuit can open before its relay has said what it is.
    circuit_times: HashMap<PeerId, Duration>,
}

impl Relays {
    pub fn add(&mut self, peer: PeerId, address: Multiaddr) {
        let circuit = without_peer(address).with(Protocol::P2p(peer)).with(Protocol::P2pCircuit);
        let relay = Relay { circuit, reservation: None, resting_until: Instant::now() };
        self.relays.entry(peer).or_insert(relay);
    }

    /// Returns its reservation.
    pub fn remove(&mut self, peer: PeerId) -> Option<ListenerId> {
        self.circuit_times.remove(&peer);
        self.relays.remove(&peer)?.reservation
    }

    pub fn note_circuit_time(&mut self, peer: PeerId, time: Option<Duration>) {
        self.circuit_times.extend(time.map(|time| (peer, time)));
    }

    /// Where any peer that has a reservation might be reached.
    pub fn circuits(&self) -> Vec<Multiaddr> {
        self.relays.values().take(RELAYS).map(|relay| relay.circuit.clone()).collect()
    }

    /// Makes the reservations that are missing.
    pub fn reserve(&mut self, now: Instant, mut listen: impl FnMut(Multiaddr) -> Option<ListenerId>) {
        let held = self.relays.values().filter(|relay| relay.reservation.is_some()).count();
        let open = self.relays.values_mut().filter(|relay| relay.reservation.is_none() && now >= relay.resting_until);
        for relay in open.take(RELAYS.saturating_sub(held)) {
            (relay.reservation, relay.resting_until) = (listen(relay.circuit.clone()), now + REST);
        }
    }

    /// Gives every reservation up.
    pub fn release(&mut self) -> Vec<ListenerId> {
        self.relays.values_mut().filter_map(|relay| relay.reservation.take()).collect()
    }

    pub fn reservation_ended(&mut self, listener: ListenerId) {
        self.relays.values_mut().for_each(|relay| _ = relay.reservation.take_if(|id| *id == listener));
    }

    /// The circuits to open now: for each peer at work that has no direct link, and whose newest circuit is past half its time.
    ///
    /// Whoever has dialled any of the open circuits renews, since two that dial at once can each see the other's as the
    /// newest. If both have, the greater id waits a further quarter, so that one chain of circuits is left.
    pub fn renewals(&self, now: Instant, own_id: PeerId, links: &mut Links) -> Vec<(PeerId, Multiaddr)> {
        let renew = |(&peer, contact): (&PeerId, &mut Contact)| {
            let newest = contact.links.last().filter(|_| contact.direct().is_none())?;
            let own = contact.links.iter().rfind(|link| link.is_dialled)?;
            let time = *self.circuit_times.get(&relay_of(&own.address)?)?;
            let yields = own_id > peer && contact.links.iter().any(|link| !link.is_dialled);
            let due = newest.opened + time / 4 * if yields { 3 } else { 2 };
            let is_due = now >= due && contact.renewed.is_none_or(|then| now >= then + time / 4);
            let address = (is_due && contact.is_at_work()).then(|| own.address.clone())?;
            contact.renewed = Some(now);
            Some((peer, address))
        };
        links.0.iter_mut().filter_map(renew).collect()
    }
}

#[cfg(test)]
mod tests {
    use libp2p::swarm::ConnectionId;

    use super::*;
    use crate::links::Link;

    /// The seconds after which a node first renews circuits of 100 s, with the lesser id and with the greater. Each circuit
    /// is given as whether that node dialled it, and when.
    fn first_renewals(circuits: &[(bool, u64)]) -> [Option<u64>; 2] {
        let [lesser, greater, relay] = [1, 2, 3].map(|byte| PeerId::from_bytes(&[0, 1, byte]).unwrap());
        let (mut relays, start) = (Relays::default(), Instant::now());
        relays.note_circuit_time(relay, Some(Duration::from_secs(100)));
        let after = |seconds| start + Duration::from_secs(seconds);
        let link = |&(is_dialled, opened): &(bool, u64)| Link {
            id: ConnectionId::new_unchecked(0),
            address: Multiaddr::from_iter([Protocol::P2p(relay), Protocol::P2pCircuit]),
            is_relayed: true,
            is_dialled,
            opened: after(opened),
        };
        [(lesser, greater), (greater, lesser)].map(|(own, peer)| {
            let contact =
                Contact { links: circuits.iter().map(link).collect(), last_message: Some(start), renewed: None };
            let mut links = Links([(peer, contact)].into());
            (0..200).find(|&seconds| !relays.renewals(after(seconds), own, &mut links).is_empty())
        })
    }

    #[test]
    fn a_side_that_has_dialled_renews_before_the_newest_circuit_ends() {
        assert_eq!(first_renewals(&[(true, 0)]), [Some(50); 2]);
        assert_eq!(first_renewals(&[(true, 0), (true, 50)]), [Some(100); 2]);
        assert_eq!(first_renewals(&[(true, 0), (false, 1)]), [Some(51), Some(76)]);
        assert_eq!(first_renewals(&[(false, 0)]), [None; 2]);
    }
}
