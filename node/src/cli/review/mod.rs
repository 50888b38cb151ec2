//! `review`: every move of some games, spread over the mesh.

mod inputs;
mod results;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tracing::{info, warn};
use yomiai_core::jobs::analysis::{self, AnalysisRecord, Limit, Request, Workforce};
use yomiai_core::jobs::review::ReviewPlanner;
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::shogi::Game;
use yomiai_protocol::Engine;

use super::effort;
use crate::platform::{self, Interrupt};
use crate::render::print::counted;
use crate::render::terminal;
use crate::runtime::Runtime;
use crate::settings::gather::{PATIENCE, gather_unless};
use crate::settings::{BadInput, Settings};
use crate::storage::DiskStore;
use results::Results;

const DEFAULT_TIME: Duration = Duration::from_secs(1);
/// How often results go to the store.
const SAVING: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
#[command(
    after_help = "Each position is searched by one worker: for 1 s, unless --time, --nodes or --depth says otherwise.\n\
Ctrl-C writes the moves that are finished, and the same command goes on from there."
)]
pub struct Args {
    /// A game record, a folder of them, or - for standard input
    record: PathBuf,
    /// Where the annotated KIF goes, with the HTML report beside it; for a folder, a folder [default: NAME.review.kif]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Let the output replace the input
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    effort: effort::Args,
}

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
    let (inputs, broken) = inputs::collect(&args)?;
    let limit = args.effort.limit_or(DEFAULT_TIME);
    let resources = settings.resources(0);
    let mut interrupt = Interrupt::new()?;
    let own = settings.launch_unless(&mut interrupt, resources).await?;
    let workforce = settings.workforce(resources, &own);
    let wanted = settings.wanted(workforce.own_cores)?;
    let mut runtime = settings.start(Role::Master, resources, own).await?;
    gather_unless(&mut interrupt, &mut runtime, wanted).await?;

    // One engine reviews everything, since a loss is the difference of two scores.
    let engine = runtime.node.master().pools().into_iter().next().context("no worker is on offer")?.engine;
    let workforce =
        Workforce { engine: Some(engine.id), preferences: String::new(), own_cores: 1, remote_cores: 0, ..workforce };
    let games: Vec<Game> = inputs.iter().flat_map(|input| &input.games).map(|(_, game)| game.clone()).collect();
    let store = (!args.effort.no_cache).then(|| DiskStore::of(&settings.home));
    let mut review = Review {
        results: Results::new(inputs, &engine, &settings, json),
        store,
        workforce,
        limit,
        unsaved: Vec::new(),
    };
    let outcome = review.work(&mut runtime, engine, games, &mut interrupt).await;
    review.save(&runtime);
    runtime.leave().await;
    terminal::clear();
    outcome?;
    ensure!(broken == 0, anyhow!("{} could not be read", counted(broken, "record")).context(BadInput));
    Ok(())
}

struct Review<'a> {
    results: Results<'a>,
    store: Option<DiskStore>,
    workforce: Workforce,
    limit: Limit,
    unsaved: Vec<(Request, AnalysisRecord)>,
}

impl Review<'_> {
    /// Takes what the store has, and returns the other positions. A game is gone through from its end, so that a worker's
    /// table knows what is coming.
    fn recall(&mut self, runtime: &Runtime<ReviewPlanner>, games: &[Game]) -> Result<Vec<(usize, usize)>> {
        let mut missing = Vec::new();
        for (index, game) in games.iter().enumerate() {
            let requests = (0..=game.moves().len()).map(|ply| Request::at_ply(game, ply, self.limit));
            let requests = requests.collect::<Result<Vec<_>, _>>()?;
            let peers = runtime.node.master().reputations();
            let stored = self.store.as_ref().map(|store| analysis::recall(store, &requests, &self.workforce, peers));
            for (ply, found) in stored.unwrap_or_else(|| vec![None; requests.len()]).into_iter().enumerate().rev() {
                match found {
                    Some((answer, _)) => self.results.add(index, ply, answer, true)?,
                    None => missing.push((index, ply)),
                }
            }
        }
        Ok(missing)
    }

    async fn work(
        &mut self,
        runtime: &mut Runtime<ReviewPlanner>,
        engine: Engine,
        games: Vec<Game>,
        interrupt: &mut Interrupt,
    ) -> Result<()> {
        let total: usize = games.iter().map(|game| game.moves().len() + 1).sum();
        let missing = self.recall(runtime, &games)?;
        let mut done = total - missing.len();
        let started = Instant::now();
        let id = engine.id;
        let stored = done;
        let mut saved = started;
        let mut last_had_workers = started;
        let mut unchecked = 0;
        if stored > 0 {
            info!("{stored} of {total} positions are in the store");
        }
        runtime.node.begin(started, ReviewPlanner::new(engine, self.limit, games, missing, platform::random_number()?));
        let mut redraw = terminal::redraws();
        while let Some(planner) = runtime.node.master().job().map(|job| &job.planner) {
            if planner.has_finished_some() {
                let now = Instant::now();
                let mut finished = Vec::new();
                runtime.node.adjust(now, |planner| finished = planner.take_finished());
                runtime.flush();
                for position in finished {
                    let answer = position.answer(now);
                    let request = &position.tree.request;
                    done += 1;
                    unchecked += usize::from(!answer.is_checked);
                    self.unsaved.extend(
                        AnalysisRecord::of_one_search(request, &position.tree, &self.workforce)
                            .map(|record| (request.clone(), record)),
                    );
                    self.results.add(position.game, position.ply, answer, false)?;
                }
                continue;
            }
            if planner.is_done() {
                break;
            }
            let stop = tokio::select! {
                () = runtime.step() => {
                    if !runtime.is_engine_failing() {
                        continue;
                    }
                    "the engine keeps breaking down".to_owned()
                }
                () = interrupt.comes() => "interrupted".to_owned(),
                _ = redraw.tick() => {
                    let pools = runtime.node.master().pools();
                    let cores = pools.iter().find(|pool| pool.engine.id == id).map_or(0, |pool| pool.capacity.cores);
                    let left = (done > stored).then(|| started.elapsed().mul_f64((total - done) as f64 / (done - stored) as f64));
                    terminal::show_bar(done, total, left, || format!("positions, on {}", counted(cores, "core")));
                    if saved.elapsed() >= SAVING {
                        self.save(runtime);
                        saved = Instant::now();
                    }
                    last_had_workers = if cores > 0 { Instant::now() } else { last_had_workers };
                    if last_had_workers.elapsed() < PATIENCE {
                        continue;
                    }
                    format!("every worker has been gone for {} s", PATIENCE.as_secs())
                }
            };
            self.results.write_unfinished()?;
            let advice = if self.store.is_some() { "; the same command goes on from there" } else { "" };
            bail!("{stop} after {done} of {total} positions{advice}");
        }
        if unchecked > 0 {
            warn!(
                "{unchecked} of the results are strangers' that nobody could check, and are not stored; see --trusted"
            );
        }
        Ok(())
    }

    fn save(&mut self, runtime: &Runtime<ReviewPlanner>) {
        let unsaved = std::mem::take(&mut self.unsaved);
        if let Some(Err(why)) =
            self.store.as_ref().map(|store| analysis::remember(store, &unsaved, runtime.node.master().reputations()))
        {
            warn!("the results are not stored: {why:#}");
            self.store = None;
        }
    }
}
