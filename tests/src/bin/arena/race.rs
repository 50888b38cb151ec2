//! `race`: time to a depth.

use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Result;
use yomiai_core::jobs::analysis::Limit;
use yomiai_tests::arena::player::{Player, Usage};
use yomiai_tests::arena::setup::{Scenario, Setup};
use yomiai_trainer::statistics::ratio;
use yomiai_trainer::strength::run::{Run, progress_bar};

use crate::{setup, title};

#[derive(clap::Args)]
pub struct Race {
    #[arg(value_parser = setup, required = true)]
    setups: Vec<Setup>,
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=100))]
    depth: u8,
    /// Count the searches that end within one and a half times this; a pool written with 'paced' aims for it
    #[arg(long, value_parser = humantime::parse_duration)]
    deadline: Option<Duration>,
    #[arg(long, default_value_t = 100)]
    positions: usize,
    #[command(flatten)]
    run: Run,
    #[command(flatten)]
    scenario: Scenario,
}

impl Race {
    pub fn run(&self) -> Result<()> {
        let names: Vec<&str> = self.setups.iter().map(|setup| &setup.text[..]).collect();
        let deadline = self.deadline.map(|deadline| format!(" by {deadline:?}")).unwrap_or_default();
        let title = title(&format!("{} to depth {}{deadline}", names.join(", "), self.depth), self.scenario, &self.run);
        let positions = self.run.positions()?;
        let bar = progress_bar(self.positions);
        let trial = |number| {
            let game = positions(number);
            let search = |setup: &Setup| {
                let mut player = Player::new(setup, self.scenario, self.run.seed_of(number));
                player.deadline = self.deadline.filter(|_| setup.is_paced);
                player.think(&game, Limit { depth: Some(self.depth), ..Limit::default() });
                player.usage
            };
            Ok(self.setups.iter().map(search).collect::<Vec<Usage>>())
        };
        let watch = |_: &[_]| {
            bar.inc(1);
            ControlFlow::Continue(())
        };
        let trials = self.run.ledger(&title)?.run(self.positions.max(1), self.run.threads(), trial, watch)?;
        bar.finish_and_clear();

        println!("{title}");
        for (index, name) in names.iter().enumerate() {
            let total = trials.iter().fold(Usage::default(), |sum, trial| sum + trial[index]);
            let [low, mean, high] = ratio(trials.iter().map(|trial| trial[0].seconds / trial[index].seconds));
            let nodes = ratio(trials.iter().map(|trial| trial[index].nodes as f64 / trial[0].nodes as f64))[1];
            let count = trials.len() as f64;
            print!(
                "{name}: {:.1} s, speed-up {mean:.2} [{low:.2}, {high:.2}], nodes ×{nodes:.2}, ",
                total.seconds / count
            );
            print!(
                "idle {:.0}%, {:.0} KB; ",
                100.0 * (1.0 - total.busy / total.reserved),
                total.bytes as f64 / count / 1000.0
            );
            print!("{:.1} core-seconds claimed and {:.1} used", total.reserved / count, total.busy / count);
            let is_on_time = |trial: &&Vec<Usage>| {
                self.deadline.is_some_and(|deadline| trial[index].seconds <= 1.5 * deadline.as_secs_f64())
            };
            println!(
                "{}",
                self.deadline
                    .map(|_| format!("; {} on time", trials.iter().filter(is_on_time).count()))
                    .unwrap_or_default()
            );
        }
        Ok(())
    }
}
