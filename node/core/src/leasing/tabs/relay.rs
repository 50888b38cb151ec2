//! Passing table entries between tabs, which cannot reach each other.
//!
//! Each tab, and the master's own worker, sends its batches to the master. A few times a second the master takes the costliest
//! entries of all batches in turn, and sends that one list to every tab. So its traffic grows with the tabs, and not with their
//! pairs. A tab takes the list as a stranger's advice.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_protocol::{EngineId, Message, PeerKey};

use crate::leasing::extensions::{Body, Entries, Timing};
use crate::leasing::links::{Links, Reach, STREAM_OVERHEAD, UPLOAD_PER_TAB};
use crate::leasing::table::TableEntry;
use crate::time::Instant;

const INTERVAL: Duration = Duration::from_millis(250);
/// The batches of one sender that wait for a round. Further ones are dropped, so that nobody can crowd the others out.
const BATCHES_PER_SENDER: usize = 4;
/// No round has room for more of one batch.
const ENTRIES_PER_BATCH: usize = 96;
/// A batch's headers, in bytes.
const FRAME_BYTES: usize = 46 + STREAM_OVERHEAD.sender;

#[derive(Default)]
pub struct Relay {
    waiting: BTreeMap<(EngineId, PeerKey), Vec<Vec<TableEntry>>>,
    due: Option<Instant>,
    /// Decides who goes first when a round has no room for one entry of each.
    rounds: usize,
}

impl Relay {
    pub fn add(&mut self, now: Instant, from: PeerKey, engine: EngineId, entries: &[TableEntry]) {
        let batches = self.waiting.entry((engine, from)).or_default();
        if batches.len() < BATCHES_PER_SENDER {
            batches.push(entries.iter().copied().take(ENTRIES_PER_BATCH).collect());
        }
        self.due.get_or_insert(now + INTERVAL);
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.due
    }

    /// The batches that are due for the tabs that are at work, each of which comes with its engine.
    pub fn advance(
        &mut self,
        now: Instant,
        master: PeerKey,
        tabs: impl Iterator<Item = (PeerKey, EngineId)>,
        links: &mut Links,
    ) -> Vec<(PeerKey, Message)> {
        if self.due.take_if(|due| now >= *due).is_none() {
            return Vec::new();
        }
        let tabs: Vec<_> = tabs.collect();
        let share = links.meter_of(Reach::Capped).spare(now, INTERVAL) / tabs.len().max(1);
        let most = (UPLOAD_PER_TAB as f64 * INTERVAL.as_secs_f64()) as usize;
        let room = share.min(most).saturating_sub(FRAME_BYTES) / size_of::<TableEntry>();
        let mut lists = BTreeMap::new();
        let mut messages = Vec::new();
        for (tab, engine) in tabs {
            let list = lists.entry(engine).or_insert_with(|| self.best(engine));
            let others = list.iter().filter(|&&(from, _)| from != tab);
            let bytes: Vec<u8> = others.take(room).flat_map(|&(_, entry)| entry).collect();
            if !bytes.is_empty() {
                let message = Entries { master: master.tag(), engine, timing: Timing::default(), bytes }.to_message();
                links.count_sent(now, tab, &message);
                messages.push((tab, message));
            }
        }
        self.waiting.clear();
        self.rounds += 1;
        messages
    }

    /// The first entry of every batch, then the second of every batch, and so on.
    fn best(&self, engine: EngineId) -> Vec<(PeerKey, TableEntry)> {
        let senders = self.waiting.iter().filter(|((other, _), _)| *other == engine);
        let mut batches: Vec<_> =
            senders.flat_map(|(&(_, from), batches)| batches.iter().map(move |batch| (from, batch))).collect();
        let first = (self.rounds * ENTRIES_PER_BATCH).checked_rem(batches.len()).unwrap_or(0);
        batches.rotate_left(first);
        let of_rank = |rank| batches.iter().filter_map(move |&(from, batch)| Some((from, *batch.get(rank)?)));
        (0..ENTRIES_PER_BATCH).flat_map(of_rank).take(2 * ENTRIES_PER_BATCH).collect()
    }
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::Identity;

    use super::*;

    #[test]
    fn a_tab_gets_the_others_best_entries_of_its_own_engine() {
        let [master, a, b, c] = [0, 1, 2, 3].map(|seed| Identity::from_seed([seed; 32]).peer());
        let [usual, other] = [b"usual", b"other"].map(|name| EngineId::of(&[name]));
        let now = Instant::now();
        let mut relay = Relay::default();
        relay.add(now, a, usual, &[[1; 12], [2; 12]]);
        relay.add(now, master, usual, &[[3; 12]]);
        relay.add(now, c, other, &[[4; 12]]);
        let tabs = [(a, usual), (b, usual), (c, other)];
        let sent = relay.advance(now + INTERVAL, master, tabs.into_iter(), &mut Links::new(now, master, None));
        let firsts = |message| Vec::from_iter(Entries::of(message).unwrap().bytes.into_iter().step_by(12));
        let sent: BTreeMap<_, _> = sent.iter().map(|(tab, message)| (*tab, firsts(message))).collect();
        assert_eq!(sent[&a], [3]);
        assert_eq!(sent[&b].len(), 3);
        assert_eq!(sent[&b][2], 2);
        assert!(!sent.contains_key(&c));
    }
}
