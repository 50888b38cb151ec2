//! `match`: two networks at equal nodes, each opening played with both colours.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use yomiai_engine::shogi::Color;
use yomiai_trainer::statistics::Results;

use crate::player::{Player, play_out, points};
use crate::spread;

pub const NODES: u64 = 3000;

#[derive(clap::Args)]
pub struct Args {
    /// A file, `embedded` or `material`
    pub challenger: PathBuf,
    /// Likewise; it also chooses the openings
    #[arg(default_value = "embedded")]
    pub holder: PathBuf,
    /// Nodes for each move
    #[arg(long, default_value_t = NODES)]
    pub nodes: u64,
    /// How many openings to play
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(2..))]
    pub pairs: u64,
    /// Chooses the openings
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

pub fn run(args: &Args) -> Result<()> {
    let outcome = play(args)?;
    println!("{outcome}");
    ensure!(outcome.is_win(), "the challenger has not shown itself stronger");
    Ok(())
}

pub fn play(args: &Args) -> Result<Results> {
    let challenger = crate::load_network(&args.challenger)?;
    let holder = crate::load_network(&args.holder)?;
    let pair = |(): &mut (), number: u64| {
        let opening =
            Player::new(&holder, args.nodes)?.opening(&mut fastrand::Rng::with_seed(args.seed.wrapping_add(number)))?;
        let game = |color| {
            let mut players = [Player::new(&holder, args.nodes)?, Player::new(&challenger, args.nodes)?];
            let winner = play_out(opening.clone(), |game| {
                players[usize::from(game.position().turn() == color)].think(game, 1).swap_remove(0)
            })?;
            anyhow::Ok(f64::from(points(winner, color)))
        };
        Ok([game(Color::Black)?, game(Color::White)?])
    };
    let mut pairs = Vec::new();
    let keep = |pair| {
        pairs.push(pair);
        Ok(())
    };
    spread::in_order(0..args.pairs, || Ok(()), pair, keep)?;
    Ok(Results(pairs))
}
