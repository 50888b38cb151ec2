//! `match`: two networks at equal nodes, each opening played with both colours.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use yomiai_engine::shogi::Color;

use crate::player::{Player, play_out, points};

#[derive(clap::Args)]
pub struct Args {
    /// A file, `embedded` or `material`
    challenger: PathBuf,
    /// Likewise; it also chooses the openings
    #[arg(default_value = "embedded")]
    holder: PathBuf,
    /// Nodes for each move
    #[arg(long, default_value_t = 5000)]
    nodes: u64,
    /// How many openings to play
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(2..))]
    pairs: u64,
    /// Chooses the openings
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub fn run(args: &Args) -> Result<()> {
    let (challenger, holder) = (crate::load_network(&args.challenger)?, crate::load_network(&args.holder)?);
    let mut rng = fastrand::Rng::with_seed(args.seed);
    let bar = crate::progress_bar(args.pairs);
    let mut games = Vec::new();
    for _ in bar.wrap_iter(0..args.pairs) {
        let opening = Player::new(&holder, args.nodes)?.opening(&mut rng)?;
        for color in Color::ALL {
            let mut players = [Player::new(&holder, args.nodes)?, Player::new(&challenger, args.nodes)?];
            let winner = play_out(opening.clone(), |game| {
                players[usize::from(game.position().turn() == color)].think(game, 1).swap_remove(0)
            })?;
            games.push(f64::from(points(winner, color)));
        }
    }
    let [won, lost, drawn] = [1.0, 0.0, 0.5].map(|points| games.iter().filter(|&&game| game == points).count());
    let [low, mean, high] = elo_interval(&games);
    println!("{won}-{lost}-{drawn}, Elo {mean:+.0} [{low:+.0}, {high:+.0}]");
    ensure!(low > 0.0, "the challenger has not shown itself stronger");
    Ok(())
}

/// The Elo difference between the ends of its 95% interval. The two games of an opening count as one trial.
fn elo_interval(games: &[f64]) -> [f64; 3] {
    let pairs: Vec<f64> = games.chunks(2).map(|pair| pair.iter().sum::<f64>() / 2.0).collect();
    let count = pairs.len() as f64;
    let mean = pairs.iter().sum::<f64>() / count;
    let error = (pairs.iter().map(|pair| (pair - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt();
    [-1.96, 0.0, 1.96].map(|errors| -400.0 * (1.0 / (mean + errors * error).clamp(0.001, 0.999) - 1.0).log10())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_points_in_four_are_191_elo() {
        let games = [1.0, 1.0, 1.0, 0.0].repeat(50);
        assert_eq!(elo_interval(&games).map(f64::round), [148.0, 191.0, 240.0]);
    }
}
