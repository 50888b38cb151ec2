//! What a worker has found, and its signature. A signature says who found it, not whether it is true.

use ed25519_dalek::Signature;
use serde::{Deserialize, Serialize};

use crate::wire::within;
use crate::{EngineId, Identity, LeaseId, Malformed, PeerKey, TaskDigest, Wire, limits};

/// Keeps a report's signature from passing for any other that the same key makes.
const DOMAIN: &[u8] = b"yomiai report\0";

/// The state of one lease's work. Each report replaces the one before.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// The lease that the work is done under.
    pub lease: LeaseId,
    /// Greater in each later report on the lease.
    pub sequence: u64,
    /// What was asked.
    pub task: TaskDigest,
    /// What did the work.
    pub engine: EngineId,
    /// Work done under this lease so far.
    pub nodes: u64,
    /// The time that it took.
    pub millis: u32,
    /// Whether the task is complete.
    pub finished: bool,
    /// The result so far.
    pub finding: Finding,
}

/// The result of a [`Task`](crate::Task) of the same name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Finding {
    /// The best moves of a shogi position.
    Search(SearchFinding),
}

/// The best moves among those of a task.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SearchFinding {
    /// The last iteration completed.
    pub depth: u8,
    /// The best first.
    pub lines: Vec<ScoredLine>,
}

/// A move and its continuation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScoredLine {
    /// For the side to move: centipawns, or ±(32000 − plies) for a mate.
    pub score: i16,
    /// Move codes.
    pub moves: Vec<u16>,
}

impl Wire for Report {
    const MAX_BYTES: usize = limits::MESSAGE_BYTES;

    fn check(&self) -> Result<(), Malformed> {
        let Finding::Search(finding) = &self.finding;
        within("lines", finding.lines.len(), limits::LINES)?;
        finding.lines.iter().try_for_each(|line| within("line", line.moves.len(), limits::LINE_MOVES))
    }
}

/// A report as it travels and is stored. Its contents can be had only by checking its signature.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SignedReport {
    signer: PeerKey,
    /// Kept as bytes, because postcard has several encodings of one value and the signature is over one of them.
    body: Vec<u8>,
    signature: Signature,
}

/// Why a signed report cannot be opened.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadReport {
    /// The signer's key did not sign these bytes.
    #[error("the signature does not match")]
    Signature,
    /// What was signed is not a report.
    #[error(transparent)]
    Malformed(#[from] Malformed),
}

impl SignedReport {
    /// Signs a report.
    pub fn new(report: &Report, identity: &Identity) -> SignedReport {
        let body = report.encode();
        SignedReport { signer: identity.peer(), signature: identity.sign(&[DOMAIN, &body].concat()), body }
    }

    /// Who claims to have signed it.
    pub fn signer(&self) -> PeerKey {
        self.signer
    }

    /// Checks the signature and decodes the report.
    pub fn open(&self) -> Result<Report, BadReport> {
        if !self.signer.has_signed(&[DOMAIN, &self.body].concat(), &self.signature) {
            return Err(BadReport::Signature);
        }
        Ok(Report::decode(&self.body)?)
    }
}
