//! The members that a node has met, so that it can find the mesh again without those that it was told to join.

use std::collections::HashMap;
use std::time::Duration;

use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;

use crate::Invite;

const CAPACITY: usize = 64;
/// With fewer peers than this, a node looks for more.
const ENOUGH_PEERS: usize = 3;
/// It then dials this many at a time.
const DIALS_AT_ONCE: usize = 8;
/// With enough peers it dials one this often, which joins up the halves of a mesh that was cut in two.
const SPARE_DIAL_INTERVAL: Duration = Duration::from_secs(60);
/// The wait between two tries of one peer doubles from this.
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// A peer that was lost in the middle of work gets this many tries, however many others there are.
const URGENT_TRIES: u32 = 15;

struct Entry {
    addresses: Vec<Multiaddr>,
    /// Since it was last connected.
    tries: u32,
    next_try: Instant,
    is_urgent: bool,
}

impl Entry {
    fn count_try(&mut self, now: Instant) {
        let wait = FIRST_RETRY.saturating_mul(2_u32.saturating_pow(self.tries));
        self.next_try = now + wait.min(LONGEST_RETRY);
        self.tries = self.tries.saturating_add(1);
        self.is_urgent &= self.tries < URGENT_TRIES;
    }
}

pub struct AddressBook {
    entries: HashMap<PeerId, Entry>,
    next_spare_dial: Instant,
}

impl AddressBook {
    pub fn new(known: &[Invite]) -> AddressBook {
        let mut book = AddressBook { entries: HashMap::new(), next_spare_dial: Instant::now() + SPARE_DIAL_INTERVAL };
        for invite in known {
            if let Some(peer) = invite.peer {
                book.insert(peer, invite.addresses.clone());
            }
        }
        book
    }

    /// A full book makes room only by dropping a peer that has stopped answering, so newcomers cannot flush it.
    pub fn insert(&mut self, peer: PeerId, addresses: Vec<Multiaddr>) {
        if self.entries.len() >= CAPACITY && !self.entries.contains_key(&peer) {
            let silent = self.entries.iter().filter(|(_, entry)| entry.tries > 1);
            let Some((&longest_silent, _)) = silent.max_by_key(|(_, entry)| entry.tries) else { return };
            self.entries.remove(&longest_silent);
        }
        self.entries.insert(peer, Entry { addresses, tries: 0, next_try: Instant::now(), is_urgent: false });
    }

    pub fn lost_at_work(&mut self, peer: PeerId) {
        if let Some(entry) = self.entries.get_mut(&peer) {
            entry.is_urgent = true;
        }
    }

    pub fn remove(&mut self, peer: PeerId) {
        self.entries.remove(&peer);
    }

    /// Ends every wait, as when the network has changed.
    pub fn retry_now(&mut self) {
        for entry in self.entries.values_mut() {
            entry.next_try = Instant::now();
        }
    }

    /// The peers to dial now.
    pub fn take_due(
        &mut self,
        now: Instant,
        connected_peers: usize,
        is_connected: impl Fn(&PeerId) -> bool,
    ) -> Vec<(PeerId, Vec<Multiaddr>)> {
        let is_spare_dial_due = now >= self.next_spare_dial;
        if is_spare_dial_due {
            self.next_spare_dial = now + SPARE_DIAL_INTERVAL;
        }
        let ordinary = if connected_peers < ENOUGH_PEERS { DIALS_AT_ONCE } else { usize::from(is_spare_dial_due) };

        let mut due: Vec<_> =
            self.entries.iter_mut().filter(|(peer, entry)| now >= entry.next_try && !is_connected(peer)).collect();
        due.sort_by_key(|(_, entry)| (!entry.is_urgent, entry.next_try));
        let urgent = due.iter().filter(|(_, entry)| entry.is_urgent).count();
        let dial = |(&peer, entry): (&PeerId, &mut Entry)| {
            entry.count_try(now);
            (peer, entry.addresses.clone())
        };
        due.into_iter().take(urgent + ordinary).map(dial).collect()
    }

    pub fn invites(&self) -> Vec<Invite> {
        let mut peers: Vec<_> = self.entries.iter().collect();
        peers.sort_by_key(|&(peer, _)| peer);
        peers.into_iter().map(|(&peer, entry)| Invite::new(peer, entry.addresses.iter().cloned())).collect()
    }
}
