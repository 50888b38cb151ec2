//! The table that a worker's cores share for one master, and whose entries teammates exchange.

use std::any::Any;
use std::sync::Arc;

use yomiai_protocol::Teammate;

use super::links::Reach;

/// An entry as it travels. Only the engine that made it knows what it means.
pub type TableEntry = [u8; 12];

pub trait SharedTable: Any + Send + Sync {
    fn bytes(&self) -> usize;

    fn clear(&self);

    /// Makes the entries so far the first to be replaced, since another job begins.
    fn age(&self);

    /// Gets its memory from the system now, so that no search waits for it.
    fn claim_memory(&self);

    /// Empties it, and gives its memory back to the system.
    fn release(&self);

    /// A fresh exchange of its entries.
    fn exchange(self: Arc<Self>) -> Box<dyn Exchange>;
}

/// Chooses which entries to send, and how far to believe those that arrive.
pub trait Exchange: Send {
    /// The most valuable entries that the teammates of one reach have not had, the best first and no more than `room`.
    /// Collecting them starts with the first call.
    fn take(&mut self, reach: Reach, room: usize) -> Vec<TableEntry>;

    /// Imports a teammate's entries, and says whether that teammate is poisoning tables.
    fn receive(&mut self, entries: &[TableEntry], from: Teammate) -> bool;

    /// Stops collecting entries for one reach.
    fn pause(&mut self, reach: Reach);
}
