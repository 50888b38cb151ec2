//! Learning what each peer can do. A master says hello to every peer that it meets, and the peer answers with its own.
//!
//! A peer of protocol 1 never gets the hello, so one that stays silent is taken to be of that version.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use yomiai_protocol::{Hello, PeerKey};

use crate::time::Instant;

/// A hello or its reply may be lost. It is said again after each of these waits, until there is a reply.
const RETRIES: [Duration; 3] = [Duration::from_secs(2), Duration::from_secs(10), Duration::from_secs(60)];
/// How long greetings wait when the cap on uploads has no room for them.
const POSTPONEMENT: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Greeting {
    due: Instant,
    peer: PeerKey,
    /// How often it has been said.
    tries: usize,
}

#[derive(Default)]
pub struct Greetings {
    heard: BTreeMap<PeerKey, Hello>,
    unanswered: BTreeSet<Greeting>,
    postponed_until: Option<Instant>,
}

impl Greetings {
    pub fn greet(&mut self, now: Instant, peer: PeerKey) {
        self.forget(peer);
        self.unanswered.insert(Greeting { due: now, peer, tries: 0 });
    }

    pub fn hear(&mut self, peer: PeerKey, hello: Hello) {
        self.forget(peer);
        self.heard.insert(peer, hello);
    }

    pub fn forget(&mut self, peer: PeerKey) {
        self.unanswered.retain(|greeting| greeting.peer != peer);
        self.heard.remove(&peer);
    }

    pub fn hello_of(&self, peer: PeerKey) -> Option<&Hello> {
        self.heard.get(&peer)
    }

    /// The next peer to say hello to, if one is due and there is room to send.
    pub fn take_due(&mut self, now: Instant, has_room: impl Fn(PeerKey) -> bool) -> Option<PeerKey> {
        if self.wake_at()? > now {
            return None;
        }
        if !has_room(self.unanswered.first()?.peer) {
            self.postponed_until = Some(now + POSTPONEMENT);
            return None;
        }
        let Greeting { peer, tries, .. } = self.unanswered.pop_first()?;
        if let Some(&wait) = RETRIES.get(tries) {
            self.unanswered.insert(Greeting { due: now + wait, peer, tries: tries + 1 });
        }
        Some(peer)
    }

    pub fn wake_at(&self) -> Option<Instant> {
        Some(self.unanswered.first()?.due).max(self.postponed_until)
    }
}
