//! The wiring, with real processes on loopback. Timings are in `benches/promises.rs`.

mod command_line;
mod home;
mod mesh;
mod usi;

use serde_json::Value;
use yomiai_engine::shogi::Game;
use yomiai_tests::process::Yomiai;

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

/// Checks that an answer's line is legal from the start, and begins with its best move.
fn assert_legal(answer: &Value) {
    let line: Vec<&str> = answer["pv"].as_array().unwrap().iter().map(|m| m.as_str().unwrap()).collect();
    assert_eq!(answer["bestmove"], line[0]);
    format!("startpos moves {}", line.join(" ")).parse::<Game>().unwrap();
}
