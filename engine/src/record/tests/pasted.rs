//! What people paste: text from web pages, mail and chat, links, and records that have lost their line ends.

use super::*;
use crate::record::{Outcome, Reason};
use crate::shogi::Color::{self, Black, White};
use crate::shogi::Position;

const OPENING: &str = "7g7f 3c3d 8h2b+ 3a2b";
const EVEN: &str = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL";
const KIF: &str = "1 ７六歩(77)\n2 ３四歩(33)\n3 ２二角成(88)\n4 同　銀(31)\n";
const KI2: &str = "▲７六歩 △３四歩 ▲２二角成 △同　銀\n";
const CSA: &str = "V2.2\nN+A\nN-B\nPI\n+\n+7776FU\n-3334FU\n+8822UM\n-3122GI\n";

fn assert_all_give_the_opening(texts: &[&str]) {
    let expected = format!("position sfen {EVEN} b - 1 moves {OPENING}\n");
    let wrong =
        texts.iter().map(|text| (text, read(text.as_bytes()).map(|records| to_text(&records, Format::Usi).unwrap())));
    let wrong: Vec<_> = wrong.filter(|(_, found)| found.as_ref() != Ok(&expected)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Each text comes with the line at fault.
fn assert_all_are_refused(cases: &[(&str, usize)]) {
    let line =
        |text: &str| read(text.as_bytes()).map(|records| to_text(&records, Format::Usi)).map_err(|why| why.line());
    let wrong: Vec<_> =
        cases.iter().filter(|(text, at)| line(text) != Err(Some(*at))).map(|case| (case, line(case.0))).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// [`PROBLEM`] without its hands.
fn board() -> String {
    PROBLEM.lines().filter(|line| !line.contains("持駒")).map(|line| format!("{line}\n")).collect()
}

/// The side to move and the hands.
fn turn_and_hands(record: &Record) -> String {
    record.start.to_string().split(' ').skip(1).take(2).collect::<Vec<_>>().join(" ")
}

#[test]
fn moves_are_read_among_titles_remarks_and_footers() {
    assert_all_give_the_opening(&[
        "初手から ▲７六歩 △３四歩\n▲２二角成 △同銀",
        "【第1譜】初手からの指し手\n▲７六歩△３四歩（第1図）\n角交換に出る。\n第1図以下の指し手：▲２二角成△同銀",
        "先手：甲\n指し手：▲７六歩、△３四歩、▲２二角成、△同銀。",
        "▲７六歩 △３四歩\n解説：自然な出だし\nhttps://example.com/kifu/1\n▲２二角成 △同銀",
        "☗7六歩 → ☖3四歩 → ☗2二角成!? → ☖同銀と進んだ",
        "▲\u{fe0f}７六歩\u{a0}△３四歩\u{200e} ▲２二角成 △同銀（途中図）",
        "▲７六歩 △３四歩\nここで▲２六歩もある。\n▲２二角成 △同銀\nまで4手で後手の勝ち",
        "本局は ▲７六歩 ※1 △３四歩 途中図以下 ▲２二角成り △同銀",
        "1.▲７六歩 2.△３四歩 3.▲２二角成 4.△同銀",
        "1. ▲７六歩 △３四歩\n2. ▲２二角成 △同銀",
        "1手目 ▲７六歩\n2手目：△３四歩\n3手目 ▲２二角成\n4手目 △同銀",
        "| 手数 | 指し手 |\n|---|---|\n| 1 | ▲７六歩 |\n| 2 | △３四歩 |\n| 3 | ▲２二角成 |\n| 4 | △同銀 |",
        "1,７六歩(77)\n2,３四歩(33)\n3,２二角成(88)\n4,同銀(31)",
        "後手番\n1 ７六歩(77)\n2 ３四歩(33)\n3 ２二角成(88) 角交換\n4 同　銀(31)\n12 件のコメント",
        &format!("▲４五桂急戦の研究\n先手：甲\n{KI2}"),
        &format!("▲７六歩△３四歩からの定跡\n1. はじめに\n{KIF}"),
        &format!("ホーム | 棋譜 | 詰将棋\n先手の勝ち\n{KI2}------\n© 2024 将棋部\nTel: 03-1234-5678"),
        &format!("{KIF}5 投了\n感想戦では▲２六歩が示された。\n以下▲８八銀△３三銀"),
        &format!("```\n{KIF}```"),
        &KIF.replace('\n', "\n> "),
        &KIF.replace('\n', "<br>\n").replace(' ', "&nbsp;"),
        &format!("<html><body>\n<h1>棋譜</h1><pre>手合割：平手\n{KIF}</pre>\n</body></html>"),
        &format!("棋譜です\n{}\n以上", to_text(&all(KIF), Format::Jkf).unwrap()),
    ]);
}

#[test]
fn lines_that_have_run_together_are_parted() {
    let kif = format!(
        "開始日時：2024/01/02 10:00 手合割：平手 先手：甲 後手：乙 手数----指手---------消費時間-- {}",
        { KIF.replace('\n', " ( 0:01/00:00:01) ") + "5 投了 まで4手で後手の勝ち" }
    );
    assert_all_give_the_opening(&[
        &kif,
        &format!("先手：甲 後手：乙 {KI2}"),
        &CSA.replace('\n', ","),
        &CSA.replace('\n', " "),
        &CSA.replace('\n', " ").to_lowercase(),
        "+7776FU-3334FU+8822UM-3122GI",
    ]);
    assert_eq!(one(&kif).player(White), Some("乙"));
    assert_eq!(one(&kif).outcome(), Some(Outcome { reason: Reason::Resignation, winner: Some(White) }));
    assert_eq!(one("先手: 甲 / 後手: 乙").player(Black), Some("甲"));

    let problem = to_text(&[one(PROBLEM)], Format::Csa).unwrap();
    assert_eq!(one(&problem.replace('\n', " ").to_lowercase()), one(PROBLEM));
}

#[test]
fn csa_is_read_in_lower_case_and_among_other_text() {
    assert_all_give_the_opening(&[
        &CSA.to_lowercase(),
        &CSA.replace('-', "–"),
        &format!("手合割：平手\n先手：甲\n{CSA}"),
        &format!("Played on Pi day\n-----\n{CSA}-----\nPage 1 of 2\n- - -\nv1.0\nThanks, Tom"),
        &CSA.replace("+8822UM", "a bold move\n+8822UM (2 s)"),
        &CSA.replace("PI", "To_Move:+\nI+1249,840,x2|81WS\nBEGIN Position\nPI"),
        "1. +7776FU\n2. -3334FU\n3. +8822UM\n4. -3122GI",
    ]);
    assert_eq!(one("N+Raspberry Pi 4\n+7776FU").player(Black), Some("Raspberry Pi 4"));
    assert_eq!(one("手合割：香落ち\nPI11KY\n-\n-3334FU").start, one("手合割：香落ち").start);
}

#[test]
fn a_position_may_have_a_title_a_label_and_several_lines() {
    assert_all_give_the_opening(&[
        &format!("今日の局面\nposition startpos moves {OPENING}\nposition after move 4"),
        &format!("sfen {EVEN} b - 1\nmoves {OPENING}"),
        &format!("position sfen\n{EVEN} b - 1 moves\n7g7f 3c3d\n8h2b+ 3a2b"),
        &format!("SFEN: `{EVEN} b - 1 moves {OPENING}`"),
        &format!("局面：startpos moves {OPENING} （角交換）"),
        &format!("'position startpos moves {OPENING}'"),
        &OPENING.replace(' ', "\n"),
        &OPENING.replace(' ', ", ").to_uppercase(),
        "1. 7g7f 3c3d 2. 8h2b+ 3a2b",
    ]);
    assert_eq!(all("7g7f 3c3d\n2g2f 8c8d").len(), 2);
}

#[test]
fn links_and_usen_give_their_games() {
    let escaped = EVEN.replace('/', "%2F");
    assert_all_give_the_opening(&[
        "~0.7ku2jm8rl09k.",
        "~0.7ku2jm8rl09k",
        "見て https://play.mogproject.com/?u=~0.7ku2jm8rl09k.&move=4&flip=false です",
        "[game](https://play.mogproject.com/?u=%7E0.7ku2jm8rl09k.)",
        &format!("{}.b.-~0.7ku2jm8rl09k.", EVEN.replace('/', "_")),
        &format!("https://play.mogproject.com/?sfen={escaped}%20b%20-%201%207g7f%203c3d%208h2b%2B%203a2b"),
        "https://www.kento-shogi.com/?moves=7g7f.3c3d.8h2b%2B.3a2b#4",
        &format!("https://www.kento-shogi.com/?initpos={escaped}+b+-+1&moves=7g7f.3c3d.8h2b+.3a2b"),
        "piyoshogi://?num=4&sfen=position+startpos+moves+7g7f+3c3d+8h2b%2B+3a2b",
        &format!(
            "https://www.shogi-extend.com/share-board?body=position.sfen.{escaped}.b.-.1.moves.7g7f.3c3d.8h2b%2B.3a2b"
        ),
        "https://www.shogi-extend.com/share-board?xbody=c3RhcnRwb3MgbW92ZXMgN2c3ZiAzYzNkIDhoMmIrIDNhMmI",
    ]);
    for link in [
        "https://lishogi.org/editor/4k4/9/4+S4/9/9/9/9/9/9_b_G2r2b3g3s4n4l18p_1",
        "lishogi.org/analysis/standard/4k4/9/4%2BS4/9/9/9/9/9/9_b_G2r2b3g3s4n4l18p_1?color=gote",
        "https://example.com/board#4k4%2F9%2F4%2BS4%2F9%2F9%2F9%2F9%2F9%2F9%20b%20G2r2b3g3s4n4l18p%201",
        "4k4_9_4zS4_9_9_9_9_9_9.b.G2r2b3g3s4n4l18p",
        "4k4_9_4zS4_9_9_9_9_9_9.b.G2r2b3g3s4n4l18p~0..",
    ] {
        assert_eq!(one(link), one(PROBLEM), "{link}");
    }
    assert_eq!(one("https://play.mogproject.com/?u=~0.7ku.&bn=%E7%94%B2&wn=").player(Black), Some("甲"));
    assert!(read(b"https://lishogi.org/abcdEFGH").unwrap_err().to_string().contains("holds no position"));
}

#[test]
fn usen_has_drops_endings_and_variations() {
    let expected =
        one("▲７六歩△３四歩▲２二角成△同銀▲４五角\nまで5手で先手の勝ち\n変化：2手\n△８四歩\n変化：1手\n▲２六歩");
    assert_eq!(one("~0.7ku2jm8rl09kbxo.r~1.36e.~0.6y2."), expected);
    assert_eq!(one("~0.7ku.t").outcome(), Some(Outcome { reason: Reason::Timeout, winner: Some(Black) }));
    assert_eq!(one("~0.7ku2jm.i8r3").illegal_move(), "8h2a+".parse().ok());
    // Shogi Playground's second variation leaves the main line, though the first is long enough to have it.
    let expected = one("▲７六歩△３四歩▲２二角成\n変化：3手\n▲２六歩\n変化：2手\n△８四歩▲２六歩");
    let linked = one("https://play.mogproject.com/?u=~0.7ku2jm8rl.~1.36e6y2.~2.6y2.");
    assert_eq!(linked, expected);
}

#[test]
fn what_may_hold_a_move_is_refused_with_its_line() {
    assert_all_are_refused(&[
        ("今日の将棋は ▲７六歩 △３四歩\n▲２六歩 △８四歩", 1),
        ("本譜は▲７六歩△３四歩と続いた\n先手：甲", 1),
        ("▲７六歩 △３四歩\nそして▲２六歩と突いた", 2),
        ("▲７六歩 △３四歩\n▲２六", 2),
        ("▲７六歩 △３四歩 ▲２二角\n成 △同銀", 2),
        ("▲７六歩 △３四歩 ▲２二角\n成\n△同銀", 2),
        ("▲７六歩 △３四歩 ▲２二角(成)", 1),
        ("▲７六歩 △３四歩\n参考図\n▲２六歩", 2),
        ("第1局\n▲７六歩 △３四歩\n第2局\n▲２六歩 △８四歩", 3),
        ("▲７六歩 △３四歩\n続き：▲２六歩", 2),
        ("▲７六歩 △３四歩\nまで77手で先手の勝ち", 2),
        ("▲７六歩 △３四歩\n結果は藤井さんの勝ちでした", 2),
        ("▲７六歩 △３四歩\n3. P-2f", 2),
        ("▲７六歩 △投了\n次の対局は▲２六歩△８四歩", 2),
        (&format!("{KIF}5 ４五かく"), 5),
        (&format!("{KIF}+0045KA"), 5),
        (&format!("{KIF}startpos moves 2g2f"), 5),
        (&format!("{CSA}▲４五角"), 10),
        (&format!("{CSA}0045KA"), 10),
        (&format!("{CSA}then +0045KA won"), 10),
        ("手合割：香落ち\nPI\n-\n-3334FU", 1),
        ("V2.2 PI 'note + +7776FU", 1),
        ("startpos moves 7g7f 3c3", 1),
        ("startpos moves 7g7f then 3c3d", 1),
        ("startpos moves 7g7f\nbestmove 3c3d", 2),
        ("startpos\n7g7f3c3d", 2),
        ("startpos is a keyword", 1),
        ("4k4/9/4P4/9/9/9/9/9/9 b G 2r2b 1", 1),
        ("4k4/9/4P4/9/9/9/9/9/9 b - 1\n持駒：金", 2),
        ("4k4/9/4P4/9/9/9/9/9/9 b G 1\n後手番", 2),
        ("\n~0.7ku2j.", 2),
        ("https://lishogi.org/analysis/annanshogi/4k4/9/9/9/9/9/9/9/4K4_b_-_1", 1),
    ]);
}

#[test]
fn hands_are_read_in_any_wording() {
    let board = board();
    for (above, below, expected) in [
        ("後手の持駒　残り全部", "先手の持駒　金", "b G2r2b3g3s4n4l18p"),
        ("持駒：なし", "持駒：金", "b G"),
        ("持駒：歩二", "持駒：金", "b G2p"),
        ("持駒：金", "", "b G"),
        ("後手：持駒 角", "先手：持駒 金", "b Gb"),
        ("", "持ち駒は金、桂馬×2", "b G2N"),
        ("☖持駒 飛車", "☗持駒 金2枚", "b 2Gr"),
        ("乙の持駒：角", "甲の持駒：金", "b Gb"),
        ("持駒（後手）：角", "【攻方持駒】金\n持駒を使い切る問題です", "b Gb"),
        ("", "後手の持駒：角\n先手の持駒：金", "b Gb"),
    ] {
        assert_eq!(turn_and_hands(&one(&format!("{above}\n{board}{below}"))), expected, "{above} {below}");
    }
    let collection = all(&format!("持駒：金\n{board}持駒：銀\n{board}"));
    assert_eq!(collection.iter().map(turn_and_hands).collect::<Vec<_>>(), ["b G", "b S"]);
    assert_eq!(one(&PROBLEM.replace('|', "│")), one(PROBLEM));
    assert_eq!(one(&PROBLEM.replace('|', "")), one(PROBLEM));
}

#[test]
fn the_side_to_move_is_read_in_any_wording() {
    let turn = |line: &str| -> Color { one(&format!("{PROBLEM}{line}")).start.turn() };
    for line in [
        "手番：△",
        "手番：後手(乙)",
        "手番:w",
        "△手番",
        "（後手番）",
        "手番は後手です",
        "玉方の手番",
        "受先",
        "White to move",
        "White's turn",
        "△から指す",
        "図は▲５三銀成まで",
    ] {
        assert_eq!(turn(line), White, "{line}");
    }
    for line in ["手番：☗", "手番：", "先手番で次の一手は？", "5手詰"] {
        assert_eq!(turn(line), Black, "{line}");
    }
    let in_check = PROBLEM.replace("| ・ ・ ・ ・ ・ ・ ・ ・ ・|二", "| ・ ・ ・ ・ 歩 ・ ・ ・ ・|二");
    assert_eq!(one(&in_check).start.turn(), White);
}

#[test]
fn a_diagram_in_doubt_is_refused_with_its_line() {
    let board = board();
    assert_all_are_refused(&[
        (&format!("{PROBLEM}手番：甲"), 15),
        (&format!("{PROBLEM}後手番で次の一手は？"), 15),
        (&format!("先手番\n{PROBLEM}後手番"), 16),
        (&format!("{PROBLEM}図から▲５二金と打つ"), 15),
        (&format!("{board}持駒：\n金"), 14),
        (&format!("{board}▲金 歩二"), 13),
        (&format!("{board}▲先手：金"), 13),
        (&format!("{board}Black's hand: G"), 13),
        (&format!("{board}甲の持駒は金"), 13),
        (&format!("持駒：残り全部 先手の持駒：金\n{board}"), 1),
        (&board.replace("|九", "|九 持駒 金"), 11),
        (&board.replace("９ ８ ７ ６ ５ ４ ３ ２ １", "１ ２ ３ ４ ５ ６ ７ ８ ９"), 1),
    ]);
}

#[test]
fn only_a_result_becomes_one() {
    for (record, line, expected) in [
        (KIF, "詰みはない", None),
        (KIF, "詰将棋を解こう", None),
        (KIF, "3手詰", None),
        (KIF, "投了？まだ早い", None),
        (KIF, "まで4手で詰まない", None),
        (KI2, "4手で後手の勝ち", Some((Reason::Resignation, White))),
        (KI2, "まで4手で藤井の勝ち", Some((Reason::Resignation, White))),
        (KI2, "先手：甲", None),
        (KI2, "ここで▲が投了しました。", Some((Reason::Resignation, White))),
        (KI2, "結果：後手の勝ち", Some((Reason::Resignation, White))),
        (KI2, "1 2 3 4 5 6 7 8 9", None),
        (KI2, "White wins", Some((Reason::Resignation, White))),
        (CSA, "#RESIGN\n#GOTE_WIN", Some((Reason::Resignation, White))),
        (CSA, "#TIME_UP\n#LOSE", Some((Reason::Timeout, White))),
        (CSA, "#DISCONNECT\n#SENTE_WIN", Some((Reason::Disconnection, Black))),
        (CSA, "%toryo", Some((Reason::Resignation, White))),
        (CSA, "まで4手で後手の勝ち", Some((Reason::Resignation, White))),
        ("startpos moves 7g7f\n", "resign", Some((Reason::Resignation, Black))),
        ("先手：甲\n後手：乙\n▲７六歩\n", "まで1手で乙の勝ち", Some((Reason::Resignation, White))),
    ] {
        let expected = expected.map(|(reason, winner)| Outcome { reason, winner: Some(winner) });
        assert_eq!(all(&format!("{record}{line}"))[0].outcome(), expected, "{line}");
    }
}

#[test]
fn lishogis_handicaps_have_their_names() {
    for (head, camp, hands) in [
        ("七枚落ち", "3gkgs2/9/ppppppppp", "-"),
        ("9-piece", "4kg3/9/ppppppppp", "-"),
        ("兩香落ち", "1nsgkgsn1/1r5b1/ppppppppp", "-"),
        ("飛香落ち (Rook-Lance)", "lnsgkgsn1/7b1/ppppppppp", "-"),
        ("太閤将棋", "lnsgkgsnl/1r5b1/p1ppppppp", "-"),
        ("Dragonfly + L", "l3k3l/1r5b1/ppppppppp", "-"),
        ("飛車得", "lnsgkgsnl/7b1/ppppppppp", "R"),
        ("Two Lance Gained", "1nsgkgsn1/1r5b1/ppppppppp", "2L"),
        ("三枚得", "1nsgkgsnl/9/ppppppppp", "RBL"),
        ("三枚落ち", "lnsgkgsn1/9/ppppppppp", "-"),
        ("三枚落ち\n場所：https://lishogi.org/abcdEFGH", "1nsgkgsnl/9/ppppppppp", "-"),
    ] {
        let expected: Position = format!("{camp}/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w {hands}").parse().unwrap();
        assert_eq!(one(&format!("手合割：{head}")).start, expected, "{head}");
    }
}
