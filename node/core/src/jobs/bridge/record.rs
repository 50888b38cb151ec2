//! Solved bridge worlds as they are stored: a version byte, then the signed reports as postcard.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};
use yomiai_engine::bridge::{Problem, Solution};

use super::parts::{Assembly, SolvedPart};
use super::planner::solutions;
use super::solved_worlds::Question;
use crate::encoding::{decode_record, encode_record};
use crate::jobs::evidence::Evidence;
use crate::leasing::Reputations;
use crate::store::{Key, Store};

const VERSION: u8 = 1;
/// Reports kept for one question.
const REPORTS: usize = 10_000;

/// Its first worlds name a series. Solutions are looked up by their deals, so it does no harm if two series start alike.
fn key(question: &Question) -> Key {
    let worlds = (0..4).map(|number| question.worlds.world(question.seed, number).to_bytes());
    worlds.fold(Sha256::new_with_prefix("bridge\0"), Digest::chain_update).finalize().into()
}

fn decode(bytes: &[u8]) -> Option<Vec<Evidence>> {
    decode_record(VERSION, bytes)
}

/// The solutions that no banned peer had a part in, and the reports that they are from.
pub fn recall(
    store: &impl Store,
    question: &Question,
    peers: &Reputations,
) -> (BTreeMap<Problem, Solution>, Vec<Evidence>) {
    let mut found = store.find_or_warn(&[key(question)], |_, bytes| decode(bytes));
    let mut known = BTreeMap::new();
    let mut parts = Assembly::default();
    let mut reports = found.pop().flatten().unwrap_or_default();
    reports.retain(|Evidence { task, signed, .. }| {
        let report =
            signed.open().ok().filter(|report| report.task == task.digest() && !peers.is_banned(signed.signer()));
        let Some(report) = report else { return false };
        if let Ok(Some(part)) = SolvedPart::of(task, &report) {
            known.extend(parts.add(part, ()).map(|(solution, _)| (part.deal, solution)));
            return true;
        }
        solutions(task, &report).map(|solutions| known.extend(solutions)).is_ok()
    });
    (known, reports)
}

pub fn remember(store: &impl Store, question: &Question, reports: &[Evidence]) {
    let bytes = encode_record(VERSION, &reports[..reports.len().min(REPORTS)]);
    store.insert_or_warn(&[(key(question), bytes)], |_, old| decode(old).is_some());
}
