//! `distil`: a network learns a stronger one's scores, on positions that are never shown twice.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use yomiai_engine::eval::{FvScale, Network};
use yomiai_engine::shogi::Game;

use crate::checkpoint::{Checkpoint, replace};
use crate::learning::{self, Errors, Pass};
use crate::shape::Start;
use crate::teacher::Teacher;

/// Lessons in a step, of all threads together.
const BATCH: usize = 480;
/// The rate rises over the first steps.
const WARM_UP_STEPS: f32 = 100.0;
const SAVE_INTERVAL: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Args {
    /// The network to learn from: an nn.bin, a folder that has one, or a network of our own
    teacher: PathBuf,
    /// The teacher's FV_SCALE [default: from eval_options.txt beside it, else 16]
    #[arg(long, value_name = "N")]
    fv_scale: Option<FvScale>,
    /// Stop after so many million positions. The same command goes on after an interruption.
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    millions: u32,
    /// Positions of real games to start most games from, one a line, as an SFEN or with moves
    #[arg(long, value_name = "FILE")]
    openings: Option<PathBuf>,
    /// The middle of the nodes for each of the teacher's moves
    #[arg(long, default_value_t = 16)]
    nodes: u32,
    /// The highest learning rate, which falls evenly to nothing
    #[arg(long, default_value_t = 0.001)]
    rate: f32,
    /// The share of the mean error over one search's positions that is forgiven
    #[arg(long, default_value_t = 0.8)]
    locality: f32,
    #[command(flatten)]
    start: Start,
    /// Chooses the games
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// [default: every core]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=BATCH as i64))]
    threads: Option<u16>,
    /// Where to write the network, once a minute. The state to go on from is kept beside it, with .checkpoint added.
    #[arg(short, long)]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let teacher = Network::open(&args.teacher, args.fv_scale);
    let teacher = std::sync::Arc::new(teacher.with_context(|| format!("cannot use {}", args.teacher.display()))?);
    if teacher.is_scale_assumed() {
        eprintln!("The teacher's FV_SCALE is taken to be {}; --fv-scale gives another.", FvScale::DEFAULT);
    }
    let openings: Vec<Game> =
        args.openings.as_deref().map(yomiai_trainer::openings::read).transpose()?.unwrap_or_default();
    let path = args.output.with_added_extension("checkpoint");
    let mut state = match path.exists() {
        true => Checkpoint::read(&path).with_context(|| format!("cannot go on from {}", path.display()))?,
        false => Checkpoint::new(args.start.weights()?),
    };
    state.write(&path)?;

    let threads = args.threads.map_or_else(crate::spread::cores, usize::from);
    // A run that goes on gets new games.
    let mut seeds = fastrand::Rng::with_seed(args.seed.rotate_left(40) ^ state.positions);
    let new_teacher = |_| {
        let teacher = Teacher::new(teacher.clone(), &openings, args.nodes, seeds.u64(..))?;
        Ok((teacher, Pass::new(&state.weights, args.locality)))
    };
    let mut teachers = (0..threads).map(new_teacher).collect::<Result<Vec<_>>>()?;

    let total = u64::from(args.millions) * 1_000_000;
    let bar = crate::progress_bar(total).with_position(state.positions);
    let mut errors = Errors::default();
    let mut saved = Instant::now();
    while state.positions < total {
        let warmth = ((state.adam.steps + 1) as f32 / WARM_UP_STEPS).min(1.0);
        let rate = args.rate * warmth * (1.0 - state.positions as f64 / total as f64) as f32;
        let batch = learning::step(&mut state.weights, &mut state.adam, rate, &mut teachers, |teacher, learn| {
            teacher.lessons(BATCH.div_ceil(threads)).for_each(|lesson| learn(&lesson));
        });
        errors += batch;
        state.positions += batch.positions;
        state.games += teachers.iter_mut().map(|(teacher, _)| std::mem::take(&mut teacher.games)).sum::<u64>();
        bar.set_position(state.positions);
        if saved.elapsed() >= SAVE_INTERVAL || state.positions >= total {
            let seconds = std::mem::replace(&mut saved, Instant::now()).elapsed().as_secs_f64();
            replace(&args.output, &state.weights.to_network()?.to_bytes())?;
            state.write(&path)?;
            bar.suspend(|| report(&state, std::mem::take(&mut errors), seconds));
        }
    }
    Ok(())
}

fn report(state: &Checkpoint, errors: Errors, seconds: f64) {
    println!(
        "{:.1} million positions of {} games, {:.0} a second; error in the chance of winning {:.2}%, within a search {:.2}%",
        state.positions as f64 / 1e6,
        state.games,
        errors.positions as f64 / seconds,
        errors.overall(),
        errors.local(),
    );
}
