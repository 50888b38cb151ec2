//! `tune`: simultaneous perturbation stochastic approximation (Spall, 1992).
//!
//! In each pair of games, every parameter is a step up on one side and a step down on the other, at random. All then move a
//! little towards the winner. So each game informs all parameters at once.

use std::ops::ControlFlow;

use anyhow::{Result, bail};
use yomiai_engine::search::parameter::{self, Parameter};

use super::contender::{Contender, Effort, Kind, play_pair, settable};
use super::run::{Run, progress_bar};

/// So many pairs are played between two moves of the values, which makes the result the same for any number of threads.
const ROUND: usize = 8;

/// What to tune, and with how many games.
#[derive(clap::Args)]
pub struct Tune {
    /// The network, and the values to start from
    #[arg(value_parser = Contender::parse, default_value = "embedded")]
    engine: Contender,
    /// The parameters to tune [default: all]
    #[arg(long, value_delimiter = ',', value_name = "NAME,…")]
    only: Vec<String>,
    /// For each move
    #[arg(long, default_value_t = 50_000)]
    nodes: u64,
    #[arg(long, default_value_t = 10_000)]
    games: usize,
    /// How many steps a value moves for a pair that is won twice
    #[arg(long, default_value_t = 0.02)]
    rate: f64,
    #[command(flatten)]
    run: Run,
}

/// The values as they stand.
struct Estimate {
    tuned: Vec<Parameter>,
    /// Of every parameter.
    values: Vec<f64>,
}

impl Estimate {
    /// Each tuned parameter with its step for the first side of a pair.
    fn steps(&self, seed: u64) -> impl Iterator<Item = (Parameter, f64)> {
        let mut rng = fastrand::Rng::with_seed(seed);
        self.tuned
            .iter()
            .map(move |&parameter| (parameter, f64::from(if rng.bool() { parameter.step } else { -parameter.step })))
    }

    fn moved(&self, seed: u64, steps: f64) -> Vec<f64> {
        let mut values = self.values.clone();
        for (parameter, step) in self.steps(seed) {
            values[parameter.index] = (values[parameter.index] + steps * step).max(parameter.least.into());
        }
        values
    }

    /// The values of a pair's two sides.
    fn sides(&self, seed: u64) -> [Vec<i32>; 2] {
        [1.0, -1.0].map(|steps| self.moved(seed, steps).into_iter().map(|value| value.round() as i32).collect())
    }

    fn learn(&mut self, seed: u64, points: [f64; 2], rate: f64) {
        self.values = self.moved(seed, rate * (points[0] + points[1] - 1.0));
    }
}

impl Tune {
    pub(super) fn run(&self) -> Result<()> {
        let Kind::Search { network, values } = &self.engine.kind else { bail!("a USI program cannot be tuned") };
        let all = parameter::ALL.iter().map(|parameter| parameter.name);
        let names: Vec<&str> =
            if self.only.is_empty() { all.collect() } else { self.only.iter().map(String::as_str).collect() };
        let tuned = names.iter().map(|name| settable(name)).collect::<Result<_>>()?;
        let mut estimate = Estimate { tuned, values: values.iter().map(|&value| value.into()).collect() };

        let what =
            format!("tuning {} of {}; {} nodes; rate {}", names.join(" "), self.engine.name, self.nodes, self.rate);
        let mut ledger = self.run.ledger(&self.run.title(&what))?;
        let positions = self.run.positions()?;
        let rounds = self.games.div_ceil(2 * ROUND);
        let bar = progress_bar(2 * ROUND * rounds);
        for round in 0..rounds {
            let pair = |number| {
                let [up, down] = estimate.sides(self.run.seed_of(number)).map(|values| Contender {
                    name: String::new(),
                    kind: Kind::Search { network: network.clone(), values },
                });
                play_pair([&up, &down], &positions(number), Effort::Nodes(self.nodes))
            };
            let pairs = ledger.run(ROUND * (round + 1), self.run.threads(), pair, |_| ControlFlow::Continue(()))?;
            for (number, &points) in pairs.iter().enumerate().skip(ROUND * round) {
                estimate.learn(self.run.seed_of(number), points, self.rate);
            }
            bar.inc(2 * ROUND as u64);
        }
        bar.finish_and_clear();

        let mut settings = Vec::new();
        for Parameter { name, index, step, .. } in estimate.tuned {
            let value = estimate.values[index];
            let steps = (value - f64::from(values[index])) / f64::from(step);
            println!("{name:<30} {:>6} to {value:>8.1}, {steps:+.2} steps", values[index]);
            settings.push(format!("{name}={value:.0}"));
        }
        println!("To confirm them by a duel: {}", settings.join(" "));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_values_find_the_best_ones_of_a_noisy_game_and_the_others_stay() {
        let tuned = parameter::ALL[..4].to_vec();
        let start: Vec<f64> = parameter::ALL.iter().map(|parameter| parameter.default.into()).collect();
        // Each is best two steps up.
        let miss = |parameter: &Parameter, value: f64| {
            (value - f64::from(parameter.default)) / f64::from(parameter.step) - 2.0
        };
        let elo = |values: &[i32]| {
            tuned.iter().map(|parameter| -10.0 * miss(parameter, values[parameter.index].into()).powi(2)).sum::<f64>()
        };
        let mut estimate = Estimate { tuned: tuned.clone(), values: start.clone() };
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let seed = rng.u64(..);
            let [up, down] = estimate.sides(seed);
            let chance = 1.0 / (1.0 + 10f64.powf((elo(&down) - elo(&up)) / 400.0));
            estimate.learn(seed, [(); 2].map(|()| f64::from(rng.f64() < chance)), 0.02);
        }
        for parameter in &tuned {
            assert!(miss(parameter, estimate.values[parameter.index]).abs() < 0.7, "{}", parameter.name);
        }
        assert_eq!(estimate.values[4..], start[4..]);
    }
}
