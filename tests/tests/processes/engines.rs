//! Outside engines: scripted ones for each way to misbehave, and real ones where they are installed.

use std::time::Duration;

use yomiai_tests::process::{TCP, workers};

use super::*;

/// A home whose config names a scripted engine, at a path with spaces.
fn scripted(quirks: &str) -> Yomiai {
    let yomiai = yomiai();
    let home = yomiai.home().display();
    let engine = yomiai.home().join("my scripted engine");
    #[cfg(unix)]
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_scripted-engine"), &engine).unwrap();
    #[cfg(not(unix))]
    std::fs::copy(env!("CARGO_BIN_EXE_scripted-engine"), &engine).unwrap();
    let config = format!("engine = '{} log={home}/log marker={home}/marker {quirks}'", engine.display());
    std::fs::write(yomiai.home().join("config.toml"), config).unwrap();
    if !quirks.contains("fault") {
        std::fs::write(yomiai.home().join("marker"), "").unwrap();
    }
    yomiai
}

/// What its engines were told, after a word.
fn told(yomiai: &Yomiai, word: &str) -> Vec<String> {
    let log = std::fs::read_to_string(yomiai.home().join("log")).unwrap();
    log.lines().filter_map(|line| Some(line.strip_prefix(word)?.trim().to_owned())).collect()
}

fn is_running(pid: &String) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

fn excludes(answer: &Value) -> bool {
    answer["leaves"].as_array().unwrap().iter().any(|leaf| leaf["excluded"] != serde_json::json!([]))
}

#[test]
fn each_dialect_is_found_out_and_given_leaves_that_it_can_search() {
    for dialect in ["searchmoves", "ignore_moves", "neither"] {
        let yomiai = scripted(dialect);
        let answer = yomiai.json("analyse --cores 3 --memory 90MB --strategy paper --depth 6 --engine-option Bias=2");
        assert_legal(&answer);
        assert!(answer["complete"] == true && excludes(&answer) == (dialect != "neither"), "{answer}");
        // Every engine is tried once with each command.
        assert_eq!(told(&yomiai, "go infinite searchmoves").len() > 2, dialect == "searchmoves");
        assert_eq!(told(&yomiai, "ignore_moves").len() > 2, dialect == "ignore_moves");
        assert_eq!(told(&yomiai, "pid").len(), 3);
        let options = told(&yomiai, "setoption name");
        for option in ["Threads value 1", "USI_OwnBook value false", "Bias value 2", "USI_Hash value 19"] {
            assert_eq!(options.iter().filter(|set| *set == option).count(), 3, "{options:?}");
        }
    }
}

#[test]
fn an_engine_that_breaks_down_is_restarted_and_its_lease_issued_again() {
    for fault in ["crash", "hang", "garbage", "flood"] {
        let donor = scripted(&format!("searchmoves fault={fault}")).donate(TCP, "");
        let answer = yomiai().json(&format!("analyse --cores 0 --depth 5 --join {}", donor.invite));
        assert!(answer["complete"] == true && workers(&answer) == [&donor.peer], "{fault}: {answer}");
        let started = told(&donor.stop(), "pid");
        assert!(started.len() == 2 && !started.iter().any(is_running), "{fault}");
    }
}

#[test]
fn odd_answers_still_give_a_sound_result() {
    let result = |quirks: &str, input: &str| {
        let yomiai = scripted(quirks);
        let answer = yomiai.json(&format!("analyse --cores 1 --depth 3 {input}"));
        assert!(answer["complete"] == true && told(&yomiai, "pid").len() == 1, "{quirks}: {answer}");
        format!("{} {}", answer["bestmove"], answer["score"]).replace('"', "")
    };
    assert_eq!(result("play=9g9f score=cp_77_lowerbound slow", ""), "9g9f {cp:77}");
    assert_eq!(result("play=9g9f mute", ""), "9g9f {cp:0}");
    assert_eq!(result("play=G*5b score=cp_1148897", "4k4/9/4P4/9/9/9/9/9/4K4 b G 1"), "G*5b {mate:1}");
    assert_eq!(result("resign", "").split(' ').nth(1), Some("{cp:-27000}"));
    // The only move is answered at once and with no score, which therefore comes from the position after it.
    assert_eq!(result("score=cp_300", "8k/8P/9/9/9/9/9/9/4K2R1 w - 1"), "1a1b {cp:-300}");
}

#[test]
fn a_second_bestmove_is_not_taken_for_the_next_search() {
    let yomiai = scripted("twice");
    std::fs::write(yomiai.home().join("game"), "startpos moves 7g7f 3c3d 2g2f 8c8d 2f2e 8d8e").unwrap();
    let review = yomiai.json(&format!("review {}/game --cores 1 --depth 4", yomiai.home().display()));
    assert_eq!((review["moves"].as_array().unwrap().len(), told(&yomiai, "pid").len()), (6, 1));
}

#[test]
fn an_engine_that_cannot_move_sets_apart_is_asked_about_each_move() {
    let yomiai = scripted("neither");
    let mut engine = yomiai.spawn("usi --cores 1");
    engine.send("isready\nposition startpos\ngo depth 4 searchmoves 1g1f 9i9h");
    assert!(["1g1f", "9i9h"].contains(&engine.until("bestmove").pop().unwrap().split(' ').nth(1).unwrap()));
    assert!(told(&yomiai, "position").iter().any(|position| position.ends_with("moves 9i9h")));
}

#[cfg(target_os = "linux")]
#[test]
fn no_engine_outlives_a_node_that_is_killed() {
    let donor = scripted("stubborn").donate(TCP, "");
    let started = told(&donor.yomiai, "pid");
    assert!(started.iter().all(is_running));
    donor.process.signal("KILL");
    let has_ended = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        !started.iter().any(is_running)
    });
    assert!(has_ended);
}

#[test]
fn an_engine_that_cannot_be_used_is_refused_with_the_cause() {
    assert!(refusal(&yomiai(), "analyse --engine no-such-engine").contains("cannot find the engine"));
    assert!(refusal(&yomiai(), "analyse --engine-option A=1").contains("needs --engine"));
    assert!(refusal(&scripted(""), "analyse --engine-option Bias=10").contains("from 0 to 9"));
    let doomed = scripted("doomed").run("analyse --cores 1 --nodes 500");
    assert!(doomed.status.code() == Some(1) && String::from_utf8_lossy(&doomed.stderr).contains("has given no result"));
    assert!(!cfg!(unix) || refusal(&yomiai(), "analyse --engine false").contains("it has ended"));
}

#[test]
fn stored_results_belong_to_an_identity() {
    let yomiai = scripted("");
    let is_cached =
        |option: &str| yomiai.json(&format!("analyse --cores 1 --depth 3 --engine-option {option}"))["cached"] == true;
    assert_eq!(
        ["Bias=1", "Bias=1", "Bias=2", "USI_OwnBook=false", "Bias=0"].map(is_cached),
        [false, true, false, false, true]
    );
}

#[test]
fn a_master_chooses_and_weighs_engines() {
    let first = scripted("name=Weak play=1g1f").donate(TCP, "");
    let join = format!("--join {}", first.invite);
    let _others = ["name=Feeble play=1g1f", "name=Strong play=9g9f"].map(|quirks| scripted(quirks).donate(TCP, &join));
    let best = |flags: &str| yomiai().json(&format!("analyse --cores 0 --depth 5 {join} {flags}"))["bestmove"].clone();
    assert_eq!(best("--wait-for 3"), "1g1f");
    assert_eq!(best("--wait-for 3 --weight strong=3 --weight weak=1 --weight feeble=1"), "9g9f");
    assert_eq!(best("--only-engine strong"), "9g9f");
}

#[test]
#[ignore = "needs gpsusi and fairy-stockfish"]
fn real_engines_work_as_donors_and_vote_with_the_embedded_one() {
    let gps = yomiai().serve(&format!("donate --cores 2 --listen {TCP} --engine gpsusi"));
    let fairy =
        yomiai().serve(&format!("donate --cores 2 --listen {TCP} --engine fairy-stockfish --join {}", gps.invite));
    let analyse =
        format!("analyse --depth 6 --wait-for 4 --join {} --trusted {} --trusted {}", gps.invite, gps.peer, fairy.peer);
    let answer = yomiai().json(&format!("{analyse} --cores 1"));
    assert_legal(&answer);
    let engines = answer["engines"].as_array().unwrap();
    assert!(engines.len() == 3 && engines.iter().all(|engine| engine["depth"].as_u64() >= Some(5)), "{answer}");
    assert!(workers(&answer).len() == 3 && excludes(&answer), "{answer}");
}
