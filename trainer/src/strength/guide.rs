//! `guide`: what an engine's moves lose, against its nodes. It says more than games of the same cost, and less surely.

use std::ops::ControlFlow;

use anyhow::Result;
use yomiai_engine::shogi::Game;

use super::contender::{Contender, Effort};
use super::judge::Judge;
use super::run::{Run, progress_bar};
use crate::statistics::mean;

/// The engines, their budgets and their judge.
#[derive(clap::Args)]
pub struct Guide {
    /// The others are compared with the first
    #[arg(value_parser = Contender::parse, required = true)]
    engines: Vec<Contender>,
    /// The budgets to try each with, from an empty table
    #[arg(long, value_delimiter = ',', default_value = "5000,20000,80000")]
    nodes: Vec<u64>,
    #[command(flatten)]
    judge: Judge,
    #[arg(long, default_value_t = 1000)]
    positions: usize,
    #[command(flatten)]
    run: Run,
}

impl Guide {
    /// By budget and then by engine, the percent of the chance of winning that its move loses against the best of all.
    fn losses(&self, game: &Game) -> Result<Vec<f64>> {
        let choose =
            |engine: &Contender, nodes| anyhow::Ok(engine.start()?.think(game, Effort::Nodes(nodes))?.map(|(m, _)| m));
        let mut choices = Vec::new();
        for &nodes in &self.nodes {
            for engine in &self.engines {
                choices.push(choose(engine, nodes)?);
            }
        }
        Ok(self.judge.marks(game, &choices)?.iter().map(|mark| mark.loss).collect())
    }

    pub(super) fn run(&self) -> Result<()> {
        let names: Vec<&str> = self.engines.iter().map(|engine| &engine.name[..]).collect();
        let Guide { nodes, judge, .. } = self;
        let title = self.run.title(&format!("{} at {nodes:?} nodes, judged by {}", names.join(", "), judge.name()));
        let positions = self.run.positions()?;
        let bar = progress_bar(self.positions);
        let watch = |_: &[_]| {
            bar.inc(1);
            ControlFlow::Continue(())
        };
        let trial = |number| self.losses(&positions(number));
        let trials = self.run.ledger(&title)?.run(self.positions.max(2), self.run.threads(), trial, watch)?;
        bar.finish_and_clear();

        println!(
            "{title}\nThe chance of winning that a move loses, in percent, with 95% intervals, over {} positions",
            trials.len()
        );
        for (engine, name) in names.iter().enumerate() {
            println!("{name}");
            for (budget, nodes) in nodes.iter().enumerate() {
                let first = budget * names.len();
                let [low, loss, high] = mean(trials.iter().map(|losses| losses[first + engine]));
                print!("{nodes:>10} nodes  {loss:.2} [{low:.2}, {high:.2}]");
                if engine > 0 {
                    let [low, excess, high] = mean(trials.iter().map(|losses| losses[first + engine] - losses[first]));
                    print!("  {excess:+.2} [{low:+.2}, {high:+.2}] on the first");
                }
                println!("  {}", "#".repeat((10.0 * loss).round().min(80.0) as usize));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, FromArgMatches};
    use yomiai_engine::eval::Network;

    use super::*;

    #[test]
    fn a_move_that_misses_a_mate_loses_and_one_that_finds_it_does_not() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, Network::material_only().to_bytes()).unwrap();
        let material = file.path().to_str().unwrap();
        let arguments = ["guide", material, "--judge", material, "--nodes", "0,20000", "--judge-nodes", "20000"];
        let guide =
            Guide::from_arg_matches(&Guide::augment_args(clap::Command::new("guide")).get_matches_from(arguments))
                .unwrap();
        // Black mates in three, and is lost otherwise. With no search, it takes the rook.
        let game = "9/4k4/9/4P4/9/9/r7+p/P8/8K b 2Gr2b2g4s4n4l 1".parse::<Game>();
        let losses = guide.losses(&game.unwrap()).unwrap();
        assert!(losses[0] > 50.0, "{losses:?}");
        assert_eq!(losses[1], 0.0);
    }
}
