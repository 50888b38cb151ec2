//! `fit`: gradient descent (Adam) on the squared error of the winning chance that the network predicts.

use std::array::from_fn;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use yomiai_engine::eval::{Network, WIDTH, Weights, features};

use crate::sample::{self, Sample, chance};

pub const RATE: f32 = 0.001;
pub const HINDSIGHT: f32 = 0.75;
const BATCH: usize = 4096;
/// The last part of the data, which is measured and not trained on.
const HELD_OUT: usize = 100;

type Row = [f32; WIDTH];

#[derive(clap::Args)]
pub struct Args {
    /// Files from `play`, `label` or `yomiai selfplay`
    #[arg(required = true)]
    pub inputs: Vec<PathBuf>,
    /// The network to start from, instead of random weights
    #[arg(long)]
    pub from: Option<PathBuf>,
    /// Passes over the data
    #[arg(long, default_value_t = 6)]
    pub epochs: usize,
    /// The first learning rate, which falls to nothing along a cosine
    #[arg(long, default_value_t = RATE)]
    pub rate: f32,
    /// The share of a target that comes from the rest of its game, and not from its own move's score
    #[arg(long, default_value_t = HINDSIGHT)]
    pub hindsight: f32,
    /// Where to write the network after each pass
    #[arg(short, long)]
    pub output: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let mut samples = Vec::new();
    for path in &args.inputs {
        samples.extend(sample::read(path, args.hindsight)?);
    }
    ensure!(samples.len() >= HELD_OUT, "{} positions are too few to train on", samples.len());
    let (training, held_out) = samples.split_at(samples.len() - samples.len() / HELD_OUT);

    let mut rng = fastrand::Rng::with_seed(1);
    let weights = match &args.from {
        Some(path) => crate::load_network(path)?.weights(),
        None => random_weights(&mut rng),
    };
    let mut trainer = Trainer::new(weights);
    let mut order: Vec<&Sample> = training.iter().collect();
    let steps = args.epochs * order.len().div_ceil(BATCH);
    let bar = crate::progress_bar(steps as u64);
    for epoch in 1..=args.epochs {
        rng.shuffle(&mut order);
        let mut loss = 0.0;
        for batch in order.chunks(BATCH) {
            let angle = std::f32::consts::PI * trainer.steps as f32 / steps as f32;
            loss += trainer.step(batch, args.rate * (1.0 + angle.cos()) / 2.0);
            bar.inc(1);
        }
        let (loss, held_out) = (loss / order.len() as f64, trainer.mean_loss(held_out));
        bar.suspend(|| println!("pass {epoch}: loss {loss:.6}, on held-out positions {held_out:.6}"));
        std::fs::write(&args.output, Network::quantise(&trainer.weights).to_bytes())
            .with_context(|| format!("cannot write {}", args.output.display()))?;
    }
    Ok(())
}

/// Small, and slightly positive, so that most neurons start in their active range.
fn random_weights(rng: &mut fastrand::Rng) -> Weights {
    let mut around = |centre: f32, spread: f32| from_fn(|_| centre + spread * (2.0 * rng.f32() - 1.0));
    Weights {
        inputs: (0..features::COUNT).map(|_| around(0.003, 0.03)).collect(),
        outputs: from_fn(|_| around(0.0, 0.1)),
    }
}

/// What a forward pass leaves for the backward one.
#[derive(Default)]
struct Pass {
    active: [Vec<u16>; 2],
    clipped: Vec<Row>,
    centipawns: f32,
}

impl Pass {
    fn run(&mut self, weights: &Weights, sample: &Sample) {
        let turn = sample.position.turn();
        self.clipped.clear();
        let mut products = [0.0; WIDTH];
        let mut material = [0; 2];
        for (view, color) in [turn, !turn].into_iter().enumerate() {
            self.active[view].clear();
            material[view] = features::visit(&sample.position, color, |input| self.active[view].push(input));
            let mut sums = [0.0; WIDTH];
            for &input in &self.active[view] {
                add(&mut sums, &weights.inputs[usize::from(input)]);
            }
            let clipped = sums.map(|sum| sum.clamp(0.0, 1.0));
            add(&mut products, &from_fn(|n| clipped[n] * clipped[n] * weights.outputs[view][n]));
            self.clipped.push(clipped);
        }
        self.centipawns = material[0] as f32 + Weights::CENTIPAWNS as f32 * products.iter().sum::<f32>();
    }
}

#[inline(always)]
fn add(sums: &mut Row, row: &Row) {
    sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
}

struct Trainer {
    weights: Weights,
    /// For each input row, and then for the two output rows.
    gradients: Vec<Row>,
    moments: Vec<[Row; 2]>,
    steps: usize,
    pass: Pass,
}

impl Trainer {
    fn new(weights: Weights) -> Trainer {
        let rows = features::COUNT + 2;
        let (gradients, moments) = (vec![[0.0; WIDTH]; rows], vec![[[0.0; WIDTH]; 2]; rows]);
        Trainer { weights, gradients, moments, steps: 0, pass: Pass::default() }
    }

    /// The predicted winning chance, and its error.
    fn predict(&mut self, sample: &Sample) -> (f32, f32) {
        self.pass.run(&self.weights, sample);
        let predicted = chance(self.pass.centipawns);
        (predicted, predicted - sample.target)
    }

    fn mean_loss(&mut self, samples: &[Sample]) -> f64 {
        samples.iter().map(|sample| f64::from(self.predict(sample).1.powi(2))).sum::<f64>() / samples.len() as f64
    }

    /// Learns from one batch, and returns its summed loss.
    fn step(&mut self, batch: &[&Sample], rate: f32) -> f64 {
        let mut loss = 0.0;
        for sample in batch {
            let (predicted, error) = self.predict(sample);
            loss += f64::from(error * error);
            // Adam ignores constant factors.
            let slope = error * predicted * (1.0 - predicted);
            for view in 0..2 {
                let (clipped, outputs) = (&self.pass.clipped[view], &self.weights.outputs[view]);
                add(&mut self.gradients[features::COUNT + view], &from_fn(|n| slope * clipped[n] * clipped[n]));
                let back = from_fn(|n| if clipped[n] < 1.0 { slope * 2.0 * clipped[n] * outputs[n] } else { 0.0 });
                for &input in &self.pass.active[view] {
                    add(&mut self.gradients[usize::from(input)], &back);
                }
            }
        }
        self.descend(rate);
        loss
    }

    fn descend(&mut self, rate: f32) {
        const MEMORY: [f32; 2] = [0.9, 0.999];
        const DECAY: f32 = 0.02;
        /// Keeps the moments of inputs that never occur out of the slow subnormal range.
        const FLOOR: f32 = 1e-15;
        self.steps += 1;
        let [first, second] = MEMORY.map(|memory| 1.0 - memory.powi(self.steps as i32));
        let stride = rate * second.sqrt() / first;
        let rows = self.weights.inputs.iter_mut().chain(&mut self.weights.outputs);
        for ((weights, gradients), [means, squares]) in rows.zip(&mut self.gradients).zip(&mut self.moments) {
            for n in 0..WIDTH {
                let gradient = std::mem::take(&mut gradients[n]) + FLOOR;
                means[n] += (gradient - means[n]) * (1.0 - MEMORY[0]);
                squares[n] += (gradient * gradient - squares[n]) * (1.0 - MEMORY[1]);
                let moved = weights[n] * (1.0 - rate * DECAY) - stride * means[n] / (squares[n].sqrt() + 1e-4);
                weights[n] = moved.clamp(-Weights::OUTPUT_LIMIT, Weights::OUTPUT_LIMIT);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use yomiai_engine::shogi::Game;

    use super::*;

    #[test]
    fn the_engine_evaluates_what_was_learnt() {
        let scores = [("startpos", 300), ("startpos moves 7g7f 3c3d 8h2b+", -1500)];
        let samples = scores.map(|(game, score)| Sample {
            position: *game.parse::<Game>().unwrap().position(),
            target: chance(score as f32),
        });
        let mut trainer = Trainer::new(random_weights(&mut fastrand::Rng::with_seed(1)));
        for step in 0..80 {
            trainer.step(&samples.each_ref(), 0.0005 * (1.0 - step as f32 / 80.0));
        }
        let network = Arc::new(Network::quantise(&trainer.weights));
        for (sample, (_, score)) in samples.iter().zip(scores) {
            let evaluation = network.evaluate(&sample.position);
            assert!((evaluation - score).abs() < 80, "{evaluation} for {score}");
        }
    }
}
