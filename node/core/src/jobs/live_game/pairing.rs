//! What the two hosts of a game know of each other, and what they say.
//!
//! One leads, and the other follows. Each message states a whole state, and both are repeated a few times a second.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use yomiai_protocol::PeerKey;

use super::log::{GameLog, Hash, Mark};
use super::note::Note;
use crate::leasing::Body;
use crate::time::Instant;

/// A follower that has not heard the leader for this long takes over.
pub const TAKEOVER: Duration = Duration::from_secs(10);
/// A leader waits no longer than this for its follower to confirm a change, and then goes on alone.
pub const PATIENCE: Duration = Duration::from_secs(3);
pub const KINDS: [&str; 3] = [Lead::KIND, Follow::KIND, Refuse::KIND];

/// Who may be the other host.
#[derive(Clone, Default)]
pub struct Partners {
    /// Whether this host is there to mirror another's game, and has none of its own.
    pub is_standby: bool,
    /// Whether every peer is a member of this host's private cluster, and so may be.
    pub is_cluster: bool,
    /// The standbys that a host allows, or the hosts that a standby was told to join.
    pub named: Vec<PeerKey>,
    /// The address of this host's page, for spectators to go to when the other's is gone.
    pub page: String,
}

impl Partners {
    pub fn allows(&self, peer: PeerKey) -> bool {
        self.is_cluster || self.named.contains(&peer)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// It leads, and acknowledges what is on its own disk.
    Alone,
    /// It leads, and acknowledges only what is on both disks.
    Mirrored,
    /// It has the leader's game.
    Standby,
    /// It has yet to hear a leader.
    Waiting,
    /// The leader will not have it as its standby.
    Refused,
}

/// Of two hosts that both lead or both follow, the one of higher rank leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rank {
    term: u64,
    length: usize,
    is_author: bool,
    host: PeerKey,
}

impl Rank {
    pub fn of(log: &GameLog, host: PeerKey) -> Rank {
        Rank { term: log.term(), length: log.length(), is_author: log.leader() == Some(host), host }
    }

    /// Two leaders' logs go on growing, so only their terms and keys can decide between them.
    pub fn outleads(self, other: Rank) -> bool {
        (self.term, self.host) > (other.term, other.host)
    }
}

/// From the leader.
#[derive(Serialize, Deserialize)]
pub struct Lead {
    pub game: Option<Hash>,
    pub rank: Rank,
    pub page: String,
    /// The entries that come after so many.
    pub after: usize,
    pub entries: Vec<Vec<u8>>,
    /// The end of the whole log, and the analysis of some plies of the game as it is there.
    pub end: Option<Mark>,
    pub notes: Vec<(usize, Note)>,
}

impl Body for Lead {
    const KIND: &str = "game-lead";
}

/// From a follower, or a host that would be one.
#[derive(Serialize, Deserialize)]
pub struct Follow {
    pub game: Option<Hash>,
    pub rank: Rank,
    pub page: String,
    /// Of the log on its disk.
    pub marks: Vec<Mark>,
    /// Lines that it has and the leader's game lacks, as the codes of their moves. Its own main line comes first.
    pub orphans: Vec<Vec<u16>>,
}

impl Body for Follow {
    const KIND: &str = "game-follow";
}

/// From a leader, to a peer that may not be its standby.
#[derive(Serialize, Deserialize)]
pub struct Refuse;

impl Body for Refuse {
    const KIND: &str = "game-refuse";
}

pub struct Pairing {
    pub partners: Partners,
    pub partner: Option<PeerKey>,
    pub partners_page: Option<String>,
    pub is_leading: bool,
    pub started: Instant,
    /// When the partner was last heard in the role opposite to this host's.
    pub heard: Option<Instant>,
    pub is_refused: bool,
    /// How much of the leader's log is on the follower's disk.
    pub mirrored: usize,
    /// Until when the leader waits for the follower. `None` while it is alone.
    pub attached_until: Option<Instant>,
    /// For each ply, the nodes of the note that the follower was last sent.
    pub sent_notes: BTreeMap<usize, u64>,
}

impl Pairing {
    pub fn new(now: Instant, partners: Partners, partner: Option<PeerKey>) -> Pairing {
        Pairing {
            partners,
            partner,
            partners_page: None,
            is_leading: false,
            started: now,
            heard: None,
            is_refused: false,
            mirrored: 0,
            attached_until: None,
            sent_notes: BTreeMap::new(),
        }
    }

    pub fn standing(&self) -> Standing {
        match (self.is_leading, self.attached_until, self.heard) {
            (true, Some(_), _) => Standing::Mirrored,
            (true, None, _) => Standing::Alone,
            _ if self.is_refused => Standing::Refused,
            (false, _, Some(_)) => Standing::Standby,
            (false, _, None) => Standing::Waiting,
        }
    }

    pub fn change_role(&mut self, now: Instant, is_leading: bool) {
        let partners_page = self.partners_page.take();
        *self = Pairing { is_leading, partners_page, ..Pairing::new(now, self.partners.clone(), self.partner) };
    }

    pub fn has_lost_partner(&self, now: Instant) -> bool {
        now >= self.heard.unwrap_or(self.started) + TAKEOVER
    }

    /// Whether so much of the log is on every disk that counts.
    pub fn is_safe(&self, length: usize) -> bool {
        self.attached_until.is_none() || self.mirrored >= length
    }

    /// Notes how much of a log of `length` entries the follower has. It attaches by catching up, and stays by keeping up.
    pub fn on_confirmed(&mut self, now: Instant, mirrored: usize, length: usize) {
        let has_advanced = mirrored > std::mem::replace(&mut self.mirrored, mirrored);
        if self.attached_until.is_none() {
            self.sent_notes.clear();
        }
        if mirrored == length || has_advanced && self.attached_until.is_some() {
            self.attached_until = Some(now + PATIENCE);
        }
        self.heard = Some(now);
    }
}
