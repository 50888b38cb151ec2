//! Writing what a node learns back to its home, now and then and when it leaves.

use std::time::{Duration, Instant};

use tr::tr;
use tracing::warn;
use yomiai_bootstrap::Invite;
use yomiai_core::leasing::{SavedReputations, WorkDone};

use crate::storage::home::{Contribution, Home, KeyClaim, MeshName};

/// The first save comes soon, so that a node which is killed early still knows its way back.
const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);
const LONGEST_INTERVAL: Duration = Duration::from_secs(30);

pub struct Autosave {
    pub home: Home,
    pub key_claim: KeyClaim,
    name: MeshName,
    /// To be preferred next time, so that the invite stays valid.
    port: Option<u16>,
    /// What the home has already.
    peers: Vec<Invite>,
    records: SavedReputations,
    work_done: WorkDone,
    started: Instant,
    pub due: Instant,
    is_failing: bool,
}

impl Autosave {
    pub fn new(
        home: Home,
        key_claim: KeyClaim,
        name: MeshName,
        port: Option<u16>,
        records: SavedReputations,
    ) -> Autosave {
        let peers = Vec::new();
        let work_done = WorkDone::default();
        let is_failing = false;
        let started = Instant::now();
        let port = port.filter(|_| matches!(key_claim, KeyClaim::Holder { .. }));
        Autosave {
            home,
            key_claim,
            name,
            port,
            peers,
            records,
            work_done,
            started,
            due: started + SHORTEST_INTERVAL,
            is_failing,
        }
    }

    /// With what has been lent since the last save.
    pub fn contribution(&self, lent: WorkDone) -> Contribution {
        let mut contribution = self.home.contribution();
        contribution.add(self.unsaved(lent));
        contribution
    }

    fn unsaved(&self, lent: WorkDone) -> WorkDone {
        WorkDone { nodes: lent.nodes - self.work_done.nodes, time: lent.time - self.work_done.time }
    }

    /// Saves whatever has changed. What cannot be saved is tried again next time, and warned of once.
    pub fn save(&mut self, peers: Vec<Invite>, records: &SavedReputations, lent: WorkDone) {
        let now = Instant::now();
        self.due = now + ((now - self.started) / 2).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
        let outcomes = [
            (peers != self.peers || self.port.is_some()).then(|| {
                self.home.remember(&self.name, self.port, &peers).map(|()| (self.port, self.peers) = (None, peers))
            }),
            (*records != self.records)
                .then(|| self.home.save_records(records, &self.records).map(|()| self.records.clone_from(records))),
            (lent != self.work_done).then(|| self.home.contribute(self.unsaved(lent)).map(|()| self.work_done = lent)),
        ];
        let failure = outcomes.into_iter().flatten().find_map(Result::err);
        if let Some(why) = failure.as_ref().filter(|_| !self.is_failing) {
            warn!("{}", tr!("{why}; the work goes on", why = format!("{why:#}")));
        }
        self.is_failing = failure.is_some();
    }
}
