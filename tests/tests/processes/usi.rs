//! Playing through USI.

use yomiai_tests::process::Process;

use super::*;

fn best_move(engine: &mut Process, commands: &str) -> String {
    engine.send(commands);
    engine.until("bestmove").pop().unwrap().split(' ').nth(1).unwrap().into()
}

#[test]
fn a_whole_game_is_played_with_no_arguments() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("");
    engine.send("usi\nsetoption name Threads value 2\nsetoption name USI_Hash value 4\nisready\nusinewgame");
    assert!(engine.until("readyok").contains(&"usiok".into()));
    let limits =
        ["nodes 1000", "btime 0 wtime 0 byoyomi 30", "btime 200 wtime 200 binc 5 winc 5", "infinite\nstop", "depth 2"];
    let mut game: Game = "handicap 10-piece".parse().unwrap();
    for limit in limits.iter().cycle().take(200) {
        match best_move(&mut engine, &format!("position {game}\ngo {limit}")).parse() {
            Ok(m) => game.play(m).unwrap(),
            Err(_) => return assert!(game.ending().is_some(), "{game}"),
        }
    }
}

#[test]
fn it_resigns_declares_and_refuses() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("usi");
    assert_eq!(best_move(&mut engine, "position sfen 4k4/4G4/4P4/9/9/9/9/9/4K4 w - 1\ngo byoyomi 9000"), "resign");
    assert_eq!(best_move(&mut engine, "position sfen RBGGKSSBR/GG7/9/9/9/9/9/9/4k4 b 2P 1\ngo byoyomi 9000"), "win");
    assert_eq!(best_move(&mut engine, "position startpos\ngo nodes 500 searchmoves 1g1f"), "1g1f");
    engine.send("position startpos moves 7g7e\ngo nodes 1");
    let lines = engine.until("bestmove");
    assert!(lines[0].contains("7g7e") && lines.last().unwrap() == "bestmove resign");
}

#[test]
fn an_open_search_holds_its_move_back_even_when_it_has_found_a_mate() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("usi --cores 1");
    for (go, end) in [("infinite", "stop"), ("ponder byoyomi 100", "ponderhit"), ("ponder", "gameover win")] {
        engine.send(&format!("position sfen 4k4/9/4P4/9/9/9/9/9/4K4 b G 1\ngo {go}"));
        engine.until("info depth");
        engine.send("isready");
        assert!(!engine.until("readyok").iter().any(|line| line.starts_with("bestmove")));
        assert_eq!(best_move(&mut engine, end), "G*5b");
    }
}

#[test]
fn piped_commands_are_carried_out_in_order_before_it_exits() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("usi --cores 1");
    engine.send("position startpos\ngo nodes 3000\nposition startpos moves 7g7f\ngo nodes 2000\ngo infinite");
    assert_eq!(engine.wait(), Some(0));
    for nodes in ["nodes 3000 ", "nodes 2000 ", "nodes"] {
        assert!(engine.until("bestmove").iter().any(|line| line.contains(nodes)));
    }
}
