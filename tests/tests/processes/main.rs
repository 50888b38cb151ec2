//! The wiring, with real processes on loopback. Timings are in `benches/promises.rs`.

mod bridge;
mod cluster;
mod command_line;
mod engines;
mod formats;
mod future;
mod gui;
mod home;
mod host;
mod hostile;
mod manners;
mod mates;
mod mesh;
mod networks;
mod records;
mod secrets;
mod usi;
mod verify;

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

/// What a command that must exit 2 says.
fn refusal(yomiai: &Yomiai, arguments: &str) -> String {
    let output = yomiai.run(arguments);
    assert_eq!(output.status.code(), Some(2), "{arguments}");
    String::from_utf8_lossy(&output.stderr).into()
}
