//! Scoring moves by a far longer search.

use std::collections::BTreeMap;

use anyhow::Result;
use yomiai_engine::shogi::{Game, Move};

use super::contender::{Contender, Effort};
use crate::statistics::chance;

/// The engine that scores moves, and how long it thinks.
#[derive(clap::Args)]
pub struct Judge {
    /// The engine that scores their moves. It favours those that are like it.
    #[arg(long, value_parser = Contender::parse, default_value = "embedded")]
    judge: Contender,
    /// For the judge's own choice, and for each move that it scores
    #[arg(long, default_value_t = 1_000_000)]
    judge_nodes: u64,
}

/// What the judge makes of one move.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Mark {
    /// Whether it is the judge's own choice.
    pub agrees: bool,
    /// The percent of the chance of winning that it loses against the best of all that were scored.
    pub loss: f64,
}

impl Judge {
    /// All that its marks depend on.
    pub fn name(&self) -> String {
        format!("{} at {}", self.judge.name, self.judge_nodes)
    }

    /// One for each choice. `None` is a resignation.
    pub fn marks(&self, game: &Game, choices: &[Option<Move>]) -> Result<Vec<Mark>> {
        let own = self.judge.start()?.think(game, Effort::Nodes(self.judge_nodes))?.map(|(m, _)| m);
        let mut chances: BTreeMap<Option<Move>, f64> =
            choices.iter().chain([&own]).map(|&choice| (choice, 0.0)).collect();
        if chances.len() > 1 {
            for (choice, chance) in &mut chances {
                *chance = choice.map_or(Ok(0.0), |m| self.chance_after(game, m))?;
            }
        }
        let best = chances.values().copied().fold(0.0, f64::max);
        Ok(choices
            .iter()
            .map(|choice| Mark { agrees: *choice == own, loss: 100.0 * (best - chances[choice]) })
            .collect())
    }

    /// Each move gets a search of its own from an empty table, so that all are judged alike.
    fn chance_after(&self, game: &Game, m: Move) -> Result<f64> {
        let next = game.followed_by(&[m])?;
        let opponent = next.position().turn();
        if let Some(ending) = next.ending() {
            return Ok(ending.winner(opponent).map_or(0.5, |winner| f64::from(winner != opponent)));
        }
        let reply = self.judge.start()?.think(&next, Effort::Nodes(self.judge_nodes))?;
        Ok(reply.map_or(1.0, |(_, score)| chance(-f32::from(score.code())).into()))
    }
}
