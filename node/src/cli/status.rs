//! `status`, `pause` and `resume`: asking the node that runs in this home.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::{HumanBytes, HumanCount};
use tr::tr;
use yomiai_core::jobs::analysis::AnalysisPlanner;
use yomiai_core::leasing::Role;

use crate::language::{Language, with_system_errors_translated};
use crate::render::print::machine_name;
use crate::render::terminal;
use crate::render::words::{Noun, columns, counted, duration, percent, task_name};
use crate::runtime::{JobStatus, MachineStatus};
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
    let Status { games, peers, engines, machines, .. } = runtime.status();
    Ok(Status { games, peers, engines, machines, ..Status::at_rest(home) })
}

pub async fn run(request: Request, flags: Flags, json: bool) -> Result<()> {
    let home = &Home::new(flags.home.clone()).context(BadInput)?;
    let answer = home.ask(&request).await?.map(serde_json::from_value).transpose();
    let mut status: Status = match answer.context(tr!("the node's answer is unreadable"))? {
        Some(status) => status,
        None if matches!(request, Request::Status) && (!flags.join.is_empty() || flags.lan == Some(true)) => {
            visit(flags, home).await?
        }
        None => Status::at_rest(home),
    };
    if let Some(reason) = status.idle_in_japanese.take().filter(|_| Language::of_results(json) == Language::Japanese) {
        status.idle = Some(with_system_errors_translated(&reason));
    }
    let is_donor = status.role.as_deref() == Some("donor");
    ensure!(is_donor || matches!(request, Request::Status), tr!("no donor is running in {}", home.path().display()));
    Ok(terminal::say(match request {
        _ if json => serde_json::to_string(&status)?,
        Request::Pause => tr!("Paused, and its leases are handed back. 'yomiai resume' goes on."),
        Request::Resume if status.paused => tr!("It will go on once the machine is off its battery."),
        Request::Resume => tr!("Resumed."),
        _ => text(&status, home),
    })?)
}

fn work(Tally { nodes, seconds }: Tally) -> String {
    tr!(
        "{} nodes in {} of a core",
        HumanCount(nodes),
        duration(Duration::try_from_secs_f64(seconds).unwrap_or_default())
    )
}

/// What people call a role that JSON has by this name.
pub fn role_name(role: &str) -> String {
    match role {
        "donor" => tr!("donor"),
        "master" => tr!("master"),
        "bootstrap" => tr!("bootstrap"),
        _ => tr!("node"),
    }
}

fn trust_name(trust: &str) -> String {
    match trust {
        "vouched" => tr!("vouched"),
        "trusted" => tr!("trusted"),
        _ => tr!("stranger"),
    }
}

fn job(job: &JobStatus, status: &Status) -> String {
    let other_engine =
        job.engine.as_ref().filter(|engine| Some(&engine.id) != status.engine.as_ref().map(|own| &own.id));
    let with = other_engine.map(|engine| tr!(", with {}", engine.name)).unwrap_or_default();
    let master = job.name.as_ref().map_or_else(|| job.master.clone(), |name| format!("{name} ({})", job.master));
    let task = job.task.as_deref().map(|task| format!("{}: ", task_name(task))).unwrap_or_default();
    format!("{task}{}{with}", tr!("{} for {master}", counted(job.cores, Noun::Core), master))
}

fn machines(status: &Status) -> String {
    let row = |machine: &MachineStatus| {
        let name = match machine.peer.parse() {
            _ if Some(&machine.peer) == status.peer.as_ref() => tr!("this machine"),
            Ok(peer) => machine_name(peer, Some(&machine.name)),
            Err(_) => terminal::one_line(&machine.name),
        };
        let speed = machine.speed.map_or("-".into(), |speed| HumanCount(speed).to_string());
        vec![name, machine.cores.to_string(), speed, percent(machine.share), terminal::one_line(&machine.engine.name)]
    };
    let mut rows = vec![vec![tr!("Machine"), tr!("Cores"), tr!("Nodes a second"), tr!("Share"), tr!("Engine")]];
    rows.extend(status.machines.iter().map(row));
    columns(&rows)
}

fn text(status: &Status, home: &Home) -> String {
    let cores = counted(status.cores, Noun::Core);
    let state = match (status.role.as_deref().map(role_name), &status.idle) {
        (None, _) => tr!("no node is running in {}", home.path().display()),
        (Some(role), Some(reason)) => tr!("{role} with {cores}; idle: {reason}", role, cores, reason),
        (Some(role), None) => tr!("{role} with {cores}", role, cores),
    };
    let mut rows = vec![(tr!("State"), state)];
    rows.extend(status.peer.clone().map(|peer| (tr!("Peer id"), peer)));
    rows.extend(status.engine.iter().map(|engine| (tr!("Engine"), tr!("{}, identity {}", engine.name, engine.id))));
    rows.extend(status.private.then(|| (tr!("Mesh"), tr!("a private cluster"))));
    rows.extend(
        status.invite.clone().map(|invite| (if status.private { tr!("For members") } else { tr!("Invite") }, invite)),
    );
    rows.extend(status.jobs.iter().map(|each| (tr!("Job"), job(each, status))));
    for download in &status.downloads {
        rows.push((tr!("Fetching"), tr!("a network of {}: {}%", HumanBytes(download.bytes), download.percent)));
    }
    for game in &status.games {
        let moves = counted(game.plies.into(), Noun::Move);
        rows.push((tr!("Public game"), tr!("{}, after {moves}; host {}", game.title, game.host, moves)));
    }
    rows.extend((status.running || !status.peers.is_empty()).then(|| (tr!("Peers"), status.peers.len().to_string())));
    for peer in status.peers.iter().take(SHOWN_PEERS) {
        let route = if peer.relayed { tr!(", relayed") } else { String::new() };
        rows.push((String::new(), format!("{}  {}{route}", peer.peer, trust_name(&peer.trust))));
    }
    rows.extend((status.peers.len() > SHOWN_PEERS).then(|| (String::new(), tr!("… and more; --json lists them all"))));
    rows.push((tr!("Lent today"), work(status.contribution.today)));
    rows.push((tr!("Lent in all"), work(status.contribution.all.lifetime)));
    rows.push((tr!("Records"), tr!("{} trusted, {} banned", status.trusted.len(), status.banned.len())));
    rows.push((tr!("Cache"), HumanBytes(status.cache.bytes).to_string()));
    let summary =
        columns(&Vec::from_iter(rows.into_iter().map(|(name, value)| vec![name, terminal::one_line(&value)])));
    if status.machines.is_empty() { summary } else { format!("{summary}\n\n{}", machines(status)) }
}
