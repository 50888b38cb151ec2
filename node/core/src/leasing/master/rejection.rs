//! Why a master does not count what a peer has sent.

use tr::tr;
use yomiai_protocol::{BadSignature, EngineId, LeaseId, PeerKey};

use crate::leasing::extensions::Undecodable;
use crate::leasing::planner::Impossible;

/// Why a report was not counted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    /// The lease has ended, or was never the sender's.
    #[error("{}", tr!("lease {} is not current", .0))]
    NotLeased(LeaseId),
    /// A repeat, or a report that a later one has overtaken.
    #[error("{}", tr!("lease {} has had a later report", .0))]
    Stale(LeaseId),
    /// The signature is wrong, or what it covers is malformed.
    #[error("{0}")]
    Forged(#[from] BadSignature),
    /// The sender passed on someone else's report.
    #[error("{}", tr!("a message signed by {}", .0))]
    OtherSigner(PeerKey),
    /// The report answers another question than the lease asked.
    #[error("{}", tr!("a report on another task than that of lease {}", .0))]
    OtherTask(LeaseId),
    /// The report comes from another engine than its order names.
    #[error("{}", tr!("a report from engine {}", .0))]
    OtherEngine(EngineId),
    /// The planner found the result to break the rules of its game.
    #[error("{}", tr!("an impossible result: {}", .0))]
    Impossible(#[from] Impossible),
    /// An extension of a known kind does not decode.
    #[error("{0}")]
    Undecodable(#[from] Undecodable),
    /// It has sent a part of a file that is not what the file's hash says, or that nobody asked for.
    #[error("{0}")]
    BadFile(String),
    /// Its record is that of a liar.
    #[error("{}", tr!("it is banned, having failed checks on its results"))]
    Banned,
}

impl Rejection {
    /// Whether the sender is to blame. The network can delay and repeat, and a peer may be of a later version.
    pub fn is_misconduct(&self) -> bool {
        match self {
            Rejection::NotLeased(_) | Rejection::Stale(_) => false,
            Rejection::Forged(BadSignature::Malformed(why)) => !why.may_be_newer(),
            _ => true,
        }
    }
}
