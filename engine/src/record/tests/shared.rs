//! Real records with known answers, from the `shared` folder beside the workspace.

use std::fs;
use std::path::Path;

use super::{assert_reads_alike, assert_round_trips};
use crate::record::tree::Action;
use crate::record::{encoding, read};
use crate::shogi::Position;

/// Calls `check` with each file's row of `expected.tsv` and its bytes.
fn for_each_file(check: impl Fn(&[&str], &[u8])) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/shogi/records");
    let table = fs::read_to_string(folder.join("expected.tsv")).expect("../shared has the table of records");
    for row in table.lines().skip(1) {
        let row: Vec<&str> = row.split('\t').collect();
        println!("{}", row[0]);
        check(&row, &fs::read(folder.join(row[0])).unwrap());
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_file_gives_its_moves_and_final_position() {
    for_each_file(|row, bytes| {
        let record = &read(bytes).unwrap()[0];
        // The table counts an illegal last move, and plays it.
        let mut position = record.start;
        let mut count = 0;
        for node in record.main_line() {
            if let Action::Move(played) = node.action {
                position = position.after(played.m);
                count += 1;
            }
        }
        assert_eq!([record.start.to_string(), count.to_string(), position.to_string()], row[1..4]);
        assert_eq!(record.game().is_ok(), row[1].parse::<Position>().is_ok());
    });
}

#[test]
#[ignore = "needs ../shared"]
fn every_file_survives_every_format() {
    for_each_file(|_, bytes| assert_round_trips(&read(bytes).unwrap()));
}

#[test]
#[ignore = "needs ../shared"]
fn every_file_reads_alike_however_it_is_saved() {
    for_each_file(|_, bytes| assert_reads_alike(&encoding::decode(bytes)));
}
