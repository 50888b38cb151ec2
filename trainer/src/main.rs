//! Makes the engine's network: self-play, labelling, training and matches. `docs/training.md` has the recipe.

mod checkpoint;
mod contest;
mod distil;
mod fit;
mod label;
mod learning;
mod odds;
mod player;
mod prior;
mod sample;
mod selfplay;
mod shape;
mod spread;
mod teacher;
mod train;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use yomiai_engine::eval::Network;

/// Makes Yomiai's evaluation network and its prior for moves.
#[derive(Parser)]
enum Command {
    /// Teaches a network the scores of a stronger one, on an endless stream of that one's games.
    Distil(distil::Args),
    /// Improves a network by generations of self-play, fitting and a match.
    Train(train::Args),
    /// Plays the engine against itself, and appends the games with their scores to a file.
    Play(selfplay::Args),
    /// Scores positions with GPS Shogi's static evaluation instead.
    Label(label::Args),
    /// Fits a network to scored positions.
    Fit(fit::Args),
    /// Fits the weights that order quiet moves to the moves of games.
    Prior(prior::Args),
    /// Plays two networks against each other; exits 1 unless the first wins beyond its error bars.
    Match(contest::Args),
    /// Prints how often the engine plays each category of move, for engine/odds.txt.
    Odds(odds::Args),
    #[command(flatten)]
    Strength(yomiai_trainer::strength::Command),
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Distil(args) => distil::run(&args),
        Command::Train(args) => train::run(&args),
        Command::Play(args) => selfplay::run(&args),
        Command::Label(args) => label::run(&args),
        Command::Fit(args) => fit::run(&args),
        Command::Prior(args) => prior::run(&args),
        Command::Match(args) => contest::run(&args),
        Command::Odds(args) => odds::run(&args),
        Command::Strength(command) => command.run(),
    }
}

/// Reads a network file. The names `material` and `embedded` need none.
fn load_network(path: &Path) -> Result<Arc<Network>> {
    match path.to_str() {
        Some("material") => Ok(Network::material_only().into()),
        Some("embedded") => Ok(Network::embedded()),
        _ => {
            Ok(Network::open(path, None).with_context(|| format!("cannot read the network {}", path.display()))?.into())
        }
    }
}

fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len}, {eta} left {msg}");
    ProgressBar::new(length).with_style(style.expect("the template is well formed"))
}
