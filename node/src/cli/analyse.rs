//! `analyse`: the best moves of one position.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use tokio::time::{MissedTickBehavior, interval};
use tracing::{info, warn};
use yomiai_engine::search::MAX_DEPTH;
use yomiai_engine::shogi::Ending;
use yomiai_protocol::{PeerKey, limits};

use super::print::{self, counted};
use super::terminal::{self, Interrupt};
use super::{BadInput, Settings, position, values};
use crate::analysis::{Analyst, Answer, Limit, Request, Strategy};
use crate::master::{Job, Planner};
use crate::node::Role;
use crate::runtime::{Runtime, sleep_until};
use crate::store::{Means, Store};
use crate::worker::embedded_engine;

const DEFAULT_TIME: Duration = Duration::from_secs(5);
/// How long workers are waited for.
const PATIENCE: Duration = Duration::from_secs(30);
/// How often the live line is redrawn.
const REDRAW: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    position: position::Args,
    /// Search this long, as in 500ms or 2m [default: 5s, unless --nodes or --depth is given]
    #[arg(long, short, value_parser = values::time)]
    time: Option<Duration>,
    /// Search this many nodes, among all workers
    #[arg(long, value_name = "N", value_parser = values::within::<1, { u64::MAX }>)]
    nodes: Option<u64>,
    /// Search this many plies deep
    #[arg(long, value_name = "D", value_parser = values::within::<1, { MAX_DEPTH as u64 }>)]
    depth: Option<u64>,
    /// How many of the best moves to show; fewer are searched deeper
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = values::within::<1, { limits::LINES as u64 }>)]
    lines: u64,
    /// How the workers share the position: tree, paper, vote, split or pool, with any options after a colon
    /// [default: tree, or with --deadline pool]
    #[arg(long, value_name = "NAME")]
    strategy: Option<Strategy>,
    /// Aim to reach --depth in this time, with as few workers as that takes
    #[arg(long, value_name = "TIME", value_parser = values::time, requires = "depth")]
    deadline: Option<Duration>,
    /// Neither read nor write the store
    #[arg(long)]
    no_cache: bool,
}

impl Args {
    fn request(&self) -> Result<Request> {
        let limit = Limit { time: self.time, nodes: self.nodes, depth: self.depth.map(|depth| depth as u8) };
        let limit = if limit == Limit::default() { Limit::time(DEFAULT_TIME) } else { limit };
        let mut request = Request::new(self.position.game()?, limit).context(BadInput)?;
        let usual = if self.deadline.is_some() { Strategy::POOL } else { Strategy::default() };
        (request.strategy, request.deadline, request.lines) =
            (self.strategy.unwrap_or(usual), self.deadline, self.lines as u8);
        if self.deadline.is_some() && !matches!(request.strategy, Strategy::Pool { .. }) {
            return Err(anyhow!("--deadline works only with --strategy pool").context(BadInput));
        }
        Ok(request)
    }
}

pub async fn run(args: Args, mut settings: Settings, json: bool) -> Result<()> {
    let (request, resources) = (args.request()?, settings.resources(0));
    match request.game().ending() {
        Some(Ending::Repetition) => warn!("the game is drawn here by repetition; analysing as if it went on"),
        Some(Ending::PerpetualCheck { loser }) => {
            warn!("{loser} has lost here by perpetual check; analysing as if the game went on")
        }
        _ => {}
    }
    let store = (!args.no_cache).then(|| Store::new(settings.home.store()));
    let (engine, cpu_percent) = ((resources.cores > 0).then(embedded_engine), resources.cpu_percent);
    let means = Means { engine, own_cores: resources.cores, cpu_percent, remote_cores: settings.wait_for };
    let started = Instant::now();
    if let Some(answer) = store.as_ref().and_then(|store| store.recall(&request, means)) {
        let own = settings.home.identity().ok().map(|identity| identity.peer());
        return present(&Answer { elapsed: started.elapsed(), ..answer }, true, own, json);
    }

    let wanted = settings.wait_for.max(usize::from(resources.cores == 0));
    if wanted > 0 && !settings.has_mesh() {
        let flag = if resources.cores == 0 { "0 cores" } else { "wait-for" };
        return Err(anyhow!(
            "with {flag}, as a flag or in config.toml, other machines must search: add --join or --listen"
        )
        .context(BadInput));
    }
    let mut interrupt = Interrupt::new()?;
    let (identity, mesh) = settings.enter().await?;
    if let Some(invite) = mesh.as_ref().and_then(|mesh| mesh.invite()) {
        info!("others can help with: yomiai donate --join {invite}");
    }
    let mut runtime =
        Runtime::new(identity, Role::Leader, resources.for_one_search(request.limit), settings.upload, mesh)?;
    if request.needs_search() {
        gather(&mut runtime, wanted, &mut interrupt).await?;
    }

    let (job, answer) = search(&mut runtime, request, &mut interrupt).await?;
    if settings.has_mesh() && job.peak.remote == 0 && job.planner.request().needs_search() {
        warn!("no other machine took part; --wait-for 1 waits for one");
    }
    if let outsiders @ 1.. = runtime.node.master().outsiders() {
        warn!("{} ran another engine or version, and could not be used", counted(outsiders, "peer"));
    }
    let shown = present(&answer, false, Some(runtime.node.key()), json);
    runtime.leave().await;
    store.inspect(|store| store.remember(&job, &answer, cpu_percent));
    shown
}

/// Waits until so many cores of other machines are on offer.
async fn gather(runtime: &mut Runtime<Analyst>, wanted: usize, interrupt: &mut Interrupt) -> Result<()> {
    let deadline = Instant::now() + PATIENCE;
    while let found = runtime.node.master().crew().remote
        && found < wanted
    {
        terminal::show(|| format!("waiting for workers: {found} of {wanted}"));
        tokio::select! {
            () = runtime.step() => {}
            () = interrupt.comes() => bail!("interrupted while waiting for workers"),
            () = sleep_until(Some(deadline)) => {
                let cause = match (runtime.node.connected().len(), runtime.node.master().outsiders()) {
                    (0, _) => "no peer could be reached".into(),
                    (peers, 0) => format!("{} connected, with no more cores free", counted(peers, "peer")),
                    (_, outsiders) => format!("{} ran another engine or version", counted(outsiders, "peer")),
                };
                bail!("only {found} of {} came within {} s: {cause}", counted(wanted, "remote worker"), PATIENCE.as_secs());
            }
        }
    }
    Ok(())
}

/// Runs a job to its end, or until Ctrl-C.
async fn search(
    runtime: &mut Runtime<Analyst>,
    request: Request,
    interrupt: &mut Interrupt,
) -> Result<(Job<Analyst>, Answer)> {
    let now = Instant::now();
    runtime.node.begin(now, Analyst::new(now, request, None));
    let mut redraw = interval(REDRAW);
    redraw.set_missed_tick_behavior(MissedTickBehavior::Skip);
    let mut had_workers = true;
    // With no time limit, a job that has lost every worker would never end.
    while runtime.node.master().job().is_some_and(|job| !job.planner.is_done() && !job.planner.is_abandoned(PATIENCE)) {
        tokio::select! {
            () = runtime.step() => {}
            () = interrupt.comes() => break,
            _ = redraw.tick() => {
                runtime.node.advance(Instant::now());
                let has_workers = runtime.node.master().crew().cores > 0;
                if std::mem::replace(&mut had_workers, has_workers) && !has_workers {
                    warn!("no worker is left; waiting for one");
                }
                let (master, peers) = (runtime.node.master(), runtime.node.connected().len());
                master.job().inspect(|job| terminal::show(|| print::live(&job.answer(Instant::now()), master.crew().cores, peers)));
            }
        }
    }
    let now = Instant::now();
    let job = runtime.node.end(now).context("the job has vanished")?;
    runtime.flush();
    if job.planner.is_abandoned(PATIENCE) {
        warn!("every worker has been gone for {} s, so the search ends short of its limit", PATIENCE.as_secs());
    }
    let answer = job.answer(now);
    Ok((job, answer))
}

fn present(answer: &Answer, cached: bool, own: Option<PeerKey>, json: bool) -> Result<()> {
    terminal::clear();
    if !answer.is_complete {
        warn!("some moves had not been searched at all when the search ended");
    }
    Ok(terminal::say(if json { print::json(answer, cached).to_string() } else { print::text(answer, cached, own) })?)
}
