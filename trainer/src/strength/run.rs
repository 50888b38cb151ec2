//! The options that all measurements have.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use serde::de::DeserializeOwned;
use yomiai_engine::shogi::Game;

use super::game::opening;
use super::ledger::Ledger;
use crate::statistics::Results;

/// Where the trials start, and how they are run.
#[derive(clap::Args)]
pub struct Run {
    /// Chooses the positions and everything else that is random
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// A file of positions, one a line [default: made by the engine]
    #[arg(long, value_name = "FILE")]
    openings: Option<PathBuf>,
    /// Keep the results here, and go on from those that are there
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Results by nodes do not depend on it [default: every core]
    #[arg(long)]
    threads: Option<usize>,
}

impl Run {
    /// The position of each trial.
    pub fn positions(&self) -> Result<impl Fn(usize) -> Game + Sync> {
        let mut games = self.openings.as_deref().map(crate::openings::read).transpose()?.unwrap_or_default();
        fastrand::Rng::with_seed(self.seed).shuffle(&mut games);
        Ok(move |trial: usize| {
            games.get(trial % games.len().max(1)).cloned().unwrap_or_else(|| opening(self.seed_of(trial)))
        })
    }

    /// For whatever else is random in a trial.
    pub fn seed_of(&self, trial: usize) -> u64 {
        self.seed << 32 ^ trial as u64
    }

    /// All that the results depend on, beside `what`.
    pub fn title(&self, what: &str) -> String {
        let openings = self.openings.as_ref().and_then(|path| path.file_name()).unwrap_or("own openings".as_ref());
        format!("{what}; {}; seed {}", openings.display(), self.seed)
    }

    /// The results so far.
    pub fn ledger<T: Clone + Send + Serialize + DeserializeOwned>(&self, title: &str) -> Result<Ledger<T>> {
        Ledger::open(self.log.as_deref(), title)
    }

    /// How many trials run at once.
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).max(1)
    }
}

/// When a match ends.
#[derive(clap::Args)]
pub struct Length {
    /// The most games to play
    #[arg(long, default_value_t = 200)]
    games: usize,
    /// Stop once it is clear whether the first is LOW or HIGH Elo above the second, with errors of 5%
    #[arg(long, num_args = 2, value_names = ["LOW", "HIGH"], allow_negative_numbers = true)]
    sprt: Vec<f64>,
}

impl Length {
    /// Plays pairs of games until the match ends, and prints its result. `points` are the first player's in a pair.
    pub fn play<Pair: Clone + Send + Serialize + DeserializeOwned>(
        &self,
        run: &Run,
        title: &str,
        pair: impl Fn(usize) -> Result<Pair> + Sync,
        points: impl Fn(&Pair) -> [f64; 2],
    ) -> Result<Vec<Pair>> {
        let hypotheses = <[f64; 2]>::try_from(&self.sprt[..]).ok();
        ensure!(hypotheses.is_none_or(|[low, high]| low < high), "--sprt takes the lower difference first");
        let count = self.games.div_ceil(2).max(1);
        let results = |pairs: &[Pair]| Results(pairs.iter().map(&points).collect());
        let bar = progress_bar(2 * count);
        let watch = |pairs: &[Pair]| {
            bar.inc(2);
            bar.set_message(results(pairs).to_string());
            let verdict = hypotheses.and_then(|hypotheses| results(pairs).verdict(hypotheses));
            if verdict.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let pairs = run.ledger(title)?.run(count, run.threads(), pair, watch)?;
        bar.finish_and_clear();

        println!("{title}\n{}", results(&pairs));
        if let Some([low, high]) = hypotheses {
            match results(&pairs).verdict([low, high]) {
                Some(is_high) => println!("the test chooses {:+} Elo", if is_high { high } else { low }),
                None => println!("the test is undecided"),
            }
        }
        Ok(pairs)
    }
}

/// A bar with room for a message.
pub fn progress_bar(length: usize) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:20} {pos}/{len}, {eta} left  {msg}").expect("the template is well formed");
    ProgressBar::new(length as u64).with_style(style)
}
