//! The dialogues of ShogiHome and Shogidokoro.

use yomiai_tests::process::{Process, TCP};

use super::*;

/// The words of the `bestmove` that commands bring, after checking that it is the only one.
fn answer(engine: &mut Process, commands: &str) -> Vec<String> {
    engine.send(commands);
    let words = engine.until("bestmove").pop().unwrap().split(' ').skip(1).map(String::from).collect();
    engine.send("isready");
    assert!(!engine.until("readyok").iter().any(|line| line.starts_with("bestmove")));
    words
}

/// Sends every option back with its default, as a GUI does.
fn introduce(engine: &mut Process) {
    engine.send("usi");
    for line in engine.until("usiok").iter().filter(|line| line.starts_with("option")) {
        let words: Vec<&str> = line.split(' ').collect();
        assert_eq!([words[1], words[3], words[5]], ["name", "type", "default"], "{line}");
        engine.send(&format!("setoption name {} value {}", words[2], words[6]));
    }
}

#[test]
fn shogihome_plays_ponders_and_analyses_on_a_mesh_given_by_an_option() {
    let donor = yomiai().donate(TCP, "");
    let home = yomiai();
    let mut engine = home.spawn("");
    introduce(&mut engine);
    engine.send(&format!("setoption name Invite value {}\nsetoption name Threads value 0\nisready", donor.invite));
    let said: Vec<String> = engine.until("readyok").into_iter().filter(|line| !line.is_empty()).collect();
    assert_eq!(said, ["info string 1 core on 1 machine", "readyok"]);

    let first =
        answer(&mut engine, "usinewgame\nposition startpos\ngo btime 9000 wtime 9000 binc 100 winc 100 depth 4");
    let ponder = format!("position startpos moves {} {}\ngo ponder", first[0], first[2]);
    let hit = answer(&mut engine, &format!("{ponder}\nponderhit btime 0 wtime 0 byoyomi 200"));
    format!("startpos moves {} {} {}", first[0], first[2], hit[0]).parse::<Game>().unwrap();
    answer(&mut engine, &format!("{ponder} btime 0 wtime 0 byoyomi 200\nstop\ngameover lose"));

    engine.send("setoption name MultiPV value 3\nisready\nusinewgame\nposition startpos\ngo infinite");
    while !engine.until("info depth").pop().is_some_and(|line| line.contains("multipv 3") && !line.contains("depth 0"))
    {
    }
    answer(&mut engine, "stop");
    engine.send("go mate 100");
    engine.until("checkmate");
    engine.send("quit");
    assert_eq!(engine.wait(), Some(0));
    let events = std::iter::repeat_with(|| donor.process.json()["event"].clone());
    assert_eq!(events.take_while(|event| event != "disconnected").filter(|event| event == "connected").count(), 1);
}

#[test]
fn shogidokoro_is_kept_waiting_for_a_slow_engine_and_plays_two_games() {
    let home = yomiai();
    let mut engine = home.spawn("");
    introduce(&mut engine);
    let command = format!("{} slow play=9g9f", env!("CARGO_BIN_EXE_scripted-engine"));
    engine.send(&format!("setoption name Engine value {command}\r\nsetoption name Threads value 1\r\nisready\r"));
    assert_eq!(engine.until("readyok")[0], "");
    for _ in 0..2 {
        assert_eq!(
            answer(
                &mut engine,
                "isready\r\nusinewgame\r\nposition startpos\r\ngo btime 0 wtime 0 byoyomi 60000 depth 3\r"
            ),
            ["9g9f"]
        );
        engine.send("gameover win\r");
    }
}

#[test]
fn a_bad_option_is_named_and_the_game_goes_on() {
    let home = yomiai();
    let mut engine = home.spawn("");
    engine.send("setoption name Invite value yomiai1oops\nsetoption name Engine value no-such-engine\nsetoption name Threads value 0\nisready");
    let said = engine.until("readyok").join("\n");
    assert!(
        ["option Invite", "cannot find the engine", "0 threads"].iter().all(|words| said.contains(words)),
        "{said}"
    );
    answer(&mut engine, "position startpos\ngo nodes 500")[0].parse::<yomiai_engine::shogi::Move>().unwrap();
}
