//! Broken, oversized and hostile input.

use super::*;
use crate::record::{MAX_BYTES, MAX_NESTING, MAX_PLIES};

fn refusal(text: &str) -> String {
    read(text.as_bytes()).map(|records| records.len()).expect_err(text).to_string()
}

#[test]
fn a_broken_record_names_its_line_and_cause() {
    for (text, message) in [
        (" \n", "the file is empty"),
        ("\nDear all: no game here", "line 2: not a game record"),
        (&GAME.replace("３四歩(33)", "３五歩(33)"), "line 9: move 2 (3c3e) is illegal: the pawn cannot reach 3e"),
        (&GAME.replace("３四歩(33)", "３四金(33)"), "line 9: the piece on 3c is a pawn, not a gold"),
        (&GAME.replace("３四歩(33)", "３四歩(30)"), "line 9: expected a move or an ending"),
        (&GAME.replace("   2 ３四", "   x ３四"), "line 9: expected a move"),
        (&GAME.replace("   4 同", "   5 同"), "line 13: expected move 4, found move 5"),
        (&GAME.replace("変化：3手", "変化：9手"), "line 22: a variation replaces move 9"),
        (&GAME.replace("平手", "5五将棋"), "line 3: \"5五将棋\" is not a known handicap"),
        (&PROBLEM.replace(" 全", ""), "line 6: expected a rank of nine squares"),
        (&PROBLEM.replace("：金", "：金五"), "line 14: too many golds"),
        (&PROBLEM[..PROBLEM.find("|四").unwrap()], "line 7: the diagram has 4 ranks"),
        ("▲７六歩\r△３四歩\r▲５八金", "line 3: ambiguous move"),
        ("▲同　歩", "line 1: the move recaptures"),
        ("▲７六歩\n▲２六歩", "line 2: the move is marked as Black's, and it is White's turn"),
        ("▲７六歩\n△３四ふ\n▲２六歩", "line 2: expected a move"),
        ("PI\n+\n+7776FU\n%TORYO\n-3334FU", "line 5: a move follows the end"),
        ("PI\n+\n+5554FU", "line 3: move 1 (5e5d) is illegal"),
        ("PI\n+\n+7776F", "line 3: expected a CSA statement"),
        ("P-11OU97FU98FU99FU\nP+00FU\n+\n+0055FU", "line 4: a pawn drop cannot be judged"),
        ("startpos\nstartpos moves 7g7e", "line 2: move 1 (7g7e) is illegal"),
        ("9/9/9/9/9/9/9/9 b - 1", "line 1: the board has 8 ranks"),
        ("{\"moves\":[{},\n{\"move\":{\"piece\":\"FU\"}}]}", "line 2: expected a move"),
        ("{\"moves\":\n[{},", "line 2: not valid JKF"),
    ] {
        assert!(refusal(text).starts_with(message), "{} for\n{text}", refusal(text));
    }
}

/// A KI2 in which each variation branches off the one before.
fn nested(levels: usize) -> String {
    let shuffle = |ply: usize| ["▲５八玉", "△５二玉", "▲５九玉", "△５一玉"][(ply - 1) % 4];
    let variation = |ply| format!("変化：{ply}手\n{}{}\n", shuffle(ply), shuffle(ply + 1));
    "▲７六歩\n".to_owned() + &(1..=levels).map(variation).collect::<String>()
}

#[test]
fn limits_are_exact() {
    assert_round_trips(&[one(&nested(MAX_NESTING))]);
    assert!(refusal(&nested(MAX_NESTING + 1)).contains("nested deeper"));
    assert!(refusal(&format!("{{\"moves\":{}", "[{\"forks\":[".repeat(100_000))).contains("nested deeper"));
    assert_eq!(read(&vec![b' '; MAX_BYTES + 1]).unwrap_err().line(), None);

    let longest = format!("startpos moves{}", " 5i5h 5a5b 5h5i 5b5a".repeat(MAX_PLIES / 4));
    assert_eq!(one(&longest).clone().plies(), MAX_PLIES);
    assert!(read(format!("{longest} 7g7f").as_bytes()).unwrap_err().to_string().contains("longer than"));
}

#[test]
fn variations_side_by_side_are_not_nested() {
    assert_round_trips(&[one(&format!("▲７六歩\n{}", "変化：1手\n▲２六歩\n".repeat(4 * MAX_NESTING)))]);
}

#[test]
fn names_and_comments_stay_text() {
    let payloads = [
        "1 ２六歩(27)",
        "▲２六歩",
        "２六歩",
        "+2726FU",
        "N-x",
        "%TORYO",
        "/",
        "手合割",
        "先手の持駒",
        "後手番",
        "変化",
        "まで1手で中断",
        "#KIF version=2.0",
        "*",
        "|",
        "手数＝9",
        "手数----指手",
        "\"}]",
        "startpos",
        "",
        "a：b",
    ];
    for payload in payloads {
        for gap in ["\n", "\r", "\u{2028}", "\u{85}", "\0", "\u{1b}", ""] {
            let mut record = one("▲７六歩");
            let text = format!("x{gap}{payload}{gap}");
            record.set_header("先手", &text);
            record.set_header(payload, &text);
            record.set_header(&text, payload);
            record.add_comment(1, &text).unwrap();
            assert_round_trips(&[record]);
        }
    }
}
