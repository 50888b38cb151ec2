//! `perft`: counting move sequences.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::Result;
use indicatif::HumanCount;
use serde::Serialize;
use tr::tr;
use yomiai_engine::shogi::perft;

use super::position;
use crate::render::json;
use crate::render::terminal;
use crate::settings::values;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    position: position::Args,
    /// How many moves ahead
    #[arg(long, short, default_value_t = 5, value_name = "D", value_parser = values::within::<1, 12>)]
    depth: u64,
    /// Also give the count after each first move
    #[arg(long)]
    divide: bool,
}

#[derive(Serialize)]
struct PerftJson {
    depth: u64,
    nodes: u64,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    moves: Option<BTreeMap<String, u64>>,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let position = *args.position.game()?.position();
    let moves = position.legal_moves();
    let started = Instant::now();
    let mut counts = Vec::new();
    for &m in &moves {
        terminal::show(|| tr!("move {} of {}", counts.len() + 1, moves.len()));
        counts.push((m.to_string(), perft(&position.play(m)?, args.depth as u8 - 1)));
    }
    let nodes = counts.iter().map(|(_, count)| count).sum::<u64>();
    let seconds = started.elapsed().as_secs_f64();
    terminal::clear();
    counts.retain(|_| args.divide);
    counts.sort();

    if json {
        let moves = args.divide.then(|| counts.into_iter().collect());
        return Ok(terminal::say(json::line(&PerftJson { depth: args.depth, nodes, seconds, moves }))?);
    }
    counts.iter().try_for_each(|(m, count)| terminal::say(format_args!("{m:6}{count}")))?;
    let speed = HumanCount((nodes as f64 / seconds) as u64);
    Ok(terminal::say(tr!(
        "{nodes} positions at depth {}, in {seconds} s ({speed} a second)",
        args.depth,
        nodes,
        seconds = format!("{seconds:.3}"),
        speed
    ))?)
}
