//! Kaneko and Tanaka's experiment with their own engine: eight `gpsusi` workers against one, and how often the two moves that
//! the probes put first contain the move of a long search. Every worker gets an eighth of a core, so that one core holds a side.
//!
//! `POSITIONS` and `PAIRS` set the numbers of positions and of pairs of games.

use std::time::Duration;

use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Game, Move};
use yomiai_tests::process::{Process, Yomiai};
use yomiai_trainer::statistics::Results;
use yomiai_trainer::strength::game::{opening, play};

const MOVE_MILLIS: u32 = 2000;
/// The probes of an endless search take a second.
const PROBED: Duration = Duration::from_millis(1150);
/// On a whole core, this is fifteen times a probe's effort, as in the paper.
const LONG_MILLIS: u32 = 1800;

fn start(cores: usize, percent: u8) -> (Process, Yomiai) {
    let yomiai = Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"));
    let mut engine = yomiai.spawn(&format!("usi --engine gpsusi --cores {cores} --cpu {percent}"));
    engine.send("setoption name Strategy value paper\nisready");
    assert!(!engine.until("readyok").iter().any(|line| line.starts_with("info string")), "gpsusi cannot be used");
    (engine, yomiai)
}

/// The first move and the score of the last line of a rank.
fn line(said: &[String], rank: u8) -> Option<(String, Score)> {
    let words: Vec<&str> = said.iter().rfind(|line| line.contains(&format!("multipv {rank} ")))?.split(' ').collect();
    let after = |name| words.iter().position(|&word| word == name).map(|index| words[index + 1]);
    let code = after("cp").map_or_else(
        || after("mate").map(|plies| if plies.starts_with('-') { -30_000 } else { 30_000 }),
        |cp| cp.parse().ok(),
    );
    Some((after("pv")?.into(), Score::from_code(code?)?))
}

fn think(engine: &mut Process, game: &Game, millis: u32) -> (Move, Score) {
    engine.send(&format!("position {game}\ngo movetime {millis}"));
    let (m, score) = line(&engine.until("bestmove"), 1).expect("the game has not ended");
    (m.parse().expect("it is a move"), score)
}

fn number(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().expect("it is a number"))
}

fn main() {
    let mut eight = start(8, 12);
    let mut one = start(1, 12);
    let mut results = Results(Vec::new());
    let mut met = Vec::new();
    for seed in 0..number("PAIRS", 20) {
        let mut points = |eight_begins: bool| {
            let first = play(opening(seed), |is_first, game| {
                met.push(game.clone());
                Ok(Some(think(if is_first == eight_begins { &mut eight.0 } else { &mut one.0 }, game, MOVE_MILLIS)))
            });
            let first = first.expect("every move is legal");
            if eight_begins { first } else { 1.0 - first }
        };
        results.0.push([points(true), points(false)]);
        println!("eight against one: {results}");
    }

    let mut long = start(1, 100);
    let mut ranks = [0; 3];
    fastrand::Rng::with_seed(1).shuffle(&mut met);
    eight.0.send("setoption name MultiPV value 2");
    for game in met.iter().take(number("POSITIONS", 100) as usize) {
        eight.0.send(&format!("position {game}\ngo infinite"));
        std::thread::sleep(PROBED);
        eight.0.send("stop");
        let said = eight.0.until("bestmove");
        let (best, _) = think(&mut long.0, game, LONG_MILLIS);
        ranks[[1, 2]
            .iter()
            .position(|&rank| line(&said, rank).is_some_and(|(m, _)| m == best.to_string()))
            .unwrap_or(2)] += 1;
    }
    println!(
        "the long search's move was the probes' first in {} positions, their second in {}, and neither in {}",
        ranks[0], ranks[1], ranks[2]
    );
}
