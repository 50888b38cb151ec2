//! `bridge --par`: the double-dummy table and par of one board, or of a file of them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use serde::Serialize;
use tr::tr;
use yomiai_core::jobs::bridge::TablePlanner;
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::bridge::{Deal, Table, write_tables};
use yomiai_protocol::PeerKey;

use super::MEMORY;
use super::input::{self, Deals};
use crate::cli::files;
use crate::platform::{self, Interrupt};
use crate::render::words::{Noun, columns, counted};
use crate::render::{json, terminal};
use crate::runtime::{OwnEngine, Runtime};
use crate::settings::Settings;
use crate::settings::gather::{PATIENCE, gather_unless};

#[derive(Serialize)]
struct TableJson {
    board: Option<u32>,
    deal: String,
    dealer: String,
    vulnerable: &'static str,
    /// By declarer, and then by strain.
    table: BTreeMap<String, BTreeMap<&'static str, u8>>,
    par: ParJson,
    workers: Vec<json::WorkerJson>,
}

#[derive(Serialize)]
struct ParJson {
    score: i32,
    contracts: Vec<ParContractJson>,
}

#[derive(Serialize)]
struct ParContractJson {
    contract: String,
    declarer: String,
    overtricks: i8,
}

fn json_line(board: Option<u32>, deal: &Deal, table: &Table, workers: &BTreeSet<PeerKey>) -> String {
    let par = table.par(deal);
    let contracts = par.contracts.iter().map(|par| ParContractJson {
        contract: par.contract.to_string(),
        declarer: par.declarer.to_string(),
        overtricks: par.overtricks,
    });
    let row = |declarer| Table::STRAINS.into_iter().zip(table.tricks(declarer)).collect();
    json::line(&TableJson {
        board,
        deal: deal.to_string(),
        dealer: deal.dealer().to_string(),
        vulnerable: deal.vulnerable(),
        table: Table::DECLARERS.into_iter().map(|declarer| (declarer.to_string(), row(declarer))).collect(),
        par: ParJson { score: par.score, contracts: contracts.collect() },
        // The solver does not count a table's nodes.
        workers: workers.iter().map(|peer| json::WorkerJson::new((peer, &0))).collect(),
    })
}

fn text(board: Option<u32>, deal: &Deal, table: &Table) -> String {
    let conditions = tr!("Dealer {}, vulnerable {}", deal.dealer(), deal.vulnerable());
    let title = board.map_or(conditions.clone(), |board| tr!("Board {board}. {conditions}", board, conditions));
    let row =
        |first: String, cells: [String; 5]| [first].into_iter().chain(cells.map(|cell| format!("{cell:>2}"))).collect();
    let mut rows: Vec<Vec<String>> = vec![row(String::new(), Table::STRAINS.map(String::from))];
    rows.extend(
        Table::DECLARERS.map(|seat| row(seat.to_string(), table.tricks(seat).map(|tricks| tricks.to_string()))),
    );
    let par = table.par(deal);
    let contracts = Vec::from_iter(par.contracts.iter().map(ToString::to_string)).join(", ");
    let par = match par.score {
        0 => tr!("Par: passed out"),
        score => tr!("Par: {score} for North-South, by {contracts}", score = format!("{score:+}"), contracts),
    };
    format!("{title}\n{deal}\n{}\n{par}\n", columns(&rows))
}

pub async fn run(input: &input::Args, output: Option<&Path>, settings: Settings, json: bool) -> Result<()> {
    let Deals { file, boards } = input.deals()?;
    output.map(|output| files::check_output(output, input.file.as_deref().as_slice())).transpose()?;
    let mut interrupt = Interrupt::new()?;
    let resources = settings.resources_with(MEMORY);
    let wanted = settings.wanted(resources.cores)?;
    let mut runtime = settings.start(Role::Master, resources, OwnEngine::default()).await?;
    // The solver is the same whatever a worker's engine.
    runtime.node.prefer(Default::default());
    gather_unless(&mut interrupt, &mut runtime, wanted).await?;
    let deals = boards.iter().map(|&(_, deal)| deal).collect();
    runtime.node.begin(Instant::now(), TablePlanner::new(deals, platform::random_number()?));
    let outcome = work(&mut runtime, &mut interrupt, boards.len()).await;
    let planner = runtime.node.end(Instant::now()).context(tr!("the job has vanished"))?.planner;
    runtime.leave().await;
    terminal::clear();

    // Nothing is shown sooner, since the results of a peer that is caught lying are solved again.
    let solved: Vec<_> =
        (0..).zip(&boards).filter_map(|(index, &(board, deal))| Some((board, deal, planner.table(index)?))).collect();
    if let Some(output) = output.filter(|_| !solved.is_empty()) {
        let tables = Vec::from_iter(solved.iter().map(|&(board, deal, (table, _))| (board, deal, table)));
        files::write(output, &write_tables(&file, &tables))?;
    }
    for (board, deal, (table, workers)) in &solved {
        terminal::say(if json { json_line(*board, deal, table, workers) } else { text(*board, deal, table) })?;
    }
    if solved.len() < boards.len() {
        let why = outcome.err().map_or_else(|| tr!("the solver has failed"), |why| why.to_string());
        bail!(tr!("{} of {} are solved: {why}", solved.len(), counted(boards.len(), Noun::Board), why));
    }
    Ok(())
}

/// Runs the job to its end, or until Ctrl-C, or until no worker has been at it for too long.
async fn work(runtime: &mut Runtime<TablePlanner>, interrupt: &mut Interrupt, total: usize) -> Result<()> {
    let mut redraw = terminal::redraws();
    let mut staffed = Instant::now();
    while let Some(job) = runtime.node.master().job().filter(|job| !job.planner.is_done()) {
        let (done, is_staffed) = (job.planner.solved(), job.planner.is_staffed());
        tokio::select! {
            () = runtime.step() => {}
            () = interrupt.comes() => bail!(tr!("interrupted")),
            _ = redraw.tick() => {
                if is_staffed {
                    staffed = Instant::now();
                } else if staffed.elapsed() > PATIENCE {
                    bail!(tr!("every worker has been gone for {} s", PATIENCE.as_secs()));
                }
                let cores = runtime.node.master().capacity().cores;
                terminal::show_bar(done, total, None, || tr!("boards, on {}", counted(cores, Noun::Core)));
            }
        }
    }
    Ok(())
}
