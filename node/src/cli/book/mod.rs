//! `book`: growing an opening book across the mesh, and looking into one.

mod file;
mod show;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Serialize;
use tr::tr;
use tracing::{info, warn};
use yomiai_core::jobs::book::{Book, BookPlanner, Growth, MOST_POSITIONS};
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::shogi::{Color, Position};
use yomiai_protocol::{Budget, limits};

use super::{effort, position};
use crate::book::positions_of;
use crate::platform::{self, Interrupt};
use crate::render::json::{self, WorkerJson};
use crate::render::terminal;
use crate::render::words::{Noun, counted, duration};
use crate::runtime::Runtime;
use crate::settings::gather::gather_unless;
use crate::settings::{BadInput, Settings, values};
use file::BookFile;

const DEFAULT_TIME: Duration = Duration::from_secs(5);
/// Of a record that is longer, the book grows from every position up to this ply.
const OPENING_PLIES: usize = 32;

#[derive(clap::Args)]
#[command(
    after_help = "Each position is searched by one worker: for 5 s, unless --time, --nodes or --depth says otherwise.\n\
The book grows from each position of INPUT, or from the first 32 moves of each game that is longer.\n\
It can be stopped at any moment, and the same command goes on from there. Donors help only while they have no other work."
)]
pub struct Args {
    /// The book, in YaneuraOu's .db format; it is made if it is not there
    #[arg(value_name = "FILE.db")]
    file: PathBuf,
    #[command(flatten)]
    input: position::Args,
    /// Grow the book until it has this many positions
    #[arg(long, value_name = "N", required_unless_present = "show", value_parser = values::within::<1, { MOST_POSITIONS as u64 }>)]
    positions: Option<u64>,
    /// List the book's moves and lines for INPUT
    #[arg(long, conflicts_with = "positions")]
    show: bool,
    /// Make a repertoire for black or white: its best moves against all of the opponent's reasonable ones
    #[arg(long, value_name = "PLAYER", value_parser = side)]
    side: Option<Color>,
    /// Keep this many moves of each position
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = values::within::<1, { limits::LINES as u64 }>)]
    moves: u64,
    /// Go on with another engine or network than the book's. Its old scores are kept as they are, and never mixed with new ones
    #[arg(long)]
    change_engine: bool,
    #[command(flatten)]
    effort: effort::Args,
}

fn side(text: &str) -> Result<Color, String> {
    match text.to_lowercase().as_str() {
        "black" | "b" | "sente" | "先手" => Ok(Color::Black),
        "white" | "w" | "gote" | "後手" => Ok(Color::White),
        _ => Err(tr!("expected black or white")),
    }
}

#[derive(Serialize)]
struct BookJson {
    positions: usize,
    added: usize,
    /// How many rest on the word of peers that are not vouched for.
    unchecked: usize,
    seconds: f64,
    workers: Vec<WorkerJson>,
}

impl Args {
    fn roots(&self) -> Result<Vec<Position>> {
        let mut roots = Vec::new();
        for record in if self.input.is_given() { self.input.records()? } else { Vec::new() } {
            if self.input.file().is_some() && !self.input.has_ply() && record.plies() > OPENING_PLIES {
                roots.extend(positions_of(&record.game_to(OPENING_PLIES).context(BadInput)?));
            } else {
                roots.push(*self.input.cut(&record)?.position());
            }
        }
        Ok(roots)
    }

    fn budget(&self) -> Budget {
        let limit = self.effort.limit_or(DEFAULT_TIME);
        let millis = limit.time.map(|time| time.as_millis().try_into().unwrap_or(u32::MAX));
        Budget { nodes: limit.nodes, depth: limit.depth, millis }
    }
}

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
    let Some(positions) = args.positions else { return show::run(&args, &settings, json) };
    let roots = args.roots()?;
    let (mut file, mut book) = BookFile::open(&args.file)?;
    let had = book.len();
    let mut interrupt = Interrupt::new()?;
    platform::lower_priority().unwrap_or_else(|why| warn!("{}", tr!("cannot lower the priority: {why}", why)));
    let resources = settings.resources(0);
    let own = settings.launch_unless(&mut interrupt, resources).await?;
    let wanted = settings.wanted(settings.workforce(resources, &own).own_cores)?;
    let mut runtime = settings.start(Role::Master, resources, own).await?;
    gather_unless(&mut interrupt, &mut runtime, wanted).await?;

    // The node's own engine can audit even if it lends no core, so only the user's word makes it another.
    let master = runtime.node.master();
    let chosen = master.pools().first().map(|pool| pool.engine.id).filter(|_| settings.flags.only_engine.is_some());
    let engine = chosen.unwrap_or(runtime.node.worker().engine().id);
    let why = anyhow!(tr!(
        "{} was grown with another engine or network; use that, or add --change-engine",
        args.file.display()
    ));
    ensure!(args.change_engine || !book.is_of_other_engine(engine), why.context(BadInput));
    file.change_engine(&mut book, engine)?;
    book.discredit(|peer| master.reputations().is_banned(peer));
    let growth = Growth {
        engine,
        positions: positions as usize,
        roots,
        side: args.side,
        moves: args.moves as u8,
        budget: args.budget(),
    };
    let started = Instant::now();
    let planner = BookPlanner::new(book, growth, platform::random_number()?);
    runtime.node.begin(Instant::now(), planner);
    let outcome = grow(&mut runtime, &mut interrupt, &mut file, positions as usize).await;
    let mut planner = runtime.node.end(Instant::now()).expect("the job was begun").planner;
    runtime.leave().await;
    let workers: Vec<WorkerJson> = planner.workers.iter().map(WorkerJson::new).collect();
    let news = planner.take_news();
    let mut book = planner.into_book();
    let saved = file.close(&mut book, &news);
    terminal::clear();
    outcome.and(saved)?;
    let result = BookJson {
        positions: book.len(),
        added: book.len() - had,
        unchecked: book.unchecked(),
        seconds: started.elapsed().as_secs_f64(),
        workers,
    };
    Ok(terminal::say(if json { json::line(&result) } else { summary(&args, &result) })?)
}

fn summary(args: &Args, result: &BookJson) -> String {
    tr!(
        "{} has {}; {} added {} in {}",
        args.file.display(),
        counted(result.positions, Noun::Position),
        counted(result.workers.len(), Noun::Machine),
        result.added,
        duration(Duration::from_secs_f64(result.seconds))
    )
}

fn book_of(runtime: &Runtime<BookPlanner>) -> &Book {
    runtime.node.master().job().expect("the job was begun").planner.book()
}

/// Runs the job to its end or until Ctrl-C. It waits for donors however long they are busy.
async fn grow(
    runtime: &mut Runtime<BookPlanner>,
    interrupt: &mut Interrupt,
    file: &mut BookFile,
    wanted: usize,
) -> Result<()> {
    let started = Instant::now();
    let had = book_of(runtime).len();
    let mut redraw = terminal::redraws();
    while runtime.node.master().job().is_some_and(|job| !job.planner.is_done()) {
        tokio::select! {
            () = runtime.step() => {
                if runtime.is_engine_failing() {
                    bail!(tr!("the engine keeps breaking down"));
                }
                continue;
            }
            () = interrupt.comes() => {
                info!("{}", tr!("interrupted; the same command goes on from here"));
                return Ok(());
            }
            () = tokio::task::yield_now(), if file.is_writing() => {}
            _ = redraw.tick() => show_progress(runtime, started, had, wanted),
        }
        let mut saved = Ok(());
        runtime.node.adjust(Instant::now(), |planner| {
            let news = planner.take_news();
            saved = file.save(planner.book_mut(), &news);
        });
        runtime.flush();
        saved?;
    }
    if book_of(runtime).len() < wanted {
        warn!("{}", tr!("the book cannot grow further, since all its lines have ended; try more --moves"));
    }
    Ok(())
}

fn show_progress(runtime: &Runtime<BookPlanner>, started: Instant, had: usize, wanted: usize) {
    let done = book_of(runtime).len().min(wanted);
    let left = (done > had).then(|| started.elapsed().mul_f64((wanted - done) as f64 / (done - had) as f64));
    terminal::show_bar(done, wanted, left, || match runtime.node.master().capacity().cores {
        _ if done == wanted => tr!("positions; checking the main lines"),
        0 => tr!("positions; every donor is busy or gone"),
        cores => tr!("positions, on {}", counted(cores, Noun::Core)),
    });
}
