//! The search's table as a team shares it: sending the entries that saved the most work, and believing others' with care.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use yomiai_engine::search::{SharedEntry, Table};
use yomiai_protocol::{PeerKey, Teammate, Trust, limits};

use crate::leasing::{Exchange, Reach, SharedTable, TableEntry};

/// An entry of fewer nodes than this takes longer to send than to find again.
const LEAST_EFFORT: u64 = 4;
/// Entries that wait to be sent.
const MOST_WAITING: usize = 4 * limits::ENTRIES;
/// An entry is odd if it differs from the worker's own by more than this many centipawns.
const ODD: u16 = 400;
/// A teammate is poisoning tables while this part of its recent entries are odd.
const POISON_SHARE: f64 = 0.38;
/// Roughly how many comparable entries count as recent.
const RECENT_ENTRIES: f64 = 300.0;

impl SharedTable for Table {
    fn bytes(&self) -> usize {
        Table::bytes(self)
    }

    fn clear(&self) {
        Table::clear(self);
    }

    fn age(&self) {
        Table::age(self);
    }

    fn claim_memory(&self) {
        Table::claim_memory(self);
    }

    fn release(&self) {
        Table::release(self);
    }

    fn exchange(self: Arc<Self>) -> Box<dyn Exchange> {
        Box::new(SearchExchange { table: self, oddness: BTreeMap::new(), outlets: Default::default() })
    }
}

/// The entries that wait for the teammates of one reach.
struct Outlet {
    waiting: Vec<SharedEntry>,
    /// It takes entries of this many nodes. That is steered so that a few more come than can be sent.
    least_effort: u64,
    is_open: bool,
}

impl Default for Outlet {
    fn default() -> Outlet {
        Outlet { waiting: Vec::new(), least_effort: 8 * LEAST_EFFORT, is_open: false }
    }
}

impl Outlet {
    fn offer(&mut self, entry: SharedEntry) {
        if self.is_open && entry.effort() >= self.least_effort && self.waiting.len() < MOST_WAITING {
            self.waiting.push(entry);
        }
    }

    fn take(&mut self, room: usize) -> Vec<TableEntry> {
        let mut entries = std::mem::take(&mut self.waiting);
        if entries.len() > 2 * room {
            self.least_effort = self.least_effort.saturating_add(self.least_effort / 2);
        } else if entries.len() < room {
            self.least_effort = (self.least_effort - self.least_effort / 4).max(LEAST_EFFORT);
        }

        // Of one position's entries the latest is the deepest, and it has the others' effort behind it too.
        entries.sort_by_key(SharedEntry::position);
        let merge = |same: &[SharedEntry]| (same.iter().map(SharedEntry::effort).sum::<u64>(), same[same.len() - 1]);
        let mut merged: Vec<_> = entries.chunk_by(|a, b| a.position() == b.position()).map(merge).collect();
        merged.sort_by_key(|&(effort, _)| Reverse(effort));
        merged.iter().take(room).map(|(_, entry)| entry.to_bytes()).collect()
    }
}

struct SearchExchange {
    table: Arc<Table>,
    /// For each teammate that is not vouched for, the part of its recent entries that were odd.
    oddness: BTreeMap<PeerKey, f64>,
    /// By reach.
    outlets: [Outlet; Reach::ALL.len()],
}

impl SearchExchange {
    /// Moves the table's new entries to the outlets, and tells it which to keep from now on.
    fn collect(&mut self) {
        let open = self.outlets.iter().filter(|outlet| outlet.is_open);
        let least_effort = open.map(|outlet| outlet.least_effort).min().unwrap_or(u64::MAX);
        for entry in self.table.export(least_effort) {
            self.outlets.iter_mut().for_each(|outlet| outlet.offer(entry));
        }
    }
}

impl Exchange for SearchExchange {
    /// A stranger's entries are only advice. So are those of a trusted teammate that do not fit what the worker knows.
    fn receive(&mut self, entries: &[TableEntry], teammate: Teammate) -> bool {
        let table = &self.table;
        if self.oddness.len() > 4 * limits::TEAMMATES {
            self.oddness.retain(|_, oddness| *oddness > POISON_SHARE);
            self.oddness.pop_first();
        }
        let oddness = self.oddness.entry(teammate.peer).or_default();
        let was_sound = *oddness <= POISON_SHARE;
        let is_trusted = teammate.trust > Trust::Stranger;
        for entry in entries.iter().map(|&bytes| SharedEntry::from_bytes(bytes)) {
            let is_odd =
                (teammate.trust < Trust::Vouched).then(|| table.disagreement(entry)).flatten().map(|gap| gap > ODD);
            *oddness += is_odd.map_or(0.0, |is_odd| (f64::from(u8::from(is_odd)) - *oddness) / RECENT_ENTRIES);
            if !was_sound {
                continue;
            }
            if !is_trusted || is_odd == Some(true) {
                table.import_advice(entry);
            } else if table.import(entry) && teammate.is_link {
                self.outlets.iter_mut().for_each(|outlet| outlet.offer(entry));
            }
        }
        if was_sound && *oddness > POISON_SHARE {
            if is_trusted {
                table.clear();
            }
            // It must be honest for a good while before it is heard again.
            *oddness = 1.0;
        }
        *oddness > POISON_SHARE
    }

    fn take(&mut self, reach: Reach, room: usize) -> Vec<TableEntry> {
        self.outlets[reach as usize].is_open = true;
        self.collect();
        self.outlets[reach as usize].take(room)
    }

    fn pause(&mut self, reach: Reach) {
        self.outlets[reach as usize] = Outlet::default();
        self.collect();
    }
}
