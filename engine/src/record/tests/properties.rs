//! Seeded random records and random damage.

use fastrand::Rng;

use super::*;
use crate::record::builder::Builder;
use crate::record::usi::written;
use crate::record::{Outcome, read_growing};
use crate::shogi::{Move, Origin, Position};

/// Besides the usual ones, a crowd of like pieces, for 右, 左 and 直.
const STARTS: [&str; 3] = [
    "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b -",
    "2sgkgs2/9/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w -",
    "k8/gg1+b1+b3/+p+p+p1+p+p3/1+p+p6/9/3SSS3/2+P+P+PS+P2/2+R1+R2GG/8K b 2N2P2n4l",
];
const ENDINGS: &str = "投了 詰み 不詰 切れ負け 反則勝ち 反則負け 入玉勝ち トライ 不戦勝 不戦敗 接続切れ 千日手 持将棋 引き分け 最大手数 封じ手 中断";

pub(super) fn random_record(rng: &mut Rng) -> Record {
    let mut path: Vec<Position> = vec![rng.choice(STARTS).unwrap().parse().unwrap()];
    let mut builder = Builder::new(path[0], Vec::new());
    builder.headers().push("後手", "名無し");
    for _ in 0..rng.usize(1..6) {
        for _ in 0..rng.usize(1..60) {
            let position = path[path.len() - 1];
            let Some(m) = rng.choice(position.legal_moves()) else { break };
            builder.play(&written(&position, m), 0).unwrap();
            path.push(position.after(m));
            builder.time(rng.u16(..).into());
            builder
                .notes()
                .extend(rng.choice([Note::bookmark("栞"), Note::Comment(" 注".into())]).filter(|_| rng.u8(..) < 30));
        }
        // Any move at all, which is nearly always a foul.
        let position = &path[path.len() - 1];
        let wild = Move::from_code(rng.u16(..1 << 15));
        // CSA cannot say that a piece promotes if it is not there.
        let wild = wild.filter(|m| match m.origin() {
            Origin::Board(from) if m.promotes() => position.side(position.turn()).has(from),
            _ => true,
        });
        let fouled = wild.is_some_and(|m| builder.play(&written(position, m), 0).is_ok());
        let endings: Vec<&str> = ENDINGS.split(' ').collect();
        if let Some(phrase) = if fouled { Some("反則") } else { rng.choice(endings).filter(|_| rng.bool()) } {
            builder.end(Outcome::from_phrase(phrase, builder.turn()).unwrap(), 0).unwrap();
        }
        path.truncate(rng.usize(1..path.len().max(2)));
        builder.branch(path.len(), 0).unwrap();
    }
    let mut records = Vec::new();
    builder.finish(&mut records).unwrap();
    records.remove(0)
}

#[test]
fn random_records_survive_every_format() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        println!("seed {seed}");
        assert_round_trips(&[random_record(rng), random_record(rng)]);
    }
}

#[test]
fn damaged_files_never_panic_and_what_is_read_can_be_written() {
    let records = [one(GAME), one(&format!("{PROBLEM}手数＝4\n▲５二金"))];
    let files: Vec<Vec<u8>> = FORMATS.iter().filter_map(|&format| to_bytes(&records, format).ok()).collect();
    let rng = &mut Rng::with_seed(1);
    for _ in 0..4000 {
        let mut bytes = rng.choice(&files).unwrap().clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..bytes.len());
            let from = rng.usize(..bytes.len());
            let piece = bytes[from..bytes.len().min(from + rng.usize(..40))].to_vec();
            match rng.u8(..5) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes[at] = rng.u8(b'0'..=b'9'),
                2 => drop(bytes.splice(at..at, *b"99999999999999999999")),
                3 => drop(bytes.drain(from..from + piece.len())),
                _ => drop(bytes.splice(at..at, piece)),
            }
        }
        let Ok(records) = (if rng.bool() { read(&bytes) } else { read_growing(&bytes) }) else { continue };
        assert!(
            records.iter().all(|record| record.game().ok().is_none_or(|game| game.moves().len() == record.plies()))
        );
        if let Ok(text) = to_text(&records, rng.choice(FORMATS).unwrap()) {
            assert_eq!(all(&text).iter().map(moves).collect::<Vec<_>>(), records.iter().map(moves).collect::<Vec<_>>());
        }
    }
}
