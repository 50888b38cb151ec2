//! `fit`: learning from files of scored positions.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::checkpoint::replace;
use crate::learning::{self, Adam, Errors, Lesson, Pass};
use crate::sample::{self, Sample};
use crate::shape::Start;

pub const RATE: f32 = 0.001;
pub const HINDSIGHT: f32 = 0.75;
const BATCH: usize = 4096;
/// The last part of the data, which is measured and not trained on.
const HELD_OUT: usize = 100;

#[derive(clap::Args)]
pub struct Args {
    /// Files from `play`, `label` or `yomiai selfplay`
    #[arg(required = true)]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub start: Start,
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

    let mut weights = args.start.weights()?;
    let lesson = |sample: &Sample| Lesson::new([(&sample.position, sample.target)].into_iter());
    let mut adam = Adam::new(&weights);
    let threads = crate::spread::cores();
    let mut passes: Vec<(usize, Pass)> = (0..threads).map(|thread| (thread, Pass::new(&weights, 0.0))).collect();

    let mut rng = fastrand::Rng::with_seed(1);
    let mut order: Vec<&Sample> = training.iter().collect();
    let steps = args.epochs * order.len().div_ceil(BATCH);
    let bar = crate::progress_bar(steps as u64);
    for epoch in 1..=args.epochs {
        rng.shuffle(&mut order);
        let mut errors = Errors::default();
        for batch in order.chunks(BATCH) {
            let angle = std::f32::consts::PI * adam.steps as f32 / steps as f32;
            let rate = args.rate * (1.0 + angle.cos()) / 2.0;
            errors += learning::step(&mut weights, &mut adam, rate, &mut passes, |&mut thread, learn| {
                batch.iter().skip(thread).step_by(threads).for_each(|sample| learn(&lesson(sample)));
            });
            bar.inc(1);
        }
        let pass = &mut passes[0].1;
        pass.begin(&weights);
        let mut unseen = Errors::default();
        held_out.iter().for_each(|sample| unseen += pass.measure(&weights, &lesson(sample)));
        bar.suspend(|| {
            println!("pass {epoch}: error {:.2}%, on held-out positions {:.2}%", errors.overall(), unseen.overall());
        });
        replace(&args.output, &weights.to_network()?.to_bytes())?;
    }
    Ok(())
}
