//! The table of searched positions, in bounded memory.
//!
//! Entries are appended to one array and chained from an index by board alone, so one walk meets every hand known for a
//! board. The index starts small and grows with the entries: an easy problem stays in the cache and touches few pages,
//! however large the table may become.

use std::io;

use bytemuck::{Pod, Zeroable};

use super::held::Held;
use super::path::{Dependency, Key, Path};
use super::tuning::{CONDITIONS_KEPT, FIRST_SLOTS, KEPT_PERCENT, PROOF_WORTH};
use super::value::{UNBOUNDED, Value};
use crate::memory::MmapMut;
use crate::shogi::Move;

const DEAD: u8 = 0;
const OPEN: u8 = 1;
const MATE: u8 = 2;
const NO_MATE: u8 = 3;
/// A no-mate that depends on its ancestors.
const CONDITIONAL: u8 = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    board: u64,
    hand: u32,
    /// The next entry of the chain, or 0.
    next: u32,
    /// Open: the proof and disproof numbers. Conditional: the dependency's depths, and the stretch of path that it spans.
    /// Mate: the check.
    words: [u32; 2],
    /// As in [`Value`]. Open: the bound under which the numbers were found.
    plies: u16,
    /// Open: the least depth at which it was searched. Conditional: the dependency's top.
    depth: u16,
    /// The nodes spent below it. Conditional: the dependency's bottom.
    effort: u16,
    kind: u8,
    met_drop_ban: u8,
}

impl Entry {
    /// How much it would cost to lose, on a scale of logarithms.
    fn worth(&self) -> usize {
        let effort = match self.kind {
            DEAD => return 0,
            MATE => (u32::from(self.effort) + 1) * PROOF_WORTH,
            CONDITIONAL => 1,
            _ => self.effort.into(),
        };
        (33 - effort.leading_zeros()) as usize
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Slot {
    first: u32,
    /// One bit for each board in the chain, which spares most misses the walk.
    boards: u32,
}

fn board_bit(board: u64) -> u32 {
    1 << (board >> 16 & 31)
}

/// What the table says of a position.
pub(super) enum Found {
    Verdict(Value),
    Open {
        pn: u32,
        dn: u32,
        /// Whether the position itself has an entry. If not, the numbers are lower bounds from other hands, or 0.
        exact: bool,
        /// Whether its moves have been searched.
        searched: bool,
        /// Whether it was searched nearer the root, in which case its numbers may count this very path.
        old: bool,
        met_drop_ban: bool,
    },
}

pub(super) struct Table {
    entries: MmapMut,
    index: MmapMut,
    capacity: usize,
    /// Entry 0 is never used.
    len: usize,
    slots: usize,
}

/// Zeroed memory that is taken from the system only as it is touched.
fn map(bytes: usize) -> io::Result<MmapMut> {
    let memory = MmapMut::map_anon(bytes)?;
    // Large pages spare a long search most address translations, but an easy problem should not wait for one.
    #[cfg(target_os = "linux")]
    if let Some(rest) = bytes.checked_sub(1 << 20) {
        let _ = memory.advise_range(memmap2::Advice::HugePage, 1 << 20, rest);
    }
    Ok(memory)
}

impl Table {
    pub fn new(bytes: usize) -> io::Result<Table> {
        let capacity = (bytes / (size_of::<Entry>() + size_of::<Slot>())).max(64);
        let entries = map(capacity * size_of::<Entry>())?;
        let index = map(capacity * size_of::<Slot>())?;
        let capacity = capacity.min(u32::MAX as usize);
        Ok(Table { entries, index, capacity, len: 1, slots: capacity.min(FIRST_SLOTS) })
    }

    pub fn clear(&mut self) {
        self.len = 1;
        self.slots = self.capacity.min(FIRST_SLOTS);
        self.index[..self.slots * size_of::<Slot>()].fill(0);
    }

    pub fn len(&self) -> usize {
        self.len - 1
    }

    #[inline(always)]
    fn slot_of(&self, board: u64) -> usize {
        (((board >> 32) * self.slots as u64) >> 32) as usize
    }

    /// The first entry that might be for this board, or 0.
    #[inline(always)]
    fn first(&self, board: u64) -> usize {
        let slot: Slot = bytemuck::cast_slice(&self.index)[self.slot_of(board)];
        if slot.boards & board_bit(board) == 0 { 0 } else { slot.first as usize }
    }

    /// Starts to load a board's slot, so that the cache misses of a node's children overlap. It saves a fifth of the
    /// time of a long search.
    #[inline(always)]
    pub fn prefetch(&self, board: u64) {
        crate::memory::prefetch(&self.index[self.slot_of(board) * size_of::<Slot>()]);
    }

    /// Looks up the position that follows `path`, with `plies` left to mate in. Of several mates it gives the shortest.
    #[inline(always)]
    pub fn find(&self, key: Key, plies: u16, path: &Path) -> Found {
        let entries: &[Entry] = bytemuck::cast_slice(&self.entries);
        let mut pn = 0;
        let mut dn = 0;
        let mut exact = false;
        let mut searched = false;
        let mut old = false;
        let mut verdict = None;
        let mut shortest = UNBOUNDED;
        let mut met_drop_ban = false;
        let mut at = self.first(key.board);
        while at != 0 {
            let entry = &entries[at];
            at = entry.next as usize;
            if entry.board != key.board {
                continue;
            }
            let hand = Held(entry.hand);
            let [first, second] = entry.words;
            let no_mate = |dependency| Value {
                met_drop_ban: entry.met_drop_ban != 0,
                ..Value::no_mate(hand, entry.plies, dependency)
            };
            let rules_out = || entry.plies >= plies && hand.includes(key.hand);
            match entry.kind {
                OPEN if entry.plies == plies => {
                    if hand == key.hand {
                        pn = pn.max(first);
                        dn = dn.max(second);
                        exact = true;
                        searched = entry.effort > 0;
                        met_drop_ban = entry.met_drop_ban != 0;
                        old |= searched && entry.depth < path.next_depth();
                    } else if hand.includes(key.hand) && first > pn {
                        pn = first;
                        old = old || entry.depth < path.next_depth();
                    } else if key.hand.includes(hand) && second > dn {
                        dn = second;
                        old = old || entry.depth < path.next_depth();
                    }
                }
                MATE if entry.plies <= plies.min(shortest) && key.hand.includes(hand) => {
                    verdict = Some(Value::mate(hand, entry.plies, Move::from_code(first as u16)));
                    shortest = entry.plies;
                }
                NO_MATE if rules_out() => return Found::Verdict(no_mate(Dependency::NONE)),
                CONDITIONAL
                    if verdict.is_none() && rules_out() && path.stretch(entry.depth, entry.effort) == Some(second) =>
                {
                    verdict = Some(no_mate(Dependency { top: entry.depth, depths: first }));
                }
                _ => {}
            }
        }
        verdict.map_or(Found::Open { pn, dn, exact, searched, old, met_drop_ban }, Found::Verdict)
    }

    /// Records what `effort` nodes found for the position that follows `path`, and drops the entries that it outdates.
    /// Does nothing if it needs room in a full table. Returns the effort of all visits.
    pub fn store(&mut self, key: Key, plies: u16, value: &Value, effort: u64, path: &Path) -> u16 {
        let mut new = Table::entry(key, plies, value, effort, path);
        let slot = self.slot_of(key.board);
        let full = self.len == self.capacity;
        let entries: &mut [Entry] = bytemuck::cast_slice_mut(&mut self.entries);
        let slot: &mut Slot = &mut bytemuck::cast_slice_mut(&mut self.index)[slot];

        let mut previous = 0;
        let mut vacant = 0;
        let mut conditions = 0;
        let mut at = if slot.boards & board_bit(key.board) == 0 { 0 } else { slot.first as usize };
        while at != 0 {
            let entry = &mut entries[at];
            let next = entry.next;
            let same = entry.board == key.board;
            if same && (entry.kind, entry.hand, entry.plies) == (OPEN, key.hand.0, plies) && new.kind != CONDITIONAL {
                new.effort = new.effort.saturating_add(entry.effort);
                if new.kind == OPEN {
                    *entry = Entry { next, depth: new.depth.min(entry.depth), ..new };
                    return new.effort;
                }
            }
            let rival = same && new.kind == CONDITIONAL && (entry.kind, entry.hand) == (CONDITIONAL, new.hand);
            conditions += usize::from(rival);
            if same && outdates(&new, entry) || rival && conditions >= CONDITIONS_KEPT {
                entry.kind = DEAD;
                *(if previous == 0 { &mut slot.first } else { &mut entries[previous].next }) = next;
                vacant = at;
            } else {
                previous = at;
            }
            at = next as usize;
        }
        if vacant == 0 {
            if full {
                return new.effort;
            }
            vacant = self.len;
            self.len += 1;
        }
        entries[vacant] = Entry { next: slot.first, ..new };
        *slot = Slot { first: vacant as u32, boards: slot.boards | board_bit(key.board) };
        new.effort
    }

    /// Drops all that is known only for some number of plies, other than mates.
    pub fn forget_bounds(&mut self) {
        let entries: &mut [Entry] = &mut bytemuck::cast_slice_mut(&mut self.entries)[1..self.len];
        entries
            .iter_mut()
            .filter(|entry| entry.kind != MATE && entry.plies != UNBOUNDED)
            .for_each(|entry| entry.kind = DEAD);
    }

    fn entry(key: Key, plies: u16, value: &Value, effort: u64, path: &Path) -> Entry {
        let depth = path.next_depth();
        let effort = effort.try_into().unwrap_or(u16::MAX);
        let words = [value.pn, value.dn];
        let open = Entry {
            board: key.board,
            hand: key.hand.0,
            next: 0,
            words,
            plies,
            depth,
            effort,
            kind: OPEN,
            met_drop_ban: value.met_drop_ban.into(),
        };
        let verdict = Entry { hand: value.hand.0, plies: value.plies, ..open };
        if value.is_open() {
            open
        } else if value.is_mate() {
            Entry { kind: MATE, words: [value.check.map_or(0, Move::code).into(), 0], ..verdict }
        } else if value.dependency == Dependency::NONE {
            Entry { kind: NO_MATE, ..verdict }
        } else {
            let top = value.dependency.top;
            let bottom = value.dependency.bottom(depth);
            let words = [value.dependency.depths, path.stretch(top, bottom).unwrap_or(0)];
            Entry { kind: CONDITIONAL, words, depth: top, effort: bottom, ..verdict }
        }
    }

    /// Whether [`Table::make_room`] is due.
    pub fn is_crowded(&self) -> bool {
        self.len == self.capacity || self.slots < self.capacity && self.len * 2 > self.slots
    }

    /// Grows the index, or in a full table drops the entries that took the least effort. That takes a while in a large
    /// table, so it calls `poll` now and then.
    pub fn make_room(&mut self, poll: &mut dyn FnMut()) {
        const ENTRIES_PER_POLL: usize = 1 << 14;
        let full = self.len == self.capacity;
        self.slots = if full { self.capacity } else { self.capacity.min(self.slots * 4) };
        let entries: &mut [Entry] = &mut bytemuck::cast_slice_mut(&mut self.entries)[..self.len];
        let index: &mut [Slot] = &mut bytemuck::cast_slice_mut(&mut self.index)[..self.slots];

        // How many entries of each worth are to go, the oldest first.
        let mut doomed = [0; 34];
        if full {
            for chunk in entries[1..].chunks(ENTRIES_PER_POLL) {
                chunk.iter().for_each(|entry| doomed[entry.worth()] += 1);
                poll();
            }
            let mut excess = self.len - self.len * KEPT_PERCENT / 100;
            for count in &mut doomed {
                *count = excess.min(*count);
                excess -= *count;
            }
        }
        doomed[0] = usize::MAX;
        for chunk in index.chunks_mut(4 * ENTRIES_PER_POLL) {
            chunk.fill(Slot::zeroed());
            poll();
        }
        self.len = 1;
        for at in 1..entries.len() {
            let mut entry = entries[at];
            if at % ENTRIES_PER_POLL == 0 {
                poll();
            }
            if doomed[entry.worth()] > 0 {
                doomed[entry.worth()] -= 1;
                continue;
            }
            if full && entry.kind != CONDITIONAL {
                // Effort fades, or the remains of earlier problems would fill the table for good.
                entry.effort -= entry.effort / 4;
            }
            let slot = &mut index[(((entry.board >> 32) * self.slots as u64) >> 32) as usize];
            entries[self.len] = Entry { next: slot.first, ..entry };
            *slot = Slot { first: self.len as u32, boards: slot.boards | board_bit(entry.board) };
            self.len += 1;
        }
    }
}

/// Whether a new entry answers every question that an old one of the same board could.
fn outdates(new: &Entry, old: &Entry) -> bool {
    let new_hand = Held(new.hand);
    let old_hand = Held(old.hand);
    match (new.kind, old.kind) {
        (MATE, OPEN | MATE) => old_hand.includes(new_hand) && new.plies <= old.plies,
        (MATE, CONDITIONAL) => old_hand.includes(new_hand) && old.plies == UNBOUNDED,
        (NO_MATE, OPEN | NO_MATE | CONDITIONAL) => new_hand.includes(old_hand) && new.plies >= old.plies,
        _ => false,
    }
}
