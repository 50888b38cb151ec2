//! The wiring, with real processes on loopback. Timings are in `benches/promises.rs`.

mod book;
mod bridge;
mod cluster;
mod command_line;
mod engines;
mod following;
mod formats;
mod future;
mod gui;
mod home;
mod host;
mod hostile;
mod japanese;
mod manners;
#[cfg(unix)]
mod manual;
mod mates;
mod mesh;
mod networks;
mod output;
mod play;
mod records;
mod secrets;
#[cfg(target_os = "linux")]
mod service;
#[cfg(unix)]
mod setup;
mod sharing;
mod standby;
mod usi;
mod verify;

use std::time::{Duration, Instant};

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

#[track_caller]
fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "{words:?} is not in: {text}");
}

/// Waits for something that has no event of its own. Only a test that has failed waits for the whole minute.
#[track_caller]
fn wait_until(what: &str, holds: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "it never came about that {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
