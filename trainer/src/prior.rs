//! `prior`: the weights that order quiet moves, as a softmax fitted to the moves of self-play.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use yomiai_engine::search::prior::{COUNT, UNIT, quiet_moves};
use yomiai_engine::search::selfplay::ScoredGame;
use yomiai_engine::shogi::{Move, Position};

use crate::sample;

const RATE: f32 = 0.15;
/// Adagrad's first sum of squares. It keeps a rare trait's weight small until there is evidence.
const CAUTION: f32 = 1.0;

#[derive(clap::Args)]
pub struct Args {
    /// Games from `play` or `yomiai selfplay`
    #[arg(required = true)]
    pub inputs: Vec<PathBuf>,
    /// Where to write the weights, for engine/prior.bin
    #[arg(short, long)]
    pub output: PathBuf,
}

/// Each weight, with the sum of the squares of its gradients.
struct Model(Vec<[f32; 2]>);

impl Model {
    /// Learns from a choice among quiet moves, and returns the chance that it gave to the move before.
    fn learn(&mut self, position: &Position, last: Option<Move>, played: Move) -> Option<f32> {
        let moves = quiet_moves(position, last);
        let chosen = moves.iter().position(|(m, _)| *m == played).filter(|_| !position.in_check())?;
        let logit = |traits: &[u16]| traits.iter().map(|&index| self.0[usize::from(index)][0]).sum::<f32>();
        let odds: Vec<f32> = moves.iter().map(|(_, traits)| logit(traits).exp()).collect();
        let total: f32 = odds.iter().sum();
        for (place, ((_, traits), odds)) in moves.iter().zip(&odds).enumerate() {
            let gradient = odds / total - f32::from(place == chosen);
            for &index in traits {
                let [weight, squares] = &mut self.0[usize::from(index)];
                *squares += gradient * gradient;
                *weight -= RATE * gradient / squares.sqrt();
            }
        }
        Some(odds[chosen] / total)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let mut model = Model(vec![[0.0, CAUTION]; COUNT]);
    let mut surprises = Vec::new();
    let bar = indicatif::ProgressBar::new_spinner();
    for path in &args.inputs {
        for scored in bar.wrap_iter(sample::lines(path, |line| Ok(line.parse::<ScoredGame>()?))?) {
            let mut last = None;
            for (position, m, _) in sample::plies(&scored)? {
                surprises.extend(model.learn(&position, last.replace(m), m).map(|chance| -chance.ln()));
            }
        }
    }
    ensure!(!surprises.is_empty(), "there is no game to learn from");
    let latest = &surprises[surprises.len() * 9 / 10..];
    let choices = (latest.iter().copied().map(f64::from).sum::<f64>() / latest.len() as f64).exp();
    println!("{} moves; the last tenth were as hard to guess as one in {choices:.1}", surprises.len());
    let bytes: Vec<u8> =
        model.0.iter().flat_map(|[weight, _]| ((weight * UNIT).round() as i16).to_le_bytes()).collect();
    std::fs::write(&args.output, bytes).with_context(|| format!("cannot write {}", args.output.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_that_is_always_played_becomes_the_likeliest() {
        let mut model = Model(vec![[0.0, CAUTION]; COUNT]);
        let played = "7g7f".parse().unwrap();
        let chances: Vec<f32> = (0..100).filter_map(|_| model.learn(&Position::start(), None, played)).collect();
        assert_eq!(chances[0], 1.0 / 30.0, "{chances:?}");
        assert!(chances[99] > 0.5, "{chances:?}");
    }
}
