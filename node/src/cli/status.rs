//! `status`, `pause` and `resume`: asking the node that runs in this home.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::{HumanBytes, HumanCount};
use yomiai_core::jobs::analysis::AnalysisPlanner;
use yomiai_core::leasing::Role;

use crate::render::print::counted;
use crate::render::terminal;
use crate::runtime::{OwnEngine, Resources, Status};
use crate::settings::{BadInput, Flags, Settings};
use crate::storage::home::control::Request;
use crate::storage::home::{Home, Tally};

/// Peers listed for a person.
const SHOWN_PEERS: usize = 20;

/// How long a mesh is listened to for its games.
const LISTENING: Duration = Duration::from_secs(4);

/// What a node hears in a short visit.
async fn visit(flags: Flags, home: &Home) -> Result<Status> {
    let mut runtime = Settings::new(flags)?
        .start::<AnalysisPlanner>(Role::Master, Resources::new(0, 100, 0), OwnEngine::default())
        .await?;
    let listening = async {
        loop {
            runtime.step().await;
        }
    };
    let _ = tokio::time::timeout(LISTENING, listening).await;
    let Status { games, peers, engines, .. } = runtime.status();
    Ok(Status { games, peers, engines, ..Status::at_rest(home) })
}

pub async fn run(request: Request, flags: Flags, json: bool) -> Result<()> {
    let home = &Home::new(flags.home.clone()).context(BadInput)?;
    let answer = home.ask(&request).await?.map(serde_json::from_value).transpose();
    let status: Status = match answer.context("the node's answer is unreadable")? {
        Some(status) => status,
        None if matches!(request, Request::Status) && (!flags.join.is_empty() || flags.lan == Some(true)) => {
            visit(flags, home).await?
        }
        None => Status::at_rest(home),
    };
    let is_donor = status.role.as_deref() == Some("donor");
    ensure!(is_donor || matches!(request, Request::Status), "no donor is running in {}", home.path().display());
    Ok(terminal::say(match request {
        _ if json => serde_json::to_string(&status)?,
        Request::Pause => "Paused, and its leases are handed back. 'yomiai resume' goes on.".into(),
        Request::Resume if status.paused => "It will go on once the machine is off its battery.".into(),
        Request::Resume => "Resumed.".into(),
        _ => text(&status, home),
    })?)
}

fn work(Tally { nodes, seconds }: Tally) -> String {
    let time = Duration::try_from_secs_f64(seconds.round()).unwrap_or_default();
    format!("{} nodes in {} of a core", HumanCount(nodes), humantime::format_duration(time))
}

fn text(status: &Status, home: &Home) -> String {
    let state = match (&status.role, &status.idle) {
        (None, _) => format!("no node is running in {}", home.path().display()),
        (Some(role), Some(reason)) => format!("{role} with {}; idle: {reason}", counted(status.cores, "core")),
        (Some(role), None) => format!("{role} with {}", counted(status.cores, "core")),
    };
    let mut rows = vec![("State", state)];
    rows.extend(status.peer.clone().map(|peer| ("Peer id", peer)));
    rows.extend(status.engine.iter().map(|engine| ("Engine", format!("{}, identity {}", engine.name, engine.id))));
    rows.extend(status.private.then(|| ("Mesh", "a private cluster".into())));
    rows.extend(status.invite.clone().map(|invite| (if status.private { "For members" } else { "Invite" }, invite)));
    rows.extend(status.jobs.iter().map(|job| {
        let other_engine =
            job.engine.as_ref().filter(|engine| Some(&engine.id) != status.engine.as_ref().map(|own| &own.id));
        let with = other_engine.map(|engine| format!(", with {}", engine.name)).unwrap_or_default();
        ("Job", format!("{} for {}{with}", counted(job.cores, "core"), job.master))
    }));
    rows.extend(
        status.downloads.iter().map(|download| {
            ("Fetching", format!("a network of {}: {}%", HumanBytes(download.bytes), download.percent))
        }),
    );
    rows.extend(status.games.iter().map(|game| {
        ("Public game", format!("{}, after {}; host {}", game.title, counted(game.plies.into(), "move"), game.host))
    }));
    rows.extend((status.running || !status.peers.is_empty()).then(|| ("Peers", status.peers.len().to_string())));
    let peers = status.peers.iter().take(SHOWN_PEERS);
    rows.extend(
        peers.map(|peer| ("", format!("{}  {}{}", peer.peer, peer.trust, if peer.relayed { ", relayed" } else { "" }))),
    );
    rows.extend((status.peers.len() > SHOWN_PEERS).then(|| ("", "… and more; --json lists them all".into())));
    rows.push(("Lent today", work(status.contribution.today)));
    rows.push(("Lent in all", work(status.contribution.all.lifetime)));
    rows.push(("Records", format!("{} trusted, {} banned", status.trusted.len(), status.banned.len())));
    rows.push(("Cache", HumanBytes(status.cache.bytes).to_string()));
    rows.iter().map(|(name, value)| format!("{name:13}{}", terminal::one_line(value))).collect::<Vec<_>>().join("\n")
}
