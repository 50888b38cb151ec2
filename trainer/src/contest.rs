//! `match`: two networks at equal nodes, each opening played with both colours.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use yomiai_engine::shogi::Color;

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

pub fn play(args: &Args) -> Result<Outcome> {
    let (challenger, holder) = (crate::load_network(&args.challenger)?, crate::load_network(&args.holder)?);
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
    let mut games = Vec::new();
    let keep = |pair: [f64; 2]| {
        games.extend(pair);
        Ok(())
    };
    spread::in_order(0..args.pairs, || Ok(()), pair, keep)?;
    Ok(Outcome(games))
}

/// The challenger's points in each game.
pub struct Outcome(Vec<f64>);

impl Outcome {
    pub fn is_win(&self) -> bool {
        // A handful of games can all go one way by chance, and would then have no error bars at all.
        self.0.len() >= 20 && elo_interval(&self.0)[0] > 0.0
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [won, lost, drawn] = [1.0, 0.0, 0.5].map(|points| self.0.iter().filter(|&&game| game == points).count());
        let [low, mean, high] = elo_interval(&self.0);
        write!(f, "{won}-{lost}-{drawn}, Elo {mean:+.0} [{low:+.0}, {high:+.0}]")
    }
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
