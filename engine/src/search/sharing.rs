//! Table entries as they pass between the tables of a team.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// No more than this many entries wait to be collected.
const CAPACITY: usize = 1 << 14;

/// One entry, in a form that suits a table of any size. Any 12 bytes are safe to import, though not true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SharedEntry {
    /// The top of the position's key, which chooses the bucket.
    pub(super) place: u32,
    /// As the table holds it, but with the class of its effort where the age would be.
    pub(super) word: u64,
    pub(super) effort: u64,
}

impl SharedEntry {
    /// How many nodes it took to find. After crossing the network, that is known only within a factor of two.
    pub fn effort(&self) -> u64 {
        self.effort
    }

    /// The same for all entries of one position.
    pub fn position(&self) -> u64 {
        u64::from(self.place) << 32 | self.word >> super::table::KEY_SHIFT
    }

    /// The entry as it is sent.
    pub fn to_bytes(&self) -> [u8; 12] {
        let class = u64::from(self.effort.max(1).ilog2() / 2).min(15);
        let word = self.word & !(15 << super::table::AGE_SHIFT) | class << super::table::AGE_SHIFT;
        let bytes = (u128::from(self.place) << 64 | u128::from(word)).to_le_bytes();
        std::array::from_fn(|index| bytes[index])
    }

    /// The entry that was sent as these bytes.
    pub fn from_bytes(bytes: [u8; 12]) -> SharedEntry {
        let number = u128::from_le_bytes(std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)));
        let word = number as u64;
        SharedEntry { place: (number >> 64) as u32, word, effort: 2 << (2 * (word >> super::table::AGE_SHIFT & 15)) }
    }
}

/// The costly entries that have been stored since they were last collected.
pub(super) struct Outbox {
    least_effort: AtomicU64,
    entries: Mutex<Vec<SharedEntry>>,
}

impl Outbox {
    pub fn new() -> Outbox {
        Outbox { least_effort: AtomicU64::new(u64::MAX), entries: Mutex::new(Vec::new()) }
    }

    #[inline(always)]
    pub fn wants(&self, effort: u64) -> bool {
        effort >= self.least_effort.load(Relaxed)
    }

    #[cold]
    pub fn add(&self, entry: SharedEntry) {
        if let Some(mut entries) = self.entries.lock().ok().filter(|entries| entries.len() < CAPACITY) {
            entries.push(entry);
        }
    }

    pub fn collect(&self, least_effort: u64) -> Vec<SharedEntry> {
        self.least_effort.store(least_effort, Relaxed);
        self.entries.lock().map(|mut entries| std::mem::take(&mut *entries)).unwrap_or_default()
    }
}
