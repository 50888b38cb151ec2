//! Analysis written into comments.

use super::{GAME, assert_round_trips, one};
use crate::record::Evaluation;
use crate::search::Score;

fn centipawns(value: i16) -> Score {
    Score::from_code(value).unwrap()
}

#[test]
fn an_evaluation_is_written_as_shogihome_reads_it() {
    let mut record = one(GAME);
    let mut evaluation = Evaluation::new(centipawns(35), vec!["3a2b".parse().unwrap(), "7i8h".parse().unwrap()]);
    evaluation.depth = Some(12);
    evaluation.nodes = Some(3400);
    evaluation.engine = Some("Other\n1.0".into());
    record.annotate(3, &evaluation).unwrap();
    let expected = [
        "角交換",
        "#評価値=-35",
        "#読み筋=△２二銀▲８八銀",
        "#深さ=12",
        "#ノード数=3400",
        "#エンジン=Yomiai (Other 1.0)",
    ];
    assert_eq!(record.comments(3).collect::<Vec<_>>(), expected);

    for (ply, score, line) in
        [(1, Score::MATED, "#詰み=先手勝ち"), (1, Score::MATED.one_ply_up(), "#詰み=後手勝ち:1手")]
    {
        record.annotate(ply, &Evaluation::new(score, Vec::new())).unwrap();
        assert_eq!(record.comments(ply).next(), Some(line));
    }
    assert!(record.annotate(6, &evaluation).is_err());
    assert!(record.add_comment(6, "x").is_err());
    assert_round_trips(&[record]);
}

#[test]
fn annotating_again_replaces_only_our_own() {
    let others = "#評価値=7\n#深さ=3\n#エンジン=Other\n#評価値=8";
    let latest = Evaluation::new(centipawns(2), Vec::new());
    let mut once = one(GAME);
    let mut twice = one(GAME);
    once.add_comment(0, &format!("{others}\n後書き")).unwrap();
    once.annotate(0, &latest).unwrap();

    twice.add_comment(0, others).unwrap();
    twice.annotate(0, &Evaluation { remark: Some("悪手".into()), depth: Some(1), ..latest.clone() }).unwrap();
    twice.add_comment(0, "後書き").unwrap();
    twice.annotate(0, &latest).unwrap();
    assert_eq!(twice, once);
    assert_eq!(twice.nodes[1..], one(GAME).nodes[1..]);
}
