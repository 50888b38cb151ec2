//! `label`: scores from GPS Shogi's static evaluation, through its `query eval` command.
//!
//! A label costs far less than a searched move, so each position is labelled along with some that random moves lead to.
//! Those are also what a search mostly evaluates.

use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Sender};

use anyhow::{Context, Result, anyhow};
use yomiai_engine::shogi::{Color, Position};

use crate::sample;

#[derive(clap::Args)]
pub struct Args {
    /// Games from `play`
    pub input: PathBuf,
    /// GPS Shogi's USI program
    #[arg(long, default_value = "/usr/games/gpsusi")]
    pub engine: PathBuf,
    /// How many labels to make of each position and its neighbours
    #[arg(long, default_value_t = 3)]
    pub copies: usize,
    /// The file to append to; a run that was interrupted goes on from there
    #[arg(short, long)]
    pub output: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let (mut output, written) = sample::append_to(&args.output)?;
    let copies = args.copies;
    let mut rng = fastrand::Rng::with_seed(1);
    let positions = sample::read(&args.input, 0.0)?.flat_map(move |sample| {
        (0..copies).map(|copy| wander(sample.position, copy.min(4), &mut rng)).collect::<Vec<_>>()
    });

    let engine = Command::new(&args.engine).args(["-N", "1"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut engine = engine.with_context(|| format!("cannot start {}", args.engine.display()))?;
    let (questions, answers) = engine.stdin.take().zip(engine.stdout.take()).context("the engine has no pipes")?;
    let (asked, pending) = mpsc::channel();
    let asker = std::thread::spawn(move || ask(positions.skip(written as usize), questions, &asked));

    let bar = indicatif::ProgressBar::new_spinner();
    for line in BufReader::new(answers).lines() {
        let line = line?;
        let Some(answer) = line.strip_prefix("answer eval ") else { continue };
        let position: Position = pending.recv()?;
        let for_black = centipawns(answer).with_context(|| format!("cannot understand {line:?}"))?;
        let score = if position.turn() == Color::Black { for_black } else { -for_black };
        writeln!(output, "{position}\t{score}")?;
        bar.inc(1);
    }
    engine.wait()?;
    asker.join().map_err(|_| anyhow!("the asking thread failed"))?.context("the engine stopped early")?;
    Ok(output.flush()?)
}

/// An answer starts with the value and the value of a pawn.
fn centipawns(answer: &str) -> Option<i32> {
    let mut numbers = answer.split(' ').map(|word| word.parse::<i64>().ok());
    (numbers.next()?? * 100).checked_div(numbers.next()??)?.try_into().ok()
}

fn ask(positions: impl Iterator<Item = Position>, engine: ChildStdin, asked: &Sender<Position>) -> Result<()> {
    let mut engine = BufWriter::new(engine);
    writeln!(engine, "usi\nisready")?;
    for position in positions {
        asked.send(position)?;
        writeln!(engine, "position sfen {position}\nquery eval")?;
    }
    writeln!(engine, "quit")?;
    Ok(engine.flush()?)
}

/// The last position without a check on a walk of random moves. Half of them are captures, where there is one.
fn wander(start: Position, plies: usize, rng: &mut fastrand::Rng) -> Position {
    let mut position = start;
    let mut calm = start;
    for _ in 0..2 * plies {
        let moves = position.legal_moves();
        let captures: Vec<_> = moves.iter().copied().filter(|m| position.piece_at(m.to()).is_some()).collect();
        let choice = rng.choice(captures).filter(|_| rng.bool()).or(rng.choice(moves));
        let Some(next) = choice.and_then(|m| position.play(m).ok()) else { break };
        position = next;
        if !position.in_check() {
            calm = position;
        }
    }
    calm
}
