//! Makes the engine's network: self-play, labelling, training and matches. `docs/engine.md` has the recipe.

mod contest;
mod fit;
mod label;
mod odds;
mod player;
mod sample;
mod selfplay;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use yomiai_engine::eval::Network;

/// Makes Yomiai's evaluation network. Every command uses one core.
#[derive(Parser)]
enum Command {
    /// Plays the engine against itself, and appends quiet positions with their scores to a file.
    Play(selfplay::Args),
    /// Scores positions with GPS Shogi's static evaluation instead.
    Label(label::Args),
    /// Fits a network to scored positions.
    Fit(fit::Args),
    /// Plays two networks against each other; exits 1 unless the first wins beyond its error bars.
    Match(contest::Args),
    /// Prints how often the engine plays each category of move, for engine/odds.txt.
    Odds(odds::Args),
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Play(args) => selfplay::run(&args),
        Command::Label(args) => label::run(&args),
        Command::Fit(args) => fit::run(&args),
        Command::Match(args) => contest::run(&args),
        Command::Odds(args) => odds::run(&args),
    }
}

/// Reads a network file. The names `material` and `embedded` need none.
fn load_network(path: &Path) -> Result<Arc<Network>> {
    match path.to_str() {
        Some("material") => Ok(Network::material_only().into()),
        Some("embedded") => Ok(Network::embedded()),
        _ => {
            let read = || Ok::<_, anyhow::Error>(Network::from_bytes(&std::fs::read(path)?)?.into());
            read().with_context(|| format!("cannot read the network {}", path.display()))
        }
    }
}

fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len}, {eta} left {msg}");
    ProgressBar::new(length).with_style(style.expect("the template is well formed"))
}
