//! A solved mate problem as it is stored: a version byte, then a record as postcard.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use yomiai_engine::mate::{MainLine, Node, Proof};
use yomiai_engine::shogi::Position;
use yomiai_protocol::PeerKey;

use super::goal::{Conclusion, Goal, Solved};
use super::main_line::LineCodes;
use crate::encoding::{decode_record, encode_record};
use crate::jobs::shogi::{codes, decode_moves};
use crate::leasing::Reputations;
use crate::store::{Key, Store};

const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
struct Record {
    /// `None` for a no-mate.
    mate: Option<StoredMate>,
    /// What a proof does not show rests on their word.
    workers: Vec<PeerKey>,
}

#[derive(Serialize, Deserialize)]
struct StoredMate {
    proof: Vec<u8>,
    /// Empty unless the line is proved to be the shortest.
    shortest: Vec<u16>,
    /// With the nodes that it was allowed.
    main_line: Option<(LineCodes, u64)>,
}

fn key(problem: &Position) -> Key {
    let sfen = problem.to_string();
    let without_move_number = sfen.rsplit_once(' ').map_or(&sfen[..], |(rest, _)| rest);
    Sha256::new_with_prefix("mate\0").chain_update(without_move_number).finalize().into()
}

fn decode(bytes: &[u8]) -> Option<Record> {
    decode_record(VERSION, bytes)
}

impl StoredMate {
    /// `None` if it does not hold, or is less than the goal asks for.
    fn conclusion(&self, problem: &Position, goal: &Goal) -> Option<Conclusion> {
        let main_line = match goal.main_line_nodes(problem) {
            Some(wanted) => {
                let (line, nodes) = self.main_line.as_ref()?;
                let is_settled = |line: &MainLine| line.is_proved && line.left_in_hand.is_empty();
                Some(line.main_line(problem).filter(|line| *nodes >= wanted || is_settled(line))?)
            }
            None => None,
        };
        let proof = Proof::verify(&self.proof).ok().filter(|proof| proof.proves(&Node::from(*problem)))?;
        let line = if goal.shortest { decode_moves(&self.shortest).ok()? } else { proof.line().to_vec() };
        (!line.is_empty()).then_some(Conclusion::Mate { proof, line, is_shortest: goal.shortest, main_line })
    }
}

/// The stored conclusions that meet the goal and that no banned peer had a part in, by the places of their problems.
pub fn recall(
    store: &impl Store,
    problems: &[Position],
    goal: &Goal,
    peers: &Reputations,
) -> BTreeMap<usize, Conclusion> {
    let conclusion = |index: usize, bytes: &[u8]| {
        let record = decode(bytes).filter(|record| !record.workers.iter().any(|&peer| peers.is_banned(peer)))?;
        record.mate.map_or(Some(Conclusion::NoMate), |mate| mate.conclusion(&problems[index], goal))
    };
    let found = store.find_or_warn(&Vec::from_iter(problems.iter().map(key)), conclusion);
    (0..).zip(found).filter_map(|(index, found)| Some((index, found?))).collect()
}

/// Stores what has been found for some of the problems.
pub fn remember(store: &impl Store, problems: &[Position], goal: &Goal, found: &[Solved]) {
    let entry = |solved: &Solved| {
        let problem = &problems[solved.number];
        let mate = match &solved.conclusion {
            Conclusion::Mate { proof, line, is_shortest, main_line } => Some(StoredMate {
                proof: proof.as_bytes().to_vec(),
                shortest: if *is_shortest { codes(line) } else { Vec::new() },
                main_line: main_line.as_ref().map(LineCodes::of).zip(goal.main_line_nodes(problem)),
            }),
            Conclusion::NoMate => None,
            Conclusion::Unknown => return None,
        };
        let record = Record { mate, workers: solved.workers.keys().copied().collect() };
        Some((key(problem), encode_record(VERSION, &record)))
    };
    let entries: Vec<_> = found.iter().filter_map(entry).collect();
    if !entries.is_empty() {
        store.insert_or_warn(&entries, |_, old| decode(old).is_some());
    }
}
