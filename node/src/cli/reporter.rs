//! Telling a donor what the machine is doing, and why when it is doing nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use indicatif::HumanCount;
use serde::Serialize;
use tr::tr;
use tracing::info;
use yomiai_core::jobs::analysis::AnalysisPlanner;
use yomiai_core::jobs::live_game::Standing;
use yomiai_core::leasing::{Planner, Role};
use yomiai_protocol::PeerKey;

use crate::language::Language;
use crate::render::json;
use crate::render::print::machine_name;
use crate::render::print::short_name;
use crate::render::terminal;
use crate::render::words::{Noun, counted, task_name};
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
    /// Of a host, towards the other host of its game.
    Standing {
        standing: Standing,
        term: u64,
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

/// What a donor is doing for a master, and who that is.
fn work_for<P: Planner>(runtime: &Runtime<P>, master: PeerKey) -> String {
    let task = task_name(runtime.node.worker().task_for(master).unwrap_or_default());
    tr!("working for {}: {task}", machine_name(master, runtime.name_of_master(master)), task)
}

impl Reporter {
    pub fn new(json: bool) -> Reporter {
        Reporter { json, ..Reporter::default() }
    }

    pub fn tell_changes<P: Planner>(&mut self, runtime: &Runtime<P>) {
        let connected = runtime.node.connected();
        if *connected != self.peers {
            for &peer in connected.difference(&self.peers) {
                self.tell(Event::Connected { peer: peer.to_string() }, tr!("{} connected", short_name(peer)));
            }
            for &peer in self.peers.difference(connected) {
                self.tell(Event::Disconnected { peer: peer.to_string() }, tr!("{} disconnected", short_name(peer)));
            }
            self.peers.clone_from(connected);
        }
        for master in runtime.node.worker().holdings().into_keys().filter(|&master| master != runtime.node.key()) {
            if self.masters.insert(master, Instant::now()).is_none() {
                self.tell(Event::Working { master: master.to_string() }, work_for(runtime, master));
            }
        }
    }

    pub fn tell_state(&mut self, runtime: &Runtime<AnalysisPlanner>) {
        self.tell_changes(runtime);
        let nodes = runtime.node.worker().work_done().nodes;
        let busy: usize = runtime.node.worker().holdings().values().sum();
        for (master, _) in self.masters.extract_if(.., |_, served| served.elapsed() >= LULL).collect::<Vec<_>>() {
            let event = Event::Released { master: master.to_string(), nodes };
            self.tell(event, tr!("done for {}; {} nodes in all", short_name(master), HumanCount(nodes)));
        }
        let peers = counted(self.peers.len(), Noun::Peer);
        if runtime.node.role() != Role::Donor {
            return terminal::show(|| tr!("{peers} connected", peers));
        }

        // A reason is told once it has held for two looks, so that the moment of joining is no news.
        let reason = (busy == 0).then(|| runtime.why_idle());
        match (&mut self.idle, reason.clone().filter(|_| self.masters.is_empty())) {
            (Some((last, is_told)), Some(reason)) if *last == reason => {
                if !std::mem::replace(is_told, true) {
                    self.tell(
                        Event::Idle { reason: Language::English.within(|| runtime.why_idle()) },
                        tr!("idle: {reason}", reason),
                    );
                }
            }
            (_, reason) => self.idle = reason.map(|reason| (reason, false)),
        }
        let working = || {
            let holdings = runtime.node.worker().holdings().into_iter();
            let each = holdings
                .map(|(master, cores)| format!("{}, {}", work_for(runtime, master), counted(cores, Noun::Core)));
            each.collect::<Vec<_>>().join("; ")
        };
        terminal::show(|| {
            let state = reason.map_or_else(working, |reason| tr!("idle: {reason}", reason));
            let downloads = runtime.downloads().into_iter();
            let fetching: String =
                downloads.map(|download| tr!("; fetching a network, {}%", download.percent)).collect();
            tr!("{peers}, {} nodes so far; {state}{fetching}", HumanCount(nodes), peers, state, fetching)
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
