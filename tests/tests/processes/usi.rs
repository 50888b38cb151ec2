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
    assert!(lines[0].contains("7g7e"));
    assert_eq!(lines.last().unwrap(), "bestmove resign");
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

/// What it says up to the answer to an `isready`.
fn said_so_far(engine: &mut Process) -> String {
    engine.send("isready");
    engine.until("readyok").join("\n")
}

#[test]
fn pondering_holds_its_move_back_when_it_has_reached_its_nodes_or_depth() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("usi --cores 1");
    for (limit, reached) in [("nodes 3000", " nodes 3000 "), ("depth 3", "info depth 3 ")] {
        for end in ["ponderhit", "stop"] {
            engine.send(&format!("position startpos\ngo ponder {limit}"));
            let mut said = String::new();
            while !said.contains(reached) {
                said += &engine.line();
            }
            said += &said_so_far(&mut engine);
            assert!(!said.contains("bestmove"), "{said}");
            engine.send(end);
            assert_says(&engine.until("bestmove").join("\n"), reached);
        }
    }
}

#[test]
fn after_ponderhit_the_search_goes_on_to_its_nodes() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("usi --cores 1");
    engine.send("position startpos\ngo ponder nodes 50000\nponderhit");
    assert_says(&engine.until("bestmove").join("\n"), " nodes 50000 ");
}

#[test]
fn pondering_on_a_refused_position_resigns_only_when_it_is_over() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("usi --cores 1");
    for end in ["ponderhit", "stop"] {
        engine.send("position startpos moves 7g7e\ngo ponder depth 1");
        let said = said_so_far(&mut engine);
        assert!(!said.contains("bestmove"), "{said}");
        assert_eq!(best_move(&mut engine, end), "resign");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_path_may_have_full_width_spaces_and_may_be_in_cp932() {
    use std::io::Write;
    use std::os::unix::ffi::OsStrExt;

    // The second byte of 表 is a backslash.
    const UTF_8: &[u8] = "表\u{3000}5\u{3000}".as_bytes();
    const CP932: &[u8] = b"\x95\x5c\x81\x405\x81\x40";
    for (on_disk, sent) in [(UTF_8, UTF_8), (UTF_8, CP932), (CP932, CP932)] {
        let yomiai = yomiai();
        yomiai_tests::networks::write_network(&yomiai.home().join(std::ffi::OsStr::from_bytes(on_disk)), 1);
        let mut commands = tempfile::NamedTempFile::new().unwrap();
        let folder = yomiai.home().as_os_str().as_bytes();
        commands
            .write_all(&[b"setoption name EvalFile value ", folder, b"/", sent, b"\r\nisready\r\n"].concat())
            .unwrap();
        let output = yomiai.command("usi --cores 1").stdin(commands.reopen().unwrap()).output().unwrap();
        assert_says(&String::from_utf8_lossy(&output.stdout), " is loaded: ");
    }
}
