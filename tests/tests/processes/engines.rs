//! Outside engines: scripted ones for each way to misbehave, and real ones where they are installed.

use yomiai_tests::process::{TCP, workers};

use super::*;

/// A home whose config names a scripted engine, at a path with spaces.
pub fn scripted(quirks: &str) -> Yomiai {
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
pub fn told(yomiai: &Yomiai, word: &str) -> Vec<String> {
    let log = std::fs::read_to_string(yomiai.home().join("log")).unwrap();
    log.lines().filter_map(|line| Some(line.strip_prefix(word)?.trim().to_owned())).collect()
}

/// The letter by which Linux tells the state of a process: `T` is stopped, and `Z` has ended.
fn state(pid: &str) -> Option<char> {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?.rsplit_once(") ")?.1.chars().next()
}

fn is_running(pid: &str) -> bool {
    state(pid).is_some_and(|state| state != 'Z')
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
        assert_eq!(answer["complete"], true, "{answer}");
        assert_eq!(excludes(&answer), (dialect != "neither"), "{answer}");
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
        assert_eq!(answer["complete"], true, "{fault}: {answer}");
        assert_eq!(workers(&answer), [&donor.peer], "{fault}: {answer}");
        let started = told(&donor.stop(), "pid");
        assert_eq!(started.len(), 2, "{fault}");
        assert!(!started.iter().any(|pid| is_running(pid)), "{fault}");
    }
}

#[test]
fn odd_answers_still_give_a_sound_result() {
    let result = |quirks: &str, input: &str| {
        let yomiai = scripted(quirks);
        let answer = yomiai.json(&format!("analyse --cores 1 --depth 3 {input}"));
        assert_eq!(answer["complete"], true, "{quirks}: {answer}");
        assert_eq!(told(&yomiai, "pid").len(), 1, "{quirks}: {answer}");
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
    assert_eq!(review["moves"].as_array().unwrap().len(), 6);
    assert_eq!(told(&yomiai, "pid").len(), 1);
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
    assert!(started.iter().all(|pid| is_running(pid)));
    donor.process.signal("KILL");
    wait_until("the engine has ended", || !started.iter().any(|pid| is_running(pid)));
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_z_stops_the_engine_with_the_node_and_both_go_on_together() {
    let donor = scripted("searchmoves").donate(TCP, "");
    let node = donor.process.id().to_string();
    let engine = told(&donor.yomiai, "pid").remove(0);
    for _ in 0..2 {
        donor.process.signal("TSTP");
        wait_until("the node has stopped", || state(&node) == Some('T'));
        wait_until("the engine has stopped", || state(&engine) == Some('T'));
        donor.process.signal("CONT");
        wait_until("the engine goes on", || state(&engine) != Some('T'));
    }
    let answer = yomiai().json(&format!("analyse --cores 0 --depth 5 --join {}", donor.invite));
    assert_eq!(workers(&answer), [&donor.peer]);
    assert_eq!(told(&donor.stop(), "pid"), [engine]);
}

#[test]
fn a_search_ends_when_the_engine_stops_deepening_at_a_mate() {
    const MATE_IN_ONE: &str = "4k4/9/4P4/9/9/9/9/9/4K4 b G 1";
    for limit in ["--depth 20", "--nodes 100000000", "--depth 20 --strategy paper"] {
        let yomiai = scripted("searchmoves play=G*5b score=mate_1");
        let answer = yomiai.spawn(&format!("analyse --json --cores 1 {limit} {MATE_IN_ONE}")).json();
        assert_eq!(answer["score"]["mate"], 1, "{limit}");
        assert_eq!(answer["complete"], true, "{limit}");
    }

    // This one strays outside the moves, and is therefore asked about each.
    let yomiai = scripted("neither");
    let mut engine = yomiai.spawn("usi --cores 1");
    engine.send(&format!("isready\nposition sfen {MATE_IN_ONE}\ngo depth 20 searchmoves G*4b G*5b"));
    assert_eq!(engine.until("bestmove").pop().unwrap(), "bestmove G*5b");
}

#[test]
fn a_search_ends_at_the_engines_own_limit_of_depth() {
    let yomiai = scripted("searchmoves");
    let answer = yomiai.spawn("analyse --json --cores 1 --lines 1 --depth 20 --engine-option DepthLimit=8").json();
    assert_eq!(answer["depth"], 8);
}

#[test]
fn a_file_of_options_cannot_take_an_engine_beyond_its_limits() {
    for (file, line, fault) in [
        ("engine_options.txt", "Threads 8", "engine_options.txt fixes Threads=8"),
        ("engine_options.txt", "USI_Hash=4096", "engine_options.txt fixes USI_Hash=4096"),
        ("engine_options.txt", "option name Threads type spin default 3 min 1 max 9", "fixes Threads=3"),
        ("eval/eval_options.txt", "threads 2", "eval_options.txt fixes threads=2"),
    ] {
        let yomiai = scripted("");
        std::fs::create_dir(yomiai.home().join("eval")).unwrap();
        std::fs::write(yomiai.home().join(file), line).unwrap();
        assert_says(&refusal(&yomiai, "analyse --cores 2 --memory 100MB --depth 3"), fault);
        // That is when the engine would take the memory.
        assert_eq!(told(&yomiai, "isready").len(), 0, "{line}");
    }
    assert_says(&refusal(&scripted("fixed=Threads=8"), "analyse --cores 2 --depth 3"), "fixes Threads=8");
}

#[test]
fn threads_that_a_file_fixes_are_taken_from_the_cores() {
    let yomiai = scripted("searchmoves");
    std::fs::write(yomiai.home().join("engine_options.txt"), "// a remark\r\nThreads 2\r\nUSI_Hash 16\r\n").unwrap();
    assert_legal(&yomiai.json("analyse --cores 4 --depth 3"));
    assert_eq!(told(&yomiai, "pid").len(), 2);
}

#[test]
fn an_option_that_a_file_fixes_is_part_of_the_identity() {
    let yomiai = scripted("searchmoves");
    let identity = |file: &str, flags: &str| {
        std::fs::write(yomiai.home().join("engine_options.txt"), file).unwrap();
        yomiai.json(&format!("analyse --cores 1 --depth 3 {flags}"))["engines"][0]["id"].as_str().unwrap().to_owned()
    };
    let usual = identity("", "");
    let biased = identity("Bias 3", "");
    assert_ne!(biased, usual);
    assert_eq!(identity("", "--engine-option Bias=3"), biased);
    assert_eq!(identity("Bias 3", "--engine-option Bias=5"), biased);
    assert_eq!(identity("Threads 1\nNoSuchOption 1", ""), usual);
}

#[test]
fn dlshogi_is_held_to_the_limits_by_its_own_options() {
    let yomiai = scripted("dlshogi");
    assert_legal(&yomiai.json("analyse --cores 4 --memory 2GB --depth 3 --engine-option UCT_Threads=2"));
    assert_eq!(told(&yomiai, "pid").len(), 2);
    let value = |option| told(&yomiai, &format!("setoption name {option} value"))[0].parse::<u64>().unwrap();
    assert_eq!(value("UCT_Threads"), 2);
    let megabytes = value("DfPn_Hash") + value("UCT_NodeLimit") * 2 / 1024;
    assert!((900..=1024).contains(&megabytes), "{megabytes}");

    let log = yomiai.run("analyse --cores 1 --memory 64MB --depth 3").stderr;
    assert_says(&String::from_utf8_lossy(&log), "needs 260 MB at the least");
}

#[test]
fn an_engine_that_cannot_be_used_is_refused_with_the_cause() {
    assert!(refusal(&yomiai(), "analyse --engine no-such-engine").contains("cannot find the engine"));
    assert!(refusal(&yomiai(), "analyse --engine-option A=1").contains("needs --engine"));
    assert!(refusal(&scripted(""), "analyse --engine-option Bias=10").contains("from 0 to 9"));
    let doomed = scripted("doomed").run("analyse --cores 1 --nodes 500");
    assert_eq!(doomed.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&doomed.stderr).contains("has given no result"));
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
    assert_eq!(engines.len(), 3, "{answer}");
    assert!(engines.iter().all(|engine| engine["depth"].as_u64() >= Some(5)), "{answer}");
    assert_eq!(workers(&answer).len(), 3, "{answer}");
    assert!(excludes(&answer), "{answer}");
}
