//! The store: signed results of earlier analyses. A store that fails costs a warning, never the answer.

pub mod export;
mod folders;
mod record;

use std::path::PathBuf;

use sha2::{Digest, Sha256};
use tracing::warn;

use crate::analysis::{Analyst, Answer, Evidence, Request, codes};
use crate::master::{Job, Reputations};
use folders::Folders;
pub use folders::size_of_folder;
pub use record::Means;
use record::Record;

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
    record.reports.iter().any(|evidence| peers.is_banned(evidence.signed.signer()))
}

impl Store {
    pub fn new(path: PathBuf) -> Store {
        Store(Folders::new(path, BYTES))
    }

    /// A stored answer that took at least the effort of this request, and the reports behind it. None is given that a
    /// banned peer had a part in.
    pub fn recall(&self, request: &Request, means: Means, peers: &Reputations) -> Option<(Answer, Vec<Evidence>)> {
        let accept = |bytes: &[u8]| {
            let record =
                Record::decode(bytes).filter(|record| record.covers(request, means) && !is_tainted(record, peers))?;
            let answer = record.replay(request);
            if answer.is_none() {
                warn!("a stored result does not pass its checks, and is ignored");
            }
            Some((answer?, record.reports))
        };
        self.0.find(&key(request), accept).inspect_err(|why| warn!("the store is not used: {why:#}")).ok()?
    }

    pub fn remember(&self, job: &Job<Analyst>, answer: &Answer, cpu_percent: u8, peers: &Reputations) {
        let Some(record) = Record::new(job, answer, cpu_percent) else { return };
        let request = job.planner.request();
        // What this version cannot decode may be a later version's, and is left alone.
        let outdoes = |bytes: &[u8]| {
            Record::decode(bytes).is_some_and(|old| {
                record.effort.outdoes(&old.effort) || is_tainted(&old, peers) || old.replay(request).is_none()
            })
        };
        if let Err(why) = self.0.insert(&key(request), &record.encode(), outdoes) {
            warn!("the result is not stored: {why:#}");
        }
    }
}
