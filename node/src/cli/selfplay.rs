//! `selfplay`: games for training the network, from this machine and from donors that have nothing else to do.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use serde::Serialize;
use tr::tr;
use tracing::{info, warn};
use yomiai_core::jobs::selfplay::{Played, SelfPlayPlanner};
use yomiai_core::leasing::{Preferences, Role};
use yomiai_engine::search::selfplay::{USUAL_NODES, append_to};
use yomiai_protocol::PeerKey;

use crate::platform::{self, Interrupt};
use crate::render::json;
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::runtime::{OwnEngine, Runtime};
use crate::settings::gather::gather_unless;
use crate::settings::{BadInput, Settings, values};

#[derive(clap::Args)]
#[command(
    after_help = "Only donors with this version's search and the same network take part, and only while they have no other work."
)]
pub struct Args {
    /// Stop when the file has this many games; the same command goes on after an interruption
    #[arg(long, value_name = "N", value_parser = values::within::<1, { u32::MAX as u64 }>)]
    games: u64,
    /// Deepen each move until it has had this many nodes
    #[arg(long, value_name = "N", default_value_t = USUAL_NODES.into(), value_parser = values::within::<1, 100_000_000>)]
    nodes: u64,
    /// The file to add the games to
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
}

#[derive(Serialize)]
struct PlayerJson {
    peer: String,
    games: u64,
}

#[derive(Serialize)]
struct SelfPlayJson {
    games: u64,
    added: u64,
    seconds: f64,
    workers: Vec<PlayerJson>,
}

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
    let resources = settings.resources(0);
    let mut interrupt = Interrupt::new()?;
    let wanted = settings.wanted(resources.cores)?;
    let name = || tr!("cannot write {}", args.output.display());
    let own = OwnEngine::Search(settings.network()?);
    let engine = own.description().id;
    let (mut file, had) = append_to(&args.output).with_context(name).context(BadInput)?;
    platform::lower_priority().unwrap_or_else(|why| warn!("{}", tr!("cannot lower the priority: {why}", why)));
    let missing = args.games.saturating_sub(had);
    let started = Instant::now();
    let mut players = BTreeMap::<PeerKey, u64>::new();
    if missing > 0 {
        let mut runtime = settings.start(Role::Master, resources, own).await?;
        runtime.node.prefer(Preferences { only: engine.to_string().parse().ok(), weights: Vec::new() });
        let keep = |games: Vec<Played>| {
            games.iter().for_each(|played| *players.entry(played.by).or_default() += 1);
            let lines: String = games.iter().map(|played| format!("{}\n", played.game)).collect();
            file.write_all(lines.as_bytes()).with_context(name)
        };
        let outcome = async {
            gather_unless(&mut interrupt, &mut runtime, wanted).await?;
            play(&mut runtime, &mut interrupt, missing, args.nodes as u32, keep).await
        };
        let outcome = outcome.await;
        runtime.leave().await;
        outcome?;
    }

    terminal::clear();
    let added = players.values().sum::<u64>();
    let seconds = started.elapsed().as_secs_f64();
    Ok(terminal::say(if json {
        let workers: Vec<_> =
            players.iter().map(|(peer, &games)| PlayerJson { peer: peer.to_string(), games }).collect();
        json::line(&SelfPlayJson { games: had + added, added, seconds, workers })
    } else {
        let added = counted(added as usize, Noun::Game);
        let machines = counted(players.len(), Noun::Machine);
        tr!(
            "{added} from {machines} in {seconds} s; {} has {}",
            args.output.display(),
            had + players.values().sum::<u64>(),
            added,
            machines,
            seconds = format!("{seconds:.1}")
        )
    })?)
}

/// Runs the job to its end or until Ctrl-C. It waits for donors however long they are busy.
async fn play(
    runtime: &mut Runtime<SelfPlayPlanner>,
    interrupt: &mut Interrupt,
    games: u64,
    nodes: u32,
    mut keep: impl FnMut(Vec<Played>) -> Result<()>,
) -> Result<()> {
    let first = platform::random_number()? / 2;
    let started = Instant::now();
    let engine = runtime.node.worker().engine().id;
    runtime.node.begin(started, SelfPlayPlanner::new(engine, first..first + games, nodes, platform::random_number()?));
    let mut redraw = terminal::redraws();
    let mut done = 0;
    loop {
        let mut played = Vec::new();
        runtime.node.adjust(Instant::now(), |tournament| played = tournament.take_games());
        done += played.len();
        keep(played)?;
        if done as u64 >= games {
            return Ok(());
        }
        tokio::select! {
            () = runtime.step() => {}
            () = interrupt.comes() => {
                info!("{}", tr!("interrupted; the same command goes on from here"));
                return Ok(());
            }
            _ = redraw.tick() => {
                let left = (done > 0).then(|| started.elapsed().mul_f64(games as f64 / done as f64 - 1.0));
                terminal::show_bar(done, games as usize, left, || match runtime.node.master().capacity().cores {
                    0 => tr!("games; every donor is busy or gone"),
                    cores => tr!("games, on {}", counted(cores, Noun::Core)),
                });
            }
        }
    }
}
