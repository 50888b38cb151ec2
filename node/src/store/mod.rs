//! The store: signed results of earlier analyses. A store that fails costs a warning, never the answer.

mod folders;
mod record;

use std::path::PathBuf;

use sha2::{Digest, Sha256};
use tracing::warn;

use crate::analysis::{Analyst, Answer, Request, codes};
use crate::master::Job;
use folders::Folders;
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

impl Store {
    pub fn new(path: PathBuf) -> Store {
        Store(Folders::new(path, BYTES))
    }

    /// A stored answer that took at least the effort of this request.
    pub fn recall(&self, request: &Request, means: Means) -> Option<Answer> {
        let accept = |bytes: &[u8]| {
            let answer = Record::decode(bytes).filter(|record| record.covers(request, means))?.replay(request);
            if answer.is_none() {
                warn!("a stored result does not pass its checks, and is ignored");
            }
            answer
        };
        self.0.find(&key(request), accept).inspect_err(|why| warn!("the store is not used: {why:#}")).ok()?
    }

    pub fn remember(&self, job: &Job<Analyst>, answer: &Answer, cpu_percent: u8) {
        let Some(record) = Record::new(job, answer, cpu_percent) else { return };
        let request = job.planner.request();
        // What this version cannot decode may be a later version's, and is left alone.
        let outdoes = |bytes: &[u8]| {
            Record::decode(bytes).is_some_and(|old| record.effort.outdoes(&old.effort) || old.replay(request).is_none())
        };
        if let Err(why) = self.0.insert(&key(request), &record.encode(), outdoes) {
            warn!("the result is not stored: {why:#}");
        }
    }
}
