//! Telling a donor what the machine is doing, and why when it is doing nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use indicatif::HumanCount;
use serde::Serialize;
use tracing::info;
use yomiai_core::jobs::analysis::AnalysisPlanner;
use yomiai_core::leasing::{Planner, Role};
use yomiai_protocol::PeerKey;

use crate::render::json;
use crate::render::print::{counted, short_name};
use crate::render::terminal;
use crate::runtime::Runtime;

/// A master counts as served until its leases have stopped for this long, so that the gaps in a job are no news.
const LULL: Duration = Duration::from_secs(2);

/// What `--json` prints after the first event, one a line.
#[derive(Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    Connected {
        peer: String,
    },
    Disconnected {
        peer: String,
    },
    Working {
        master: String,
    },
    Released {
        master: String,
        nodes: u64,
    },
    Idle {
        reason: String,
    },
    Stopped {
        /// A donor's.
        #[serde(skip_serializing_if = "Option::is_none")]
        nodes: Option<u64>,
    },
}

#[derive(Default)]
pub struct Reporter {
    json: bool,
    peers: BTreeSet<PeerKey>,
    /// Those being served, and when each last had a core.
    masters: BTreeMap<PeerKey, Instant>,
    /// The reason for idleness at the last look, and whether it has been told.
    idle: Option<(String, bool)>,
}

impl Reporter {
    pub fn new(json: bool) -> Reporter {
        Reporter { json, ..Reporter::default() }
    }

    pub fn tell_changes<P: Planner>(&mut self, runtime: &Runtime<P>) {
        let connected = runtime.node.connected();
        if *connected != self.peers {
            for &peer in connected.difference(&self.peers) {
                self.tell(Event::Connected { peer: peer.to_string() }, format!("{} connected", short_name(peer)));
            }
            for &peer in self.peers.difference(connected) {
                self.tell(Event::Disconnected { peer: peer.to_string() }, format!("{} disconnected", short_name(peer)));
            }
            self.peers.clone_from(connected);
        }
        for master in runtime.node.worker().holdings().into_keys().filter(|&master| master != runtime.node.key()) {
            if self.masters.insert(master, Instant::now()).is_none() {
                self.tell(Event::Working { master: master.to_string() }, format!("working for {}", short_name(master)));
            }
        }
    }

    pub fn tell_state(&mut self, runtime: &Runtime<AnalysisPlanner>) {
        self.tell_changes(runtime);
        let nodes = runtime.node.worker().work_done().nodes;
        let busy = runtime.node.worker().holdings().values().sum();
        for (master, _) in self.masters.extract_if(.., |_, served| served.elapsed() >= LULL).collect::<Vec<_>>() {
            let event = Event::Released { master: master.to_string(), nodes };
            self.tell(event, format!("done for {}; {} nodes in all", short_name(master), HumanCount(nodes)));
        }
        let peers = counted(self.peers.len(), "peer");
        if runtime.node.role() != Role::Donor {
            return terminal::show(|| format!("{peers} connected"));
        }

        // A reason is told once it has held for two looks, so that the moment of joining is no news.
        let reason = (busy == 0).then(|| runtime.why_idle());
        match (&mut self.idle, reason.clone().filter(|_| self.masters.is_empty())) {
            (Some((last, is_told)), Some(reason)) if *last == reason => {
                if !std::mem::replace(is_told, true) {
                    self.tell(Event::Idle { reason: reason.clone() }, format!("idle: {reason}"));
                }
            }
            (_, reason) => self.idle = reason.map(|reason| (reason, false)),
        }
        terminal::show(|| {
            let state =
                reason.map_or(format!("{} searching", counted(busy, "core")), |reason| format!("idle: {reason}"));
            let downloads = runtime.downloads().into_iter();
            let fetching: String =
                downloads.map(|download| format!("; fetching a network, {}%", download.percent)).collect();
            format!("{peers}, {} nodes so far; {state}{fetching}", HumanCount(nodes))
        });
    }

    /// A reader that goes away stops the command as Ctrl-C does, so the leases are still handed back.
    pub fn tell(&self, event: Event, text: String) {
        if self.json {
            let _ = terminal::say(json::line(&event));
        } else {
            info!("{text}");
        }
    }
}
