//! Tests of the record library. They live inside the crate, since they compare whole trees of variations.

mod annotation;
mod forms;
mod notation;
mod pasted;
mod properties;
mod prose;
mod refusals;
mod shared;
mod tables;

use super::tree::{Action, Note};
use super::{Format, Record, WriteError, read, to_bytes, to_text};

const FORMATS: [Format; 8] =
    [Format::Kif, Format::Kifu, Format::Ki2, Format::Ki2u, Format::Csa, Format::Jkf, Format::Bod, Format::Usi];

/// Nested variations, notes, times, 同, a drop and an ending.
const GAME: &str = "\
開始日時：2024/01/02 10:00:00
棋戦：練習
手合割：平手
先手：青木　一郎
後手：白石
手数----指手---------消費時間--
*序
   1 ７六歩(77)   ( 0:02/00:00:02)
   2 ３四歩(33)   ( 1:05/00:01:05)+
&しおり
   3 ２二角成(88) ( 0:03/00:00:05)
*角交換
   4 同　銀(31)   ( 0:01/00:01:06)
   5 ４五角打     ( 0:04/00:00:09)
   6 投了         ( 0:09/00:01:15)
まで5手で先手の勝ち

変化：2手
   2 ８四歩(83)
   3 ６八銀(79) +

変化：3手
   3 ５八金(49)
";

/// A mate in one with no attacking king.
const PROBLEM: &str = "\
後手の持駒：残り全部
  ９ ８ ７ ６ ５ ４ ３ ２ １
+---------------------------+
| ・ ・ ・ ・v玉 ・ ・ ・ ・|一
| ・ ・ ・ ・ ・ ・ ・ ・ ・|二
| ・ ・ ・ ・ 全 ・ ・ ・ ・|三
| ・ ・ ・ ・ ・ ・ ・ ・ ・|四
| ・ ・ ・ ・ ・ ・ ・ ・ ・|五
| ・ ・ ・ ・ ・ ・ ・ ・ ・|六
| ・ ・ ・ ・ ・ ・ ・ ・ ・|七
| ・ ・ ・ ・ ・ ・ ・ ・ ・|八
| ・ ・ ・ ・ ・ ・ ・ ・ ・|九
+---------------------------+
先手の持駒：金
";

fn all(text: &str) -> Vec<Record> {
    read(text.as_bytes()).unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

fn one(text: &str) -> Record {
    let [record] = all(text).try_into().unwrap_or_else(|_| panic!("not one game in\n{text}"));
    record
}

fn moves(record: &Record) -> String {
    record.legal_moves().map(|m| m.to_string()).collect::<Vec<_>>().join(" ")
}

/// The record without what the format is documented to lose.
fn held_by(format: Format, record: &Record) -> Record {
    let mut held = record.clone();
    match format {
        Format::Kif | Format::Kifu => {}
        Format::Ki2 | Format::Ki2u => held.nodes.iter_mut().for_each(|node| node.time = None),
        Format::Bod => held.nodes.truncate(1),
        Format::Usi => {
            held.headers = Default::default();
            held.nodes.truncate(record.plies() + 1);
            held.nodes.iter_mut().for_each(|node| (node.time, node.notes) = (None, Vec::new()));
        }
        Format::Csa | Format::Jkf => {
            for (node, step) in held.nodes.iter_mut().zip(record.steps()) {
                if let Action::End(outcome) = &mut node.action {
                    *outcome = super::Outcome::from_code(outcome.code(step.before.turn), step.before.turn).unwrap();
                }
            }
        }
    }
    if format == Format::Csa {
        held.nodes.truncate(record.main_line().count());
        held.nodes.iter_mut().for_each(|node| node.notes.retain(|note| matches!(note, Note::Comment(_))));
        let mut headers: Vec<_> = record.headers().collect();
        headers.sort_by_key(|&(name, _)| (name != "先手", name != "後手"));
        held.headers = Default::default();
        headers.into_iter().for_each(|(name, value)| held.headers.push(name, value));
    }
    held
}

fn assert_round_trips(records: &[Record]) {
    for format in FORMATS {
        let bytes = match to_bytes(records, format) {
            Err(WriteError::Moves(_)) => continue,
            Err(WriteError::Unencodable(_)) => to_text(records, format).unwrap().into_bytes(),
            Ok(bytes) => bytes,
        };
        let text = to_text(records, format).unwrap();
        let back = read(&bytes).unwrap_or_else(|error| panic!("{error} in\n{text}"));
        assert_eq!(back.len(), records.len(), "{text}");
        for (back, record) in back.iter().zip(records) {
            let held = held_by(format, record);
            back.nodes.iter().zip(&held.nodes).for_each(|(back, held)| assert_eq!(back, held, "{format}"));
            assert_eq!(*back, held, "{format}");
        }
    }
}

/// The same text as other programs and editors would save it.
fn resaved(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    let mut files = vec![marked.clone().into_bytes(), text.trim_end().into()];
    files.extend(
        [text, &marked].into_iter().flat_map(|text| [utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]),
    );
    for (bytes, _, lossy) in [encoding_rs::SHIFT_JIS, encoding_rs::EUC_JP].map(|encoding| encoding.encode(text)) {
        files.extend((!lossy).then(|| bytes.into_owned()));
    }
    files.extend(["\r\n", "\r", " \t\n\n\u{3000}", "\u{a0}\r\n  "].map(|end| text.replace('\n', end).into_bytes()));
    files
}

/// The same moves with other spaces and digits, which also changes the names and comments.
fn retyped(text: &str) -> Vec<String> {
    let shifted = |digits: std::ops::RangeInclusive<char>, by: i32| {
        let shift = |c: char| if digits.contains(&c) { char::from_u32((c as i32 + by) as u32).unwrap() } else { c };
        text.chars().map(shift).collect::<String>()
    };
    let mut texts = Vec::from(["\t", "\u{3000}", "\u{a0}", "  "].map(|space| text.replace([' ', '\u{3000}'], space)));
    texts.extend([shifted('0'..='9', 0xfee0), shifted('０'..='９', -0xfee0), text.replace('：', ":")]);
    texts
}

fn assert_reads_alike(text: &str) {
    let records = all(text);
    for (variant, bytes) in resaved(text).iter().enumerate() {
        assert!(read(bytes).as_ref() == Ok(&records), "variant {variant}: {:?} in\n{text}", read(bytes).err());
    }
    let play = |records: &[Record]| -> Vec<_> {
        let nodes = |record: &Record| record.nodes.iter().map(|node| (node.ply, node.action, node.time)).collect();
        records.iter().map(|record| -> (_, Vec<_>) { (record.start, nodes(record)) }).collect()
    };
    retyped(text).iter().for_each(|text| assert!(play(&all(text)) == play(&records), "{text}"));
}
