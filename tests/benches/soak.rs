//! Half an hour of real processes on loopback, with a donor killed and restarted every few seconds. One master plays
//! throughout, and another is started again and again. `MINUTES` changes the length. Linux only.

use std::path::Path;
use std::time::{Duration, Instant};

use yomiai_tests::process::{Process, QUIC, TCP, Yomiai};

const MOVE: Duration = Duration::from_millis(1000);
/// A donor is killed after every so many moves.
const KILL_EVERY: usize = 3;
const ROWS: u32 = 10;

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

fn kilobytes(path: &Path) -> u64 {
    let inside = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| kilobytes(&entry.path()));
    inside.sum::<u64>() + path.metadata().map_or(0, |data| if data.is_file() { data.len().div_ceil(1024) } else { 0 })
}

fn usage(process: &Process, yomiai: &Yomiai) -> String {
    let (_, megabytes, files) = process.usage();
    format!("{megabytes:.1} MB, {files} files, {} KB", kilobytes(yomiai.home()))
}

fn main() {
    let length = Duration::from_secs(60)
        * std::env::var("MINUTES").map_or(30, |minutes| minutes.parse().expect("it is a number"));
    let mut rng = fastrand::Rng::with_seed(1);
    let bootstrap = yomiai().serve(&format!("bootstrap --listen {TCP} --listen {QUIC}"));
    let join = format!("--memory 16MB --join {}", bootstrap.invite);
    let donate = |home: Yomiai, listen| home.donate(listen, &format!("--cpu 2 {join}"));
    let steady = yomiai().serve(&format!("donate --cores 2 --cpu 2 --listen {TCP} {}", join.replace("16MB", "32MB")));
    let mut restless: Vec<_> = (0..4).map(|_| donate(yomiai(), TCP)).collect();
    let master = yomiai();
    let visitor = yomiai();
    let mut engine = master.spawn(&format!("usi --cores 0 --wait-for 4 {join}"));
    engine.send("isready");
    engine.until("readyok");

    let started = Instant::now();
    let mut game = Vec::<String>::new();
    let mut visit = None;
    let mut moves = 0;
    let mut late = 0;
    let mut unsearched = 0;
    let mut longest = Duration::ZERO;
    for row in 1..=ROWS {
        while started.elapsed() < length * row / ROWS {
            let asked = Instant::now();
            engine.send(&format!(
                "position startpos moves {}\ngo btime 0 wtime 0 byoyomi {}",
                game.join(" "),
                MOVE.as_millis()
            ));
            moves += 1;
            let victim = (moves % KILL_EVERY == 0).then(|| {
                std::thread::sleep(MOVE.mul_f64(rng.f64() * 0.7));
                restless.swap_remove(rng.usize(..restless.len())).yomiai
            });
            let lines = engine.until("bestmove");
            longest = longest.max(asked.elapsed());
            late += usize::from(asked.elapsed() > MOVE);
            unsearched += play(&lines, &mut game);
            if let Some(home) = victim {
                restless.push(donate(if rng.bool() { home } else { yomiai() }, if rng.bool() { TCP } else { QUIC }));
            }
            if moves % 20 == 0 {
                let command = format!("analyse --json --time 3s --cores 0 {join} startpos moves {}", game.join(" "));
                visit = Some(visitor.spawn(&command));
            }
        }
        println!(
            "{:2} min: master {}; donor {}; bootstrap {}; the visitor's home {} KB",
            started.elapsed().as_secs() / 60,
            usage(&engine, &master),
            usage(&steady.process, &steady.yomiai),
            usage(&bootstrap.process, &bootstrap.yomiai),
            kilobytes(visitor.home()),
        );
    }
    drop(visit);
    let banned = master.json("status")["banned"].as_array().map_or(0, Vec::len);
    println!(
        "{moves} moves, {} kills: {late} late, {unsearched} unsearched, the longest {longest:.0?}; {banned} peers banned",
        moves / KILL_EVERY
    );
}

/// Makes the engine's move, or begins a new game. Returns 1 if the move was a guess that no worker had searched.
fn play(lines: &[String], game: &mut Vec<String>) -> usize {
    match lines[lines.len() - 1].split(' ').nth(1) {
        Some(m) if !["resign", "win"].contains(&m) && game.len() < 150 => game.push(m.into()),
        _ => game.clear(),
    }
    lines
        .iter()
        .rfind(|line| line.starts_with("info depth"))
        .is_some_and(|line| line.starts_with("info depth 0 "))
        .into()
}
