//! How likely each move is to be played, for cutting a tree by realization probability.
//!
//! A move falls into a category by its kind and by its rank after a static evaluation. `engine/odds.txt` has a line for
//! each category: how often such a move was played in the engine's own games, and how often one could have been.

use std::sync::{Arc, LazyLock};

use super::root::guess_with;
use crate::eval::Network;
use crate::shogi::{Move, Position};

/// Recapture, winning capture, other move that loses nothing but captures or promotes, safe check, safe quiet move, safe
/// drop, losing check or capture, other losing move.
const KINDS: usize = 8;
/// Ranks 1, 2, 3–4, 5–8 and so on.
const RANKS: usize = 8;

/// How many categories there are: each kind and rank, in check and not.
pub const CATEGORIES: usize = 2 * KINDS * RANKS;

/// Every legal move with its category. `last` is the move that led to the position.
pub fn categories(position: &Position, last: Option<Move>) -> Vec<(Move, usize)> {
    categories_with(&Network::embedded(), position, last)
}

fn categories_with(network: &Arc<Network>, position: &Position, last: Option<Move>) -> Vec<(Move, usize)> {
    let categorise = |(rank, m): (usize, Move)| {
        let is_safe = position.exchange_at_least(m, 0);
        let checks = position.checks_directly(m);
        let gains = position.gain(m) > 0;
        let kind = match () {
            () if !is_safe => 7 - usize::from(checks || gains),
            () if last.is_some_and(|last| last.to() == m.to()) => 0,
            () if gains => 2 - usize::from(position.exchange_at_least(m, 300)),
            () if checks => 3,
            () => 4 + usize::from(m.origin_index() >= crate::shogi::Square::COUNT),
        };
        let rank = ((rank + 1).next_power_of_two().ilog2() as usize).min(RANKS - 1);
        (m, (usize::from(position.in_check()) * KINDS + kind) * RANKS + rank)
    };
    guess_with(network, position).into_iter().map(|line| line.moves[0]).enumerate().map(categorise).collect()
}

/// Every legal move with its chance of being played, the likeliest first. The chances add up to 1.
pub fn chances(position: &Position, last: Option<Move>) -> Vec<(Move, f64)> {
    chances_with(&Network::embedded(), position, last)
}

/// As [`chances`], with the moves ranked by any network.
pub fn chances_with(network: &Arc<Network>, position: &Position, last: Option<Move>) -> Vec<(Move, f64)> {
    static RATES: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let rate = |line: &str| {
            let (played, possible) = line.split_once(' ')?;
            // A category that was seldom seen leans towards the rate of an ordinary move.
            Some((played.parse::<f64>().ok()? + 0.2) / (possible.parse::<f64>().ok()? + 20.0))
        };
        include_str!("../../odds.txt").lines().map(|line| rate(line).expect("the embedded counts are tested")).collect()
    });
    let mut moves: Vec<_> =
        categories_with(network, position, last).into_iter().map(|(m, category)| (m, RATES[category])).collect();
    let total: f64 = moves.iter().map(|(_, rate)| rate).sum();
    moves.iter_mut().for_each(|(_, rate)| *rate /= total);
    moves.sort_by(|a, b| b.1.total_cmp(&a.1));
    moves
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shogi::Game;

    #[test]
    fn taking_a_bishop_back_is_far_the_likeliest() {
        assert_eq!(include_str!("../../odds.txt").lines().count(), CATEGORIES);
        let game: Game = "startpos moves 7g7f 3c3d 8h2b+".parse().unwrap();
        let chances = chances_with(&Network::material_only().into(), game.position(), game.moves().last().copied());
        let recaptures: f64 =
            chances.iter().filter(|(m, _)| m.to().to_string() == "2b").map(|(_, chance)| chance).sum();
        assert!(recaptures > 0.5);
        assert!((chances.iter().map(|(_, chance)| chance).sum::<f64>() - 1.0).abs() < 1e-9);
    }
}
