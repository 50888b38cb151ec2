//! What Yomiai nodes say to each other: messages, signatures, limits and versions. `docs/protocol.md` is the guide.
//!
//! This crate does no I/O and knows no game's rules. Its types are the wire format itself: postcard is positional, so
//! fields are never removed or reordered. A new task or message is an [`Extension`], and a new field goes at a message's end.
//!
//! ```
//! use yomiai_protocol::{Announcement, Wire};
//!
//! let bytes = Announcement::Cores { free: 3 }.encode();
//! assert_eq!(Announcement::decode(&bytes)?, Announcement::Cores { free: 3 });
//! # Ok::<(), yomiai_protocol::Malformed>(())
//! ```

#![forbid(unsafe_code)]

mod batch;
mod engine;
mod extension;
mod identity;
pub mod limits;
mod mate;
mod message;
mod report;
mod signed;
mod task;
mod wire;

pub use batch::{Batch, SignedBatch};
pub use engine::{Dialect, Engine, EngineId};
pub use extension::{Extension, Hello};
pub use identity::{Identity, ParsePeerError, PeerKey};
pub use mate::{Branch, MateFinding, MateTask, ProofPiece};
#[expect(deprecated, reason = "it was released")]
pub use message::Mate;
pub use message::{Announcement, Lease, LeaseId, Leases, Message, Status, Teammate, Trust};
pub use report::{Finding, QueryAnswer, Report, ScoredLine, SearchFinding, SignedReport};
pub use signed::{BadSignature, Signable, Signed};
pub use task::{Budget, GamesTask, MoveSet, Query, QueryTask, SearchTask, Task, TaskDigest};
pub use wire::{LATEST_VERSION, Malformed, VERSION, Wire};
