//! The store: signed results of earlier analyses. A store that fails costs a warning, never the answer.

mod deals;
pub mod export;
mod folders;
mod record;

use std::path::PathBuf;

use sha2::{Digest, Sha256};
use tracing::warn;

use crate::analysis::{Answer, Evidence, Request, codes};
use crate::master::Reputations;
use folders::Folders;
pub use folders::size_of_folder;
pub use record::{Means, Record};

/// The store's size on disk.
const BYTES: u64 = 64 << 20;

pub struct Store(Folders);

/// The same for every analysis of one position, history and set of moves.
fn key(request: &Request) -> [u8; 32] {
    let mut codes = codes(request.moves());
    codes.sort_unstable();
    let hash = Sha256::new_with_prefix(format!("analysis {}\0", request.game()));
    codes.iter().fold(hash, |hash, code| hash.chain_update(code.to_le_bytes())).finalize().into()
}

fn is_tainted(record: &Record, peers: &Reputations) -> bool {
    record.reports().any(|evidence| peers.is_banned(evidence.signed.signer()))
}

impl Store {
    pub fn new(path: PathBuf) -> Store {
        Store(Folders::new(path, BYTES))
    }

    /// Whether it has a result of enough effort for a request, from whichever engine.
    pub fn may_answer(&self, request: &Request, means: &Means) -> bool {
        let any_engine = Means { engine: None, ..means.clone() };
        let covers = |_, bytes: &[u8]| Record::decode(bytes).filter(|record| record.covers(request, &any_engine));
        self.0.find(&[key(request)], covers).is_ok_and(|found| found[0].is_some())
    }

    /// For each request, a stored answer of the leading engine that took at least its effort, and the reports behind that.
    /// None is given that a banned peer had a part in.
    pub fn recall(
        &self,
        requests: &[Request],
        means: &Means,
        peers: &Reputations,
    ) -> Vec<Option<(Answer, Vec<Evidence>)>> {
        let accept = |index: usize, bytes: &[u8]| {
            let request = &requests[index];
            let record =
                Record::decode(bytes).filter(|record| record.covers(request, means) && !is_tainted(record, peers))?;
            let answer = record.replay(request);
            if answer.is_none() {
                warn!("a stored result does not pass its checks, and is ignored");
            }
            Some((answer.filter(|answer| means.accepts(answer))?, record.reports().cloned().collect()))
        };
        self.0.find(&requests.iter().map(key).collect::<Vec<_>>(), accept).unwrap_or_else(|why| {
            warn!("the store is not used: {why:#}");
            vec![None; requests.len()]
        })
    }

    pub fn remember(&self, results: &[(Request, Record)], peers: &Reputations) -> anyhow::Result<()> {
        // What this version cannot decode may be a later version's, and is left alone.
        let outdoes = |index: usize, bytes: &[u8]| {
            let (request, record) = &results[index];
            Record::decode(bytes)
                .is_some_and(|old| record.outdoes(&old) || is_tainted(&old, peers) || old.replay(request).is_none())
        };
        let entries: Vec<_> = results.iter().map(|(request, record)| (key(request), record.encode())).collect();
        if entries.is_empty() { Ok(()) } else { self.0.insert(&entries, outdoes) }
    }
}
