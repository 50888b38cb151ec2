//! `duel`: a match between two engines.

use std::time::Duration;

use anyhow::Result;

use super::contender::{Contender, Effort, play_pair};
use super::run::{Length, Run};

/// Two engines, and how long they think.
#[derive(clap::Args)]
pub struct Duel {
    #[arg(value_parser = Contender::parse)]
    first: Contender,
    #[arg(value_parser = Contender::parse)]
    second: Contender,
    /// For each move
    #[arg(long, default_value_t = 50_000)]
    nodes: u64,
    /// For each move, in place of nodes. It is real time, so the machine should be quiet.
    #[arg(long, value_parser = humantime::parse_duration, conflicts_with = "nodes")]
    time: Option<Duration>,
    #[command(flatten)]
    length: Length,
    #[command(flatten)]
    run: Run,
}

impl Duel {
    pub(super) fn run(&self) -> Result<()> {
        let effort = self.time.map_or(Effort::Nodes(self.nodes), Effort::Time);
        let title = self.run.title(&format!("{} against {}; {effort}", self.first.name, self.second.name));
        let positions = self.run.positions()?;
        let pair = |number| play_pair([&self.first, &self.second], &positions(number), effort);
        self.length.play(&self.run, &title, pair, |&points| points).map(drop)
    }
}
