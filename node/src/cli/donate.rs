//! `donate`: lending this machine's cores, and saying what they are doing.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use indicatif::HumanCount;
use serde_json::{Value, json};
use tracing::info;
use yomiai_bootstrap::ListenAddress;
use yomiai_protocol::PeerKey;

use super::print::{counted, short_name};
use super::terminal::{self, Interrupt};
use super::{BadInput, Settings};
use crate::analysis::Analyst;
use crate::node::{Node, Role};
use crate::runtime::{Runtime, sleep_until};

/// A master counts as served until its leases have stopped for this long, so that the gaps in a job are no news.
const LULL: Duration = Duration::from_secs(2);

pub async fn run(mut settings: Settings, json: bool) -> Result<()> {
    if settings.listen.is_empty() {
        settings.listen = ListenAddress::everywhere();
    }
    let resources = settings.resources(1);
    let mut interrupt = Interrupt::new()?;
    let (identity, mesh) = settings.enter().await?;
    let invite = mesh.as_ref().and_then(|mesh| mesh.invite());
    let invite = invite.ok_or_else(|| anyhow!("this machine has no network address to listen on")).context(BadInput)?;
    let mut runtime = Runtime::<Analyst>::new(identity, Role::Donor, resources, settings.upload, mesh)?;
    runtime.claim_memory();

    let (peer, cores, cpu) = (runtime.node.key().to_string(), resources.cores, resources.cpu_percent);
    terminal::say(if json {
        let addresses = invite.addresses();
        json!({ "event": "ready", "peer": peer, "invite": invite.to_string(), "addresses": addresses, "cores": cores })
            .to_string()
    } else {
        let share = if cpu < 100 { format!(" at {cpu}%") } else { String::new() };
        let lent = counted(cores, "core");
        format!(
            "Lending {lent}{share} as {peer}. Ctrl-C stops.\nTo use this mesh, or to join it as another donor:\n\n  --join {invite}\n"
        )
    })?;

    let mut reporter = Reporter { json, peers: BTreeSet::new(), masters: BTreeMap::new() };
    loop {
        tokio::select! {
            () = runtime.step() => {}
            () = sleep_until(reporter.next_lull()) => {}
            () = interrupt.comes() => break,
        }
        reporter.update(&runtime.node);
    }
    terminal::clear();
    let nodes = runtime.node.worker().nodes();
    reporter.tell(
        json!({ "event": "stopped", "nodes": nodes }),
        format!("stopped, after {} nodes in all", HumanCount(nodes)),
    );
    Ok(())
}

/// Tells the donor of each change.
struct Reporter {
    json: bool,
    peers: BTreeSet<PeerKey>,
    /// Those being served, and since when each has had no core.
    masters: BTreeMap<PeerKey, Option<Instant>>,
}

impl Reporter {
    fn next_lull(&self) -> Option<Instant> {
        self.masters.values().flatten().min().map(|&since| since + LULL)
    }

    fn update(&mut self, node: &Node<Analyst>) {
        for (event, peer) in (node.connected().difference(&self.peers).map(|peer| ("connected", peer)))
            .chain(self.peers.difference(node.connected()).map(|peer| ("disconnected", peer)))
        {
            self.tell(json!({ "event": event, "peer": peer.to_string() }), format!("{} {event}", short_name(*peer)));
        }
        self.peers.clone_from(node.connected());

        let (now, nodes) = (Instant::now(), node.worker().nodes());
        let busy: Vec<PeerKey> = node.worker().masters().collect();
        for &master in &busy {
            if self.masters.insert(master, None).is_none() {
                self.tell(
                    json!({ "event": "working", "master": master.to_string() }),
                    format!("working for {}", short_name(master)),
                );
            }
        }
        let is_over = |master: &PeerKey, since: &mut Option<Instant>| {
            !busy.contains(master) && now >= *since.get_or_insert(now) + LULL
        };
        for (master, _) in self.masters.extract_if(.., is_over).collect::<Vec<_>>() {
            let event = json!({ "event": "released", "master": master.to_string(), "nodes": nodes });
            self.tell(event, format!("done for {}; {} nodes in all", short_name(master), HumanCount(nodes)));
        }

        terminal::show(|| {
            let state = match (busy.len(), self.peers.len()) {
                (0, 0) => "idle: no peer is connected".into(),
                (0, peers) => format!("idle: {} connected, and none has a job", counted(peers, "peer")),
                (cores, _) => format!("{} searching", counted(cores, "core")),
            };
            format!("{state}; {} nodes so far", HumanCount(nodes))
        });
    }

    /// A reader that goes away does not end the donation.
    fn tell(&self, event: Value, text: String) {
        if self.json {
            let _ = terminal::say(event);
        } else {
            info!("{text}");
        }
    }
}
