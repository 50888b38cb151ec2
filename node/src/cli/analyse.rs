//! `analyse`: the best moves of one position.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use tokio::time::timeout;
use tr::tr;
use tracing::{info, warn};
use yomiai_core::jobs::Evidence;
use yomiai_core::jobs::analysis::{
    self, AnalysisPlanner, AnalysisRecord, Answer, Request, Strategy, Workforce, embedded_generation,
};
use yomiai_core::leasing::{EnginePool, Planner, Role};
use yomiai_engine::shogi::Ending;
use yomiai_protocol::{Dialect, EngineId, PeerKey, limits};

use super::{effort, files, position};
use crate::platform::Interrupt;
use crate::render::json::{self, AnswerJson};
use crate::render::print::{self, Notation};
use crate::render::terminal;
use crate::runtime::Runtime;
use crate::settings::gather::{PATIENCE, gather_unless};
use crate::settings::{BadInput, Settings, values};
use crate::storage::DiskStore;

const DEFAULT_TIME: Duration = Duration::from_secs(5);
/// The longest that strangers' results are checked for after the answer, so that it can be stored.
const CHECKING: Duration = Duration::from_secs(2);
/// The longest that a stored answer waits for workers to say which engines they run.
const MEETING: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
#[command(after_help = "With none of --time, --nodes and --depth, the search takes 5 s.")]
pub struct Args {
    #[command(flatten)]
    position: position::Args,
    #[command(flatten)]
    effort: effort::Args,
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
    /// Write the workers' signed results to this file, for 'yomiai verify'
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
}

impl Args {
    fn request(&self) -> Result<Request> {
        let mut request = Request::new(self.position.game()?, self.effort.limit_or(DEFAULT_TIME)).context(BadInput)?;
        let usual = if self.deadline.is_some() { Strategy::POOL } else { Strategy::default() };
        request.strategy = self.strategy.unwrap_or(usual);
        request.deadline = self.deadline;
        request.lines = self.lines as u8;
        if self.deadline.is_some() && !matches!(request.strategy, Strategy::Pool { .. }) {
            return Err(anyhow!(tr!("--deadline works only with --strategy pool")).context(BadInput));
        }
        self.export.iter().try_for_each(|path| files::check_output(path, self.position.file().as_slice()))?;
        Ok(request)
    }

    fn export(&self, reports: Vec<Evidence>) -> Result<()> {
        let Some(path) = &self.export else { return Ok(()) };
        ensure!(!reports.is_empty(), tr!("nothing is exported, since no worker has reported"));
        files::write(path, &analysis::export(reports)?)
    }
}

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
    let request = args.request()?;
    request.strategy.warning().inspect(|warning| warn!("{warning}"));
    let resources = settings.resources(0);
    match request.game().ending() {
        Some(Ending::Repetition) => {
            warn!("{}", tr!("the game is drawn here by repetition; analysing as if it went on"))
        }
        Some(Ending::PerpetualCheck { loser }) => {
            warn!("{}", tr!("{loser} has lost here by perpetual check; analysing as if the game went on", loser))
        }
        _ => {}
    }
    let store = (!args.effort.no_cache).then(|| DiskStore::of(&settings.home));
    let mut interrupt = Interrupt::new()?;
    let own = settings.launch_unless(&mut interrupt, resources).await?;
    let own_engine = own.description();
    let workforce = settings.workforce(resources, &own);
    let has_chosen = workforce.engine.is_some() && embedded_generation(&own_engine).is_none();
    let game = request.game().clone();
    let notation = settings.notation(&game);
    let reputations = settings.reputations()?;
    let started = Instant::now();
    let recall = |workforce: &Workforce| {
        analysis::recall(store.as_ref()?, std::slice::from_ref(&request), workforce, &reputations).remove(0)
    };
    let present_stored = |(mut answer, reports): (Answer, Vec<Evidence>)| {
        answer.elapsed = started.elapsed();
        present(&answer, true, &|peer| name_of(peer, settings.home.peer(), None), notation, json)
            .and(args.export(reports))
    };
    // Where other machines must search, it depends on them which engine leads.
    let depends_on_mesh = settings.has_mesh() && (workforce.own_cores == 0 || workforce.remote_cores > 0);
    if !depends_on_mesh && let Some(stored) = recall(&workforce) {
        return present_stored(stored);
    }

    let wanted = settings.wanted(workforce.own_cores)?;
    let needs_search = request.needs_search();
    let mut runtime = settings.start(Role::Master, resources.for_one_search(request.limit), own).await?;
    if depends_on_mesh && store.as_ref().is_some_and(|store| analysis::may_answer(store, &request, &workforce)) {
        if let Ok(gathered) = timeout(MEETING, gather_unless(&mut interrupt, &mut runtime, wanted)).await {
            gathered?;
        }
        let leader = leading_engine(&runtime.node.master().pools(), has_chosen).or(workforce.engine);
        if let Some(stored) = recall(&Workforce { engine: leader, ..workforce.clone() }) {
            let shown = present_stored(stored);
            runtime.leave().await;
            return shown;
        }
    }
    gather_unless(&mut interrupt, &mut runtime, if needs_search { wanted } else { 0 }).await?;
    search(&mut runtime, request, notation, &mut interrupt).await;

    let master = runtime.node.master();
    let job = master.job().context(tr!("the job has vanished"))?;
    if job.planner.is_abandoned(PATIENCE) {
        warn!(
            "{}",
            tr!("every worker has been gone for {} s, so the search ends short of its limit", PATIENCE.as_secs())
        );
    }
    if settings.has_mesh() && job.peak.remote == 0 && needs_search {
        warn!("{}", tr!("no other machine took part; --wait-for 1 waits for one"));
    }
    if matches!(job.planner.request().strategy, Strategy::Split { .. } | Strategy::Pool { .. }) {
        for (tree, _) in job.planner.trees().iter().filter(|(tree, _)| tree.engine.dialect != Dialect::Embedded) {
            warn!(
                "{}",
                tr!("{} cannot take part in that strategy, and has used {}", tree.engine.name, tree.request.strategy)
            );
        }
    }
    let answer = job.answer(Instant::now());
    if has_chosen && needs_search && answer.engine_votes.iter().all(|voice| voice.engine.id != own_engine.id) {
        warn!("{}", tr!("no worker runs the chosen engine, {}", print::engine_text(&own_engine)));
    }
    let is_outside = own_engine.dialect != Dialect::Embedded && resources.cores > 0;
    ensure!(answer.nodes > 0 || !is_outside || !needs_search, tr!("the engine has given no result"));
    if runtime.is_engine_failing() {
        warn!("{}", tr!("the engine keeps breaking down, so the search ends short of its limit"));
    }
    let shown =
        present(&answer, false, &|peer| name_of(peer, Some(runtime.node.key()), master.name_of(peer)), notation, json);

    let checks = async {
        while runtime.node.master().job().is_some_and(|job| job.planner.is_done() && job.planner.is_checking()) {
            runtime.step().await;
        }
    };
    tokio::select! {
        _ = timeout(if store.is_some() { CHECKING } else { Duration::ZERO }, checks) => {}
        () = interrupt.comes() => {}
    }
    let job = runtime.node.end(Instant::now()).context(tr!("the job has vanished"))?;
    runtime.leave().await;
    match store {
        Some(_) if !job.answer(Instant::now()).is_checked => {
            info!("{}", tr!("the answer is not stored, since strangers' part in it is unconfirmed"))
        }
        Some(store) => {
            let record =
                AnalysisRecord::new(&job, &answer, &workforce).map(|record| (job.planner.request().clone(), record));
            let stored = analysis::remember(&store, record.as_slice(), runtime.node.master().reputations());
            stored.unwrap_or_else(|why| warn!("{}", tr!("the result is not stored: {why}", why = format!("{why:#}"))));
        }
        None => {}
    }
    shown.and(args.export(job.planner.evidence()))
}

/// The heaviest engine on offer, if its stored results may answer. They stand in for those of an engine that the user has
/// chosen only by an explicit weight, even if nobody runs that one now.
fn leading_engine(pools: &[EnginePool], has_chosen: bool) -> Option<EngineId> {
    let heaviest = pools.first().filter(|pool| !has_chosen || pool.weight.is_some());
    heaviest.map(|pool| pool.engine.id)
}

/// Runs a job to its end, or until Ctrl-C.
async fn search(
    runtime: &mut Runtime<AnalysisPlanner>,
    request: Request,
    notation: Notation<'_>,
    interrupt: &mut Interrupt,
) {
    let now = Instant::now();
    runtime.node.begin(now, AnalysisPlanner::new(now, request, None));
    let mut redraw = terminal::redraws();
    let mut had_workers = true;
    // With no time limit, a job that has lost every worker would never end.
    while runtime.node.master().job().is_some_and(|job| !job.planner.is_done() && !job.planner.is_abandoned(PATIENCE)) {
        tokio::select! {
            () = runtime.step() => if runtime.is_engine_failing() { break },
            () = interrupt.comes() => break,
            _ = redraw.tick() => {
                runtime.node.advance(Instant::now());
                let master = runtime.node.master();
                let cores = master.capacity().cores;
                if std::mem::replace(&mut had_workers, cores > 0) && cores == 0 {
                    warn!("{}", tr!("no worker is left; waiting for one"));
                }
                let peers = runtime.node.connected().len();
                if let Some(job) = master.job() {
                    terminal::show(|| print::live(&job.answer(Instant::now()), cores, peers, notation));
                }
            }
        }
    }
}

fn name_of(peer: PeerKey, own: Option<PeerKey>, name: Option<&str>) -> String {
    if Some(peer) == own { tr!("this machine") } else { print::machine_name(peer, name) }
}

fn present(
    answer: &Answer,
    cached: bool,
    machine: &dyn Fn(PeerKey) -> String,
    notation: Notation,
    json: bool,
) -> Result<()> {
    terminal::clear();
    if !answer.is_complete {
        warn!("{}", tr!("some moves had not been searched at all when the search ended"));
    }
    Ok(terminal::say(if json {
        json::line(&AnswerJson::new(answer, notation.game, cached))
    } else {
        print::text(answer, cached, machine, notation)
    })?)
}
