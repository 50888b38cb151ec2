//! What a table gives to the other tables of its team, and takes from them.

use std::sync::atomic::Ordering::Relaxed;

use super::{Bound, Entry, IMPORTED, MOVE, Table, Word};
use crate::search::score::{MATE, Value, farther, is_decisive};
use crate::search::sharing::SharedEntry;

/// Changes the key that advice is kept under, so that it does not replace the position's own entry.
const ADVICE_KEYS: u64 = 0x2545_f491_4f6c_dd1d;

/// Of two entries for one position, the greater says more.
fn rank(entry: Entry) -> impl Ord {
    (!entry.is_hint(), entry.depth, entry.bound == Bound::Exact)
}

impl Table {
    /// The entries that searches have found since the last call, for a team's other tables. From now on those that take
    /// at least `least_effort` nodes are kept for the next call; before the first, none are.
    #[doc(hidden)]
    pub fn export(&self, least_effort: u64) -> Vec<SharedEntry> {
        self.outbox.collect(least_effort)
    }

    /// Stores an entry that took `effort` nodes to find, and keeps it for export if that is enough.
    #[inline(always)]
    pub(in crate::search) fn store_and_share(&self, key: u64, ply: usize, entry: Entry, effort: u64) {
        if self.outbox.wants(effort) && !self.has_been_sent(key, entry) {
            let word = Word::pack(key, Entry { value: farther(entry.value, -(ply as Value)), ..entry }, 0).0;
            self.outbox.add(SharedEntry { place: (key >> 32) as u32, word, effort });
        }
        self.store(key, ply, entry);
    }

    /// Whether a teammate has already sent as much to the team.
    fn has_been_sent(&self, key: u64, entry: Entry) -> bool {
        let imported = self.find(key).filter(|(_, word)| word.0 & IMPORTED != 0).map(|(_, word)| word.entry());
        imported
            .is_some_and(|sent| sent.depth >= entry.depth && sent.bound == entry.bound && sent.bound != Bound::Exact)
    }

    /// Takes in another table's entry, and says whether it was deeper than what this one had.
    #[doc(hidden)]
    pub fn import(&self, shared: SharedEntry) -> bool {
        let key = shared.position();
        let entry = Word(shared.word).entry();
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
            _ => self.write(key, 0, Entry::hint(entry.best, entry.depth), IMPORTED),
        }
    }

    /// Takes in the move of an entry that may be false, and the rest as advice, which a search confirms before it uses it.
    #[doc(hidden)]
    pub fn import_advice(&self, shared: SharedEntry) {
        self.import_move(shared);
        let key = shared.position() ^ ADVICE_KEYS;
        let entry = Word(shared.word).entry();
        let has_better = self.probe(key, 0).is_some_and(|known| !known.is_hint() || known.depth >= entry.depth);
        if has_better || entry.is_hint() || is_decisive(entry.value) {
            return;
        }
        // It is kept as a hint, so that it settles nothing even under a forged key. `was_pv` then marks a lower bound.
        self.write(key, 0, Entry { bound: Bound::Hint, was_pv: entry.bound != Bound::Upper, ..entry }, IMPORTED);
        self.has_advice.store(true, Relaxed);
    }

    #[inline(always)]
    pub(in crate::search) fn has_advice(&self) -> bool {
        self.has_advice.load(Relaxed)
    }

    /// What a teammate that may be lying has said of a position.
    pub(in crate::search) fn advice(&self, key: u64) -> Option<Entry> {
        let kept = self.probe(key ^ ADVICE_KEYS, 0).filter(|kept| kept.is_hint() && !is_decisive(kept.value))?;
        Some(Entry { bound: if kept.was_pv { Bound::Lower } else { Bound::Upper }, was_pv: false, ..kept })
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
}

#[cfg(test)]
mod tests {
    use super::super::tests::entry;
    use super::*;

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
    fn advice_settles_nothing_and_hides_nothing() {
        let ours = Table::new(4096).unwrap();
        let theirs = Table::new(4096).unwrap();
        theirs.export(1);
        [1, 2].into_iter().for_each(|key| theirs.store_and_share(key, 0, entry(900, 20), 1));
        let shared = theirs.export(1);
        let known = Entry { best: None, ..entry(-5, 4) };
        ours.store(2, 0, known);
        assert_eq!([ours.disagreement(shared[0]), ours.disagreement(shared[1])], [None, Some(905)]);
        shared.iter().for_each(|&shared| ours.import_advice(shared));
        assert_eq!(ours.advice(2).map(|advice| (advice.value, advice.bound)), Some((900, Bound::Lower)));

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
    fn what_a_teammate_has_sent_is_not_sent_again() {
        let ours = Table::new(4096).unwrap();
        let theirs = Table::new(4096).unwrap();
        ours.export(1);
        theirs.export(1);
        theirs.store_and_share(7, 0, entry(30, 9), 500);
        ours.import(theirs.export(1)[0]);
        ours.store_and_share(7, 0, entry(35, 9), 500);
        assert_eq!(ours.export(1), []);
        ours.store_and_share(7, 0, entry(35, 10), 500);
        assert_eq!(ours.export(1).len(), 1);
    }

    #[test]
    fn advice_under_a_forged_key_replaces_no_entry() {
        let ours = Table::new(4096).unwrap();
        let theirs = Table::new(4096).unwrap();
        theirs.export(1);
        theirs.store_and_share(7 ^ ADVICE_KEYS, 0, entry(900, 60), 1);
        ours.store(7, 0, entry(-5, 4));
        ours.import_advice(theirs.export(1)[0]);
        assert_eq!(ours.probe(7, 0), Some(entry(-5, 4)));
    }
}
