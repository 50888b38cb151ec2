//! Writing what a node learns back to its home, now and then and when it leaves.

use std::time::{Duration, Instant};

use tracing::warn;
use yomiai_bootstrap::Invite;

use crate::home::{Contribution, Home, MeshName, Tenure};
use crate::master::Records;
use crate::worker::Effort;

/// The first save comes soon, so that a node which is killed early still knows its way back. Later ones are this far apart.
const INTERVAL: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));

pub struct Keeper {
    pub home: Home,
    pub tenure: Tenure,
    name: MeshName,
    /// To be preferred next time, so that the invite stays valid.
    port: Option<u16>,
    /// What the home has already.
    peers: Vec<Invite>,
    records: Records,
    effort: Effort,
    started: Instant,
    pub due: Instant,
    is_failing: bool,
}

impl Keeper {
    pub fn new(home: Home, tenure: Tenure, name: MeshName, port: Option<u16>, records: Records) -> Keeper {
        let (peers, effort, is_failing, started) = (Vec::new(), Effort::default(), false, Instant::now());
        let port = port.filter(|_| matches!(tenure, Tenure::Holder { .. }));
        Keeper { home, tenure, name, port, peers, records, effort, started, due: started + INTERVAL.0, is_failing }
    }

    /// With what has been lent since the last save.
    pub fn contribution(&self, lent: Effort) -> Contribution {
        let mut contribution = self.home.contribution();
        contribution.add(self.unsaved(lent));
        contribution
    }

    fn unsaved(&self, lent: Effort) -> Effort {
        Effort { nodes: lent.nodes - self.effort.nodes, time: lent.time - self.effort.time }
    }

    /// Saves whatever has changed. What cannot be saved is tried again next time, and warned of once.
    pub fn save(&mut self, peers: Vec<Invite>, records: &Records, lent: Effort) {
        let now = Instant::now();
        self.due = now + ((now - self.started) / 2).clamp(INTERVAL.0, INTERVAL.1);
        let outcomes = [
            (peers != self.peers || self.port.is_some()).then(|| {
                self.home.remember(&self.name, self.port, &peers).map(|()| (self.port, self.peers) = (None, peers))
            }),
            (*records != self.records)
                .then(|| self.home.save_records(records, &self.records).map(|()| self.records.clone_from(records))),
            (lent != self.effort).then(|| self.home.contribute(self.unsaved(lent)).map(|()| self.effort = lent)),
        ];
        let failure = outcomes.into_iter().flatten().find_map(Result::err);
        if let Some(why) = failure.as_ref().filter(|_| !self.is_failing) {
            warn!("{why:#}; the work goes on");
        }
        self.is_failing = failure.is_some();
    }
}
