//! Table entries, as the workers of a team exchange them.

use serde::{Deserialize, Serialize};

use crate::wire::within;
use crate::{EngineId, Malformed, Signable, Signed, Wire, limits};

/// What one worker has lately found that was worth the most work. An entry is true whenever it is read, so batches
/// need no order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Batch {
    /// The [tag](crate::PeerKey::tag) of the master that they were found for. They go into its table alone.
    pub master: [u8; 8],
    /// The engine that made them, which alone knows what they mean.
    pub engine: EngineId,
    /// The costliest first.
    pub entries: Vec<[u8; 12]>,
}

impl Wire for Batch {
    const MAX_BYTES: usize = limits::MESSAGE_BYTES;

    fn check(&self) -> Result<(), Malformed> {
        within("entries", self.entries.len(), limits::ENTRIES)
    }
}

impl Signable for Batch {
    const DOMAIN: &[u8] = b"yomiai batch\0";
}

/// A batch as it travels.
pub type SignedBatch = Signed<Batch>;
