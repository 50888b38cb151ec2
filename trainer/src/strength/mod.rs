//! Measuring and tuning one core's search, with no mesh. `docs/arena.md` is the guide.

pub mod contender;
mod duel;
pub mod game;
mod guide;
pub mod judge;
pub mod ledger;
pub mod run;
mod tune;
mod usi;

/// The commands, which both the arena and the trainer have.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Play two engines against each other on one core each: networks, settings of the search, or USI programs
    #[command(after_help = contender::HELP)]
    Duel(Box<duel::Duel>),
    /// Compare engines by what their moves lose in the eyes of a far longer search, at several counts of nodes
    #[command(after_help = contender::HELP)]
    Guide(Box<guide::Guide>),
    /// Tune the numbers of the search by games between slightly different settings (SPSA)
    #[command(after_help = contender::HELP)]
    Tune(Box<tune::Tune>),
}

impl Command {
    /// Runs it, and prints the outcome.
    pub fn run(&self) -> anyhow::Result<()> {
        match self {
            Command::Duel(command) => command.run(),
            Command::Guide(command) => command.run(),
            Command::Tune(command) => command.run(),
        }
    }
}
