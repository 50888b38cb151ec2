//! `review`: every move of some games, spread over the mesh.

mod inputs;
mod results;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tr::tr;
use tracing::{info, warn};
use yomiai_core::jobs::analysis::{self, AnalysisRecord, Limit, Request, Workforce};
use yomiai_core::jobs::review::{ReviewPlanner, Subject};
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::shogi::Game;
use yomiai_protocol::Engine;

use super::effort;
use crate::platform::{self, Interrupt};
use crate::render::terminal;
use crate::render::words::{Noun, counted};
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
A move that seems to be a mistake is searched again, as is the better move, each four times as long.\n\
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

impl Args {
    /// Where the results of a folder go.
    fn folder_of_results(&self) -> Option<&Path> {
        self.record.is_dir().then(|| self.output.as_deref().unwrap_or(&self.record))
    }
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
    let engine = runtime.node.master().pools().into_iter().next().context(tr!("no worker is on offer"))?.engine;
    let workforce =
        Workforce { engine: Some(engine.id), preferences: String::new(), own_cores: 1, remote_cores: 0, ..workforce };
    let games: Vec<Game> = inputs.iter().flat_map(|input| &input.games).map(|(_, game)| game.clone()).collect();
    let store = (!args.effort.no_cache).then(|| DiskStore::of(&settings.home));
    let mut review = Review {
        results: Results::new(inputs, &engine, &settings, json, args.folder_of_results()),
        games,
        store,
        workforce,
        limit,
        unsaved: Vec::new(),
    };
    let outcome = review.work(&mut runtime, engine, &mut interrupt).await;
    review.save(&runtime);
    runtime.leave().await;
    terminal::clear();
    outcome.and(review.results.write_index())?;
    ensure!(broken == 0, anyhow!(tr!("{} could not be read", counted(broken, Noun::Record))).context(BadInput));
    Ok(())
}

struct Review<'a> {
    results: Results<'a>,
    games: Vec<Game>,
    store: Option<DiskStore>,
    workforce: Workforce,
    limit: Limit,
    unsaved: Vec<(Request, AnalysisRecord)>,
}

impl Review<'_> {
    /// Takes what the store has, also of the second looks that follow from it, and returns what must be searched.
    fn recall(&mut self, runtime: &Runtime<ReviewPlanner>, mut subjects: Vec<Subject>) -> Result<Vec<Subject>> {
        let Some(store) = &self.store else { return Ok(subjects) };
        let mut missing = Vec::new();
        while !subjects.is_empty() {
            let requests = subjects.iter().map(|subject| subject.request(&self.games, self.limit));
            let requests = requests.collect::<Result<Vec<_>, _>>()?;
            let stored = analysis::recall(store, &requests, &self.workforce, runtime.node.master().reputations());
            for (subject, found) in std::mem::take(&mut subjects).into_iter().zip(stored) {
                match found {
                    Some((answer, _)) => subjects.extend(self.results.add(subject, answer, true)?),
                    None => missing.push(subject),
                }
            }
        }
        Ok(missing)
    }

    async fn work(
        &mut self,
        runtime: &mut Runtime<ReviewPlanner>,
        engine: Engine,
        interrupt: &mut Interrupt,
    ) -> Result<()> {
        let mut missing = Vec::new();
        for game in 0..self.games.len() {
            // From its end, so that a worker's table knows what is coming.
            let plies = (0..=self.games[game].moves().len()).rev();
            missing.extend(self.recall(runtime, plies.map(|ply| Subject { game, ply, only: None }).collect())?);
        }
        let (second_looks, missing): (Vec<_>, Vec<_>) = missing.into_iter().partition(|subject| subject.only.is_some());
        let positions: usize = self.games.iter().map(|game| game.moves().len() + 1).sum();
        let mut total = positions + second_looks.len();
        let mut done = positions - missing.len();
        let started = Instant::now();
        let id = engine.id;
        let stored = done;
        let mut saved = started;
        let mut last_had_workers = started;
        let mut unchecked = 0;
        if stored > 0 {
            info!("{}", tr!("{stored} of {positions} positions are in the store", stored, positions));
        }
        let missing = missing.into_iter().map(|subject| (subject.game, subject.ply)).collect();
        let mut planner =
            ReviewPlanner::new(engine, self.limit, self.games.clone(), missing, platform::random_number()?);
        planner.insert(&second_looks);
        runtime.node.begin(started, planner);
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
                    let second_looks = self.results.add(position.subject, answer, false)?;
                    let second_looks = self.recall(runtime, second_looks)?;
                    total += second_looks.len();
                    runtime.node.adjust(now, |planner| planner.insert(&second_looks));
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
                    tr!("the engine keeps breaking down")
                }
                () = interrupt.comes() => tr!("interrupted"),
                _ = redraw.tick() => {
                    let pools = runtime.node.master().pools();
                    let cores = pools.iter().find(|pool| pool.engine.id == id).map_or(0, |pool| pool.capacity.cores);
                    let left = (done > stored).then(|| started.elapsed().mul_f64((total - done) as f64 / (done - stored) as f64));
                    terminal::show_bar(done, total, left, || tr!("positions, on {}", counted(cores, Noun::Core)));
                    if saved.elapsed() >= SAVING {
                        self.save(runtime);
                        saved = Instant::now();
                    }
                    last_had_workers = if cores > 0 { Instant::now() } else { last_had_workers };
                    if last_had_workers.elapsed() < PATIENCE {
                        continue;
                    }
                    tr!("every worker has been gone for {} s", PATIENCE.as_secs())
                }
            };
            self.results.write_unfinished()?;
            let advice =
                if self.store.is_some() { tr!("; the same command goes on from there") } else { String::new() };
            bail!(tr!("{stop} after {done} of {total} positions{advice}", stop, done, total, advice));
        }
        if unchecked > 0 {
            warn!(
                "{}",
                tr!(
                    "{unchecked} of the results are strangers' that nobody could check, and are not stored; see --trusted",
                    unchecked
                )
            );
        }
        Ok(())
    }

    fn save(&mut self, runtime: &Runtime<ReviewPlanner>) {
        let unsaved = std::mem::take(&mut self.unsaved);
        if let Some(Err(why)) =
            self.store.as_ref().map(|store| analysis::remember(store, &unsaved, runtime.node.master().reputations()))
        {
            warn!("{}", tr!("the results are not stored: {why}", why = format!("{why:#}")));
            self.store = None;
        }
    }
}
