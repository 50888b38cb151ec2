//! The many ways in which real programs write a game.

use std::time::Duration;

use super::*;
use crate::record::{MainLineError, Outcome, Reason, read_growing};
use crate::shogi::Color::{Black, White};
use crate::shogi::{Game, Handicap};

const MAIN_LINE: &str = "7g7f 3c3d 8h2b+ 3a2b B*4e";

#[test]
fn a_record_shows_its_main_line() {
    let record = one(GAME);
    assert_eq!(record.game(), Ok(format!("startpos moves {MAIN_LINE}").parse().unwrap()));
    assert_eq!(record.game_to(2).unwrap().moves().len(), 2);
    assert_eq!(record.game_to(6), Err(MainLineError::NoSuchPly { ply: 6, plies: 5 }));
    assert_eq!((record.player(Black), record.header("棋戦")), (Some("青木　一郎"), Some("練習")));
    assert_eq!(record.outcome(), Some(Outcome { reason: Reason::Resignation, winner: Some(Black) }));
    assert_eq!((record.comments(3).collect(), record.time(2)), (vec!["角交換"], Some(Duration::from_secs(65))));
    assert!(record.has_variations());
    assert!(record.comments(7).next().is_none());
    assert_eq!(to_text(&[record], Format::Kifu).unwrap(), {
        let body = GAME.replace("手合割：平手\n", "").replace("手数--", "手合割：平手\n手数--");
        format!("#KIF version=2.0 encoding=UTF-8\n{body}")
    });
}

#[test]
fn every_format_reads_alike_however_it_is_saved() {
    let records = [one(GAME), one(PROBLEM), one("手合割：二枚落ち\n上手：師匠\n△６二銀")];
    assert_round_trips(&records);
    assert_round_trips(&[one(PROBLEM), one(PROBLEM), Record::from(&Game::default())]);
    for format in [Format::Kifu, Format::Ki2u, Format::Csa, Format::Jkf, Format::Usi] {
        assert_reads_alike(&to_text(&records, format).unwrap());
    }
    assert_reads_alike("▲７六歩△３四歩");
    assert_reads_alike("N+羽生善治\nN-森内俊之\nPI\n+\n");
}

#[test]
fn one_game_in_many_dialects() {
    for text in [
        "1 ７六歩(77) (0:4/0:0:4)\n2 ３四歩(33)\n3 ２二角成(88)\n4 同銀(31)\n5 ４五角打",
        "1７六歩(77)\n2 △34歩(33)\n3 ２二馬(88)\n4 ２二同銀(31)\n5 ４五角(00)",
        "2024年 名局選\n▲羽生 △森内\n\n☗７六歩 ☖３四歩 ☗２二角成 ☖仝銀 ☗四五角打 ☖投了\n感想戦は省略",
        "７六歩 ３四歩、２二角成 同銀 ４五角 まで5手で先手の勝ち",
        "Round 1: final\nPI\n+\n+7776FU,T1,-3334FU\n+8822UM 'comment, with a comma\n-3122GI\n+0045KA\n%TORYO\n#RESIGN",
        "+7776FU\n-3334FU\n+8822UM\n-3122GI\n+0045KA\u{1a}",
        "# a remark\nstartpos moves 7g7f 3c3d 8h2b+ 3a2b B*4e resign",
        "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - moves 7g7f 3c3d 8h2b+ 3a2b B*4e",
        r#"{"header":{"n":1},"initial":null,"moves":[{},{"move":{"to":{"x":7,"y":6},"piece":"FU"}},
            {"move":{"to":{"x":3,"y":4},"piece":"FU"}},{"move":{"to":{"x":2,"y":2},"piece":"KA","promote":true}},
            {"move":{"same":true,"piece":"GI"}},{"move":{"to":{"x":4,"y":5},"piece":"KA"}}]}"#,
    ] {
        assert_eq!(moves(&one(text)), MAIN_LINE, "{text}");
    }
}

#[test]
fn variations_may_be_out_of_order_or_misnumbered() {
    let main = "▲７六歩△３四歩▲２六歩△８四歩\n";
    let early = "変化：1手\n▲５六歩\n";
    let late = "変化：4手\n△４四歩▲２五歩\n";
    assert_eq!(one(&[main, early, late].concat()), one(&[main, late, early].concat()));
    assert_eq!(one("1 ７六歩(77)\n変化：1手\n1 ２六歩(27)\n1 ３四歩(33)"), one("▲７六歩\n変化：1手\n▲２六歩△３四歩"));
}

#[test]
fn handicaps_have_their_names() {
    let names = "香落ち 右香落ち 角落 飛落ち 飛香落ち 2枚落ち 四枚落ち ６枚落ち 八枚落ち 10枚落ち".split(' ');
    for (name, handicap) in names.zip(Handicap::ALL) {
        let record = one(&format!("手合割：{name}\n下手：弟子"));
        assert_eq!((record.start, record.player(Black)), (handicap.position(), Some("弟子")));
    }
    assert_eq!(one("PI82HI22KA").start, one("手合割：二枚落ち").start);
    let rare = one("手合割：左五枚落ち");
    assert!(rare.start.to_string().starts_with("1nsgkgs2/9/"));
    assert!(to_text(&[rare], Format::Kif).unwrap().contains("|一"));
}

#[test]
fn problems_come_singly_or_in_collections() {
    let sfen = "4k4/9/4+S4/9/9/9/9/9/9 b G2r2b3g3s4n4l18p 1";
    for text in [
        PROBLEM.to_owned(),
        PROBLEM.replace("後手", "上手").replace("先手", "下手"),
        PROBLEM.replace("後手の", "玉方").replace("先手の", "").replace('玉', "王").replace("王方", "玉方"),
        PROBLEM.replace("残り全部", "飛二角二 金3　銀三 桂四 香四 歩十八"),
        "P-51OU\nP+53NG00KI\nP-00AL\n+".to_owned(),
    ] {
        assert_eq!(one(&text).start.to_string(), sfen, "{text}");
    }
    let collection = all(&format!("作者：甲\n{PROBLEM}作者：乙\n{PROBLEM}▲５二金\nまで1手詰\n{PROBLEM}{PROBLEM}"));
    let found: Vec<_> = collection.iter().map(|record| (record.header("作者"), record.plies())).collect();
    assert_eq!(found, [(Some("甲"), 0), (Some("乙"), 1), (None, 0), (None, 0)]);
}

#[test]
fn a_diagram_may_come_from_the_middle_of_a_game() {
    let diagram = format!("{PROBLEM}手数＝41  ▲５三銀成  まで\n");
    for play in [
        "42 ４一玉(51)\n変化：42手\n42 ６一玉(51)",
        "1 ４一玉(51)\n変化：1手\n1 ６一玉(51)",
        "△４一玉\n変化：42手\n△６一玉",
    ] {
        let record = one(&format!("{diagram}{play}"));
        assert_eq!((record.start.turn(), record.start.move_number(), record.nodes.len()), (White, 42, 3));
        assert_eq!(all(&to_text(std::slice::from_ref(&record), Format::Kif).unwrap()), [record]);
    }
    assert_eq!(one(&format!("{PROBLEM}1 ４一玉(51)")).start.turn(), White);
}

#[test]
fn a_composed_diagram_that_breaks_the_rules_converts_but_does_not_play() {
    let record = one("P-11OU21FU22FU29FU\nP+00KY\n+\n+0013KY");
    assert!(matches!(record.game(), Err(MainLineError::Impossible(_))));
    assert_round_trips(&[record]);
}

#[test]
fn joined_files_are_several_games() {
    assert_eq!(all(&format!("{GAME}\u{feff}{GAME}")), [one(GAME), one(GAME)]);
    for text in [
        "先手：甲\n▲７六歩\n先手：乙\n▲２六歩",
        "V2.2\nPI\n+\n+7776FU\nV2.2\nPI\n+\n+2726FU\n/\n",
        "1 ７六歩(77)\n2 中断\n1 ２六歩(27)",
    ] {
        assert_eq!(all(text).iter().map(moves).collect::<Vec<_>>(), ["7g7f", "2g2f"]);
    }
    assert_eq!(one("1 ７六歩(77)\n2 投了\n勝者：▲").header("勝者"), Some("▲"));
}

#[test]
fn endings_name_the_winner() {
    for (ending, reason, winner) in [
        ("2 Time-up", Reason::Timeout, Some(Black)),
        ("*時間切れにて終局", Reason::Timeout, Some(Black)),
        ("2 反則勝ち", Reason::Foul, Some(White)),
        ("まで1手で先手の反則負け", Reason::Foul, Some(White)),
        ("2 入玉勝ち", Reason::Declaration, Some(White)),
        ("2 不戦敗", Reason::Forfeit, Some(Black)),
        ("2 投了\nまで1手で後手の勝ち", Reason::Resignation, Some(White)),
        ("2 詰み\n3 投了\nまで1手で先手の勝ち", Reason::Mate, Some(Black)),
        ("2 封じ手", Reason::Adjournment, None),
        ("千日手", Reason::Repetition, None),
    ] {
        let record = one(&format!("1 ７六歩(77)\n{ending}"));
        assert_eq!(record.outcome(), Some(Outcome { reason, winner }), "{ending}");
        assert_round_trips(&[record]);
    }
}

#[test]
fn an_illegal_last_move_is_kept_but_not_played() {
    for (foul, m) in [
        ("+8811UM\n%ILLEGAL_MOVE", "8h1a+"),
        ("+5957OU", "5i5g"),
        ("+0055FU\n%ILLEGAL_MOVE", "P*5e"),
        ("+5554KI\n%+ILLEGAL_ACTION", "5e5d"),
    ] {
        let record = one(&format!("PI\n+\n+7776FU\n-3334FU\n{foul}"));
        assert_eq!((record.game().unwrap().moves().len(), record.illegal_move()), (2, m.parse().ok()));
        assert_eq!(record.outcome(), Some(Outcome { reason: Reason::Foul, winner: Some(White) }));
        assert_round_trips(&[record]);
    }
    assert_round_trips(&[one("▲７六歩 ▲２六歩\nまで2手で後手の反則勝ち")]);
}

#[test]
fn a_file_cut_at_any_byte_never_shows_a_wrong_move() {
    for format in [Format::Kif, Format::Kifu, Format::Ki2, Format::Csa] {
        let bytes = to_bytes(&[one(GAME)], format).unwrap();
        let first_move =
            (0..).find(|&end| read_growing(&bytes[..end]).is_ok_and(|games| games[0].plies() > 0)).unwrap();
        for end in first_move..=bytes.len() {
            let found =
                moves(&read_growing(&bytes[..end]).unwrap_or_else(|error| panic!("{format} {end}: {error}"))[0]);
            assert!(found.is_empty() || format!("{MAIN_LINE} ").starts_with(&format!("{found} ")), "{format}: {found}");
        }
    }
    assert_eq!(read_growing("1 ７六歩(77)\n2 ３四歩(33)".as_bytes()).unwrap()[0].plies(), 2);
}

#[test]
fn writing_says_what_it_cannot_hold() {
    let mut record = one(GAME);
    record.set_header("後手", "𠮷田");
    assert_eq!(record.headers().map(|(_, value)| value).last(), Some("𠮷田"));
    let records = [record];
    assert_eq!(to_bytes(&records, Format::Kif), Err(WriteError::Unencodable('𠮷')));
    assert_eq!(to_text(&records, Format::Bod), Err(WriteError::Moves(Format::Bod)));
    assert!(FORMATS.iter().all(|format| format.to_string().to_uppercase().parse() == Ok(*format)));
    assert!("pgn".parse::<Format>().unwrap_err().to_string().contains("kif, kifu"));
}

#[test]
fn csa_keeps_to_its_specification() {
    let record = one("開始日時：2008/12/20(土)\n持ち時間：00:25+00\n先手：a,+7776FU\n1 ２六歩(27) (0:01.5/0:0:1)");
    let expected = "'CSA encoding=UTF-8\nV3.0\nN+a，+7776FU\n'$開始日時:2008/12/20(土)\n$TIME_LIMIT:00:25+00\nPI\n+\n+2726FU\nT1.5\n";
    assert_eq!(to_text(&[record], Format::Csa).unwrap(), expected);
}
