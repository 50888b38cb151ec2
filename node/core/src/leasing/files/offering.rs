//! A master's offer of a file: who must be told of it, and who is still fetching it.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_protocol::PeerKey;

use super::messages::{Answer, Offer, Resource};
use crate::time::Instant;

/// An offer is repeated this soon until it is answered.
const RETRY: Duration = Duration::from_secs(2);
/// And this often afterwards, since a donor that had no room for the file may have some later.
const REMINDER: Duration = Duration::from_secs(60);

/// A donor that takes files.
struct Taker {
    /// When it is next told of the offer.
    due: Instant,
    /// Until it says otherwise.
    is_fetching: bool,
}

pub struct Offering {
    offer: Offer,
    takers: BTreeMap<PeerKey, Taker>,
    /// No taker is due before this.
    next_look: Option<Instant>,
}

impl Offering {
    pub fn new(session: u64) -> Offering {
        Offering { offer: Offer { session, number: 0, resource: None }, takers: BTreeMap::new(), next_look: None }
    }

    pub fn resource(&self) -> Option<Resource> {
        self.offer.resource
    }

    pub fn change(&mut self, now: Instant, resource: Option<Resource>) {
        if resource != self.offer.resource {
            self.offer = Offer { number: self.offer.number + 1, resource, ..self.offer };
            let takers = std::mem::take(&mut self.takers);
            takers.into_keys().for_each(|peer| self.add_taker(now, peer));
        }
    }

    pub fn add_taker(&mut self, now: Instant, peer: PeerKey) {
        self.takers.insert(peer, Taker { due: now, is_fetching: self.offer.resource.is_some() });
        // A master that has never offered anything has nothing to withdraw either.
        self.next_look = (self.offer.number > 0).then_some(now);
    }

    pub fn forget(&mut self, peer: PeerKey) {
        self.takers.remove(&peer);
    }

    pub fn on_answer(&mut self, now: Instant, from: PeerKey, answer: &Answer) {
        if let Some(taker) = self.takers.get_mut(&from).filter(|_| answer.number == self.offer.number) {
            *taker = Taker { due: now + REMINDER, is_fetching: answer.is_fetching };
        }
    }

    /// The donors that are fetching the file, or have yet to answer.
    pub fn fetchers(&self) -> impl Iterator<Item = PeerKey> {
        self.takers.iter().filter(|(_, taker)| taker.is_fetching).map(|(&peer, _)| peer)
    }

    /// Has `send` tell the offer to each donor that is due.
    pub fn advance(&mut self, now: Instant, mut send: impl FnMut(PeerKey, Offer)) {
        if self.next_look.is_some_and(|look| now >= look) {
            for (&peer, taker) in self.takers.iter_mut().filter(|(_, taker)| now >= taker.due) {
                taker.due = now + RETRY;
                send(peer, self.offer);
            }
            self.next_look = self.takers.values().map(|taker| taker.due).min();
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.next_look
    }
}
