//! `mate`: one mate problem, or a file of them.

mod present;
mod problem;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indicatif::HumanCount;
use tr::tr;
use yomiai_core::jobs::mate::{self, Goal, MainLines, MatePlanner, Solved};
use yomiai_core::leasing::Role;

use super::{files, position};
use crate::platform::{self, Interrupt};
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::runtime::{OwnEngine, Runtime};
use crate::settings::gather::gather_unless;
use crate::settings::{BadInput, Settings, values};
use crate::storage::DiskStore;
use present::Output;
use problem::Problem;

/// Results are stored this often, since each write waits for the disk.
const STORING: Duration = Duration::from_secs(5);
/// A worker's memory, unless the user says otherwise. It is taken only as the table fills.
const MEMORY: usize = 512 << 20;

#[derive(clap::Args)]
#[command(mut_arg("words", |input| input.required(true).help(INPUT)))]
#[command(mut_arg("ply", |ply| ply.help("Solve the position after this many moves [default: a problem's start, or a game's end]")))]
#[command(mut_arg("game", |game| game.help("Solve only this problem of a file")))]
pub struct Args {
    #[command(flatten)]
    input: position::Args,
    /// The most time for each problem
    #[arg(long, short, value_parser = values::time, default_value = "60s")]
    time: Duration,
    /// Go on to prove that no shorter mate exists, counting every interposition
    #[arg(long)]
    shortest: bool,
    /// Check for other solutions: prove or refute every other check along the main line, within a --time of its own
    #[arg(long)]
    cooks: bool,
    /// The side to move is the one to be mated [default: only if the other side has no king]
    #[arg(long)]
    defender_first: bool,
    /// Write the proof here, for 'yomiai verify'; for several problems, into this folder
    #[arg(long, value_name = "FILE")]
    proof: Option<PathBuf>,
    /// Neither read nor write the store
    #[arg(long)]
    no_cache: bool,
}

const INPUT: &str = "An SFEN, a USI position or a link with one; or a file of records, diagrams or SFENs, or a table with a \
column of SFENs. The side to move attacks, unless the other has no king";

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
    let problems = problem::read(&args.input, args.defender_first)?;
    let mut interrupt = Interrupt::new()?;
    match &args.proof {
        Some(path) if problems.len() == 1 => files::check_output(path, args.input.file().as_slice())?,
        Some(path) => std::fs::create_dir_all(path)
            .with_context(|| tr!("cannot make the folder {}", path.display()))
            .context(BadInput)?,
        None => {}
    }
    let resources = settings.resources_with(MEMORY);
    let wanted = settings.wanted(resources.cores)?;
    let mut runtime = settings.start(Role::Master, resources, OwnEngine::default()).await?;
    // The solver is the same whatever a worker's engine.
    runtime.node.prefer(Default::default());

    let main_lines = if problems.len() == 1 || args.shortest { MainLines::All } else { MainLines::OfCompositions };
    let goal = Goal { time: Some(args.time), shortest: args.shortest, main_lines, cooks: args.cooks };
    let positions: Vec<_> = problems.iter().flat_map(Problem::positions).collect();
    let store = (!args.no_cache).then(|| DiskStore::of(&settings.home));
    let peers = runtime.node.master().reputations();
    let known = store.as_ref().map(|store| mate::recall(store, &positions, &goal, peers)).unwrap_or_default();
    let stored: Vec<usize> = known.keys().copied().collect();
    if known.len() < positions.len() || args.cooks {
        gather_unless(&mut interrupt, &mut runtime, wanted).await?;
    }
    let planner = MatePlanner::new(positions.iter().copied(), goal, platform::random_number()?);
    runtime.node.begin(Instant::now(), planner.knowing(Instant::now(), known));
    let output = Output {
        is_alone: problems.len() == 1,
        wants_cooks: args.cooks,
        proof_path: args.proof.as_deref(),
        settings: &settings,
        json,
    };
    let remember = |found: &[Solved]| store.iter().for_each(|store| mate::remember(store, &positions, &goal, found));
    let mut unstored = Vec::new();
    let mut last_stored = Instant::now();
    let mut waiting = BTreeMap::new();
    let mut shown = 0;
    let mut redraw = terminal::redraws();
    let mut is_interrupted = false;
    loop {
        while let Some(answer) = problems.get(shown).and_then(|problem| problem.answer(&mut waiting, is_interrupted)) {
            output.present(shown + 1, &problems[shown], &answer)?;
            shown += 1;
        }
        if shown == problems.len() || is_interrupted {
            break;
        }
        let Some(planner) = runtime.node.master().job().map(|job| &job.planner) else { break };
        let mut ended = Vec::new();
        if planner.has_finished_some() {
            runtime.node.adjust(Instant::now(), |planner| ended = planner.take_finished());
        } else {
            tokio::select! {
                () = runtime.step() => {}
                () = interrupt.comes() => is_interrupted = true,
                _ = redraw.tick() => {
                    let ended = problems[shown..].iter().filter(|problem| problem.is_solved(&waiting)).count();
                    show_progress(&runtime, shown + ended, problems.len());
                }
            }
        }
        if is_interrupted {
            runtime.node.adjust(Instant::now(), |planner| {
                ended = planner.take_finished().into_iter().chain(planner.under_way(Instant::now())).collect()
            });
        }
        // Work that was cut short would pass for all that its time allows.
        unstored.extend(
            ended.iter().filter(|solved| !is_interrupted && stored.binary_search(&solved.number).is_err()).cloned(),
        );
        if last_stored.elapsed() >= STORING {
            remember(&std::mem::take(&mut unstored));
            last_stored = Instant::now();
        }
        waiting.extend(ended.into_iter().map(|solved: Solved| (solved.number, solved)));
    }
    remember(&unstored);
    runtime.leave().await;
    terminal::clear();
    if shown < problems.len() {
        bail!(tr!("interrupted after {shown} of {} problems", problems.len(), shown));
    }
    Ok(())
}

fn show_progress(runtime: &Runtime<MatePlanner>, done: usize, total: usize) {
    let master = runtime.node.master();
    let now = Instant::now();
    let state = || {
        if let Some(checks) = master.job().map(|job| job.planner.open_checks()).filter(|&checks| checks > 0) {
            return tr!("checks left to decide: {checks}, on {}", counted(master.capacity().cores, Noun::Core), checks);
        }
        let open = master.job().map(|job| job.planner.under_way(now)).unwrap_or_default();
        let (nodes, seconds) =
            open.first().map(|first| (first.nodes(), first.elapsed.as_secs_f64())).unwrap_or_default();
        tr!(
            "{seconds} s, {} nodes, {}",
            HumanCount(nodes),
            counted(master.capacity().cores, Noun::Core),
            seconds = format!("{seconds:.1}")
        )
    };
    if total == 1 {
        terminal::show(state)
    } else {
        terminal::show_bar(done, total, None, || tr!("problems; {}", state()))
    }
}
