//! The transposition table. An entry is one atomic word, so threads share it with no lock and no torn entry.

#![expect(unsafe_code, reason = "the table views mapped memory as atomics")]

mod team;

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64};

use super::score::{MATE, Value, farther};
use super::sharing::Outbox;
use crate::memory::{MmapRaw, large_block, prefetch};
use crate::shogi::Move;

/// Half of a cache line. Evaluations have slots of their own, since most evaluated positions never get an entry.
#[repr(C)]
struct Bucket {
    entries: [AtomicU64; 3],
    /// The value in the low half, and a check of the key in the high.
    evaluations: [AtomicU32; 2],
}

/// Never zero, which an empty slot holds.
fn evaluation_check(key: u64) -> u32 {
    (key as u16).max(1).into()
}

/// How a stored value relates to the true one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bound {
    /// The entry only names a move to try first.
    Hint = 0,
    Upper = 1,
    Lower = 2,
    Exact = 3,
}

impl Bound {
    pub fn of(value: Value, alpha: Value, beta: Value) -> Bound {
        match value {
            _ if value >= beta => Bound::Lower,
            _ if value > alpha => Bound::Exact,
            _ => Bound::Upper,
        }
    }
}

/// What an earlier search found. Keys can collide, so the move must be checked before it is played.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub best: Option<Move>,
    pub value: Value,
    pub depth: i32,
    pub bound: Bound,
    /// Whether the position has been on a principal variation, or has failed low just below one.
    pub was_pv: bool,
}

impl Entry {
    pub fn hint(best: Option<Move>, depth: i32) -> Entry {
        Entry { best, value: MATE, depth, bound: Bound::Hint, was_pv: false }
    }

    pub fn is_hint(&self) -> bool {
        self.bound == Bound::Hint
    }

    /// Whether the entry proves the true value to be on the same side of `threshold` as its own.
    pub fn settles(&self, threshold: Value) -> bool {
        self.bound as u8 & if self.value >= threshold { Bound::Lower } else { Bound::Upper } as u8 != 0
    }
}

/// From the lowest bit: value 16, move 15, was_pv 1, depth 7, bound 2, age 3, imported 1, key 19.
#[derive(Clone, Copy)]
struct Word(u64);

const AGES: u8 = 8;
const IMPORTED: u64 = 1 << 44;
const MOVE: u64 = 0x7fff << 16;
pub(super) const AGE_SHIFT: u32 = 41;
pub(super) const KEY_SHIFT: u32 = 45;

impl Word {
    fn pack(key: u64, entry: Entry, age: u8) -> Word {
        Word(
            u64::from(entry.value as u16)
                | u64::from(entry.best.map_or(0, Move::code)) << 16
                | u64::from(entry.was_pv) << 31
                | (entry.depth.clamp(0, 127) as u64) << 32
                | (entry.bound as u64) << 39
                | u64::from(age % AGES) << AGE_SHIFT
                | key << KEY_SHIFT,
        )
    }

    fn is_empty(self) -> bool {
        self.0 == 0
    }

    fn holds(self, key: u64) -> bool {
        (self.0 ^ key << KEY_SHIFT) >> KEY_SHIFT == 0 && !self.is_empty()
    }

    fn depth(self) -> i32 {
        (self.0 >> 32 & 127) as i32
    }

    fn searches_ago(self, age: u8) -> i32 {
        (age.wrapping_sub((self.0 >> AGE_SHIFT) as u8) % AGES).into()
    }

    fn entry(self) -> Entry {
        Entry {
            best: Move::from_code((self.0 >> 16) as u16 & 0x7fff),
            value: (self.0 as i16).into(),
            depth: self.depth(),
            bound: [Bound::Hint, Bound::Upper, Bound::Lower, Bound::Exact][(self.0 >> 39 & 3) as usize],
            was_pv: self.0 >> 31 & 1 == 1,
        }
    }
}

/// Remembers searched positions. Its memory is taken from the system only as it fills.
pub struct Table {
    memory: MmapRaw,
    age: AtomicU8,
    outbox: Outbox,
    /// Whether any advice has ever come.
    has_advice: AtomicBool,
}

impl Table {
    /// An empty table of about `bytes`.
    pub fn new(bytes: usize) -> io::Result<Table> {
        let memory = large_block(bytes.max(size_of::<Bucket>()))?;
        Ok(Table {
            memory: memory.into(),
            age: AtomicU8::new(0),
            outbox: Outbox::new(),
            has_advice: AtomicBool::new(false),
        })
    }

    /// Marks all entries as older, so that they make way for those of a new position.
    pub fn age(&self) {
        self.age.fetch_add(1, Relaxed);
    }

    /// Takes all of the table's memory from the system now. Otherwise the first search pays for it, which on a virtual
    /// machine can be a millisecond for each megabyte.
    pub fn claim_memory(&self) {
        const PAGE: usize = 4096;
        for bucket in self.buckets().iter().step_by(PAGE / size_of::<Bucket>()) {
            let _ = bucket.entries[0].compare_exchange(0, 0, Relaxed, Relaxed);
        }
    }

    /// The memory that it takes when it is full.
    pub fn bytes(&self) -> usize {
        self.memory.len()
    }

    /// Empties the table, and gives its memory back to the system where that is possible.
    pub fn release(&self) {
        // SAFETY: the mapping is private and anonymous, so its pages read as zeros afterwards, which atomics may hold.
        #[cfg(target_os = "linux")]
        if unsafe { self.memory.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) }.is_ok() {
            return;
        }
        self.zero();
    }

    /// Empties the table.
    pub fn clear(&self) {
        /// Beyond this many bytes, writing zeros would hold the caller up.
        const LARGE: usize = 256 << 20;
        if self.bytes() > LARGE { self.release() } else { self.zero() }
    }

    fn zero(&self) {
        // Pages that were never written stay with the system.
        for Bucket { entries, evaluations } in self.buckets() {
            entries.iter().filter(|slot| slot.load(Relaxed) != 0).for_each(|slot| slot.store(0, Relaxed));
            evaluations.iter().filter(|slot| slot.load(Relaxed) != 0).for_each(|slot| slot.store(0, Relaxed));
        }
    }

    fn find(&self, key: u64) -> Option<(&AtomicU64, Word)> {
        self.bucket(key).entries.iter().map(|slot| (slot, Word(slot.load(Relaxed)))).find(|(_, word)| word.holds(key))
    }

    fn buckets(&self) -> &[Bucket] {
        let count = self.memory.len() / size_of::<Bucket>();
        // SAFETY: the mapping is page-aligned, starts as zeros, lives as long as `self`, holds `count` buckets, and is
        // never touched except through these atomics.
        unsafe { std::slice::from_raw_parts(self.memory.as_mut_ptr().cast(), count) }
    }

    fn bucket(&self, key: u64) -> &Bucket {
        let buckets = self.buckets();
        // Only the key's top half counts, because that is all that a shared entry carries.
        &buckets[((u128::from(key >> 32) * buckets.len() as u128) >> 32) as usize]
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, key: u64) {
        prefetch(self.bucket(key));
    }

    #[inline(always)]
    fn evaluation_slot(&self, key: u64) -> &AtomicU32 {
        &self.bucket(key).evaluations[(key >> u16::BITS & 1) as usize]
    }

    /// What the network gave for a position lately.
    #[inline(always)]
    pub(super) fn evaluation(&self, key: u64) -> Option<Value> {
        let slot = self.evaluation_slot(key).load(Relaxed);
        (slot >> u16::BITS == evaluation_check(key)).then_some((slot as i16).into())
    }

    #[inline(always)]
    pub(super) fn store_evaluation(&self, key: u64, value: Value) {
        self.evaluation_slot(key).store(evaluation_check(key) << u16::BITS | u32::from(value as u16), Relaxed);
    }

    /// Mates are stored as seen from their own position, and `ply` converts them to and from the root's view.
    #[inline(always)]
    pub(super) fn probe(&self, key: u64, ply: usize) -> Option<Entry> {
        let entry =
            self.bucket(key).entries.iter().map(|slot| Word(slot.load(Relaxed))).find(|word| word.holds(key))?.entry();
        Some(Entry { value: farther(entry.value, ply as Value), ..entry })
    }

    #[inline(always)]
    pub(super) fn store(&self, key: u64, ply: usize, entry: Entry) {
        self.write(key, ply, entry, 0);
    }

    #[inline(always)]
    fn write(&self, key: u64, ply: usize, mut entry: Entry, origin: u64) {
        let bucket = &self.bucket(key).entries;
        let age = self.age.load(Relaxed);
        let mut victim = &bucket[0];
        let mut least = i32::MAX;
        for slot in bucket {
            let word = Word(slot.load(Relaxed));
            if word.holds(key) {
                let much_deeper = word.depth() > entry.depth + 3 + 2 * i32::from(entry.was_pv);
                if much_deeper && entry.bound != Bound::Exact && word.searches_ago(age) == 0 && !word.entry().is_hint()
                {
                    return;
                }
                entry.best = entry.best.or(word.entry().best);
                victim = slot;
                break;
            }
            let worth = if word.is_empty() { i32::MIN } else { word.depth() - 4 * word.searches_ago(age) };
            if worth < least {
                victim = slot;
                least = worth;
            }
        }
        entry.value = farther(entry.value, -(ply as Value));
        victim.store(Word::pack(key, entry, age).0 | origin, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::super::score::MATE;
    use super::*;

    pub fn entry(value: Value, depth: i32) -> Entry {
        Entry { best: "R*9i".parse().ok(), value, depth, bound: Bound::Lower, was_pv: true }
    }

    #[test]
    fn a_mate_is_counted_from_where_it_is_met() {
        let table = Table::new(4096).unwrap();
        table.store(77, 4, entry(-(MATE - 10), 9));
        assert_eq!(table.probe(77, 2), Some(entry(-(MATE - 8), 9)));
        assert_eq!(table.probe(78, 2), None);
    }

    #[test]
    fn the_shallowest_entry_makes_way() {
        let table = Table::new(0).unwrap();
        for (key, depth) in [(1, 9), (2, 3), (3, 8), (4, 1)] {
            table.store(key, 0, entry(-5, depth));
        }
        assert_eq!((1..=4).filter(|&key| table.probe(key, 0).is_some()).collect::<Vec<_>>(), [1, 3, 4]);
    }

    #[test]
    fn an_evaluation_is_kept_for_its_own_position_until_the_table_is_cleared() {
        let table = Table::new(0).unwrap();
        assert_eq!(table.evaluation(0), None);
        table.store_evaluation(7, -300);
        assert_eq!([7, 8].map(|key| table.evaluation(key)), [Some(-300), None]);
        assert_eq!(table.probe(7, 0), None);
        table.clear();
        assert_eq!(table.evaluation(7), None);
    }
}
