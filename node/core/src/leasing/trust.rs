//! What a master has learned of each peer's honesty. It knows verdicts, and nothing of what was checked.
//!
//! Two honest searches can disagree, so one failed check costs a peer its trust but not its place. A ban takes proof, or
//! several failures close together.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use yomiai_protocol::{PeerKey, Trust};

use crate::time::Instant;

/// Checks passed in a row that make a stranger trusted.
const STREAK: u32 = 12;
/// Each trusted peer that is banned doubles that streak, up to this many times, so a new key is no quick way back.
const MOST_DOUBLINGS: u32 = 5;
/// One doubling is forgiven after this many checks have been passed, by anyone.
const FORGIVENESS: u32 = 5000;
/// In one job, a peer is credited no more often than this.
const CREDIT_INTERVAL: Duration = Duration::from_secs(3);
/// A failure adds this much suspicion, and a pass takes one away.
const FAILURE: u32 = 6;
const BAN: u32 = 30;
/// Records kept. Those that say the least go first.
const RECORDS: usize = 10_000;

/// The outcome of a check on a peer's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    /// It was contradicted by a peer that might itself be the liar.
    Doubted,
    /// It was contradicted by the master, or by a peer that is vouched for.
    Failed,
    /// It sent what no honest peer could.
    Convicted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reputation {
    pub passed: u32,
    pub failed: u32,
    streak: u32,
    suspicion: u32,
    pub trusted: bool,
    ever_trusted: bool,
    pub banned: bool,
}

/// All that lasts from one run to the next.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SavedReputations {
    pub peers: BTreeMap<PeerKey, Reputation>,
    /// Grows by [`FORGIVENESS`] with each betrayal, and shrinks by one with each pass.
    pub wariness: u32,
}

impl SavedReputations {
    /// Forgets peers beyond the limit.
    pub fn trim(&mut self) {
        if self.peers.len() > RECORDS {
            let mut keys: Vec<PeerKey> = self.peers.keys().copied().collect();
            keys.sort_by_key(|key| (self.peers[key].trusted, self.peers[key].banned, self.peers[key].passed));
            keys[..keys.len() - RECORDS * 9 / 10].iter().for_each(|key| _ = self.peers.remove(key));
        }
    }
}

/// The peers that the user answers for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Vouched {
    /// As in a private cluster.
    Everyone,
    Only(BTreeSet<PeerKey>),
}

impl Default for Vouched {
    fn default() -> Vouched {
        Vouched::Only(BTreeSet::new())
    }
}

#[derive(Clone, Default)]
pub struct Reputations {
    records: SavedReputations,
    vouched: Vouched,
    /// The job that the two below are about.
    job: u64,
    credited: BTreeMap<PeerKey, Instant>,
    blamed: BTreeSet<PeerKey>,
    era: u32,
}

impl Reputations {
    pub fn new(records: SavedReputations, vouched: Vouched) -> Reputations {
        Reputations { records, vouched, ..Reputations::default() }
    }

    pub fn records(&self) -> &SavedReputations {
        &self.records
    }

    fn record(&self, peer: PeerKey) -> Reputation {
        self.records.peers.get(&peer).copied().unwrap_or_default()
    }

    pub fn trust(&self, peer: PeerKey) -> Trust {
        match &self.vouched {
            Vouched::Only(keys) if !keys.contains(&peer) && self.record(peer).trusted => Trust::Trusted,
            Vouched::Only(keys) if !keys.contains(&peer) => Trust::Stranger,
            _ => Trust::Vouched,
        }
    }

    pub fn is_banned(&self, peer: PeerKey) -> bool {
        self.record(peer).banned && self.trust(peer) != Trust::Vouched
    }

    /// How many peers have been banned whose table entries were once believed.
    pub fn era(&self) -> u32 {
        self.era
    }

    pub fn judge(&mut self, now: Instant, job: u64, peer: PeerKey, verdict: Verdict) {
        if self.trust(peer) == Trust::Vouched || self.is_banned(peer) {
            return;
        }
        if std::mem::replace(&mut self.job, job) != job {
            self.credited.clear();
            self.blamed.clear();
        }
        let mut record = self.record(peer);
        let wariness = &mut self.records.wariness;
        match verdict {
            Verdict::Passed if self.credited.get(&peer).is_some_and(|&then| now < then + CREDIT_INTERVAL) => return,
            Verdict::Passed => {
                self.credited.insert(peer, now);
                *wariness = wariness.saturating_sub(1);
                record.passed = record.passed.saturating_add(1);
                record.streak = record.streak.saturating_add(1);
                record.suspicion = record.suspicion.saturating_sub(1);
                record.trusted |= record.streak >= STREAK << wariness.div_ceil(FORGIVENESS).min(MOST_DOUBLINGS);
                record.ever_trusted |= record.trusted;
            }
            _ => (record.streak, record.trusted) = (0, false),
        }
        // One hard position can make an honest peer fail again and again.
        if verdict == Verdict::Convicted || verdict == Verdict::Failed && self.blamed.insert(peer) {
            record.failed = record.failed.saturating_add(1);
            record.suspicion = record.suspicion.saturating_add(FAILURE);
            record.banned = verdict == Verdict::Convicted || record.suspicion >= BAN;
        }
        if record.banned && record.ever_trusted {
            *wariness = wariness.saturating_add(FORGIVENESS).min(MOST_DOUBLINGS * FORGIVENESS);
            self.era = self.era.wrapping_add(1);
        }
        self.records.peers.insert(peer, record);
        self.records.trim();
    }
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::Identity;

    use super::*;

    fn key(seed: u8) -> PeerKey {
        Identity::from_seed([seed; 32]).peer()
    }

    /// Gives a peer one verdict in each of so many new jobs.
    fn judge(all: &mut Reputations, peer: PeerKey, verdict: Verdict, times: u32) -> Trust {
        (0..times).for_each(|_| all.judge(Instant::now(), all.job + 1, peer, verdict));
        all.trust(peer)
    }

    #[test]
    fn trust_is_earned_slowly_and_lost_at_once() {
        let mut all = Reputations::default();
        let now = Instant::now();
        (0..100).for_each(|_| all.judge(now, 1, key(1), Verdict::Passed));
        assert_eq!(judge(&mut all, key(1), Verdict::Passed, 10), Trust::Stranger);
        assert_eq!(judge(&mut all, key(1), Verdict::Passed, 1), Trust::Trusted);
        assert_eq!(judge(&mut all, key(1), Verdict::Doubted, 100), Trust::Stranger);
        (0..100).for_each(|_| all.judge(now, 1, key(1), Verdict::Failed));
        assert!(!all.is_banned(key(1)));
        judge(&mut all, key(1), Verdict::Failed, 4);
        assert!(all.is_banned(key(1)));
        assert_eq!(all.era(), 1);

        // The betrayal has made the next key's way twice as long.
        assert_eq!(judge(&mut all, key(2), Verdict::Passed, 23), Trust::Stranger);
        assert_eq!(judge(&mut all, key(2), Verdict::Passed, 1), Trust::Trusted);
    }

    #[test]
    fn the_user_overrules_a_ban() {
        let mut all = Reputations::default();
        judge(&mut all, key(1), Verdict::Convicted, 1);
        assert!(all.is_banned(key(1)));
        assert_eq!(all.era(), 0);
        assert!(!Reputations::new(all.records, Vouched::Only([key(1)].into())).is_banned(key(1)));
    }
}
