//! Nodes a second on one core against another USI engine's, in turns on the same positions.
//!
//! `cargo bench -p yomiai-tests --bench speed -- [ENGINE [FILE OF SFENS]] [NAME=VALUE]…`
//!
//! Each option is sent to both engines. For one network on both sides, give `EvalFile`, `EvalDir` and `FV_SCALE`.

use std::io;
use std::process::Command;
use std::time::Instant;

use yomiai_tests::process::{Process, Yomiai};

const MILLIS: u32 = 1000;
const POSITIONS: usize = 12;

/// The nodes and seconds of one search.
fn search(engine: &mut Process, sfen: &str) -> [f64; 2] {
    let started = Instant::now();
    engine.send(&format!("position sfen {sfen}\ngo movetime {MILLIS}"));
    let count = |line: &String| line.split(' ').skip_while(|&word| word != "nodes").nth(1)?.parse().ok();
    [engine.until("bestmove").iter().rev().find_map(count).unwrap_or(0.0), started.elapsed().as_secs_f64()]
}

fn main() -> io::Result<()> {
    let arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let (options, arguments): (Vec<String>, Vec<String>) = arguments.partition(|argument| argument.contains('='));
    let mut arguments = arguments.into_iter();
    let other = arguments.next().unwrap_or("/usr/games/fairy-stockfish".into());
    let own_positions = || Ok(include_str!("../../node/core/src/jobs/analysis/bench.sfen").into());
    let positions = arguments.next().map_or_else(own_positions, std::fs::read_to_string)?;

    let yomiai = Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"));
    let theirs = Process::spawn(&mut Command::new(&other)).inspect_err(|_| eprintln!("cannot run {other}"))?;
    let mut engines = [(yomiai.spawn("usi"), [0.0; 2]), (theirs, [0.0; 2])];
    for (engine, _) in &mut engines {
        engine.send("usi\nsetoption name Threads value 1");
        for option in &options {
            engine.send(&format!("setoption name {}", option.replacen('=', " value ", 1)));
        }
        engine.send("isready");
        engine.until("readyok");
    }
    for sfen in positions.lines().take(POSITIONS) {
        for (engine, totals) in &mut engines {
            let [nodes, seconds] = search(engine, sfen);
            *totals = [totals[0] + nodes, totals[1] + seconds];
        }
    }
    let [ours, theirs] = engines.map(|(_, [nodes, seconds])| nodes / seconds);
    println!("{ours:.0} nodes a second, {other} {theirs:.0}: {:.2} times as many", ours / theirs);
    Ok(())
}
