//! The command line. Results go to standard output, and progress and logs to standard error.

mod analyse;
mod bench;
mod book;
mod bridge;
mod cluster;
mod convert;
mod donate;
mod effort;
mod files;
mod help;
mod host;
mod manual;
mod mate;
mod page;
mod perft;
mod play;
mod position;
mod reporter;
mod review;
mod selfplay;
mod service;
mod setup;
mod status;
mod verify;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, FromArgMatches, Parser};

use crate::language::Language;
use crate::platform;
use crate::render::{hide_secrets, terminal};
use crate::runtime::child_solver;
use crate::settings::{BadInput, Flags, Settings, causes};
use crate::storage::home::Home;
use crate::storage::home::control::Request;
use crate::usi;

/// Many ordinary computers thinking about one game of shogi
#[derive(Parser)]
#[command(name = "yomiai", version, after_help = EXAMPLES, max_term_width = 120)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    flags: Flags,
    /// Print results as JSON, one value a line
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// Log more of what happens
    #[arg(short, long, global = true, help_heading = "Output")]
    verbose: bool,
}

const EXAMPLES: &str = "\
Examples:
  yomiai analyse --time 5s 'startpos moves 7g7f 3c3d'
  yomiai review game.kif             every move of a game, with a report
  yomiai donate                      on each helping machine; it prints an invite
  yomiai analyse --join INVITE       the same analysis, with their help
  yomiai cluster new                 a private cluster for the machines of a LAN";

#[derive(clap::Subcommand)]
enum Command {
    /// Answer a few questions, and have Yomiai set up for what you want; also what runs with no command
    Setup,
    /// Find the best moves of a position, on this machine's cores and any that donors lend
    #[command(alias = "analyze")]
    Analyse(analyse::Args),
    /// Score every move of a game or a folder of games, and write an annotated KIF and an HTML report
    Review(review::Args),
    /// Grow an opening book, or list its moves for a position
    Book(book::Args),
    /// Solve a mate problem, or a file of them
    Mate(mate::Args),
    /// Choose a bridge card, by solving many deals that fit what the player knows
    Bridge(Box<bridge::Args>),
    /// Turn a game record into another format
    Convert(convert::Args),
    /// Lend this machine's cores to a mesh, until Ctrl-C
    Donate(donate::Args),
    /// Hold a game that anyone can watch in a browser, and help to analyse
    Host(host::Args),
    /// Play games on a CSA server such as floodgate, with the whole mesh
    Play(play::Args),
    /// Show the peers, jobs, public games, contribution and cache of this home, also while a node runs in it
    Status,
    /// Make the donor that runs in this home hand its work back and rest
    Pause,
    /// Let a paused donor go on
    Resume,
    /// Be an always-on meeting point and relay, for a machine that everyone can reach
    Bootstrap(donate::BootstrapArgs),
    /// Make or join a private cluster
    #[command(subcommand)]
    Cluster(cluster::Command),
    /// Check mate proofs or exported signed results, offline
    Verify(verify::Args),
    /// Be a USI engine for a shogi GUI; also what runs when a program starts Yomiai with no command
    Usi,
    /// Gather games for training the engine, from this machine and from idle donors
    Selfplay(selfplay::Args),
    /// Measure one core's search speed, with a count of nodes that is the same on every machine
    Bench(bench::Args),
    /// Count the positions some moves ahead, to check and time the rules
    Perft(perft::Args),
    /// Print the completions for a shell
    Completions(manual::CompletionsArgs),
    /// Print the manual page
    Manual(manual::Args),
    #[command(name = service::LAUNCHER, hide = true)]
    LaunchService,
    #[command(name = child_solver::COMMAND, hide = true)]
    Solve { kind: String, table_bytes: usize },
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let words: Vec<OsString> = std::env::args_os().collect();
    help::language_of(&words).choose();
    let arguments = match parse(&words) {
        Ok(arguments) => arguments,
        Err(error) => return refuse_arguments(&error),
    };
    terminal::start_logging(arguments.verbose);
    let is_dialogue = arguments.command.is_none() && io::stdin().is_terminal();
    let code = run(arguments, &words).map_or_else(|error| report(&error), |()| ExitCode::SUCCESS);
    if is_dialogue && platform::owns_console() {
        setup::keep_window_open();
    }
    code
}

fn parse(words: &[OsString]) -> Result<Arguments, clap::Error> {
    Arguments::from_arg_matches(&help::translated(Arguments::command()).try_get_matches_from(words)?)
}

fn report(error: &anyhow::Error) -> ExitCode {
    // A reader that has seen enough, such as `head`, is no fault.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    tracing::error!("{}", causes(error));
    ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
}

/// Prints the help, the version or what is wrong with the arguments, as clap does, but quotes no secret and no control
/// character.
fn refuse_arguments(error: &clap::Error) -> ExitCode {
    let is_plain = |word: std::ffi::OsString| terminal::one_line(&word.to_string_lossy()) == word.to_string_lossy();
    let are_plain = std::env::args_os().all(is_plain);
    let mut safe = hide_secrets(&help::complaint(error));
    if !are_plain {
        // A line end in the message may be an argument's own, so all of it goes on one line.
        safe = terminal::one_line(&safe.trim_end().replace("\n\n", "; ")) + "\n";
    }
    if !error.use_stderr() || safe == error.to_string() {
        error.exit();
    }
    let _ = io::stderr().write_all(safe.as_bytes());
    ExitCode::from(2)
}

fn run(Arguments { command, flags, json, .. }: Arguments, words: &[OsString]) -> Result<()> {
    if !matches!(command, Some(Command::Cluster(cluster::Command::Join { .. }))) {
        cluster::refuse_misplaced_invite(words.iter().cloned()).context(BadInput)?;
    }
    let command = command.unwrap_or(if io::stdin().is_terminal() { Command::Setup } else { Command::Usi });
    match command {
        Command::Setup => {
            let Some(next) = block_on(setup::ask(&Home::new(flags.home).context(BadInput)?))? else { return Ok(()) };
            // The flags that were given hold for the chosen command too.
            let given = words.iter().skip(1).filter(|&word| word != "setup");
            let words: Vec<OsString> = words.iter().take(1).chain(&next).chain(given).cloned().collect();
            run(parse(&words)?, &words)
        }
        Command::Usi => {
            Language::English.choose();
            block_on(usi::run(Settings::new(flags)?))
        }
        Command::LaunchService => service::launch(&Home::new(flags.home).context(BadInput)?),
        Command::Analyse(args) => block_on(analyse::run(args, Settings::new(flags)?, json)),
        Command::Review(args) => block_on(review::run(args, Settings::new(flags)?, json)),
        Command::Book(args) => block_on(book::run(args, Settings::new(flags)?, json)),
        Command::Mate(args) => block_on(mate::run(args, Settings::new(flags)?, json)),
        Command::Host(args) => block_on(host::run(args, Settings::new(flags)?, json)),
        Command::Play(args) => block_on(play::run(args, Settings::new(flags)?, json)),
        Command::Bridge(args) => block_on(bridge::run(*args, Settings::new(flags)?, json)),
        Command::Solve { kind, table_bytes } => child_solver::serve(kind, table_bytes),
        Command::Convert(args) => convert::run(&args),
        Command::Donate(args) if args.service.systemd => service::print_unit("donate", words, &Settings::new(flags)?),
        Command::Donate(args) if args.install_service => block_on(service::install(words, &Settings::new(flags)?)),
        Command::Donate(args) if args.uninstall_service => {
            block_on(service::uninstall(&Home::new(flags.home).context(BadInput)?))
        }
        Command::Donate(_) => block_on(donate::donate(Settings::new(flags)?, json)),
        Command::Bootstrap(args) if args.service.systemd => {
            service::print_unit("bootstrap", words, &Settings::new(flags)?)
        }
        Command::Bootstrap(args) => block_on(donate::bootstrap(&args, Settings::new(flags)?, json)),
        Command::Status => block_on(status::run(Request::Status, flags, json)),
        Command::Pause => block_on(status::run(Request::Pause, flags, json)),
        Command::Resume => block_on(status::run(Request::Resume, flags, json)),
        Command::Cluster(command) => block_on(cluster::run(&command, &Home::new(flags.home).context(BadInput)?, json)),
        Command::Verify(args) => verify::run(&args, json),
        Command::Selfplay(args) => block_on(selfplay::run(args, Settings::new(flags)?, json)),
        Command::Completions(args) => manual::completions(&args, Arguments::command()),
        Command::Manual(args) => manual::run(&args, help::translated(Arguments::command())),
        Command::Bench(args) => bench::run(&args, &Settings::new(flags)?, json),
        Command::Perft(args) => perft::run(&args, json),
    }
}

/// One thread runs everything but the searches.
fn block_on<T>(command: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(command);
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_definitions_are_consistent() {
        Arguments::command().debug_assert();
    }
}
