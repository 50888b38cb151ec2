//! Analyses in the store. A store that fails costs a warning, never the answer.

use sha2::{Digest, Sha256};
use tr::tr;
use tracing::warn;

use super::record::{AnalysisRecord, Workforce};
use super::request::Request;
use super::results::answer::Answer;
use crate::jobs::evidence::Evidence;
use crate::jobs::shogi::codes;
use crate::leasing::Reputations;
use crate::store::{Key, Store};

/// The same for every analysis of one position, history and set of moves.
fn key(request: &Request) -> Key {
    let mut codes = codes(request.moves());
    codes.sort_unstable();
    let hash = Sha256::new_with_prefix(format!("analysis {}\0", request.game()));
    codes.iter().fold(hash, |hash, code| hash.chain_update(code.to_le_bytes())).finalize().into()
}

fn is_tainted(record: &AnalysisRecord, peers: &Reputations) -> bool {
    record.reports().any(|evidence| peers.is_banned(evidence.signed.signer()))
}

/// Whether the store has a result of enough effort for a request, from whichever engine.
pub fn may_answer(store: &impl Store, request: &Request, workforce: &Workforce) -> bool {
    let any_engine = Workforce { engine: None, ..workforce.clone() };
    let covers = |_, bytes: &[u8]| AnalysisRecord::decode(bytes).filter(|record| record.covers(request, &any_engine));
    store.find(&[key(request)], covers).is_ok_and(|found| found[0].is_some())
}

/// For each request, a stored answer of the leading engine that took at least its effort, and the reports behind that.
/// None is given that a banned peer had a part in.
pub fn recall(
    store: &impl Store,
    requests: &[Request],
    workforce: &Workforce,
    peers: &Reputations,
) -> Vec<Option<(Answer, Vec<Evidence>)>> {
    let accept = |index: usize, bytes: &[u8]| {
        let request = &requests[index];
        let record = AnalysisRecord::decode(bytes)
            .filter(|record| record.covers(request, workforce) && !is_tainted(record, peers))?;
        let answer = record.replay(request);
        if answer.is_none() {
            warn!("{}", tr!("a stored result does not pass its checks, and is ignored"));
        }
        Some((answer.filter(|answer| workforce.accepts(answer))?, record.reports().cloned().collect()))
    };
    store.find_or_warn(&requests.iter().map(key).collect::<Vec<_>>(), accept)
}

pub fn remember(store: &impl Store, results: &[(Request, AnalysisRecord)], peers: &Reputations) -> anyhow::Result<()> {
    // What this version cannot decode may be a later version's, and is left alone.
    let outdoes = |index: usize, bytes: &[u8]| {
        let (request, record) = &results[index];
        AnalysisRecord::decode(bytes)
            .is_some_and(|old| record.outdoes(&old) || is_tainted(&old, peers) || old.replay(request).is_none())
    };
    let entries: Vec<_> = results.iter().map(|(request, record)| (key(request), record.encode())).collect();
    if entries.is_empty() { Ok(()) } else { store.insert(&entries, outdoes) }
}
