//! Using relays: being reachable through a few, and opening each circuit's successor before it ends.

use std::collections::HashMap;
use std::time::Duration;

use libp2p::core::transport::ListenerId;
use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use crate::links::Links;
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
    circuit_time: Option<Duration>,
}

/// The connected peers that relay.
#[derive(Default)]
pub struct Relays(HashMap<PeerId, Relay>);

impl Relays {
    pub fn add(&mut self, peer: PeerId, address: Multiaddr) {
        let circuit = without_peer(address).with(Protocol::P2p(peer)).with(Protocol::P2pCircuit);
        let relay = Relay { circuit, reservation: None, resting_until: Instant::now(), circuit_time: None };
        self.0.entry(peer).or_insert(relay);
    }

    /// Returns its reservation.
    pub fn remove(&mut self, peer: PeerId) -> Option<ListenerId> {
        self.0.remove(&peer)?.reservation
    }

    pub fn note_circuit_time(&mut self, peer: PeerId, time: Option<Duration>) {
        self.0.entry(peer).and_modify(|relay| relay.circuit_time = time);
    }

    /// Where any peer that has a reservation might be reached.
    pub fn circuits(&self) -> Vec<Multiaddr> {
        self.0.values().take(RELAYS).map(|relay| relay.circuit.clone()).collect()
    }

    /// Makes the reservations that are missing.
    pub fn reserve(&mut self, now: Instant, mut listen: impl FnMut(Multiaddr) -> Option<ListenerId>) {
        let held = self.0.values().filter(|relay| relay.reservation.is_some()).count();
        let open = self.0.values_mut().filter(|relay| relay.reservation.is_none() && now >= relay.resting_until);
        for relay in open.take(RELAYS.saturating_sub(held)) {
            (relay.reservation, relay.resting_until) = (listen(relay.circuit.clone()), now + REST);
        }
    }

    /// Gives every reservation up.
    pub fn release(&mut self) -> Vec<ListenerId> {
        self.0.values_mut().filter_map(|relay| relay.reservation.take()).collect()
    }

    pub fn reservation_ended(&mut self, listener: ListenerId) {
        self.0.values_mut().for_each(|relay| _ = relay.reservation.take_if(|id| *id == listener));
    }

    /// The circuits to open now: for each peer at work whose only way here, opened from this side, is past half its time.
    pub fn renewals(&self, now: Instant, links: &mut Links) -> Vec<(PeerId, Multiaddr)> {
        let renew = |(&peer, contact): (&PeerId, &mut crate::links::Contact)| {
            let link = contact.links.last().filter(|link| link.is_dialled && contact.direct().is_none())?;
            let time = self.0.get(&relay_of(&link.address)?)?.circuit_time?;
            let is_due = now >= link.opened + time / 2 && contact.renewed.is_none_or(|then| now >= then + time / 4);
            let address = (is_due && contact.is_at_work()).then(|| link.address.clone())?;
            contact.renewed = Some(now);
            Some((peer, address))
        };
        links.0.iter_mut().filter_map(renew).collect()
    }
}
