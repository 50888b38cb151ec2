//! `mate`, its proofs, and `go mate`.

use yomiai_tests::process::{TCP, workers};

use super::*;

const MATE_IN_3: &str = "3sks3/9/4+P4/9/9/8B/9/9/9 b S2rb4gs4n4l17p 1";

#[test]
fn a_donor_proves_a_mate_and_the_proof_is_checked_offline() {
    let donor = yomiai().donate(TCP, "");
    let home = yomiai();
    let path = home.home().join("proof").display().to_string();
    let answer = home.json(&format!("mate {MATE_IN_3} --cores 0 --join {} --proof {path}", donor.invite));
    assert_eq!(answer["verdict"], "mate", "{answer}");
    // The master itself works the length out, since that would rest on a stranger's word.
    assert_eq!(workers(&answer).len(), 2, "{answer}");
    assert!(workers(&answer).contains(&donor.peer.as_str()), "{answer}");
    let proved = home.json(&format!("verify {path}"));
    assert_eq!((&proved["plies"], &proved["line"][0]), (&answer["length"], &answer["line"][0]));

    let proof = std::fs::read(&path).unwrap();
    for (bytes, reason) in [(&proof[..proof.len() - 1], "cut short"), (b"hello", "neither")] {
        std::fs::write(&path, bytes).unwrap();
        assert!(refusal(&home, &format!("verify {path}")).contains(reason));
    }
}

#[test]
fn problems_come_from_tables_and_from_records_with_their_solutions() {
    let home = yomiai();
    let path = home.home().join("problems").display().to_string();
    let verdicts = |text: String| {
        std::fs::write(&path, text).unwrap();
        let output = String::from_utf8(home.run(&format!("mate {path} --shortest --json")).stdout).unwrap();
        let results = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        results
            .map(|result| {
                format!("{} {} {}", result["id"], result["verdict"], result["line"].as_array().unwrap().len())
                    .replace('"', "")
            })
            .collect::<Vec<_>>()
    };
    assert_eq!(
        verdicts(format!("id\tsfen\r\na\t{MATE_IN_3}\r\nb\t4k4/9/9/9/9/9/9/9/9 b G 1\r\n")),
        ["a mate 3", "b nomate 0"]
    );
    assert_eq!(verdicts(format!("A title\rsfen\tid\r\"{MATE_IN_3}\"\ta\r{MATE_IN_3}\tb")), ["a mate 3", "b mate 3"]);
    assert_eq!(verdicts(format!("sfen {MATE_IN_3} moves 1f5b+\nstartpos moves 7g7f")), ["1 mate 3", "2 nomate 0"]);
}

#[test]
fn the_defender_may_move_first() {
    let home = yomiai();
    let proof = home.home().join("proof").display().to_string();
    let in_check = home.json(&format!("mate 8k/8P/7G1/9/9/9/9/9/9 w G 1 --proof {proof}"));
    assert_eq!(in_check["line"], serde_json::json!(["1a2a", "G*2b"]));
    assert_eq!(home.json(&format!("verify {proof}"))["line"], in_check["line"]);

    for (input, verdict, plies) in [
        ("8k/8P/7G1/9/9/9/9/9/9 w - 1", "nomate", 0),
        ("8k/9/7G1/9/9/9/9/9/9 w G 1", "mate", 2),
        ("4k4/4G4/4P4/9/9/9/9/9/9 w - 1", "mate", 0),
        ("8k/8P/7G1/9/9/9/9/9/K8 w G 1", "nomate", 0),
        ("8k/8P/7G1/9/9/9/9/9/K8 w G 1 --defender-first --shortest", "mate", 2),
    ] {
        let answer = home.json(&format!("mate {input}"));
        assert_eq!(answer["verdict"], verdict, "{input}");
        assert_eq!(answer["line"].as_array().unwrap().len(), plies, "{input}");
    }

    let record = home.home().join("solved").display().to_string();
    std::fs::write(&record, "8k/8P/7G1/9/9/9/9/9/9 w G 1 moves 1a2a G*2b").unwrap();
    assert_eq!(home.json(&format!("mate {record}"))["line"], in_check["line"]);
}

#[test]
fn go_mate_is_answered_with_a_line_or_a_word() {
    let home = yomiai();
    let mut engine = home.spawn("usi --cores 2");
    let long = "5g1l1/3+P2s1p/1R1B2p1S/3npSL2/7pk/3+B1L3/5rN1P/6N2/8L b 2P3gsn10p 1";
    for (commands, expected) in [
        ("position sfen 4k4/9/4P4/9/9/9/9/9/9 b G2r2b 1\ngo mate infinite".to_owned(), "checkmate G*5b"),
        ("position startpos\ngo mate 60000".into(), "checkmate nomate"),
        (format!("position sfen {long}\ngo mate 0"), "checkmate timeout"),
    ] {
        engine.send(&commands);
        assert_eq!(engine.until("checkmate").pop().unwrap(), expected);
    }
}

#[test]
fn a_solved_problem_comes_from_the_store_unless_more_is_asked_of_it() {
    let home = yomiai();
    let ask = |flags: &str| home.json(&format!("mate {MATE_IN_3} {flags}"));
    let [first, second] = ["", ""].map(ask);
    assert_eq!((&first["length"], &first["length_proved"]), (&3.into(), &true.into()));
    assert_eq!((&first["cached"], &second["cached"]), (&false.into(), &true.into()));
    assert_eq!(first["line"], second["line"]);
    assert_eq!(
        ["--shortest", "--shortest", "--no-cache"].map(|flags| ask(flags)["cached"] == true),
        [false, true, false]
    );
}

#[test]
fn each_cook_has_its_line_and_a_proof() {
    let home = yomiai();
    let path = home.home().join("mate.proof");
    let answer =
        home.json(&format!("mate 4k4/9/4P4/9/9/9/9/9/9 b 3GS2r2bg3s4n4l17p 1 --cooks --proof {}", path.display()));
    assert_eq!(
        (&answer["main_line"], &answer["left_in_hand"]),
        (&["G*5b"].into(), &["S", "G", "G"].into()),
        "{answer}"
    );
    assert_eq!(answer["sound"], false);
    let cooks = answer["cooks"].as_array().unwrap();
    assert!(!cooks.is_empty());
    for (place, cook) in (1..).zip(cooks) {
        assert_eq!((&cook["ply"], &cook["kind"], &cook["move"]), (&1.into(), &"last-move".into(), &cook["line"][0]));
        let proof = home.json(&format!("verify {}", path.with_extension(format!("cook{place}.proof")).display()));
        assert_eq!(proof["line"].as_array().unwrap()[..], cook["line"].as_array().unwrap()[1..]);
    }
}
