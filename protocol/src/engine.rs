//! What a worker searches with.

use std::fmt;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// An engine, as a worker describes it. All of it is the worker's own word.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Engine {
    /// The same for all workers whose scores can be compared.
    pub id: EngineId,
    /// For people. It has no control characters.
    pub name: String,
    /// What it can be asked.
    pub dialect: Dialect,
}

/// What an engine can do beyond searching a whole position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Dialect {
    /// Yomiai's own. It alone exchanges table entries and answers queries.
    Embedded,
    /// It keeps to the moves of USI's `searchmoves`.
    SearchMoves,
    /// It leaves out the moves of `ignore_moves`, and may rank moves by `genmove_probability`.
    IgnoreMoves,
    /// Nothing, so each of a set of moves takes a search of its own.
    Plain,
}

/// Names an engine with everything that affects its scores. Only scores under one name are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct EngineId([u8; 16]);

impl EngineId {
    /// The name for an engine that these parts describe.
    pub fn of(parts: &[&[u8]]) -> EngineId {
        let mut hash = Sha256::new_with_prefix("yomiai engine\0");
        for part in parts {
            hash.update((part.len() as u64).to_le_bytes());
            hash.update(part);
        }
        let digest = hash.finalize();
        EngineId(std::array::from_fn(|index| digest[index]))
    }
}

impl fmt::Display for EngineId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
