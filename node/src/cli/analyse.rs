//! `analyse`: the best moves of one position.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::time::{MissedTickBehavior, interval, timeout};
use tracing::{info, warn};
use yomiai_engine::search::MAX_DEPTH;
use yomiai_engine::shogi::Ending;
use yomiai_protocol::{PeerKey, limits};

use super::gather::{PATIENCE, gather};
use super::print::{self, counted};
use super::terminal::{self, Interrupt};
use super::{BadInput, Settings, position, values};
use crate::analysis::{Analyst, Answer, Evidence, Limit, Request, Strategy};
use crate::master::Planner;
use crate::node::Role;
use crate::runtime::Runtime;
use crate::store::{Means, Store, export};
use crate::worker::embedded_engine;

const DEFAULT_TIME: Duration = Duration::from_secs(5);
/// The longest that strangers' results are checked for after the answer, so that it can be stored.
const CHECKING: Duration = Duration::from_secs(2);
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
    /// Write the workers' signed results to this file, for 'yomiai verify'
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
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
        if let Some(path) = &self.export {
            let has_folder = path.parent().is_some_and(|folder| folder.as_os_str().is_empty() || folder.is_dir());
            let why = anyhow!("cannot export to {}: it is a folder, or its folder does not exist", path.display());
            ensure!(has_folder && !path.is_dir(), why.context(BadInput));
        }
        Ok(request)
    }

    fn export(&self, reports: Vec<Evidence>) -> Result<()> {
        let Some(path) = &self.export else { return Ok(()) };
        ensure!(!reports.is_empty(), "nothing is exported, since no worker has reported");
        std::fs::write(path, export::export(reports)?).with_context(|| format!("cannot write {}", path.display()))
    }
}

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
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
    let remote_cores = settings.flags.wait_for.unwrap_or(0) as usize;
    let (means, started) = (Means { engine, own_cores: resources.cores, cpu_percent, remote_cores }, Instant::now());
    let reputations = settings.reputations()?;
    if let Some((answer, reports)) = store.as_ref().and_then(|store| store.recall(&request, means, &reputations)) {
        return present(&Answer { elapsed: started.elapsed(), ..answer }, true, settings.home.peer(), json)
            .and(args.export(reports));
    }

    let (wanted, needs_search, mut interrupt) =
        (settings.wanted(resources)?, request.needs_search(), Interrupt::new()?);
    let mut runtime = settings.start(Role::Leader, resources.for_one_search(request.limit)).await?;
    tokio::select! {
        gathered = gather(&mut runtime, if needs_search { wanted } else { 0 }) => gathered?,
        () = interrupt.comes() => bail!("interrupted while waiting for workers"),
    }
    search(&mut runtime, request, &mut interrupt).await;

    let master = runtime.node.master();
    let job = master.job().context("the job has vanished")?;
    if job.planner.is_abandoned(PATIENCE) {
        warn!("every worker has been gone for {} s, so the search ends short of its limit", PATIENCE.as_secs());
    }
    if settings.has_mesh() && job.peak.remote == 0 && needs_search {
        warn!("no other machine took part; --wait-for 1 waits for one");
    }
    if let outsiders @ 1.. = master.outsiders() {
        warn!("{} ran another engine or version, and could not be used", counted(outsiders, "peer"));
    }
    let answer = job.answer(Instant::now());
    let shown = present(&answer, false, Some(runtime.node.key()), json);

    let checks = async {
        while runtime.node.master().job().is_some_and(|job| job.planner.is_done() && job.planner.is_checking()) {
            runtime.step().await;
        }
    };
    tokio::select! {
        _ = timeout(if store.is_some() { CHECKING } else { Duration::ZERO }, checks) => {}
        () = interrupt.comes() => {}
    }
    let job = runtime.node.end(Instant::now()).context("the job has vanished")?;
    runtime.leave().await;
    match store {
        Some(_) if !job.answer(Instant::now()).is_checked => {
            info!("the answer is not stored, since strangers' part in it is unconfirmed")
        }
        Some(store) => store.remember(&job, &answer, cpu_percent, runtime.node.master().reputations()),
        None => {}
    }
    shown.and(args.export(job.planner.findings().evidence()))
}

/// Runs a job to its end, or until Ctrl-C.
async fn search(runtime: &mut Runtime<Analyst>, request: Request, interrupt: &mut Interrupt) {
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
}

fn present(answer: &Answer, cached: bool, own: Option<PeerKey>, json: bool) -> Result<()> {
    terminal::clear();
    if !answer.is_complete {
        warn!("some moves had not been searched at all when the search ended");
    }
    Ok(terminal::say(if json { print::json(answer, cached).to_string() } else { print::text(answer, cached, own) })?)
}
