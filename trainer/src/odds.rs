//! `odds`: how often the engine plays each category of move.

use anyhow::Result;
use yomiai_engine::eval::Network;
use yomiai_engine::search::odds::{CATEGORIES, categories};

use crate::player::{Player, play_out};

#[derive(clap::Args)]
pub struct Args {
    /// How many games to play
    #[arg(long, default_value_t = 200)]
    games: u64,
    /// Nodes for each move
    #[arg(long, default_value_t = 3000)]
    nodes: u64,
}

pub fn run(args: &Args) -> Result<()> {
    let mut player = Player::new(&Network::embedded(), args.nodes)?;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut counts = [[0u64; 2]; CATEGORIES];
    for _ in crate::progress_bar(args.games).wrap_iter(0..args.games) {
        play_out(player.opening(&mut rng)?, |game| {
            let line = player.think(game, 1).swap_remove(0);
            for (m, category) in categories(game.position(), game.moves().last().copied()) {
                counts[category][0] += u64::from(m == line.moves[0]);
                counts[category][1] += 1;
            }
            line
        })?;
    }
    counts.iter().for_each(|[played, possible]| println!("{played} {possible}"));
    Ok(())
}
