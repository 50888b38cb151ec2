//! What a worker sends as time passes: reports to its masters, and table entries to its teammates.

use std::collections::VecDeque;
use std::time::Duration;

use web_time::Instant;
use yomiai_protocol::{Batch, LeaseId, Message, PeerKey, Report, Signed};

use super::{Action, Worker};
use crate::leasing::executor::Progress;
use crate::leasing::upload::Meter;

impl Worker {
    /// Sends the reports that are due, the longest due first.
    pub(super) fn report(&mut self, now: Instant, meter: &mut Meter, out: &mut VecDeque<Action>) {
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
            let mut may_send = master == self.own || is_overdue || meter.is_open(now);
            while let Some(Progress { nodes, elapsed, finished, finding }) =
                may_send.then(|| holding.take(now)).flatten()
            {
                self.reports += 1;
                let report = Report {
                    lease: LeaseId { session, serial },
                    sequence: self.reports,
                    task: holding.digest,
                    engine: self.engine.id,
                    nodes,
                    millis: elapsed.as_millis().try_into().unwrap_or(u32::MAX),
                    finished,
                    finding,
                };
                let message = Message::Report(Signed::new(&report, &self.identity));
                meter.count_sent(now, &message, usize::from(master != self.own));
                out.push_back(Action::Send(master, message));
                may_send = holding.due(Duration::ZERO).is_some() && (master == self.own || meter.is_open(now));
            }
        }
    }

    pub(super) fn share(&mut self, now: Instant, meter: &mut Meter, out: &mut VecDeque<Action>) {
        let everyone = self.teammates().count();
        for slot in self.tables.iter_mut() {
            let Some(master) = slot.master else { continue };
            let sessions = self.clients.range((master, 0)..=(master, u64::MAX)).map(|(_, client)| client);
            let mut teammates =
                sessions.filter(|client| client.is_busy()).flat_map(|client| &client.teammates).peekable();
            if teammates.peek().is_none() {
                slot.pause_exchange();
            } else if slot.next_batch.is_none_or(|due| now >= due) {
                let teammates: Vec<PeerKey> = teammates.map(|teammate| teammate.peer).collect();
                let entries = slot.take_batch(now, everyone, meter);
                if !entries.is_empty() {
                    let batch =
                        Signed::new(&Batch { master: master.tag(), engine: self.engine.id, entries }, &self.identity);
                    meter.count_sent(now, &Message::Batch(batch.clone()), teammates.len());
                    out.push_back(Action::Share(teammates, batch));
                }
            }
        }
    }

    /// When `advance` should be called even if nothing happens.
    pub fn wake_at(&self, meter: &Meter) -> Option<Instant> {
        let remote = self.clients.iter().filter(|((master, _), _)| *master != self.own).map(|(_, client)| client);
        let reports =
            remote.clone().flat_map(|client| client.holdings.values().filter_map(|holding| holding.due(client.term)));
        let report = reports.min().map(|due| due.max(meter.opens_at()));
        let batches = self.tables.iter().filter_map(|slot| slot.next_batch);
        remote.filter_map(|client| client.expiry()).chain(report).chain(batches).min()
    }
}
