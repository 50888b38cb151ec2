//! `mate`: one mate problem, or a file of them.

mod problem;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indicatif::HumanCount;
use serde::Serialize;
use tr::tr;
use tracing::warn;
use yomiai_core::jobs::mate::{Goal, MatePlanner, Solved};
use yomiai_core::leasing::Role;

use super::{files, position};
use crate::platform::{self, Interrupt};
use crate::render::json::{self, WorkerJson};
use crate::render::print::{self};
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::runtime::{OwnEngine, Runtime};
use crate::settings::gather::gather_unless;
use crate::settings::{BadInput, Settings, values};
use problem::{Answer, Problem, Verdict};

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
    /// The side to move is the one to be mated [default: only if the other side has no king]
    #[arg(long)]
    defender_first: bool,
    /// Write the proof here, for 'yomiai verify'; for several problems, into this folder
    #[arg(long, value_name = "FILE")]
    proof: Option<PathBuf>,
}

const INPUT: &str = "An SFEN, a USI position or a link with one; or a file of records, diagrams or SFENs, or a table with a \
column of SFENs. The side to move attacks, unless the other has no king";

#[derive(Serialize)]
struct MateJson<'a> {
    id: &'a str,
    verdict: &'static str,
    line: Vec<String>,
    shortest: bool,
    nodes: u64,
    seconds: f64,
    workers: Vec<WorkerJson>,
}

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
    gather_unless(&mut interrupt, &mut runtime, wanted).await?;

    let goal = Goal { time: Some(args.time), shortest: args.shortest };
    let positions = problems.iter().flat_map(Problem::positions);
    runtime.node.begin(Instant::now(), MatePlanner::new(positions, goal, platform::random_number()?));
    let mut waiting = BTreeMap::new();
    let mut shown = 0;
    let mut redraw = terminal::redraws();
    let mut is_interrupted = false;
    loop {
        while let Some(answer) = problems.get(shown).and_then(|problem| problem.answer(&mut waiting, is_interrupted)) {
            present(&problems, shown, &answer, args.proof.as_deref(), &settings, json)?;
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
        waiting.extend(ended.into_iter().map(|solved: Solved| (solved.number, solved)));
    }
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

/// Names need not differ, so the number comes first.
fn proof_name(number: usize, name: &str) -> String {
    let name: String = name.chars().filter(|c| c.is_alphanumeric()).take(40).collect();
    if name == number.to_string() { format!("{number}.proof") } else { format!("{number}-{name}.proof") }
}

fn present(
    problems: &[Problem],
    index: usize,
    answer: &Answer,
    proof_path: Option<&Path>,
    settings: &Settings,
    json: bool,
) -> Result<()> {
    let Problem { name, game, .. } = &problems[index];
    let is_alone = problems.len() == 1;
    let (verdict, line, is_shortest) = match &answer.verdict {
        Verdict::Mate { proof, line, is_shortest } => {
            match (proof_path, proof) {
                (Some(path), Some(proof)) if is_alone => files::write(path, proof.as_bytes())?,
                (Some(path), Some(proof)) => files::write(&path.join(proof_name(index + 1, name)), proof.as_bytes())?,
                (Some(_), None) => {
                    warn!(
                        "{}",
                        tr!("no proof of problem {name} is written: a proof starts with a check, or from one", name)
                    )
                }
                (None, _) => {}
            }
            ("mate", &line[..], *is_shortest)
        }
        Verdict::NoMate => ("nomate", &[][..], false),
        Verdict::Unknown => ("unknown", &[][..], false),
    };
    let nodes = answer.workers.values().copied().fold(0, u64::saturating_add);
    let seconds = answer.elapsed.as_secs_f64();
    if json {
        let workers = answer.workers.iter().map(WorkerJson::new).collect();
        let line = print::names(line);
        let answer = MateJson { id: name, verdict, line, shortest: is_shortest, nodes, seconds, workers };
        return Ok(terminal::say(json::line(&answer))?);
    }
    let finding = match verdict {
        "mate" if line.is_empty() => tr!("Already mate"),
        "mate" if is_shortest => tr!("Mate in {}, the shortest: {}", line.len(), settings.notation(game).line(line)),
        "mate" => tr!("Mate in {}: {}", line.len(), settings.notation(game).line(line)),
        "nomate" => tr!("No mate"),
        _ => tr!("Unknown; more --time or --memory may settle it"),
    };
    let effort = tr!("{} nodes in {seconds} s", HumanCount(nodes), seconds = format!("{seconds:.2}"));
    Ok(terminal::say(if is_alone { format!("{finding}\n{effort}") } else { format!("{name}: {finding} ({effort})") })?)
}
