//! Finding out what an engine supports, by trying it. Nothing declares it, and an engine may die of the attempt.

use std::time::Duration;

use tracing::debug;
use yomiai_engine::search::guess;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::Dialect;

use super::driver::{Driver, GRACE, Skills, ranked_moves};
use super::process::Fault;

/// A middle game that is in no opening book.
const POSITION: &str = "ln1g1g1nl/3k1s1r1/pp1sp2pp/2pp1pp1b/9/2PP2P2/PP2PPSPP/2RS1K3/LN1G1G1NL b B 21";
/// How long it is left to search. An engine that is stopped too soon may resign, and is then given the longer time.
const TRIALS: [Duration; 2] = [Duration::from_millis(30), Duration::from_secs(1)];

pub fn survey(driver: &mut Driver) -> Result<Skills, Fault> {
    let game: Game = POSITION.parse().expect("it is a legal position");
    let ranks_moves = attempt(driver, |driver| {
        let mut answered = false;
        driver.process.send(format_args!("position {game}\ngenmove_probability"));
        driver.settle(|line| answered |= !ranked_moves(line, &game.position().legal_moves()).is_empty())?;
        Ok(answered)
    })?;

    // The engine that has the paper's commands aborts on `searchmoves`.
    let mut dialects = [Dialect::SearchMoves, Dialect::IgnoreMoves];
    dialects.rotate_left(ranks_moves.into());
    // Two sets of poor moves, so that it cannot keep to both by chance.
    let poor: Vec<Move> = guess(game.position()).iter().rev().take(4).map(|line| line.moves[0]).collect();
    for dialect in dialects {
        driver.skills.dialect = dialect;
        if attempt(driver, |driver| Ok(keeps_to(driver, &game, &poor[..2])? && keeps_to(driver, &game, &poor[2..])?))? {
            return Ok(Skills { dialect, ranks_moves });
        }
    }
    Ok(Skills { dialect: Dialect::Plain, ranks_moves })
}

/// Whether a test is passed. An engine that breaks down has failed it, and is started again.
fn attempt(driver: &mut Driver, test: impl FnOnce(&mut Driver) -> Result<bool, Fault>) -> Result<bool, Fault> {
    test(driver).or_else(|why| {
        debug!("the engine does not survive a test: {why}");
        driver.restart().map(|()| false)
    })
}

fn keeps_to(driver: &mut Driver, game: &Game, moves: &[Move]) -> Result<bool, Fault> {
    for time in TRIALS {
        driver.go(game, moves, 1);
        let answer = driver.process.until("bestmove", time, |_| {}).or_else(|_| {
            driver.process.send("stop");
            driver.process.until("bestmove", GRACE, |_| {})
        })?;
        driver.settle(|_| {})?;
        if let Some(m) = answer.split_whitespace().nth(1).and_then(|word| word.parse().ok()) {
            return Ok(moves.contains(&m));
        }
    }
    Ok(false)
}
