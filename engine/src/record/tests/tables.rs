//! Tables and lists of mate problems.

use fastrand::Rng;

use super::prose::{DOUBTFUL, HARMLESS, with_lines};
use crate::record::{ReadError, read_entries};
use crate::shogi::{Game, Position};

const FIRST: &str = "4k4/9/4P4/9/9/9/9/9/9 b G2r2b3g4s4n4l17p 1";
const SECOND: &str = "8k/9/8P/9/9/9/9/9/9 b G 1";

/// Each problem as `name=game`.
fn rows(bytes: &[u8]) -> Result<Vec<String>, ReadError> {
    let entries = read_entries(bytes)?.into_iter();
    Ok(entries.map(|entry| format!("{}={}", entry.name.unwrap_or_default(), entry.record.game().unwrap())).collect())
}

fn filled(layout: &str) -> String {
    layout.replace("{1}", FIRST).replace("{2}", SECOND)
}

#[test]
fn any_layout_gives_the_names_and_positions() {
    let expected = Ok(vec![format!("甲=sfen {FIRST}"), format!("乙=sfen {SECOND}")]);
    for layout in [
        "id,sfen\n甲,{1}\n乙,{2}",
        "sep=;\nSFEN;Name;Answer\n{1};甲;G*5b\n;;\n{2};乙;▲１二金\nTotal;2;",
        "詰将棋集\n\n手数\t番号\t局面\n1\t甲\t{1}\n# a remark\n1\t乙\tposition sfen {2}\n",
        "| id | sfen |\n|---|---|\n| 甲 | `{1}` |\n| 乙 | `{2}` |",
        "\"note\",\"sfen\",\"id\"\n\"easy, and\nshort\",\"{1}\",\"甲\"\n,\"{2}\",\"乙\"",
        "甲, {1}, mate\n乙, \"{2}\", mate\nThanks, and good luck, all",
        "id,sfen\n甲,{1}\nid,sfen\n乙,{2}",
        "甲 {1} 1手詰\n乙: {2} mate in 1",
        "<table>\n<tr><td>甲</td><td>{1}</td></tr>\n<tr><td>乙</td><td>{2}</td></tr>\n</table>",
        "甲,https://lishogi.org/editor/4k4/9/4P4/9/9/9/9/9/9_b_G2r2b3g4s4n4l17p_1\n乙,{2}",
    ] {
        for bytes in super::resaved(&filled(layout)).into_iter().take(10) {
            assert_eq!(rows(&bytes), expected, "{layout}");
        }
    }
}

#[test]
fn a_column_of_moves_is_played() {
    for layout in ["sfen,moves\n{1},G*5b", "{1}\tG*5b", "{1};moves;G*5b"] {
        assert_eq!(rows(filled(layout).as_bytes()), Ok(vec![format!("=sfen {FIRST} moves G*5b")]), "{layout}");
    }
}

#[test]
fn a_broken_row_is_refused_with_its_line() {
    for row in ["p2,8k/9/8P/9 b G 1", "p2,8k/9/8P/9/9/9/9/9/9", "p2,unknown", "p2,", "\"p2,{2}\np3,{2}"] {
        let text = filled(&format!("id,sfen\np1,{{1}}\n\n{row}\np4,{{2}}"));
        assert_eq!(rows(text.as_bytes()).map_err(|why| why.line()), Err(Some(4)), "{row}");
    }
}

fn random_position(rng: &mut Rng) -> Position {
    let mut game = Game::default();
    for _ in 0..rng.usize(..80) {
        rng.choice(game.position().legal_moves()).into_iter().for_each(|m| game.play(m).unwrap());
    }
    *game.position()
}

/// A table, and its rows as [`rows`] gives them.
fn random_table(rng: &mut Rng) -> (String, Vec<String>) {
    let separator = rng.choice(["\t", ",", ";", ", ", " | "]).unwrap();
    let quote = rng.choice(["", "\""]).unwrap();
    let mut columns = ["id", "sfen", "verdict"];
    let has_headings = rng.bool();
    if has_headings {
        rng.shuffle(&mut columns);
    }
    let mut lines = Vec::from_iter(has_headings.then(|| columns.join(separator)));
    let mut expected = Vec::new();
    for number in 1..=rng.usize(1..6) {
        let position = random_position(rng);
        let cell = |column| match column {
            "id" => format!("第{number}問"),
            "sfen" => format!("{quote}{position}{quote}"),
            _ => "mate".to_owned(),
        };
        lines.push(columns.map(cell).join(separator));
        expected.push(format!("第{number}問=sfen {position}"));
    }
    (lines.join("\n"), expected)
}

#[test]
fn harmless_prose_changes_no_table() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (table, expected) = random_table(rng);
        let text = with_lines(&table, &HARMLESS, rng);
        assert_eq!(rows(text.as_bytes()), Ok(expected), "seed {seed}:\n{text}");
    }
}

#[test]
fn prose_about_play_gives_the_same_table_or_a_refusal() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (table, expected) = random_table(rng);
        let text = with_lines(&table, &DOUBTFUL, rng);
        match rows(text.as_bytes()) {
            Ok(found) => assert_eq!(found, expected, "seed {seed}:\n{text}"),
            Err(error) => assert!(error.line().is_some(), "seed {seed}: {error}"),
        }
    }
}
