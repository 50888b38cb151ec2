//! The arena's command line.

mod contest;
mod race;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use yomiai::worker::embedded_engine;
use yomiai_engine::shogi::Game;
use yomiai_tests::arena::game::opening;
use yomiai_tests::arena::setup::{Scenario, Setup};

const SETUPS: &str = "\
A set-up is a strategy and groups of machines joined by '+'. A group is a number of donors, or 'local' for the master's
own cores, with any of: cores=1 speed=1 rtt=200ms bandwidth=1000KB upload=50KB churn=30s (or never).
With 'public' at the end the donors start as strangers, and a group may have lie=score, move, mate, table, lazy or any.
In a race, 'paced' at the end gives a pool the deadline.

  arena match 'tree 8' 'tree local speed=3' --games 200 --log eight.jsonl
  arena match 'tree 8 + 8 speed=0.1' 'tree 8' --sprt -50 0";

/// Measures strategies in the simulator: real masters and real searches, with node counts as the clock
#[derive(Parser)]
#[command(after_help = SETUPS)]
enum Command {
    /// Play two set-ups against each other, each opening once with either colour
    #[command(after_help = SETUPS)]
    Match(Box<contest::Match>),
    /// Time set-ups to a depth on the same positions, each from empty tables, and compare them with the first
    #[command(after_help = SETUPS)]
    Race(Box<race::Race>),
}

#[derive(clap::Args)]
struct Run {
    /// Chooses the positions and everything else that is random
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// A file of positions, one a line [default: made by the engine]
    #[arg(long, value_name = "FILE")]
    openings: Option<PathBuf>,
    /// Keep the results here, and go on from those that are there
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// The results do not depend on it [default: every core]
    #[arg(long)]
    threads: Option<usize>,
    #[command(flatten)]
    scenario: Scenario,
}

fn setup(text: &str) -> Result<Setup, String> {
    text.parse().map_err(|why| format!("{why:#}"))
}

impl Run {
    /// The position of each trial.
    fn positions(&self) -> Result<impl Fn(usize) -> Game + Sync> {
        let mut games: Vec<Game> = Vec::new();
        if let Some(path) = &self.openings {
            let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
            for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
                games.push(line.parse().with_context(|| format!("{}, line {number}", path.display()))?);
            }
            ensure!(!games.is_empty(), "{} has no positions", path.display());
            fastrand::Rng::with_seed(self.seed).shuffle(&mut games);
        }
        Ok(move |trial: usize| {
            games.get(trial % games.len().max(1)).cloned().unwrap_or_else(|| opening(self.seed_of(trial)))
        })
    }

    fn seed_of(&self, trial: usize) -> u64 {
        self.seed << 32 ^ trial as u64
    }

    /// All that the results depend on, beside `what`.
    fn title(&self, what: &str) -> String {
        let Scenario { time, nodes } = self.scenario;
        let openings = self.openings.as_ref().and_then(|path| path.file_name()).unwrap_or("own openings".as_ref());
        format!(
            "{what}; {nodes} nodes in {time:?}; {}; seed {}; engine {}",
            openings.display(),
            self.seed,
            embedded_engine().id
        )
    }

    fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).max(1)
    }
}

fn progress_bar(length: usize) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:20} {pos}/{len}, {eta} left  {msg}").expect("the template is well formed");
    ProgressBar::new(length as u64).with_style(style)
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Match(command) => command.run(),
        Command::Race(command) => command.run(),
    };
    outcome.inspect_err(|why| eprintln!("error: {why:#}")).map_or(ExitCode::from(2), |()| ExitCode::SUCCESS)
}
