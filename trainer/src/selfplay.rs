//! `play`: games of the engine against itself, on all of this machine's cores.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use yomiai_engine::search::selfplay::{Player, USUAL_NODES};

use crate::{sample, spread};

#[derive(clap::Args)]
pub struct Args {
    /// The network that plays: a file, `embedded` or `material`
    #[arg(long, default_value = "embedded")]
    pub network: PathBuf,
    /// Each move is deepened until it has had this many nodes
    #[arg(long, default_value_t = USUAL_NODES)]
    pub nodes: u32,
    /// Stop when the file has this many games; a run that was interrupted goes on from there
    #[arg(long)]
    pub games: u64,
    /// The first game's seed; the others follow it
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// The file to append to
    #[arg(short, long)]
    pub output: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let network = crate::load_network(&args.network)?;
    let (mut output, written) = sample::append_to(&args.output)?;
    let play = |player: &mut Player, number: u64| {
        Ok(player.play(args.seed.wrapping_add(number), args.nodes, &mut ()).context("a game was broken off")?.0)
    };
    spread::in_order(
        written..args.games,
        || Ok(Player::new(network.clone())?),
        play,
        |game| Ok(writeln!(output, "{game}")?),
    )?;
    Ok(output.flush()?)
}
