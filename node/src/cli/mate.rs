//! `mate`: one mate problem, or a file of them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indicatif::HumanCount;
use serde_json::{Value, json};
use yomiai_core::jobs::mate::{Conclusion, Goal, MatePlanner, Solved};
use yomiai_core::leasing::Role;
use yomiai_engine::mate::Node;
use yomiai_engine::record::{self, Record};
use yomiai_engine::shogi::Game;

use super::{files, position};
use crate::platform::{self, Interrupt};
use crate::render::print::{self, counted};
use crate::render::terminal;
use crate::runtime::{OwnEngine, Runtime};
use crate::settings::gather::gather_unless;
use crate::settings::{BadInput, Settings, values};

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
    /// Write the proof here, for 'yomiai verify'; for several problems, into this folder
    #[arg(long, value_name = "FILE")]
    proof: Option<PathBuf>,
}

const INPUT: &str = "An SFEN or a USI position; or a file of records, diagrams or SFENs, or a table with a column of SFENs. \
The side to move attacks";

struct Problem {
    name: String,
    game: Game,
}

/// A table's first position is looked for among this many rows.
const HEADING_ROWS: usize = 10;

/// The rows of a table with tabs, if it is one. A problem's name is in the column headed `id` or `name`, or else in the first.
fn table(bytes: &[u8]) -> Option<Result<Vec<Problem>>> {
    let text = encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n");
    let rows = (1..)
        .zip(text.split(['\n', '\r']))
        .filter(|(_, line)| !line.trim().is_empty() && !line.starts_with(['#', '*']));
    let rows: Vec<(usize, Vec<&str>)> = rows
        .map(|(number, line)| (number, line.split('\t').map(|field| field.trim().trim_matches('"')).collect()))
        .collect();
    let column_of = |fields: &[&str]| {
        fields.iter().position(|field| fields.len() > 1 && field.contains('/') && field.parse::<Game>().is_ok())
    };
    let (first, column) = rows
        .iter()
        .take(HEADING_ROWS)
        .enumerate()
        .find_map(|(index, (_, fields))| Some((index, column_of(fields)?)))?;
    // A row above that has something like a position is a broken one, and no heading.
    let is_problem =
        |(_, fields): &(usize, Vec<&str>)| fields.get(column).is_some_and(|field| field.matches('/').count() > 2);
    let (headings, rows) = rows.split_at(rows.iter().position(is_problem).unwrap_or(first));
    let is_name = |heading: &&str| ["id", "name"].iter().any(|name| heading.eq_ignore_ascii_case(name));
    let names = headings.iter().find_map(|(_, fields)| fields.iter().position(is_name)).or((column > 0).then_some(0));
    let problem = |(index, (line, fields)): (usize, &(usize, Vec<&str>))| {
        let game = fields.get(column).unwrap_or(&"").parse().with_context(|| format!("line {line}"))?;
        let name = names
            .and_then(|names| fields.get(names))
            .map_or(index.to_string(), |name| name.replace(char::is_control, ""));
        Ok(Problem { name, game })
    };
    Some((1..).zip(rows).map(problem).collect())
}

impl Args {
    fn problems(&self) -> Result<Vec<Problem>> {
        let records = match self.input.file() {
            None => self.input.records()?,
            Some(path) => {
                let blame = |why: anyhow::Error| why.context(files::name(path)).context(BadInput);
                let bytes = files::read(path, record::MAX_BYTES).map_err(blame)?;
                if let Some(problems) = table(&bytes) {
                    return self.input.choose(problems.map_err(blame)?);
                }
                self.input.choose(record::read(&bytes).map_err(|why| blame(why.into()))?)?
            }
        };
        let problem = |(number, record): (usize, &Record)| {
            let game = self.input.cut(record)?;
            // A problem's record has its solution as its moves.
            let is_solution = self.input.file().is_some()
                && !self.input.has_ply()
                && Node::from(*game.start()).after(game.moves()).is_ok();
            Ok(Problem { name: number.to_string(), game: if is_solution { Game::new(*game.start()) } else { game } })
        };
        (1..).zip(&records).map(problem).collect()
    }
}

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
    let (problems, mut interrupt) = (args.problems()?, Interrupt::new()?);
    match &args.proof {
        Some(path) if problems.len() == 1 => files::check_output(path, args.input.file().as_slice())?,
        Some(path) => std::fs::create_dir_all(path)
            .with_context(|| format!("cannot make the folder {}", path.display()))
            .context(BadInput)?,
        None => {}
    }
    let resources = settings.resources_with(MEMORY);
    let (wanted, mut runtime) =
        (settings.wanted(resources.cores)?, settings.start(Role::Master, resources, OwnEngine::default()).await?);
    // The solver is the same whatever a worker's engine.
    runtime.node.prefer(Default::default());
    gather_unless(&mut interrupt, &mut runtime, wanted).await?;

    let goal = Goal { time: Some(args.time), shortest: args.shortest };
    let positions = problems.iter().map(|problem| *problem.game.position());
    runtime.node.begin(Instant::now(), MatePlanner::new(positions, goal, platform::random_number()?));
    let (mut waiting, mut shown, mut redraw, mut is_interrupted) = (BTreeMap::new(), 0, terminal::redraws(), false);
    while shown < problems.len() && !is_interrupted {
        let Some(planner) = runtime.node.master().job().map(|job| &job.planner) else { break };
        let mut ended = Vec::new();
        if planner.has_finished_some() {
            runtime.node.adjust(Instant::now(), |planner| ended = planner.take_finished());
        } else {
            tokio::select! {
                () = runtime.step() => {}
                () = interrupt.comes() => is_interrupted = true,
                _ = redraw.tick() => show_progress(&runtime, shown + waiting.len(), problems.len()),
            }
        }
        if is_interrupted {
            runtime.node.adjust(Instant::now(), |planner| {
                ended = planner.take_finished().into_iter().chain(planner.under_way(Instant::now())).collect()
            });
        }
        waiting.extend(ended.into_iter().map(|solved: Solved| (solved.number, solved)));
        while let Some(solved) = waiting.remove(&shown) {
            present(&problems, &solved, args.proof.as_deref(), &settings, json)?;
            shown += 1;
        }
    }
    runtime.leave().await;
    terminal::clear();
    if shown < problems.len() {
        bail!("interrupted after {shown} of {} problems", problems.len());
    }
    Ok(())
}

fn show_progress(runtime: &Runtime<MatePlanner>, done: usize, total: usize) {
    let (master, now) = (runtime.node.master(), Instant::now());
    let state = || {
        let open = master.job().map(|job| job.planner.under_way(now)).unwrap_or_default();
        let (nodes, seconds) =
            open.first().map(|first| (first.nodes(), first.elapsed.as_secs_f64())).unwrap_or_default();
        format!("{seconds:.1} s, {} nodes, {}", HumanCount(nodes), counted(master.capacity().cores, "core"))
    };
    if total == 1 {
        terminal::show(state)
    } else {
        terminal::show_bar(done, total, None, || format!("problems; {}", state()))
    }
}

/// Names need not differ, so the number comes first.
fn proof_name(number: usize, name: &str) -> String {
    let name: String = name.chars().filter(|c| c.is_alphanumeric()).take(40).collect();
    if name == number.to_string() { format!("{number}.proof") } else { format!("{number}-{name}.proof") }
}

fn present(
    problems: &[Problem],
    solved: &Solved,
    proof_path: Option<&Path>,
    settings: &Settings,
    json: bool,
) -> Result<()> {
    let (Problem { name, game }, is_alone) = (&problems[solved.number], problems.len() == 1);
    let (verdict, line, is_shortest) = match &solved.conclusion {
        Conclusion::Mate { proof, line, is_shortest } => {
            let path = proof_path
                .map(|path| if is_alone { path.to_owned() } else { path.join(proof_name(solved.number + 1, name)) });
            path.iter().try_for_each(|path| files::write(path, proof.as_bytes()))?;
            ("mate", &line[..], *is_shortest)
        }
        Conclusion::NoMate => ("nomate", &[][..], false),
        Conclusion::Unknown => ("unknown", &[][..], false),
    };
    let (nodes, seconds) = (solved.nodes(), solved.elapsed.as_secs_f64());
    if json {
        let workers: Value =
            solved.workers.iter().map(|(peer, nodes)| json!({ "peer": peer.to_string(), "nodes": nodes })).collect();
        let (id, line) = (name, print::names(line));
        return Ok(terminal::say(json!({
            "id": id, "verdict": verdict, "line": line, "shortest": is_shortest, "nodes": nodes, "seconds": seconds, "workers": workers,
        }))?);
    }
    let finding = match verdict {
        "mate" => format!(
            "Mate in {}{}: {}",
            line.len(),
            if is_shortest { ", the shortest" } else { "" },
            settings.notation(game).line(line)
        ),
        "nomate" => "No mate".into(),
        _ => "Unknown; more --time or --memory may settle it".into(),
    };
    let effort = format!("{} nodes in {seconds:.2} s", HumanCount(nodes));
    Ok(terminal::say(if is_alone { format!("{finding}\n{effort}") } else { format!("{name}: {finding} ({effort})") })?)
}
