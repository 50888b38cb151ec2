//! Commands on one machine.

use super::*;

#[test]
fn bad_input_exits_2_with_its_cause() {
    for (arguments, cause) in [
        ("analyse 4k4/9/9/9/9/9/9/9/3KK4 b - 1", "too many kings"),
        ("analyse startpos moves 7g7e", "move 1 (7g7e) is illegal"),
        ("analyse startpos --ply 1", "has 0 moves"),
        ("analyse --time soon", "such as 500ms"),
        ("analyse --nodes 0", "1 or more"),
        ("analyse --strategy guess", "paper"),
        ("analyse --strategy vote:loud", "majority"),
        ("analyse --deadline 1s", "--depth"),
        ("analyse --depth 9 --deadline 1s --strategy tree", "pool"),
        ("analyse --upload 1KB", "20KB or more"),
        ("analyse --join nonsense", "an invite starts with"),
        ("analyse --cores 0", "--join"),
        ("analyse --wait-for 1", "--join"),
        ("analyse --cpu 101", "from 1 to 100"),
        ("donate --listen 127.0.0.1", "multiaddr"),
        ("perft --depth 99", "from 1 to 12"),
    ] {
        let output = yomiai().run(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
        assert!(output.stdout.is_empty(), "{arguments}: {message}");
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[test]
fn one_core_under_a_node_limit_always_gives_the_same_answer() {
    let [first, second] = [(); 2].map(|()| yomiai().json("analyse --cores 1 --nodes 30000"));
    assert_legal(&first);
    assert_eq!((&first["nodes"], first["lines"].as_array().unwrap().len()), (&30_000.into(), 3));
    assert_eq!(first["lines"], second["lines"]);
}

#[test]
fn a_guess_is_not_a_complete_answer_and_a_mate_has_its_depth() {
    for strategy in ["tree", "paper", "pool"] {
        assert_eq!(yomiai().json(&format!("analyse --cores 1 --nodes 1 --strategy {strategy}"))["complete"], false);
    }
    let mate = yomiai().json("analyse --cores 2 --depth 3 4k4/9/4P4/9/9/9/9/9/4K4 b G 1");
    assert_eq!((&mate["score"]["mate"], &mate["depth"]), (&1.into(), &3.into()));
}

#[test]
fn a_finished_game_is_reported_as_such() {
    assert_eq!(yomiai().json("analyse 4k4/4G4/4P4/9/9/9/9/9/4K4 w - 1")["bestmove"], "resign");
    assert_eq!(yomiai().json("analyse RBGGKSSBR/GG7/9/9/9/9/9/9/4k4 b 2P 1")["bestmove"], "win");
}

#[test]
fn perft_and_bench_count_nodes() {
    assert_eq!(yomiai().json("perft --depth 4")["nodes"], 719_731);
    let [vector, scalar] = ["", "--scalar"].map(|flag| yomiai().json(&format!("bench --depth 5 {flag}")));
    assert!(vector["nodes"].as_u64() > Some(1000));
    assert_eq!(vector["nodes"], scalar["nodes"]);
}

#[test]
fn completions_and_manual_pages_cover_the_commands_and_their_flags() {
    let yomiai = yomiai();
    let has = |bytes: Vec<u8>, word| String::from_utf8(bytes).unwrap().contains(word);
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(has(yomiai.run(&format!("completions {shell}")).stdout, "wait-for"), "{shell}");
    }
    assert!(has(yomiai.run("manual").stdout, "donate"));
    assert!(yomiai.run(&format!("manual -o {}/man1", yomiai.home().display())).status.success());
    assert!(has(std::fs::read(yomiai.home().join("man1/yomiai-mate.1")).unwrap(), "shortest"));
}

#[test]
fn a_strategy_that_loses_says_so() {
    let log =
        |strategy| String::from_utf8(yomiai().run(&format!("analyse --depth 1 --strategy {strategy}")).stderr).unwrap();
    assert_says(&log("paper"), "weaker than one worker");
    assert!(!log("tree").contains("weaker"));
}
