//! `bridge`, alone and on donors.

use std::process::Command;

use yomiai_tests::process::{TCP, workers};

use super::*;

const BOARD: &str = "[Deal \"N:K954.AQ3.K42.Q43 8.T9875.T987.987 AJ32.K42.AQ3.AK2 QT76.J6.J65.JT65\"]\n[Declarer \"S\"]\n\
[Contract \"6NT\"]\n[Play \"W\"]\nHJ H3 H5 HK\nS6 S4 S8 SA\nS7 SK H7 S2\n";
/// It takes the solver over half a minute.
const HARD: &str = "N:.Q853.AJ962.KT74 Q853.AJ962.KT74. AJ962.KT74..Q853 KT74..Q853.AJ962";

fn with_board(text: &str) -> (Yomiai, String) {
    let home = yomiai();
    std::fs::write(home.home().join("board.pbn"), text).unwrap();
    let command = format!("bridge {}/board.pbn", home.home().display());
    (home, command)
}

fn typed(home: &Yomiai, arguments: &str) -> Command {
    let mut command = home.command(&format!("bridge --contract 3NT --declarer S --open {arguments}"));
    command.args(["--deal", HARD]);
    command
}

#[test]
fn the_safety_play_is_found_without_a_look_at_the_hidden_hands_and_then_cached() {
    let other = BOARD
        .replace("8.T9875.T987.987", "QT8.T9875.T9.987")
        .replace("QT76.J6.J65.JT65", "76.J6.J8765.JT65")
        .replace("SK H7", "SK ST");
    let answers = [BOARD, &other].map(|text| {
        let (home, command) = with_board(text);
        let [first, second] = [(); 2].map(|()| home.json(&format!("{command} --after 10 --worlds 60")));
        assert_eq!(first["cached"], false);
        assert_eq!(second["cached"], true);
        assert_eq!(first["cards"], second["cards"]);
        first
    });
    assert_eq!(answers[0]["best"], "S9");
    assert_eq!(answers[0]["cards"], answers[1]["cards"]);
    assert_ne!(answers[0]["deal"], answers[1]["deal"]);
}

#[test]
fn a_review_finds_the_card_that_lost_the_slam() {
    let (home, command) = with_board(BOARD);
    let text = String::from_utf8(home.run(&format!("{command} --review --open --after 9")).stdout).unwrap();
    assert_eq!(text.lines().count(), 3, "{text}");
    assert!(text.contains("N SK  S9 is better"), "{text}");
    assert!(refusal(&home, &format!("{command} --after 13")).contains("has 12 cards"));
    assert!(refusal(&home, &format!("{command} --board 2")).contains("has 1 board"));

    let (home, command) = with_board(&format!(
        "[Board \"7\"]\n{}\n[Contract \"Pass\"]\n\n[Board \"7\"]\n{BOARD}",
        BOARD.lines().next().unwrap()
    ));
    assert_eq!(home.json(&format!("{command} --board 7 --open"))["contract"], "6NT");
    assert!(refusal(&home, &format!("{command} --board 7 --table 1")).contains("passed out"));
}

#[test]
fn a_file_with_only_a_deal_asks_for_the_contract() {
    let (home, command) = with_board(BOARD.lines().next().unwrap());
    assert!(refusal(&home, &command).contains("line 1: the board has no contract; add --contract and --declarer"));
    assert_eq!(home.json(&format!("{command} --contract 6NT --declarer S --play HJ --open"))["turn"], "N");
}

#[test]
fn donors_serve_a_bridge_master_and_a_shogi_master_at_once() {
    let donor = yomiai().serve(&format!("donate --cores 2 --listen {TCP}"));
    let (home, command) = with_board(BOARD);
    let player = yomiai();
    let mut engine = player.spawn(&format!("usi --cores 0 --join {}", donor.invite));
    engine.send("isready\nposition startpos\ngo infinite");
    donor.event("working");
    let answer = home.json(&format!("{command} --after 10 --worlds 40 --cores 0 --join {}", donor.invite));
    assert_eq!(workers(&answer), [&donor.peer]);
    assert_eq!(answer["cards"], home.json(&format!("{command} --after 10 --worlds 40 --no-cache"))["cards"]);
    engine.send("stop");
    let said = engine.until("bestmove");
    let last_count = said.iter().rfind(|line| line.contains(" nodes ")).expect("it has searched");
    assert!(!last_count.contains(" nodes 0 "), "{last_count}");
}

#[test]
fn a_deal_that_runs_too_long_does_not_keep_a_donors_core() {
    let donor = yomiai().donate(TCP, "");
    let home = yomiai();
    let output = typed(&home, &format!("--time 1s --cores 0 --join {}", donor.invite)).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("not even the first world"));
    assert_legal(&home.json(&format!("analyse --depth 3 --cores 0 --join {}", donor.invite)));
    let threads = std::fs::read_dir(format!("/proc/{}/task", donor.process.id())).into_iter().flatten().flatten();
    assert!(
        threads
            .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
            .all(|children| children.is_empty())
    );
}

#[test]
fn a_card_is_named_by_its_trick_and_another_contract_starts_afresh() {
    let (home, command) = with_board(BOARD);
    let moment = |flags: &str| {
        let answer = home.json(&format!("{command} --open {flags}"));
        format!("{} {} {}", answer["contract"], answer["after"], answer["turn"]).replace('"', "")
    };
    assert_eq!(moment("--trick 2"), "6NT 4 S");
    assert_eq!(moment("--trick 3 --seat n"), "6NT 10 N");
    assert_eq!(moment("--contract 4S --declarer N"), "4S 0 E");
    assert!(refusal(&home, &format!("{command} --trick 5")).contains("does not reach that card of trick 5"));
}

#[test]
fn a_file_gets_its_tables_and_par_and_keeps_all_else() {
    let board = "[Event \"Cup\"]\r\n[Board \"2\"]\r\n[Vulnerable \"NS\"]\r\n\
                 [Deal \"N:AKQJT98765432... .AKQJT98765432.. ..AKQJT98765432. ...AKQJT98765432\"]\r\n";
    let (home, command) = with_board(&format!("{board}[OptimumScore \"NS 0\"]\r\n{{a note}}\r\n"));
    let output = home.home().join("solved.pbn");
    let answer = home.json(&format!("{command} --par --output {}", output.display()));
    assert_eq!(answer["table"]["W"], serde_json::json!({"NT": 0, "S": 0, "H": 13, "D": 0, "C": 13}));
    assert_eq!((&answer["dealer"], &answer["par"]["score"]), (&"E".into(), &2210.into()));
    assert_eq!(answer["par"]["contracts"][0]["contract"], "7S");
    let text = std::fs::read_to_string(&output).unwrap();
    assert!(
        text.starts_with(&format!(
            "{board}[DoubleDummyTricks \"0d0d00d0d000d0d00d0d\"]\r\n[OptimumScore \"NS 2210\"]\r\n"
        )),
        "{text}"
    );
    assert!(text.ends_with("W  C 13\r\n{a note}\r\n"), "{text}");
    assert_eq!(home.json(&format!("bridge {} --par", output.display()))["table"], answer["table"]);
}
