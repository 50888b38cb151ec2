//! Real records and positions with known answers, from the `shared` folder beside the workspace.

use std::collections::BTreeMap;
use std::path::Path;

use super::*;

fn file(name: &str) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/bridge").join(name);
    std::fs::read(&path).unwrap_or_else(|why| panic!("{}: {why}", path.display()))
}

fn rows(name: &str) -> Vec<Vec<String>> {
    let table = String::from_utf8(file(name)).unwrap();
    table.lines().skip(1).map(|row| row.split('\t').map(str::to_owned).collect()).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn double_dummy_positions_score_exactly() {
    with_solver(64 << 20, |solver| {
        for row in rows("double-dummy.tsv") {
            let contract = &format!("1{}", row[2]);
            let parts = Parts { deal: &row[1], contract, declarer: &row[3], play: &row[4], ..Parts::default() };
            let board = parts.board().unwrap();
            let worlds = plain_worlds(&View::open(&board, board.play.len()).unwrap());
            let mut tally = Tally::new(&worlds, Scoring::Imps, 0, || false);
            let problem = Problem::from_bytes(&worlds.world(0, 0).to_bytes()).unwrap();
            tally.add(&Solution::from_bytes(&problem, &solver.solve(&problem).0.to_bytes()).unwrap());
            let scores: Vec<_> = tally.cards().iter().map(|f| format!("{}:{}", f.card, f.tricks.mean)).collect();
            assert_eq!(scores.join(" "), row[5], "position {}", row[0]);
        }
    });
}

#[test]
#[ignore = "needs ../shared"]
fn every_expected_board_is_read_in_every_form() {
    let mut by_file = BTreeMap::<String, Vec<String>>::new();
    for row in rows("records/expected.tsv") {
        by_file.entry(row[0].clone()).or_default().push(row[1..].join(" "));
    }
    for (name, expected) in by_file {
        let bytes = file(&format!("records/{name}"));
        let found = boards(&bytes);
        let mut described = found.iter().filter_map(|(number, board)| {
            let number = number.map_or("-".to_owned(), |number| number.to_string());
            let board = board.as_ref()?;
            Some(format!("{number} {} {} {} {}", board.deal(), board.contract, board.declarer, board.play.len()))
        });
        // The table leaves out the boards that its own reader failed on.
        expected.iter().for_each(|row| assert!(described.any(|board| board == *row), "{name}: {row}"));
        other_forms(&String::from_utf8_lossy(&bytes)).iter().for_each(|form| assert!(boards(form) == found, "{name}"));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn textbook_positions_get_their_cards() {
    let json = file("positions.json");
    for position in serde_json::from_slice::<Vec<serde_json::Value>>(&json).unwrap() {
        let text = |key: &str| position[key].as_str().unwrap();
        let deal = ["N", "E", "S", "W"].map(|seat| position["hands"][seat].as_str().unwrap_or("-")).join(" ");
        let view = last_view(&typed(&deal, text("contract"), text("auction"), text("play")));
        let (right, worlds) = match text("name") {
            "safety_play" => ("S9", 100),
            "eight_ever" => ("SJ ST", 100),
            "two_way_ending" => ("SA SJ S8", 0),
            "two_way_trick2" => ("DA DQ CA CK CJ", 30),
            _ => ("SQ", 60),
        };
        for tally in tallies(&view, [Scoring::default(), Scoring::Make], worlds) {
            assert!(right.contains(&tally.best().to_string()), "{}: {:?}", text("name"), tally.cards());
            assert!(worlds > 0 || tally.cards().iter().all(|figures| figures.make.mean == 50.0));
        }
    }
}
