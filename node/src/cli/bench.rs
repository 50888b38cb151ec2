//! `bench`: one core's speed. Its count of nodes changes only if the search or the network does.

use std::time::Instant;

use anyhow::Result;
use indicatif::HumanCount;
use serde::Serialize;
use tr::tr;
use yomiai_core::jobs::analysis::{bench, engine_with};
use yomiai_engine::eval::Kernel;
use yomiai_engine::search::MAX_DEPTH;

use crate::render::json;
use crate::render::terminal;
use crate::settings::{Settings, values};

#[derive(clap::Args)]
pub struct Args {
    /// How deep to search each position
    #[arg(long, default_value_t = 14, value_name = "D", value_parser = values::within::<1, { MAX_DEPTH as u64 }>)]
    depth: u64,
    /// Evaluate without vector instructions; the count of nodes must not change
    #[arg(long)]
    scalar: bool,
}

#[derive(Serialize)]
struct BenchJson {
    nodes: u64,
    seconds: f64,
    nps: u64,
    kernel: &'static str,
    engine: String,
}

pub fn run(args: &Args, settings: &Settings, json: bool) -> Result<()> {
    let network = settings.network()?;
    let kernel = if args.scalar { Kernel::SCALAR } else { Kernel::detect() };
    let show = |number: usize, count: usize| terminal::show(|| tr!("position {number} of {}", count, number));
    let (nodes, time) = bench::run(&network, kernel, args.depth as u8, Instant::now, show)?;
    terminal::clear();

    let seconds = time.as_secs_f64();
    let kernel = kernel.name();
    let engine = engine_with(&network).id.to_string();
    let speed = (nodes as f64 / seconds) as u64;
    Ok(terminal::say(if json {
        json::line(&BenchJson { nodes, seconds, nps: speed, kernel, engine })
    } else {
        tr!(
            "{nodes} nodes in {seconds} s ({} a second) with the {kernel} kernel\nengine {engine}",
            HumanCount(speed),
            nodes,
            seconds = format!("{seconds:.2}"),
            kernel,
            engine
        )
    })?)
}
