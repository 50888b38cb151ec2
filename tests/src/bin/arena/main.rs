//! The arena's command line.

mod contest;
mod race;

use std::process::ExitCode;

use clap::Parser;
use yomiai_core::jobs::analysis::embedded_engine;
use yomiai_tests::arena::setup::{Scenario, Setup};
use yomiai_trainer::strength::run::Run;

const SETUPS: &str = "\
A set-up is a strategy and groups of machines joined by '+'. A group is a number of donors, or 'local' for the master's
own cores, with any of: cores=1 speed=1 rtt=200ms bandwidth=1000KB churn=30s (or never), and upload=RATE as an owner's limit.
With 'public' at the end the donors start as strangers, and a group may have lie=score, move, mate, table, lazy or any.
In a match, 'ponder' after that has it think on the opponent's time. In a race, 'paced' at the end gives a pool the deadline.

  arena match 'tree 8' 'tree local speed=3' --games 200 --log eight.jsonl
  arena match 'tree 8 + 8 speed=0.1' 'tree 8' --sprt -50 0";

/// Measures strategies in the simulator, with node counts as the clock, and the search of one core on its own
#[derive(Parser)]
enum Command {
    /// Play two set-ups against each other, each opening once with either colour
    #[command(after_help = SETUPS)]
    Match(Box<contest::Match>),
    /// Time set-ups to a depth on the same positions, each from empty tables, and compare them with the first
    #[command(after_help = SETUPS)]
    Race(Box<race::Race>),
    #[command(flatten)]
    Strength(yomiai_trainer::strength::Command),
}

fn setup(text: &str) -> Result<Setup, String> {
    text.parse().map_err(|why| format!("{why:#}"))
}

/// All that the results of simulated trials depend on, beside `what`.
fn title(what: &str, scenario: Scenario, run: &Run) -> String {
    let Scenario { time, nodes, .. } = scenario;
    format!("{}; engine {}", run.title(&format!("{what}; {nodes} nodes in {time:?}")), embedded_engine().id)
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Match(command) => command.run(),
        Command::Race(command) => command.run(),
        Command::Strength(command) => command.run(),
    };
    outcome.inspect_err(|why| eprintln!("error: {why:#}")).map_or(ExitCode::from(2), |()| ExitCode::SUCCESS)
}
