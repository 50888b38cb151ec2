//! The members that a node has met, so that it can find the mesh again without those that it was told to join.

use std::collections::HashMap;
use std::time::Duration;

use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use crate::Invite;

const CAPACITY: usize = 64;
/// With fewer peers than this a node looks for more, so many at a time.
const ENOUGH: usize = 3;
const DIALS: usize = 8;
/// Otherwise it tries one this often, which joins up the halves of a mesh that was cut in two.
const SELDOM: Duration = Duration::from_secs(60);
/// The wait between tries doubles from a second up to this.
const LAST_RETRY: Duration = Duration::from_secs(30);
/// A peer that was lost in the middle of work gets this many tries, however many others there are.
const URGENT_TRIES: u32 = 15;

struct Entry {
    addresses: Vec<Multiaddr>,
    /// Since it was last connected.
    tries: u32,
    next_try: Instant,
    is_urgent: bool,
}

pub struct Book {
    entries: HashMap<PeerId, Entry>,
    next_survey: Instant,
}

impl Book {
    pub fn new(known: &[Invite]) -> Book {
        let mut book = Book { entries: HashMap::new(), next_survey: Instant::now() + SELDOM };
        known
            .iter()
            .filter_map(|invite| invite.peer.zip(Some(invite)))
            .for_each(|(peer, invite)| book.met(peer, invite.addresses.clone()));
        book
    }

    /// A full book makes room only by dropping a peer that has stopped answering, so newcomers cannot flush it.
    pub fn met(&mut self, peer: PeerId, addresses: Vec<Multiaddr>) {
        if self.entries.len() >= CAPACITY && !self.entries.contains_key(&peer) {
            let silent = self.entries.iter().filter(|(_, entry)| entry.tries > 1).max_by_key(|(_, entry)| entry.tries);
            let Some((&silent, _)) = silent else { return };
            self.entries.remove(&silent);
        }
        self.entries.insert(peer, Entry { addresses, tries: 0, next_try: Instant::now(), is_urgent: false });
    }

    pub fn lost_at_work(&mut self, peer: PeerId) {
        self.entries.entry(peer).and_modify(|entry| entry.is_urgent = true);
    }

    pub fn forget(&mut self, peer: PeerId) {
        self.entries.remove(&peer);
    }

    /// Has everyone tried again soon, as when the network has changed.
    pub fn hurry(&mut self) {
        self.entries.values_mut().for_each(|entry| entry.next_try = Instant::now());
    }

    /// The peers to dial now.
    pub fn take_due(
        &mut self,
        now: Instant,
        peers: usize,
        is_connected: impl Fn(&PeerId) -> bool,
    ) -> Vec<(PeerId, Vec<Multiaddr>)> {
        let is_survey = now >= self.next_survey;
        self.next_survey = if is_survey { now + SELDOM } else { self.next_survey };
        let mut due: Vec<_> =
            self.entries.iter_mut().filter(|(peer, entry)| now >= entry.next_try && !is_connected(peer)).collect();
        due.sort_by_key(|(_, entry)| (!entry.is_urgent, entry.next_try));
        let urgent = due.iter().filter(|(_, entry)| entry.is_urgent).count();
        let dial = |(&peer, entry): (&PeerId, &mut Entry)| {
            entry.next_try = now + Duration::from_secs(1 << entry.tries.min(8)).min(LAST_RETRY);
            entry.tries = entry.tries.saturating_add(1);
            entry.is_urgent &= entry.tries < URGENT_TRIES;
            (peer, entry.addresses.clone())
        };
        due.into_iter().take(urgent + if peers < ENOUGH { DIALS } else { usize::from(is_survey) }).map(dial).collect()
    }

    pub fn invites(&self) -> Vec<Invite> {
        let mut peers: Vec<_> = self.entries.iter().collect();
        peers.sort_by_key(|&(peer, _)| peer);
        peers.into_iter().map(|(&peer, entry)| Invite::new(peer, entry.addresses.iter().cloned())).collect()
    }
}
