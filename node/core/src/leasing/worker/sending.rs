//! What a worker sends as time passes: reports to its masters, and table entries to its teammates.

use std::collections::VecDeque;
use std::time::Duration;

use yomiai_protocol::{EngineId, LeaseId, Message, PeerKey, Report, Signed, limits};

use super::table_pool::TableSlot;
use super::{Action, Worker};
use crate::leasing::bulletin;
use crate::leasing::executor::Progress;
use crate::leasing::extensions::{Body, Entries};
use crate::leasing::links::{Links, Reach, STREAM_OVERHEAD};
use crate::leasing::table::TableEntry;
use crate::time::Instant;

/// Batches go no more often than this, and less often in a large team, since each message takes time from the search.
const BATCH_INTERVAL: Duration = Duration::from_millis(25);
const BATCH_INTERVAL_PER_TEAMMATE: Duration = Duration::from_millis(3);
/// For the same reason, a worker sends no more entries than this to all teammates of one reach.
const MOST_BYTES_PER_SECOND: f64 = 3e6;
/// A batch's headers, in bytes.
const FRAME_BYTES: usize = 46 + STREAM_OVERHEAD.sender;
/// Batches are spaced out so that their frames and acknowledgements take no more than one part in this many of the cap.
const FRAME_SHARE: usize = 3;

impl Worker {
    /// Sends the reports that are due, the longest due first.
    pub(super) fn report(&mut self, now: Instant, links: &mut Links, out: &mut VecDeque<Action>) {
        let mut due = Vec::new();
        for (&id, client) in &mut self.clients {
            // A master gives a lease up after three times this, so by then a report goes whatever the meter says.
            let patience = client.term * (1 + client.holdings.len() as u32 / 16);
            for (&serial, holding) in &mut client.holdings {
                let holding_due = holding.due(client.term);
                let entry = |due| (due, now >= due + patience, id, serial, holding);
                due.extend(holding_due.filter(|&due| now >= due).map(entry));
            }
        }
        due.sort_by_key(|&(due, ..)| due);
        for (_, is_overdue, (master, session), serial, holding) in due {
            let mut may_send = is_overdue || links.is_open(now, master);
            while let Some(Progress { nodes, elapsed, finished, finding }) =
                may_send.then(|| holding.take(now)).flatten()
            {
                self.reports += 1;
                let report = Report {
                    lease: LeaseId { session, serial },
                    sequence: self.reports,
                    task: holding.digest,
                    engine: holding.engine,
                    nodes,
                    millis: elapsed.as_millis().try_into().unwrap_or(u32::MAX),
                    finished,
                    finding,
                };
                let message = Message::Report(Signed::new(&report, &self.identity));
                links.count_sent(now, master, &message);
                out.push_back(Action::Send(master, message));
                may_send = holding.due(Duration::ZERO).is_some() && links.is_open(now, master);
            }
        }
    }

    /// Sends the batches that are due. The teammates of one reach get the same entries, each as many as its link takes.
    pub(super) fn share(&mut self, now: Instant, links: &mut Links, out: &mut VecDeque<Action>) {
        for reach in Reach::ALL {
            let everyone = self.teammates().filter(|teammate| links.reach(teammate.peer) == reach).count();
            for slot in self.tables.iter_mut() {
                let Some(master) = slot.master else { continue };
                let sessions = self.clients.range((master, 0)..=(master, u64::MAX)).map(|(_, client)| client);
                let teammates = sessions.filter(|client| client.is_busy()).flat_map(|client| &client.teammates);
                let mut peers =
                    teammates.map(|teammate| teammate.peer).filter(|&peer| links.reach(peer) == reach).peekable();
                if peers.peek().is_none() {
                    slot.pause_exchange(reach);
                } else if slot.next_batches[reach as usize].is_none_or(|due| now >= due) {
                    let engine = self.lent_toolkits.get(&master).unwrap_or(&self.own_toolkit).engine.id;
                    let round = Round { master, engine, reach, peers: peers.collect(), everyone };
                    round.send(now, slot, links, out);
                }
            }
        }
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self, links: &Links) -> Option<Instant> {
        let remote = self.clients.iter().filter(|((master, _), _)| *master != self.own);
        let reports = remote.clone().filter_map(|(&(master, _), client)| {
            let due = client.holdings.values().filter_map(|holding| holding.due(client.term)).min()?;
            Some(due.max(links.meter(master).opens_at()))
        });
        let batches = self.tables.iter().flat_map(|slot| slot.next_batches).flatten();
        remote.filter_map(|(_, client)| client.expiry()).chain(reports).chain(batches).min()
    }
}

/// One batch for each of a table's teammates within one reach.
struct Round {
    master: PeerKey,
    engine: EngineId,
    reach: Reach,
    peers: Vec<PeerKey>,
    /// The teammates within that reach, of all masters.
    everyone: usize,
}

impl Round {
    fn send(self, now: Instant, slot: &mut TableSlot, links: &mut Links, out: &mut VecDeque<Action>) {
        let meter = *links.meter_of(self.reach);
        let frame_time = meter.time_for(self.everyone * (FRAME_BYTES + STREAM_OVERHEAD.receiver) * FRAME_SHARE);
        let interval = frame_time.max(BATCH_INTERVAL).max(BATCH_INTERVAL_PER_TEAMMATE * self.everyone as u32);
        slot.next_batches[self.reach as usize] = Some(now + interval);

        let most = (MOST_BYTES_PER_SECOND * interval.as_secs_f64()) as usize;
        let share = meter.spare(now, interval).min(most) / self.everyone;
        // While reports take all of the cap, the entries wait.
        if share <= FRAME_BYTES {
            return;
        }
        let room = |&peer: &PeerKey| {
            let bytes = links.pace(peer).allowance(interval, share).saturating_sub(FRAME_BYTES);
            (bytes / size_of::<TableEntry>()).min(limits::ENTRIES)
        };
        let rooms: Vec<usize> = self.peers.iter().map(room).collect();
        let (exchange, engine) =
            if slot.uses_table { (&mut slot.exchange, self.engine) } else { (&mut slot.notices, bulletin::label()) };
        let entries = exchange.take(self.reach, rooms.iter().copied().max().unwrap_or(0));
        if entries.is_empty() {
            return;
        }
        // A link with no room still gets one entry, since its peer needs the timing to go on measuring it.
        for (peer, room) in self.peers.into_iter().zip(rooms) {
            let bytes = entries[..room.clamp(1, entries.len())].as_flattened().to_vec();
            let timing = links.pace(peer).stamp(now, entries.len() >= room);
            let message = Entries { master: self.master.tag(), engine, timing, bytes }.to_message();
            links.count_sent(now, peer, &message);
            out.push_back(Action::Send(peer, message));
        }
    }
}
