//! Choosing the table entries to send to a worker's mates: those that saved the most work, as many as the cap allows.
//! And choosing how far to believe theirs.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use yomiai_engine::search::{SharedEntry, Table};
use yomiai_protocol::{Mate, PeerKey, Trust, limits};

use crate::traffic::{BATCH_OVERHEAD, Meter};

/// Batches go no more often than this.
const INTERVAL: Duration = Duration::from_millis(100);
/// A batch's signature and headers, in bytes.
const FRAME: usize = 120 + BATCH_OVERHEAD.0;
const ENTRY: usize = 12;
/// Batches are spaced out so that their frames and acknowledgements take no more than one part in this many of the cap.
const FRAME_SHARE: usize = 3;
/// An entry of fewer nodes than this takes longer to send than to find again.
const LEAST_EFFORT: u64 = 4;
/// An entry is odd if it differs from the worker's own by more than this many centipawns.
const ODD: u16 = 400;
/// A mate is poisoning tables while this part of its last so many comparable entries, roughly, are odd.
const POISON: (f64, f64) = (0.38, 300.0);

pub struct Exchange {
    /// For each mate that is not vouched for, the part of its recent entries that were odd.
    oddness: BTreeMap<PeerKey, f64>,
    /// Entries that links have sent, to be passed on.
    relayed: Vec<SharedEntry>,
    /// The table keeps entries of this many nodes for export. It is steered so that a few more come than can be sent.
    least_effort: u64,
    next: Option<Instant>,
}

impl Exchange {
    pub fn new() -> Exchange {
        Exchange { oddness: BTreeMap::new(), relayed: Vec::new(), least_effort: 8 * LEAST_EFFORT, next: None }
    }

    /// Imports a mate's entries, and says whether they are poison. Scores are taken only from a trusted mate, and only
    /// where they fit what the worker knows.
    pub fn receive(&mut self, table: &Table, entries: &[[u8; ENTRY]], mate: Mate) -> bool {
        if self.oddness.len() > 4 * limits::MATES {
            self.oddness.retain(|_, oddness| *oddness > POISON.0);
            self.oddness.pop_first();
        }
        let oddness = self.oddness.entry(mate.peer).or_default();
        let was_believed = *oddness <= POISON.0 && mate.trust > Trust::Stranger;
        for entry in entries.iter().map(|&bytes| SharedEntry::from_bytes(bytes)) {
            let is_odd =
                (mate.trust < Trust::Vouched).then(|| table.disagreement(entry)).flatten().map(|gap| gap > ODD);
            *oddness += is_odd.map_or(0.0, |is_odd| (f64::from(u8::from(is_odd)) - *oddness) / POISON.1);
            if !was_believed || is_odd == Some(true) {
                table.import_move(entry);
            } else if table.import(entry) && mate.is_link && self.next.is_some() && self.relayed.len() < limits::ENTRIES
            {
                self.relayed.push(entry);
            }
        }
        if was_believed && *oddness > POISON.0 {
            table.clear();
            // It must be honest for a good while before it is believed again.
            *oddness = 1.0;
        }
        *oddness > POISON.0
    }

    /// The entries to send now to each of so many mates.
    pub fn take(&mut self, now: Instant, table: &Table, mates: usize, meter: &Meter) -> Vec<[u8; ENTRY]> {
        let frames = meter.time_for(mates * (FRAME + BATCH_OVERHEAD.1) * FRAME_SHARE);
        let interval = frames.max(INTERVAL);
        self.next = Some(now + interval);
        let room = ((meter.spare(now, interval) / mates).saturating_sub(FRAME) / ENTRY).min(limits::ENTRIES);

        let mut entries = table.export(self.least_effort);
        if entries.len() > 2 * room {
            self.least_effort = self.least_effort.saturating_add(self.least_effort / 2);
        } else if entries.len() < room {
            self.least_effort = (self.least_effort - self.least_effort / 4).max(LEAST_EFFORT);
        }

        // Of one position's entries the latest is the deepest, and it has the others' effort behind it too.
        entries.splice(..0, self.relayed.drain(..));
        entries.sort_by_key(SharedEntry::position);
        let merge = |same: &[SharedEntry]| (same.iter().map(SharedEntry::effort).sum::<u64>(), same[same.len() - 1]);
        let mut merged: Vec<_> = entries.chunk_by(|a, b| a.position() == b.position()).map(merge).collect();
        merged.sort_by_key(|&(effort, _)| Reverse(effort));
        merged.iter().take(room).map(|(_, entry)| entry.to_bytes()).collect()
    }

    /// Stops collecting entries while there is nobody to send them to, or nothing being searched.
    pub fn pause(&mut self, table: &Table) {
        if self.next.take().is_some() {
            table.export(u64::MAX);
            self.relayed.clear();
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.next
    }
}
