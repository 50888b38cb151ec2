//! The transposition table. An entry is one atomic word, so threads share it with no lock and no torn entry.

#![expect(unsafe_code, reason = "the table views mapped memory as atomics")]

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

use memmap2::MmapRaw;

use super::score::{MATE, Value, farther};
use super::sharing::{Outbox, SharedEntry};
use crate::memory::{large_block, prefetch};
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
    /// Whether the position has been on a principal variation.
    pub was_pv: bool,
}

impl Entry {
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
}

impl Table {
    /// An empty table of about `bytes`.
    pub fn new(bytes: usize) -> io::Result<Table> {
        let memory = large_block(bytes.max(size_of::<Bucket>()))?;
        Ok(Table { memory: memory.into(), age: AtomicU8::new(0), outbox: Outbox::new() })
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

    /// The entries that searches have found since the last call, for a team's other tables. From now on those that take
    /// at least `least_effort` nodes are kept for the next call; before the first, none are.
    #[doc(hidden)]
    pub fn export(&self, least_effort: u64) -> Vec<SharedEntry> {
        self.outbox.collect(least_effort)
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

    /// Takes in another table's entry, and says whether it was deeper than what this one had.
    #[doc(hidden)]
    pub fn import(&self, shared: SharedEntry) -> bool {
        let key = shared.position();
        let entry = Word(shared.word).entry();
        let rank = |entry: Entry| (!entry.is_hint(), entry.depth, entry.bound == Bound::Exact);
        let is_news = entry.value.abs() <= MATE && self.probe(key, 0).is_none_or(|known| rank(known) < rank(entry));
        if is_news {
            self.write(key, 0, entry, IMPORTED);
        }
        is_news
    }

    /// Takes in only the best move of another table's entry. It will be tried first, and can decide no score.
    #[doc(hidden)]
    pub fn import_move(&self, shared: SharedEntry) {
        let key = shared.position();
        let entry = Word(shared.word).entry();
        match self.find(key) {
            _ if entry.best.is_none() => {}
            Some((_, known)) if known.depth() >= entry.depth && known.entry().best.is_some() => {}
            Some((slot, known)) if !known.entry().is_hint() => {
                slot.store(known.0 & !MOVE | shared.word & MOVE, Relaxed)
            }
            _ => self.write(key, 0, Entry { value: MATE, bound: Bound::Hint, was_pv: false, ..entry }, IMPORTED),
        }
    }

    /// By how many centipawns another table's entry differs from what this table's own searches found for that position,
    /// if they have searched it nearly as deeply. Beyond a clear win, all scores count as the same.
    #[doc(hidden)]
    pub fn disagreement(&self, shared: SharedEntry) -> Option<u16> {
        const CLEAR_WIN: Value = 1500;
        let theirs = Word(shared.word).entry();
        let ours = self.find(shared.position()).filter(|(_, word)| word.0 & IMPORTED == 0)?.1.entry();
        let level = |entry: Entry| entry.value.clamp(-CLEAR_WIN, CLEAR_WIN);
        (ours.depth >= (theirs.depth - 3).clamp(1, 3)).then(|| level(ours).abs_diff(level(theirs)) as u16)
    }

    fn find(&self, key: u64) -> Option<(&AtomicU64, Word)> {
        self.bucket(key).entries.iter().map(|slot| (slot, Word(slot.load(Relaxed)))).find(|(_, word)| word.holds(key))
    }

    /// Stores an entry that took `effort` nodes to find, and keeps it for export if that is enough.
    #[inline(always)]
    pub(super) fn store_and_share(&self, key: u64, ply: usize, entry: Entry, effort: u64) {
        self.store(key, ply, entry);
        if self.outbox.wants(effort) {
            let word = Word::pack(key, Entry { value: farther(entry.value, -(ply as Value)), ..entry }, 0).0;
            self.outbox.add(SharedEntry { place: (key >> 32) as u32, word, effort });
        }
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

    fn entry(value: Value, depth: i32) -> Entry {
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
    fn a_costly_entry_reaches_a_table_of_another_size_unless_that_knows_better() {
        let ours = Table::new(4096).unwrap();
        let theirs = Table::new(100_000).unwrap();
        let key = 0xfedc_ba98_7654_3210;
        ours.export(100);
        ours.store_and_share(1, 0, entry(0, 9), 99);
        ours.store_and_share(key, 4, entry(MATE - 10, 9), 5000);
        let [shared] = ours.export(100)[..] else { panic!("one entry was costly enough") };
        let arrived = SharedEntry::from_bytes(shared.to_bytes());
        assert!(theirs.import(arrived));
        assert!(!theirs.import(arrived));
        assert_eq!((theirs.probe(key, 4), arrived.effort()), (Some(entry(MATE - 10, 9)), 8192));
    }

    #[test]
    fn a_move_taken_alone_settles_nothing_and_hides_nothing() {
        let ours = Table::new(4096).unwrap();
        let theirs = Table::new(4096).unwrap();
        theirs.export(1);
        [1, 2].into_iter().for_each(|key| theirs.store_and_share(key, 0, entry(900, 20), 1));
        let shared = theirs.export(1);
        let known = Entry { best: None, ..entry(-5, 4) };
        ours.store(2, 0, known);
        assert_eq!([ours.disagreement(shared[0]), ours.disagreement(shared[1])], [None, Some(905)]);
        shared.iter().for_each(|&shared| ours.import_move(shared));

        let hint = ours.probe(1, 7).unwrap();
        assert_eq!(hint.best, entry(0, 0).best);
        assert!([-3000, 0, 900, 3000].iter().all(|&beta| !hint.settles(beta)));
        assert_eq!(ours.probe(2, 0), Some(entry(-5, 4)));
        ours.store(1, 0, entry(7, 1));
        assert_eq!(ours.probe(1, 0), Some(entry(7, 1)));
        ours.clear();
        assert_eq!([1, 2].map(|key| ours.probe(key, 0)), [None; 2]);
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
