//! `donate` and `bootstrap`: the two commands that stay in a mesh for others' sake until they are stopped.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use indicatif::HumanCount;
use serde::Serialize;
use tokio::sync::watch;
use tr::tr;
use tracing::{info, warn};
use yomiai_bootstrap::RelayLimits;
use yomiai_core::jobs::analysis::AnalysisPlanner;
use yomiai_core::leasing::{Planner, Role};

use super::reporter::{Event, Reporter};
use crate::platform::{self, Interrupt};
use crate::render::json::EngineJson;
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::runtime::{OwnEngine, Resources, Runtime};
use crate::settings::{BadInput, Flags, Settings, values};

/// How often the state is looked at when nothing happens, and how often the battery is.
const GLANCE: Duration = Duration::from_millis(500);
const BATTERY_CHECK: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub service: ServiceArgs,
    /// Start this same command now and at every login, in the background
    #[arg(long, conflicts_with_all = ["systemd", "uninstall_service"])]
    pub install_service: bool,
    /// Undo --install-service, and stop that donor
    #[arg(long, conflicts_with = "systemd")]
    pub uninstall_service: bool,
}

#[derive(clap::Args)]
pub struct ServiceArgs {
    /// Print a systemd unit that runs this same command, and exit
    #[arg(long)]
    pub systemd: bool,
}

#[derive(clap::Args)]
pub struct BootstrapArgs {
    #[command(flatten)]
    pub service: ServiceArgs,
    /// The most connections to relay at once
    #[arg(long, value_name = "N", default_value_t = RelayLimits::default().circuits as u64, value_parser = values::within::<1, 100_000>)]
    circuits: u64,
    /// How long each lasts; peers at work open the next in time [default: 2m]
    #[arg(long, value_name = "TIME", value_parser = values::circuit_time)]
    circuit_time: Option<Duration>,
}

/// The first event of a command that stays in a mesh.
#[derive(Serialize)]
struct Ready<Details> {
    event: &'static str,
    peer: String,
    /// With a cluster's secret, since a program that starts nodes passes it on to the next.
    invite: String,
    addresses: Vec<String>,
    #[serde(flatten)]
    details: Details,
}

#[derive(Serialize)]
struct DonorDetails {
    cores: usize,
    engine: Option<EngineJson>,
}

#[derive(Serialize)]
struct BootstrapDetails {
    cores: usize,
    relay: RelayDetails,
}

#[derive(Serialize)]
struct RelayDetails {
    reservations: usize,
    circuits: usize,
    circuit_seconds: u64,
    circuit_bytes: u64,
}

pub async fn donate(settings: Settings, json: bool) -> Result<()> {
    platform::lower_priority().unwrap_or_else(|why| warn!("{}", tr!("cannot lower the priority: {why}", why)));
    let resources = settings.resources(1);
    let mut interrupt = Interrupt::new()?;
    let own = tokio::select! {
        own = settings.launch(Role::Donor, resources) => own?,
        () = interrupt.comes() => return Ok(()),
    };
    let mut runtime = settings.start(Role::Donor, resources, own).await?;
    runtime.claim_memory();
    let share = if resources.cpu_percent < 100 { tr!(" at {}%", resources.cpu_percent) } else { String::new() };
    let doing = tr!("Lending {}{share}", counted(resources.cores, Noun::Core), share);
    greet(&runtime, json, &doing, DonorDetails { cores: resources.cores, engine: runtime.status().engine })?;
    serve(&mut runtime, &mut interrupt, &settings.flags, json).await;
    Ok(())
}

pub async fn bootstrap(args: &BootstrapArgs, settings: Settings, json: bool) -> Result<()> {
    let mut limits = RelayLimits::default();
    limits.circuits = args.circuits as usize;
    limits.circuit_time = args.circuit_time.unwrap_or(limits.circuit_time);
    let settings = Settings { relay: Some(limits), ..settings };
    let mut interrupt = Interrupt::new()?;
    let mut runtime = settings.start(Role::Bootstrap, Resources::new(0, 100, 0), OwnEngine::default()).await?;
    let RelayLimits { reservations, circuits, circuit_time, .. } = limits;
    let seconds = circuit_time.as_secs();
    let bytes = limits.circuit_bytes();
    let doing = tr!(
        "Relaying for up to {reservations} peers, on {circuits} circuits of {seconds} s and {} MB each,",
        bytes / 1_000_000,
        reservations,
        circuits,
        seconds
    );
    let relay = RelayDetails { reservations, circuits, circuit_seconds: seconds, circuit_bytes: bytes };
    greet(&runtime, json, &doing, BootstrapDetails { cores: 0, relay })?;
    serve(&mut runtime, &mut interrupt, &Flags::default(), json).await;
    Ok(())
}

pub fn greet<P: Planner>(runtime: &Runtime<P>, json: bool, doing: &str, details: impl Serialize) -> Result<()> {
    // A machine that starts before its network has only loopback, and gains its other addresses later.
    let invite = runtime
        .invite()
        .ok_or_else(|| anyhow!(tr!("this machine has no network address to listen on")))
        .context(BadInput)?;
    let peer = runtime.node.key().to_string();
    let public = invite.without_secret();
    if json {
        let ready = Ready { event: "ready", peer, invite: invite.reveal(), addresses: public.addresses(), details };
        return Ok(terminal::say(serde_json::to_string(&ready)?)?);
    }
    let how = match invite.secret() {
        Some(_) => tr!("To reach it from a member of this private cluster (others also need the cluster's own invite)"),
        None => tr!("To use this mesh, or to join it as a donor"),
    };
    Ok(terminal::say(tr!("{doing} as {peer}. Ctrl-C stops.\n{how}:\n\n  --join {public}\n", doing, peer, how, public))?)
}

/// Asking the system may take long, so it is done on a thread of its own.
fn watch_battery() -> watch::Receiver<bool> {
    let (sender, receiver) = watch::channel(platform::is_on_battery());
    std::thread::spawn(move || {
        while sender.send(platform::is_on_battery()).is_ok() {
            std::thread::sleep(BATTERY_CHECK);
        }
    });
    receiver
}

/// Favours a game if it can be found. The first to fit a title keeps its place, since anyone can copy a title.
fn choose_game(runtime: &mut Runtime<AnalysisPlanner>, wanted: &str) -> bool {
    let fits = |title: &str| title.to_lowercase().contains(&wanted.to_lowercase());
    let titled = || {
        runtime.node.public_games(std::time::Instant::now()).find(|(_, game)| fits(&game.title)).map(|(host, _)| host)
    };
    let host = wanted.parse().ok().or_else(titled);
    host.inspect(|host| info!("{}", tr!("favouring the game of {host}", host)))
        .map(|host| runtime.node.favour(host))
        .is_some()
}

async fn serve(runtime: &mut Runtime<AnalysisPlanner>, interrupt: &mut Interrupt, flags: &Flags, json: bool) {
    let minds_battery = flags.pause_on_battery == Some(true);
    let mut favour = flags.favour.as_deref();
    let mut reporter = Reporter::new(json);
    let battery = minds_battery.then(watch_battery);
    let mut glance = tokio::time::interval(GLANCE);
    glance.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
    loop {
        runtime.set_on_battery(battery.as_ref().is_some_and(|battery| *battery.borrow()));
        tokio::select! {
            () = runtime.step() => reporter.tell_changes(runtime),
            _ = glance.tick() => {
                reporter.tell_state(runtime);
                favour.take_if(|wanted| choose_game(runtime, wanted));
            }
            () = interrupt.comes() => break,
        }
    }
    terminal::clear();
    tokio::select! {
        () = runtime.leave() => {}
        () = interrupt.comes() => return,
    }
    let nodes = runtime.node.worker().work_done().nodes;
    reporter.tell(Event::Stopped { nodes: Some(nodes) }, tr!("stopped, after {} nodes in all", HumanCount(nodes)));
}
