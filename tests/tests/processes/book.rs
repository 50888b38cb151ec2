//! Opening books: their files, and playing from them. How they grow is in `mesh/book.rs`.

use std::fs;
use std::path::{Path, PathBuf};

use yomiai_tests::books::Listing;
use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::{Process, TCP, workers};

use super::*;

const START: &str = "sfen lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1";
const AFTER: &str = "sfen lnsgkgsnl/1r5b1/ppppppppp/9/9/P8/1PPPPPPPP/1B5R1/LNSGKGSNL w - 2";

/// A book of another program's, which likes the edge pawns.
fn foreign_book(yomiai: &Yomiai) -> PathBuf {
    let path = yomiai.home().join("theirs.db");
    let text = format!(
        "\u{feff}#YANEURAOU-DB2016 1.00\r\n{START}\r\n7g7f none -200 20 9\r\n9g9f 9c9d 40 20 1\r\n# 端\r\n{AFTER}\r\n9c9d\r\n"
    );
    fs::write(&path, text).unwrap();
    path
}

fn size(path: &Path) -> usize {
    fs::read(path).map_or(0, |text| Listing::of(&text).0.len())
}

#[test]
fn a_book_is_grown_with_a_donor_and_goes_on_after_a_kill() {
    let donor = yomiai().donate(TCP, "");
    let yomiai = yomiai();
    let path = yomiai.home().join("a.db");
    let command = |cores: usize| format!("book {} --nodes 500 --cores {cores} --positions", path.display());
    let growing = command(1);
    let result = yomiai.json(&format!("{} 60 --join {}", command(0), donor.invite));
    assert_eq!([&result["positions"], &result["added"]], [60, 60]);
    assert!(workers(&result).contains(&donor.peer.as_str()));

    let process = yomiai.spawn(&format!("{growing} 1000000"));
    wait_until("the file has grown", || size(&path) > 60);
    assert_says(&String::from_utf8_lossy(&yomiai.run(&format!("{growing} 70")).stderr), "another command");
    drop(process);
    let had = size(&path);
    let result = yomiai.json(&format!("{growing} {}", had + 300));
    assert_eq!(size(&path) as u64, result["positions"].as_u64().unwrap());
    Listing::of(&fs::read(&path).unwrap()).assert_backed_up();
    assert!(!path.with_extension("db.journal").exists() && !path.with_extension("db.draft").exists());
}

#[test]
fn a_journal_is_taken_in_up_to_its_last_whole_result() {
    let yomiai = yomiai();
    let path = yomiai.home().join("a.db");
    let growing = format!("book {} --nodes 500 --cores 1 --positions 1", path.display());
    yomiai.json(&growing);
    let header: String = fs::read_to_string(&path).unwrap().split_inclusive('\n').take(2).collect();
    let journal = format!("{header}{AFTER}\n# searched\n9c9d none 0 5 1\n\n{START}\n# searched\n7g");
    fs::write(path.with_extension("db.journal"), journal).unwrap();
    assert_eq!(yomiai.json(&growing)["positions"], 2);
    assert_eq!(size(&path), 2);
}

#[test]
fn a_users_book_loses_nothing_and_a_bad_one_is_left_alone() {
    let yomiai = yomiai();
    let path = foreign_book(&yomiai);
    let before = fs::read(&path).unwrap();
    let growing = format!("book {} --nodes 500 --cores 1 --positions", path.display());
    assert_eq!(yomiai.json(&format!("{growing} 1"))["added"], 0);
    assert_eq!(fs::read(&path).unwrap(), before);
    assert_eq!(yomiai.json(&format!("{growing} 9"))["added"], 7);
    let grown = fs::read_to_string(&path).unwrap();
    assert_says(&grown, &format!("{START}\n7g7f none -200 20 9\n9g9f 9c9d 40 20 1\n# 端\n"));

    let other = grown.replacen("engine ", "engine 0", 1);
    fs::write(&path, &other).unwrap();
    assert_says(&refusal(&yomiai, &format!("{growing} 12")), "--change-engine");
    assert_eq!(yomiai.json(&format!("{growing} 12 --change-engine"))["added"], 3);
    assert_eq!(fs::read_to_string(&path).unwrap().matches("# searched").count(), 3);

    let bad = format!("{START}\n7g7f\n7g7e none 0 1 1\n");
    fs::write(&path, &bad).unwrap();
    for command in
        [format!("{growing} 12"), format!("book {} --show", path.display()), format!("usi --book {}", path.display())]
    {
        assert_says(&refusal(&yomiai, &command), "line 3: 7g7e is illegal");
    }
    assert_eq!(fs::read_to_string(&path).unwrap(), bad);
}

#[test]
fn a_positions_moves_are_shown_with_their_lines_also_from_the_other_side() {
    let yomiai = yomiai();
    let showing = format!("book {} --show", foreign_book(&yomiai).display());
    let shown = yomiai.json(&showing);
    assert_eq!(shown["moves"][0]["pv"], serde_json::json!(["9g9f", "9c9d"]));
    assert_eq!(shown["moves"][1]["score"]["cp"], -200);
    assert_eq!(yomiai.json(&format!("{showing} {}", START.replace(" b ", " w ")))["moves"][0]["move"], "1c1d");
    assert_eq!(yomiai.json(&format!("{showing} startpos moves 5g5f"))["moves"], serde_json::json!([]));
}

#[test]
fn a_gui_gets_book_moves_until_it_turns_them_off() {
    let yomiai = yomiai();
    foreign_book(&yomiai);
    let mut engine = Process::spawn(&mut yomiai.command("usi --cores 1")).unwrap();
    let mut is_from_book = |commands: &str| {
        engine.send(commands);
        let lines = engine.until("bestmove");
        let is_from_book = lines.iter().any(|line| line == "info string book move");
        assert!(!is_from_book || lines.last().unwrap() == "bestmove 9g9f ponder 9c9d", "{lines:?}");
        is_from_book
    };
    assert!(!is_from_book("position startpos\ngo nodes 100"));
    let folder = yomiai.home().display();
    assert!(is_from_book(&format!(
        "setoption name BookDir value {folder}\nsetoption name BookFile value theirs.db\ngo nodes 100"
    )));
    assert!(is_from_book("go ponder btime 0 wtime 0 byoyomi 100\nponderhit"));
    assert!(!is_from_book("go infinite\nstop"));
    assert!(!is_from_book("position startpos moves 2h3h 8b7b 3h2h 7b8b\ngo nodes 100"));
    assert!(!is_from_book("position startpos\nsetoption name BookDepthLimit value 21\ngo nodes 100"));
    assert!(!is_from_book(
        "setoption name BookDepthLimit value 0\nsetoption name USI_OwnBook value false\ngo nodes 100"
    ));
}

#[test]
fn a_host_plays_from_its_book_and_says_which_moves_are_in_it() {
    let yomiai = yomiai();
    let hosting = format!("host --web 0 --cores 0 --listen {TCP} --book {}", foreign_book(&yomiai).display());
    let host = yomiai.serve(&hosting);
    let site = Site::of(&host);
    assert_eq!(site.ask("/api/mesh", Some(r#"{"white":true}"#)).unwrap().0, 200);
    assert_eq!(site.play("9g9f").unwrap(), 200);
    site.await_game("the book's reply", |game| moves(game) == "9g9f 9c9d");
    assert_eq!(site.play("7g7f").unwrap(), 200);
    assert_eq!(site.game()["book"], serde_json::json!([1, 2]));
}

#[test]
fn the_first_format_opens_whole() {
    let yomiai = yomiai();
    let text = fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/v2/book.db")).unwrap();
    assert_eq!(yomiai_core::jobs::book::Book::from_text(&text).unwrap().to_text(), text);
    let path = yomiai.home().join("old.db");
    fs::write(&path, &text).unwrap();
    let result = yomiai.json(&format!("book {} --nodes 500 --cores 1 --positions 5 --change-engine", path.display()));
    assert_eq!(result["added"], 2);
}
